//! Finds where an edge list's links begin, and which two columns hold their ends.

use super::content::{by_content, values};
use super::first_row::{self, FirstRow, NODE_WORDS};
use crate::error::Result;
use crate::input::delimiter::is_number;
use crate::input::header::{self, Column, has_word, is_one_of, words};
use crate::input::rows::{Row, Table, filled_columns, is_counter};
use crate::input::{LineResult, MOST_TITLES};

pub const SOURCES: &[&str] =
    &["source", "from", "src", "sourceid", "fromid", "fromnode", "sourcenode", "fromnodeid", "startid"];
pub const TARGETS: &[&str] =
    &["target", "to", "dst", "dest", "destination", "targetid", "toid", "tonode", "targetnode", "tonodeid", "endid"];
/// Two columns whose names differ in one such pair of words alone are the two ends of something.
#[rustfmt::skip]
const OPPOSITES: &[[&str; 2]] = &[
    ["source", "target"], ["source", "destination"], ["source", "dest"], ["source", "sink"], ["src", "dst"],
    ["src", "dest"], ["src", "tgt"], ["from", "to"], ["origin", "destination"], ["origin", "dest"], ["start", "end"],
    ["1", "2"], ["0", "1"], ["a", "b"], ["a", "z"], ["u", "v"], ["i", "j"], ["left", "right"], ["local", "remote"],
    ["head", "tail"], ["parent", "child"], ["sender", "receiver"], ["tx", "rx"], ["first", "second"],
    ["provider", "customer"],
];
/// Words for a property of an end. A column with one of them does not name the end.
#[rustfmt::skip]
const ATTRIBUTES: &[&str] = &[
    "port", "interface", "if", "iface", "intf", "time", "date", "lat", "latitude", "lon", "lng", "longitude",
    "policy", "fee", "balance", "type", "weight",
];

/// Only the pairs among this many columns are tried as ends.
const MOST_COLUMNS: usize = 64;

pub struct Layout {
    /// The index of the first link among the opening rows.
    pub first: usize,
    pub ends: [usize; 2],
    pub header: Option<Row>,
    /// The number of nodes that a line of counts states.
    pub nodes: Option<u64>,
    /// Whether the file or the user names the columns, so that the others do not matter.
    pub is_named: bool,
}

fn plainly_named(row: &Row) -> Option<[usize; 2]> {
    let column = |known: &[&str]| row.fields().position(|name| is_one_of(name, known));
    Some([column(SOURCES)?, column(TARGETS)?])
}

/// Whether two names differ in one pair of opposite words alone, as `src_ip` and `dst_ip` do.
pub fn are_opposite(first: &str, second: &str) -> bool {
    let (ones, others) = (words(first), words(second));
    let mut differences = ones.iter().zip(&others).filter(|(one, other)| one != other);
    let is_pair = differences.next().is_some_and(|(one, other)| OPPOSITES.contains(&[one, other]));
    is_pair && differences.next().is_none() && ones.len() == others.len() && !is_number(first)
}

/// The two ends that a header names, if it names any.
pub fn named_in(row: &Row) -> LineResult<Option<[usize; 2]>> {
    if let Some(ends) = plainly_named(row) {
        return Ok(Some(ends));
    }
    let width = row.len().min(MOST_COLUMNS);
    let every_pair = (0..width).flat_map(|a| (0..width).map(move |b| [a, b]));
    let mut pairs: Vec<[usize; 2]> = every_pair
        .filter(|&[a, b]| are_opposite(row.field(a), row.field(b)) && !has_word(row.field(a), ATTRIBUTES))
        .collect();
    if pairs.len() > 1 && pairs.iter().any(|pair| has_word(row.field(pair[0]), NODE_WORDS)) {
        pairs.retain(|pair| has_word(row.field(pair[0]), NODE_WORDS));
    }
    match pairs[..] {
        [] => Ok(None),
        [pair] => Ok(Some(pair)),
        _ => Err(format!(
            "several pairs of columns may hold the ends of a link: choose two of {} with --columns",
            header::listed(row)
        )),
    }
}

/// The row among the opening ones that `is_header` and lines up with the rows below.
fn header_index(table: &Table<'_>, is_header: impl Fn(&Row) -> bool) -> Option<usize> {
    // In a title such as "Links from A to B", the words do not line up with the columns below.
    let lines_up = |index: usize| {
        table
            .opening
            .get(index + 1)
            .is_none_or(|next| !table.is_spaced() || table.opening[index].len() <= next.len() + 1)
    };
    (0..table.opening.len().min(MOST_TITLES)).rev().find(|&index| is_header(&table.opening[index]) && lines_up(index))
}

