//! The rows of a trace and their header, from delimited text or from JSON records.

use super::times::{is_clock, is_time};
use crate::error::Result;
use crate::input::header::Column;
use crate::input::json::{self, Json};
use crate::input::rows::{Row, Table, is_counter};
use crate::input::words::Words;
use crate::input::{HEAD_ROWS, MOST_TITLES, Step, Text};

enum Body<'a> {
    /// A table, with the index of its first row of data, and whether spaces have split its timestamps.
    Table(Table<'a>, usize, bool),
    /// JSON records, with their keys.
    Records(Vec<Json<'a>>, Row),
}

pub struct Source<'a> {
    pub text: &'a Text,
    body: Body<'a>,
    pub header: Option<Row>,
    /// The opening rows of data.
    pub head: Vec<Row>,
}

/// The records of a list, of an object's longest list, or of JSON Lines.
fn records(text: &Text) -> Result<Vec<Json<'_>>> {
    let values = json::values(text)?;
    let &[only] = &values[..] else { return Ok(values) };
    let inner = || only.members()?.values().filter_map(|member| member.items()).max_by_key(Vec::len);
    Ok(only.items().or_else(inner).unwrap_or(values))
}

/// The index of the first row of data. A row with a mistake in it is data too, and no title.
fn first_data(table: &Table<'_>, words: &Words) -> usize {
    let head = &table.head;
    let is_event = |field: &str| !is_time(field) && words.meaning(field).is_some();
    let is_data = |row: &Row| {
        let times = row.fields().filter(|field| is_time(field)).count();
        let (last, width) = (&head[head.len() - 1], head[head.len() - 1].len());
        (row.len() >= 2 && (is_time(row.field(0)) || (times > 0 && row.fields().any(is_event))))
            || (row.len() >= 3 && is_event(row.field(1)) && !is_event(row.field(2)))
            || (times > 0
                && row.len() > 1
                && !row.field(0).is_empty()
                && row.len().abs_diff(width) <= 1
                && row.fields().skip(1).all(is_time))
            || (times > 1 && !row.field(0).is_empty() && row.len() >= width && table.has_cells(last, row.len()))
    };
    // If none of these signs finds the data, it begins right below its header.
    let first = head.iter().take(MOST_TITLES + 1).position(is_data).unwrap_or(0);
    let is_like_data = |row: &&Row| {
        row.len() > 2 && row.len() == head[first].len() && !row.field(0).is_empty() && row.fields().any(is_time)
    };
    let first = first - head[..first].iter().rev().take_while(is_like_data).count();
    // Right below the header, a session may have neither a start nor an end.
    let width = head.iter().skip(first).map(Row::len).max().unwrap_or(0);
    let header = head[..first].iter().rposition(|row| row.len() >= width && !row.fields().any(is_time));
    header
        .filter(|&header| head[header..first].iter().all(|row| table.has_cells(row, width)))
        .map_or(first, |header| header + 1)
}

impl<'a> Source<'a> {
    pub fn open(text: &'a Text, words: &Words, columns: Option<&str>) -> Result<Self> {
        if text.is_json() {
            let records = records(text)?;
            let keys = json::keys(&records);
            let head = records.iter().take(HEAD_ROWS).map(|record| record.row(&keys)).collect();
            let header = (keys.len() > 0).then(|| keys.clone());
            return Ok(Self { text, body: Body::Records(records, keys), header, head });
        }
        let table = Table::new(text, 3)?;
        let named = columns
            .and_then(|columns| columns.rsplit([',', '=', '+']).map(Column).find(|column| column.number().is_none()));
        let chosen =
            named.and_then(|name| table.head.iter().take(MOST_TITLES).position(|row| name.named_in(row).is_some()));
        let first = chosen.map_or_else(|| first_data(&table, words), |header| header + 1);
        let mut head = table.head[first..].to_vec();
        let width = head.iter().map(Row::len).max().unwrap_or(0);
        let above = first.checked_sub(1).map(|index| table.head[index].clone()).or_else(|| table.commented_header());
        // Tabs may separate the rows where spaces separate the header.
        let respaced =
            |row: Row| if row.len() == 1 { Row::of(row.offset, row.field(0).split_whitespace()) } else { row };
        let mut header =
            above.map(respaced).filter(|row| row.len() >= 3 && (chosen.is_some() || !row.fields().any(is_time)));

        let has_split_times = table.is_spaced()
            && head.iter().any(|row| row.fields().any(is_clock))
            && header.as_ref().is_some_and(|header| header.len() < width);
        head.iter_mut().filter(|_| has_split_times).for_each(Row::join_timestamp);
        // R gives its column of row names no heading.
        let has_row_names =
            |header: &&mut Row| is_counter(&head, 0) && head.iter().all(|row| row.len() == header.len() + 1);
        header.iter_mut().filter(has_row_names).for_each(|header| *header = header.indented());
        Ok(Self { text, body: Body::Table(table, first, has_split_times), header, head })
    }

    pub fn is_spaced(&self) -> bool {
        matches!(&self.body, Body::Table(table, ..) if table.is_spaced())
    }

    /// Whether `row` has a cell under each heading and no more, so that an empty one is meant.
    pub fn lines_up(&self, row: &Row) -> bool {
        let width = self.header.as_ref().map_or(3, Row::len);
        !matches!(&self.body, Body::Table(table, ..) if row.len() > width || !table.has_cells(row, width))
    }

    /// Whether the file comes from where a point separates thousands.
    pub fn point_may_group(&self) -> bool {
        matches!(&self.body, Body::Table(table, ..) if table.is_semicolon_separated())
    }

    pub fn each_row(&self, mut read: impl FnMut(&Row) -> Step) -> Result<()> {
        let mut read = |row: &Row| read(row).map_err(|cause| self.text.error_at(row.offset, cause));
        match &self.body {
            Body::Records(records, keys) => records.iter().try_for_each(|record| read(&record.row(keys))),
            Body::Table(table, first, has_split_times) => {
                let (mut rows, mut row) = (table.rows_from(*first), Row::default());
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
