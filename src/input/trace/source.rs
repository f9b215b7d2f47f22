//! The rows of a trace and their header, from delimited text or from JSON records.

use super::layout::OTHER_HEADINGS;
use super::times::{is_time, is_time_of_day};
use crate::error::Result;
use crate::input::header::Column;
use crate::input::json::{self, Json};
use crate::input::rows::{Row, Table, is_counter};
use crate::input::words::Words;
use crate::input::{LineResult, MOST_TITLES, OPENING_ROWS, Text};

enum Body<'a> {
    Table {
        table: Table<'a>,
        first_data_row: usize,
        /// Whether spaces have split its timestamps into two fields.
        has_split_times: bool,
    },
    Records {
        records: Vec<Json<'a>>,
        keys: Row,
    },
}

pub struct Source<'a> {
    pub text: &'a Text,
    body: Body<'a>,
    pub header: Option<Row>,
    /// The opening rows of data.
    pub opening: Vec<Row>,
}

/// The records of a list, of an object's longest list, or of JSON Lines.
fn records(text: &Text) -> Result<Vec<Json<'_>>> {
    let values = json::values(text)?;
    let &[only] = &values[..] else { return Ok(values) };
    let inner = || only.members()?.values().filter_map(|member| member.items()).max_by_key(Vec::len);
    Ok(only.items().or_else(inner).unwrap_or(values))
}

/// The keys of the opening records. The first record that names a link may come later, so its key is added.
fn keys(records: &[Json<'_>], text: &Text) -> Row {
    let keys = json::keys(records);
    let is_later_key =
        |key: &&str| keys.fields().all(|known| known != *key) && text.content.contains(&format!("\"{key}\""));
    Row::of(keys.offset, keys.fields().chain(OTHER_HEADINGS.iter().copied().filter(is_later_key)))
}

/// Whether `row`, which is one of the table's opening rows, has a sign of being data.
fn is_data(row: &Row, table: &Table<'_>, words: &Words) -> bool {
    let is_event = |field: &str| !is_time(field) && words.meaning(field).is_some();
    let last = &table.opening[table.opening.len() - 1];
    let times = row.fields().filter(|field| is_time(field)).count();
    let has_first_field = !row.field(0).is_empty();

    let is_timed = row.len() >= 2 && (is_time(row.field(0)) || (times > 0 && row.fields().any(is_event)));
    let has_event_second = row.len() >= 3 && is_event(row.field(1)) && !is_event(row.field(2));
    let is_name_and_times =
        has_first_field && row.len() > 1 && row.len().abs_diff(last.len()) <= 1 && row.fields().skip(1).all(is_time);
    let is_full_with_two_times =
        has_first_field && times > 1 && row.len() >= last.len() && table.has_cells(last, row.len());
    is_timed || has_event_second || is_name_and_times || is_full_with_two_times
}

/// The index of the first row of data. A row with a mistake in it is data too, and no title.
fn first_data(table: &Table<'_>, words: &Words) -> usize {
    let opening = &table.opening;
    // If none of these signs finds the data, it begins right below its header.
    let first = opening.iter().take(MOST_TITLES + 1).position(|row| is_data(row, table, words)).unwrap_or(0);
    let is_like_data = |row: &&Row| {
        row.len() > 2 && row.len() == opening[first].len() && !row.field(0).is_empty() && row.fields().any(is_time)
    };
    let first = first - opening[..first].iter().rev().take_while(is_like_data).count();
    // Right below the header, a session may have neither a start nor an end.
    let width = opening.iter().skip(first).map(Row::len).max().unwrap_or(0);
    let header = opening[..first].iter().rposition(|row| row.len() >= width && !row.fields().any(is_time));
    header
        .filter(|&header| opening[header..first].iter().all(|row| table.has_cells(row, width)))
        .map_or(first, |header| header + 1)
}

impl<'a> Source<'a> {
    pub fn open(text: &'a Text, words: &Words, columns: Option<&str>) -> Result<Self> {
        if text.is_json() {
            let records = records(text)?;
            let keys = keys(&records, text);
            let opening = records.iter().take(OPENING_ROWS).map(|record| record.row(&keys)).collect();
            let header = (keys.len() > 0).then(|| keys.clone());
            return Ok(Self { text, body: Body::Records { records, keys }, header, opening });
        }
        let table = Table::of_trace(text)?;
        let named = columns
            .and_then(|columns| columns.rsplit([',', '=', '+']).map(Column).find(|column| column.number().is_none()));
        let chosen =
            named.and_then(|name| table.opening.iter().take(MOST_TITLES).position(|row| name.named_in(row).is_some()));
        let first = chosen.map_or_else(|| first_data(&table, words), |header| header + 1);
        let mut opening = table.opening[first..].to_vec();
        let width = opening.iter().map(Row::len).max().unwrap_or(0);
        let above = first.checked_sub(1).map(|index| table.opening[index].clone()).or_else(|| table.commented_header());
        // Tabs may separate the rows where spaces separate the header.
        let respaced =
            |row: Row| if row.len() == 1 { Row::of(row.offset, row.field(0).split_whitespace()) } else { row };
        let mut header =
            above.map(respaced).filter(|row| row.len() >= 3 && (chosen.is_some() || !row.fields().any(is_time)));

        let has_split_times = table.is_spaced()
            && opening.iter().any(|row| row.fields().any(is_time_of_day))
            && header.as_ref().is_some_and(|header| header.len() < width);
        if has_split_times {
            opening.iter_mut().for_each(Row::join_timestamp);
        }
        // R gives its column of row names no heading.
        let has_row_names =
            |header: &&mut Row| is_counter(&opening, 0) && opening.iter().all(|row| row.len() == header.len() + 1);
        header.iter_mut().filter(has_row_names).for_each(|header| *header = header.with_empty_first_field());
        Ok(Self { text, body: Body::Table { table, first_data_row: first, has_split_times }, header, opening })
    }

    pub fn is_spaced(&self) -> bool {
        matches!(&self.body, Body::Table { table, .. } if table.is_spaced())
    }

    /// Whether `row` has a cell under each heading and no more, so that an empty one is meant.
    pub fn lines_up(&self, row: &Row) -> bool {
        let width = self.header.as_ref().map_or(3, Row::len);
        !matches!(&self.body, Body::Table { table, .. } if row.len() > width || !table.has_cells(row, width))
    }

    /// Semicolons suggest a country in which a dot separates thousands.
    pub fn dot_may_separate_thousands(&self) -> bool {
        matches!(&self.body, Body::Table { table, .. } if table.is_semicolon_separated())
    }

    pub fn each_row(&self, mut read: impl FnMut(&Row) -> LineResult) -> Result<()> {
        let mut read = |row: &Row| read(row).map_err(|cause| self.text.error_at(row.offset, cause));
        match &self.body {
            Body::Records { records, keys } => records.iter().try_for_each(|record| read(&record.row(keys))),
            Body::Table { table, first_data_row, has_split_times } => {
                let (mut rows, mut row) = (table.rows_from(*first_data_row), Row::default());
                while rows.read(&mut row)? {
                    if *has_split_times {
                        row.join_timestamp();
                    }
                    read(&row)?;
                }
                Ok(())
            }
        }
    }
}
