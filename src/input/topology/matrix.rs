//! Adjacency matrices written out in full, with or without labels. Any number but 0 is a link.

use super::draft::{Draft, value};
use crate::error::Result;
use crate::input::rows::{Row, Table};
use crate::input::{MOST_TITLES, Step};
use crate::units::format::quoted;

/// Where the numbers of a table form a square.
pub struct Square {
    /// The index of its first row, and of its first column.
    pub first: usize,
    pub indent: usize,
    pub size: usize,
    /// Whether the row above names the columns.
    is_headed: bool,
}

impl Square {
    pub fn find(table: &Table<'_>) -> Option<Self> {
        let count = table.row_count();
        let fitting = |(first, indent): (usize, usize)| {
            let (rows, size) = (&table.head[first..], count.checked_sub(first)?);
            let labels = first.checked_sub(1).map(|above| table.head[above].len());
            let is_headed = labels.is_some_and(|labels| (size..=size + indent).contains(&labels));
            // Empty cells at a row's end are not kept, so only a header can tell the width then.
            let fits = |row: &Row| {
                (row.len() == size + indent
                    || (is_headed && row.len() < size + indent && table.has_cells(row, size + indent)))
                    && row.fields().skip(indent).all(|field| value(field).is_some())
            };
            let are_titles = table.head[..first - usize::from(is_headed)]
                .iter()
                .all(|row| row.len() == 1 || value(row.field(0)).is_none());
            let labels_agree = || {
                let header = &table.head[first - 1];
                rows.iter().all(|row| header.fields().any(|label| label == row.field(0)))
            };
            let is_labelled = indent == 0
                || if is_headed { labels_agree() } else { rows.iter().all(|row| value(row.field(0)).is_none()) };
            let labels_are_distinct = || {
                let header = &table.head[first - 1];
                header.fields().collect::<std::collections::HashSet<&str>>().len() == header.len()
            };
            (rows.iter().all(fits) && are_titles && is_labelled && (!is_headed || labels_are_distinct()))
                .then_some(Self { first, indent, size, is_headed })
        };
        (0..table.head.len().min(MOST_TITLES)).flat_map(|first| [(first, 0), (first, 1)]).find_map(fitting)
    }
}

pub fn read(table: &Table<'_>) -> Result<Draft> {
    let text = table.text;
    let Some(Square { first, indent, size, is_headed }) = Square::find(table) else {
        let cause = format!(
            "a matrix needs as many rows as columns, with numbers in them and the same labels on both, but this has {} rows and the last has {} fields",
            table.row_count(),
            table.head.last().map_or(0, Row::len)
        );
        return Err(text.error_at(0, cause));
    };
    let mut draft = Draft::default();
    let (mut rows, mut row) = (table.rows_from(first), Row::default());
    if is_headed {
        let header = &table.head[first - 1];
        let mut labels = header.fields().skip(header.len() - size);
        labels
            .try_for_each(|label| draft.declare(label).map(drop))
            .map_err(|cause| text.error_at(header.offset, cause))?;
    } else if indent == 1 {
        while rows.read(&mut row)? {
            draft.declare(row.field(0)).map_err(|cause| text.error_at(row.offset, cause))?;
        }
        rows = table.rows_from(first);
    } else {
        draft.number_nodes(0, size as u64, text).map_err(|cause| text.error_at(0, cause))?;
    }
    let (mut position, mut has_gaps, mut marker) = (0, false, None);
    while rows.read(&mut row)? {
        let mut add = || -> Step {
            let node = if indent == 1 { draft.names.find(row.field(0)) } else { Some(position) };
            let node = node.filter(|&node| (node as usize) < size).ok_or("this row has no column of its own")?;
            if !table.has_cells(&row, size + indent) || row.len() > size + indent {
                return Err(format!("the row has {} cells, and the matrix {size} rows", row.len() - indent));
            }
            for (other, field) in (0..).zip(row.fields().skip(indent)) {
                let weight = value(field)
                    .ok_or_else(|| format!("{} is no number. Write 0 where there is no link", quoted(field)))?;
                draft.weighted |= weight != 0.0 && weight != 1.0;
                has_gaps |= weight == 0.0 && node != other;
                if marker.is_none() && node != other && (!(0.0..1e9).contains(&weight) || field.starts_with("999")) {
                    marker = Some((row.offset, quoted(field)));
                }
                if weight != 0.0 {
                    draft.link(node, other)?;
                }
            }
            Ok(())
        };
        add().map_err(|cause| text.error_at(row.offset, cause))?;
        position += 1;
    }
    if let Some((offset, marker)) = marker.filter(|_| !has_gaps) {
        let cause = format!(
            "no cell is 0, so all nodes would be linked, and {marker} may stand for no link. Write 0 there, and 1 for a link"
        );
        return Err(text.error_at(offset, cause));
    }
    draft.skipped_rows = first - usize::from(is_headed);
    Ok(draft)
}
