//! Finds where an edge list's links begin, and which two columns hold their ends.

use super::content::{by_content, values};
use super::first_row::{self, FirstRow, NODE_WORDS};
use crate::error::Result;
use crate::input::delimiter::is_number;
use crate::input::header::{self, Column, has_word, is_one_of, words};
use crate::input::rows::{Row, Table, filled_columns, is_counter};
use crate::input::{MOST_TITLES, Step};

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
pub fn named_in(row: &Row) -> Step<Option<[usize; 2]>> {
    if let Some(ends) = plainly_named(row) {
        return Ok(Some(ends));
    }
    let width = row.len().min(64);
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
        table.head.get(index + 1).is_none_or(|next| !table.is_spaced() || table.head[index].len() <= next.len() + 1)
    };
    (0..table.head.len().min(MOST_TITLES)).rev().find(|&index| is_header(&table.head[index]) && lines_up(index))
}

/// Whether the file itself says that it lists links: by its header, or by KONECT's banner.
pub fn is_declared(table: &Table<'_>) -> bool {
    ["% sym", "% asym", "% bip"].contains(&table.banner().as_str())
        || header_index(table, |row| plainly_named(row).is_some()).is_some()
        || table.head.get(titles(table)).is_some_and(|row| {
            let below = &table.head[titles(table) + 1..];
            let is_node = |end: usize| below.iter().any(|other| other.fields().any(|name| name == row.field(end)));
            matches!(named_in(row), Ok(Some(ends)) if row.len() <= 64 && !ends.into_iter().any(is_node) && has_word(row.field(ends[0]), NODE_WORDS))
        })
}

/// How many of the opening rows are titles, or words above numbers.
pub fn titles(table: &Table<'_>) -> usize {
    let head = &table.head;
    let numbered = |row: &Row| is_number(row.field(0)) && is_number(row.field(1));
    let above_numbers =
        head.iter().position(numbered).filter(|&first| first <= MOST_TITLES && head[first..].iter().all(numbered));
    let width = head.last().map_or(2, Row::len);
    let is_title = |row: &Row| {
        row.len() < 2
            || (table.is_spaced() && row.len() > width && row.has_stray_words())
            || (above_numbers.is_some() && !is_number(row.field(0)) && !is_number(row.field(1)))
    };
    let titles =
        head.iter().take(MOST_TITLES.min(head.len().saturating_sub(1))).take_while(|row| is_title(row)).count();
    if above_numbers.is_some_and(|first| first > titles) {
        // Named nodes link to the numbered ones, so rows of two names are links too.
        return head.iter().take(titles).take_while(|row| row.len() != width).count();
    }
    // A row whose words are nodes below is a list of neighbours, and no title.
    let is_node = |name: &str| head[titles..].iter().any(|row| row.field(0) == name);
    head.iter()
        .take(titles)
        .position(|row| row.len() > 2 && row.fields().skip(1).filter(|name| is_node(name)).count() > 1)
        .unwrap_or(titles)
}

/// Aligns a header with its rows. R gives its column of row names no heading, so its header is one field short.
pub fn aligned(table: &Table<'_>, index: usize) -> Row {
    let (header, rows) = (&table.head[index], &table.head[index + 1..]);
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
    if is_one_short && has_row_names { header.indented() } else { header.clone() }
}

/// The header that is one beyond doubt, and the index of the row below it.
fn evident_header(table: &Table<'_>, chosen: Option<[Column<'_>; 2]>) -> Option<(Row, usize)> {
    let by_name: Vec<Column<'_>> = chosen.into_iter().flatten().filter(|column| column.number().is_none()).collect();
    let is_chosen = |row: &Row| !by_name.is_empty() && by_name.iter().all(|column| column.named_in(row).is_some());
    let titles = titles(table);
    let (above, first) = (titles.checked_sub(1).map(|index| &table.head[index]), table.head.get(titles)?);
    let has_blank_corner =
        first.field(0).is_empty() && table.head.get(titles + 1).is_some_and(|next| !next.field(0).is_empty());
    let index = table
        .head
        .iter()
        .take(MOST_TITLES)
        .position(is_chosen)
        .or_else(|| header_index(table, |row| plainly_named(row).is_some()))
        .or_else(|| has_blank_corner.then_some(titles))
        .or_else(|| {
            above
                .filter(|row| row.len() > 1 && (first.len() == row.len() || first.len() == row.len() + 1))
                .map(|_| titles - 1)
        });
    let commented = || {
        let header = table.commented_header().filter(|header| header.len() == first.len())?;
        (is_chosen(&header) || plainly_named(&header).is_some()).then_some((header, titles))
    };
    index.map(|index| (aligned(table, index), index + 1)).or_else(commented)
}

