//! Reads adjacency matrices that are written out in full, with or without labels. Any number but 0 is a link.

use super::attributes::WEIGHT;
use super::draft::{Draft, value};
use crate::error::Result;
use crate::input::delimiter::is_missing;
use crate::input::rows::{Row, Table};
use crate::input::{LineResult, MOST_TITLES};
use crate::units::format::quoted;
use std::collections::HashSet;

/// The number in a cell. No value and an infinite distance stand for no link, as 0 does.
pub fn cell(field: &str) -> Option<f64> {
    let is_infinite = field.parse().is_ok_and(f64::is_infinite);
    value(field).or((is_missing(field) || is_infinite).then_some(0.0))
}

/// Some programs write a negative or huge number, or a row of nines, where there is no link.
fn may_mean_no_link(field: &str, weight: f64) -> bool {
    const HUGE: f64 = 1e9;
    !(0.0..HUGE).contains(&weight) || field.starts_with("999")
}

/// Where the numbers of a table form a square.
pub struct Square {
    /// The index of its first row.
    pub first: usize,
    /// This is 1 if each row begins with its label, and else 0.
    pub label_columns: usize,
    pub size: usize,
    /// Whether the row above names the columns.
    is_headed: bool,
}

impl Square {
    pub fn find(table: &Table<'_>) -> Option<Self> {
        let mut corners = (0..table.opening.len().min(MOST_TITLES)).flat_map(|first| [(first, 0), (first, 1)]);
        corners.find_map(|(first, label_columns)| Self::starting_at(table, first, label_columns))
    }

    fn starting_at(table: &Table<'_>, first: usize, label_columns: usize) -> Option<Self> {
        let (rows, size) = (&table.opening[first..], table.row_count().checked_sub(first)?);
        let labels = first.checked_sub(1).map(|above| table.opening[above].len());
        let is_headed = labels.is_some_and(|labels| (size..=size + label_columns).contains(&labels));
        // Empty cells at a row's end are not kept, so only a header can tell the width then.
        let fits = |row: &Row| {
            (row.len() == size + label_columns
                || (is_headed && row.len() < size + label_columns && table.has_cells(row, size + label_columns)))
                && row.fields().skip(label_columns).all(|field| cell(field).is_some())
        };
        let states_size = |row: &Row| size > 3 && row.len() <= 3 && row.field(0).parse() == Ok(size);
        let are_titles = table.opening[..first - usize::from(is_headed)]
            .iter()
            .all(|row| row.len() == 1 || value(row.field(0)).is_none() || states_size(row));
        let labels_agree = || {
            let header = &table.opening[first - 1];
            rows.iter().all(|row| header.fields().any(|label| label == row.field(0)))
        };
        let is_labelled = label_columns == 0
            || if is_headed { labels_agree() } else { rows.iter().all(|row| value(row.field(0)).is_none()) };
        let labels_are_distinct = || {
            let header = &table.opening[first - 1];
            header.fields().collect::<HashSet<&str>>().len() == header.len()
        };
        (rows.iter().all(fits) && are_titles && is_labelled && (!is_headed || labels_are_distinct())).then_some(Self {
            first,
            label_columns,
            size,
            is_headed,
        })
    }

    /// The cells that the opening rows hold, each with its row and its column.
    pub fn opening_cells(&self, table: &Table<'_>) -> impl Iterator<Item = ([usize; 2], f64)> {
        let side = table.opening.len() - self.first;
        let places = (0..side).flat_map(move |row| (0..side).map(move |column| [row, column]));
        places.map(|place| (place, self.at(table, place)))
    }

    fn at(&self, table: &Table<'_>, [row, column]: [usize; 2]) -> f64 {
        cell(table.opening[self.first + row].field(self.label_columns + column)).unwrap_or_default()
    }

    pub fn is_symmetric(&self, table: &Table<'_>) -> bool {
        self.opening_cells(table).all(|([row, column], value)| value == self.at(table, [column, row]))
    }