/// Whether the file itself says that it lists links: by its header, or by KONECT's banner.
pub fn is_declared(table: &Table<'_>) -> bool {
    ["% sym", "% asym", "% bip"].contains(&table.banner().as_str())
        || header_index(table, |row| plainly_named(row).is_some()).is_some()
        || table.opening.get(titles(table)).is_some_and(|row| {
            let below = &table.opening[titles(table) + 1..];
            let is_node = |end: usize| below.iter().any(|other| other.fields().any(|name| name == row.field(end)));
            matches!(named_in(row), Ok(Some(ends)) if row.len() <= MOST_COLUMNS && !ends.into_iter().any(is_node) && has_word(row.field(ends[0]), NODE_WORDS))
        })
}

/// How many of the opening rows are titles, or words above numbers.
pub fn titles(table: &Table<'_>) -> usize {
    let opening = &table.opening;
    let numbered = |row: &Row| is_number(row.field(0)) && is_number(row.field(1));
    let above_numbers = opening
        .iter()
        .position(numbered)
        .filter(|&first| first <= MOST_TITLES && opening[first..].iter().all(numbered));
    let width = opening.last().map_or(2, Row::len);
    let is_title = |row: &Row| {
        row.len() < 2
            || (table.is_spaced() && row.len() > width && row.has_stray_words())
            || (above_numbers.is_some() && !is_number(row.field(0)) && !is_number(row.field(1)))
    };
    let titles =
        opening.iter().take(MOST_TITLES.min(opening.len().saturating_sub(1))).take_while(|row| is_title(row)).count();
    if above_numbers.is_some_and(|first| first > titles) {
        // Named nodes link to the numbered ones, so rows of two names are links too.
        return opening.iter().take(titles).take_while(|row| row.len() != width).count();
    }
    // A row whose words are nodes below is a list of neighbours, and no title.
    let is_node = |name: &str| opening[titles..].iter().any(|row| row.field(0) == name);
    opening
        .iter()
        .take(titles)
        .position(|row| row.len() > 2 && row.fields().skip(1).filter(|name| is_node(name)).count() > 1)
        .unwrap_or(titles)
}

/// Aligns a header with its rows. R gives its column of row names no heading, so its header is one field short.
pub fn aligned(table: &Table<'_>, index: usize) -> Row {
    let (header, rows) = (&table.opening[index], &table.opening[index + 1..]);
    let is_one_short = !rows.is_empty() && rows.iter().all(|row| row.len() == header.len() + 1);
    let is_row_name =
        |row: &Row| row.field(0).parse::<u64>().is_ok() && (table.begins_with_quote(row) || !is_number(row.field(1)));
    let numbers_rows = rows.len() > 3
        && is_counter(rows, 0)
        && !is_counter(&rows[..rows.len() - 1], 1)
        && rows.iter().all(|row| row.field(2).parse::<u64>().is_ok());
    let has_row_names = values(rows, 0).len() == rows.len()
        && (rows.iter().all(is_row_name)
            || (numbers_rows && values(rows, 1).intersection(&values(rows, 2)).count() > 1));
    if is_one_short && has_row_names { header.with_empty_first_field() } else { header.clone() }
}

/// The header that is one beyond doubt, and the index of the row below it.
fn certain_header(table: &Table<'_>, user_columns: Option<[Column<'_>; 2]>) -> Option<(Row, usize)> {
    let by_name: Vec<Column<'_>> =
        user_columns.into_iter().flatten().filter(|column| column.number().is_none()).collect();
    let has_user_columns =
        |row: &Row| !by_name.is_empty() && by_name.iter().all(|column| column.named_in(row).is_some());
    let titles = titles(table);
    let (above, first) = (titles.checked_sub(1).map(|index| &table.opening[index]), table.opening.get(titles)?);
    let has_blank_corner =
        first.field(0).is_empty() && table.opening.get(titles + 1).is_some_and(|next| !next.field(0).is_empty());
    let index = table
        .opening
        .iter()
        .take(MOST_TITLES)
        .position(has_user_columns)
        .or_else(|| header_index(table, |row| plainly_named(row).is_some()))
        .or_else(|| has_blank_corner.then_some(titles))
        .or_else(|| {
            above
                .filter(|row| row.len() > 1 && (first.len() == row.len() || first.len() == row.len() + 1))
                .map(|_| titles - 1)
        });
    let commented = || {
        let header = table.commented_header().filter(|header| header.len() == first.len())?;
        (has_user_columns(&header) || plainly_named(&header).is_some()).then_some((header, titles))
    };
    index.map(|index| (aligned(table, index), index + 1)).or_else(commented)
}