/// Finds the layout. If `settled`, the user has said that this is an edge list, and doubt is no reason to refuse it.
pub fn find(table: &Table<'_>, chosen: Option<[Column<'_>; 2]>, settled: bool) -> Result<Layout> {
    let evident = evident_header(table, chosen);
    let index = evident.as_ref().map_or_else(|| titles(table), |&(_, first)| first);
    let Some(top) = table.head.get(index) else {
        return Ok(Layout { first: index, ends: [0, 1], header: None, nodes: None, is_named: false });
    };
    // Where no header is evident, the top row may yet be one.
    let candidate = evident.as_ref().map_or_else(|| aligned(table, index), |(header, _)| header.clone());
    let at_header = |cause: String| table.text.error_at(candidate.offset, cause);
    let is_half_header = candidate.fields().any(|name| is_one_of(name, &["weight"]))
        && candidate.fields().any(|name| is_one_of(name, &["source", "target"]));
    let recurs =
        |end: usize| table.head[index + 1..].iter().any(|row| row.fields().any(|name| name == candidate.field(end)));
    let width = table.head[index..].iter().map(Row::len).max().unwrap_or(0);
    let named = match chosen {
        Some(columns) => {
            let [a, b] = match columns.map(|column| column.named_in(&candidate)) {
                [Some(a), Some(b)] if columns.iter().any(|column| column.number().is_none()) => [Ok(a), Ok(b)],
                _ => columns.map(|column| column.find(Some(&candidate), width)),
            };
            Some([a.map_err(at_header)?, b.map_err(at_header)?])
        }
        None if evident.is_none() && (recurs(0) || recurs(1)) => None,
        None => named_in(&candidate).map_err(at_header)?,
    };
    if named.is_none() && is_half_header {
        return Err(at_header(
            "the header needs both a `source` and a `target` column, or name the two ends with --columns".into(),
        ));
    }
    let ends = match (named, &evident) {
        (Some([a, b]), _) if a == b => return Err(at_header("--columns names one column twice".into())),
        (Some(ends), _) => ends,
        (None, _) if settled => filled_columns(&table.head[index..]),
        (None, Some((header, _))) => by_content(table, index, Some(header))?,
        (None, None) if top.width() < width || table.head.len() > index + 4 => {
            by_content(table, index + 1, Some(&candidate).filter(|row| !is_number(row.field(0))))?
        }
        (None, None) => by_content(table, index, None)?,
    };
    let is_paired = named_in(&candidate).is_ok_and(|pair| pair == Some(ends));
    let has_row_names = candidate.len() > top.len();
    let first_row_kind = match evident {
        Some(_) => {
            return Ok(Layout { first: index, ends, header: Some(candidate), nodes: None, is_named: named.is_some() });
        }
        None if has_row_names => FirstRow::Header,
        None if is_declared(table) && !is_paired => FirstRow::Link,
        None => first_row::judge(table, index, ends, is_paired, settled)?,
    };
    Ok(Layout {
        first: index + usize::from(first_row_kind != FirstRow::Link),
        // A link whose names happen to read like a header's is read as it stands.
        ends: if first_row_kind == FirstRow::Link && is_paired && chosen.is_none() {
            filled_columns(&table.head[index..])
        } else {
            ends
        },
        header: (first_row_kind == FirstRow::Header).then_some(candidate),
        nodes: if let FirstRow::Counts { nodes } = first_row_kind { Some(nodes) } else { None },
        is_named: chosen.is_some() || settled || (named.is_some() && first_row_kind == FirstRow::Header),
    })
}