    /// Whether it has a sign of being a matrix that a list of links would not have by chance.
    pub fn is_evident(&self, table: &Table<'_>) -> bool {
        let corner = self.at(table, [0, 0]);
        let has_constant_diagonal =
            self.opening_cells(table).all(|([row, column], value)| row != column || value == corner);
        let has_labels_on_both_sides = self.is_headed && self.label_columns == 1;
        self.size > 2 && (has_constant_diagonal || has_labels_on_both_sides || self.is_symmetric(table))
    }
}

/// A 0 opposite a link says that nothing arrives that way, unless the matrix fills only one of its halves.
fn note_one_way_links(draft: &mut Draft) {
    let links = &draft.links;
    if links.iter().any(|[from, to]| from < to) && links.iter().any(|[from, to]| from > to) {
        let listed: HashSet<&[u32; 2]> = links.iter().collect();
        let unlisted = links.iter().map(|&[from, to]| [to, from]).filter(|back| !listed.contains(back));
        unlisted.for_each(|back| draft.attributes.note_total_loss(back));
    }
}

pub fn read(table: &Table<'_>, mut draft: Draft) -> Result<Draft> {
    let text = table.text;
    let Some(Square { first, label_columns, size, is_headed }) = Square::find(table) else {
        let cause = format!(
            "a matrix needs as many rows as columns, with numbers in them and the same labels on both, but this has {} rows and the last has {} fields",
            table.row_count(),
            table.opening.last().map_or(0, Row::len)
        );
        return Err(text.error_at(0, cause));
    };
    let (mut rows, mut row) = (table.rows_from(first), Row::default());
    if is_headed {
        let header = &table.opening[first - 1];
        let mut labels = header.fields().skip(header.len() - size);
        labels
            .try_for_each(|label| draft.declare(label).map(drop))
            .map_err(|cause| text.error_at(header.offset, cause))?;
    } else if label_columns == 1 {
        while rows.read(&mut row)? {
            draft.declare(row.field(0)).map_err(|cause| text.error_at(row.offset, cause))?;
        }
        rows = table.rows_from(first);
    } else {
        draft.number_nodes(0, size as u64, text).map_err(|cause| text.error_at(0, cause))?;
    }
    let (mut position, mut has_gaps, mut marker) = (0, false, None);
    while rows.read(&mut row)? {
        let mut add = || -> LineResult {
            let node = if label_columns == 1 { draft.names.find(row.field(0)) } else { Some(position) };
            let node = node.filter(|&node| (node as usize) < size).ok_or("this row has no column of its own")?;
            if !table.has_cells(&row, size + label_columns) || row.len() > size + label_columns {
                return Err(format!("the row has {} cells, and the matrix {size} rows", row.len() - label_columns));
            }
            for (other, field) in (0..).zip(row.fields().skip(label_columns)) {
                let weight = cell(field)
                    .ok_or_else(|| format!("{} is no number. Write 0 where there is no link", quoted(field)))?;
                draft.weighted |= weight != 0.0 && weight != 1.0;
                has_gaps |= weight == 0.0 && node != other;
                if marker.is_none() && node != other && may_mean_no_link(field, weight) {
                    marker = Some((row.offset, quoted(field)));
                }
                if weight != 0.0 {
                    draft.link(node, other)?;
                    if draft.weighted || draft.attributes.wants_any() {
                        draft.note_attribute(WEIGHT, field)?;
                    }
                }
            }
            Ok(())
        };
        add().map_err(|cause| text.error_at(row.offset, cause))?;
        position += 1;
    }
    if let Some((offset, marker)) = marker.filter(|_| !has_gaps) {
        let cause = format!(
            "no cell off the diagonal is 0, so all nodes would be linked, and {marker} may stand for no link. Write 0 there, and 1 for a link"
        );
        return Err(text.error_at(offset, cause));
    }
    if draft.attributes.is_delivery {
        note_one_way_links(&mut draft);
    }
    draft.skipped_rows = first - usize::from(is_headed);
    Ok(draft)
}