/// The row that may be the header, at the top of the links.
struct Top {
    row: Row,
    is_certain_header: bool,
    /// The index of the row below a certain header, and otherwise of the row itself.
    index: usize,
}

/// The ends that the user or the top row names, if any.
fn named_ends(table: &Table<'_>, top: &Top, user_columns: Option<[Column<'_>; 2]>) -> LineResult<Option<[usize; 2]>> {
    if let Some(columns) = user_columns {
        let [a, b] = match columns.map(|column| column.named_in(&top.row)) {
            [Some(a), Some(b)] if columns.iter().any(|column| column.number().is_none()) => [Ok(a), Ok(b)],
            _ => columns.map(|column| column.find(Some(&top.row), widest_from(table, top.index))),
        };
        let (a, b) = (a?, b?);
        return if a == b { Err("--columns names one column twice".into()) } else { Ok(Some([a, b])) };
    }
    let below = &table.opening[top.index + 1..];
    let recurs = |end: usize| below.iter().any(|row| row.fields().any(|name| name == top.row.field(end)));
    let is_link = !top.is_certain_header && (recurs(0) || recurs(1));
    let named = if is_link { None } else { named_in(&top.row)? };
    let has_heading = |known: &[&str]| top.row.fields().any(|name| is_one_of(name, known));
    if named.is_none() && has_heading(&["weight"]) && has_heading(&["source", "target"]) {
        return Err(
            "the header needs both a `source` and a `target` column, or name the two ends with --columns".into()
        );
    }
    Ok(named)
}

fn widest_from(table: &Table<'_>, index: usize) -> usize {
    table.opening[index..].iter().map(Row::len).max().unwrap_or(0)
}

/// The ends that the content of the columns suggests.
fn inferred_ends(table: &Table<'_>, top: &Top) -> Result<[usize; 2]> {
    /// With this many rows below it, the top row is left out when the columns are judged.
    const ENOUGH_ROWS: usize = 4;
    if top.is_certain_header {
        return by_content(table, top.index, Some(&top.row));
    }
    let is_narrow = table.opening[top.index].width() < widest_from(table, top.index);
    if is_narrow || table.opening.len() > top.index + ENOUGH_ROWS {
        by_content(table, top.index + 1, Some(&top.row).filter(|row| !is_number(row.field(0))))
    } else {
        by_content(table, top.index, None)
    }
}

/// Finds the layout. If the user has said that the file is an edge list, doubt is no reason to refuse it.
pub fn find(table: &Table<'_>, user_columns: Option<[Column<'_>; 2]>, is_said_to_be_edges: bool) -> Result<Layout> {
    let header = certain_header(table, user_columns);
    let index = header.as_ref().map_or_else(|| titles(table), |&(_, first)| first);
    if index >= table.opening.len() {
        return Ok(Layout { first: index, ends: [0, 1], header: None, nodes: None, is_named: false });
    }
    let is_certain_header = header.is_some();
    let top = Top { row: header.map_or_else(|| aligned(table, index), |(row, _)| row), is_certain_header, index };

    let named = named_ends(table, &top, user_columns).map_err(|cause| table.text.error_at(top.row.offset, cause))?;
    let first_filled = || filled_columns(&table.opening[index..]);
    let ends = match named {
        Some(ends) => ends,
        None if is_said_to_be_edges => first_filled(),
        None => inferred_ends(table, &top)?,
    };
    if is_certain_header {
        return Ok(Layout { first: index, ends, header: Some(top.row), nodes: None, is_named: named.is_some() });
    }

    let is_paired = named_in(&top.row).is_ok_and(|pair| pair == Some(ends));
    let has_row_names = top.row.len() > table.opening[index].len();
    let first_row = if has_row_names {
        FirstRow::Header
    } else if is_declared(table) && !is_paired {
        FirstRow::Link
    } else {
        first_row::judge(table, index, ends, is_paired, is_said_to_be_edges)?
    };
    let only_sounds_like_header = first_row == FirstRow::Link && is_paired && user_columns.is_none();
    Ok(Layout {
        first: index + usize::from(first_row != FirstRow::Link),
        ends: if only_sounds_like_header { first_filled() } else { ends },
        header: (first_row == FirstRow::Header).then_some(top.row),
        nodes: if let FirstRow::Counts { nodes } = first_row { Some(nodes) } else { None },
        is_named: user_columns.is_some() || is_said_to_be_edges || (named.is_some() && first_row == FirstRow::Header),
    })
}
