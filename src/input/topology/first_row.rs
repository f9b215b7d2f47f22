//! Decides whether an edge list's first row is a link, a header or a line of counts, by the rest of the file.

use crate::error::Result;
use crate::input::header::{has_word, words};
use crate::input::rows::{Row, Table};
use crate::units::format::quoted;
use std::collections::HashSet;

/// Words that head a column of nodes, and seldom name one.
#[rustfmt::skip]
pub const NODE_WORDS: &[&str] = &[
    "node", "nodes", "vertex", "id", "name", "device", "host", "hostname", "router", "switch", "peer", "neighbor",
    "neighbour", "as", "asn", "site", "station", "sensor", "mote", "user", "endpoint", "end", "server", "client",
    "pub", "ip", "address", "addr", "city", "pop", "source", "target", "src", "dst", "from", "to", "col", "column",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FirstRow {
    Link,
    Header,
    Counts { nodes: u64 },
}

/// What the rows below the first hold in the two columns.
#[derive(Default)]
struct RowsBelow {
    rows: u64,
    names: HashSet<Box<str>, foldhash::fast::RandomState>,
    /// The highest of the names that are whole numbers.
    highest: u64,
}

impl RowsBelow {
    /// Counts until `is_enough`. Returns `None` if it stopped early.
    fn take(
        table: &Table<'_>,
        first: usize,
        ends: [usize; 2],
        is_enough: impl Fn(&Self) -> bool,
    ) -> Result<Option<Self>> {
        let (mut below, mut rows, mut row) = (Self::default(), table.rows_from(first), Row::default());
        while rows.read(&mut row)? {
            for name in ends.map(|end| row.field(end)) {
                below.highest = below.highest.max(name.parse().unwrap_or(0));
                if !below.names.contains(name) {
                    below.names.insert(name.into());
                }
            }
            below.rows += 1;
            // A broken row is left for the reader to report.
            if is_enough(&below) || below.names.contains("") {
                return Ok(None);
            }
        }
        Ok(Some(below))
    }

    fn could_count_nodes(&self, count: u64) -> bool {
        count == self.names.len() as u64 || count.checked_sub(self.highest).is_some_and(|more| more <= 1)
    }
}

/// Whether `a` and `b` are names of one family, as `r1` and `r27` or two single letters are.
fn are_similar_names(a: &str, b: &str) -> bool {
    let without_digits = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let (first, second) = (words(a), words(b));
    (a.chars().count() == 1 && b.chars().count() == 1 && a.parse::<u8>().is_err() && b.parse::<u8>().is_err())
        || without_digits(a) == without_digits(b)
        || (first.len() > 1 && second.len() > 1 && first[0] == second[0])
}

/// The numbers of nodes and links that a line of counts would state.
#[derive(Clone, Copy)]
struct Counts {
    nodes: u64,
    links: u64,
}

/// The ways to read `row`, whose ends are `a` and `b`, as counts.
fn possible_counts(row: &Row, [a, b]: [u64; 2]) -> Vec<Counts> {
    // The size of a square matrix is given as its rows, its columns and its entries.
    match row.field(2).parse() {
        Ok(links) if a == b => vec![Counts { nodes: a, links }],
        _ => vec![Counts { nodes: a, links: b }, Counts { nodes: b, links: a }],
    }
}

/// Judges a first row of two whole numbers. Returns `None` if it may be either a link or something else.
fn judge_numbers(table: &Table<'_>, index: usize, ends: [usize; 2], [a, b]: [u64; 2]) -> Result<Option<FirstRow>> {
    /// With this many rows below, a link is unlikely to match their counts by chance.
    const MANY_ROWS: u64 = 10;
    let first = &table.opening[index];
    let rows_below = (table.row_count() - index - 1) as u64;
    let possible_counts = possible_counts(first, [a, b]);
    // A file may list each link once, or from both its ends.
    let is_within_a_tenth =
        |links: u64| [rows_below, rows_below / 2].iter().any(|&rows| links.abs_diff(rows) <= rows / 10);
    let may_count = possible_counts.iter().any(|counts| is_within_a_tenth(counts.links));
    let recurring_ends = |below: &RowsBelow| ends.iter().filter(|&&end| below.names.contains(first.field(end))).count();
    let is_link = |below: &RowsBelow| !may_count && below.highest > a.max(b) && recurring_ends(below) > 0;
    let Some(below) = RowsBelow::take(table, index + 1, ends, is_link)? else { return Ok(Some(FirstRow::Link)) };

    let (both_recur, none_recurs) = (recurring_ends(&below) == 2, recurring_ends(&below) == 0);
    let is_past_all_nodes = |number: u64| number > below.highest.saturating_add(1);
    for Counts { nodes, links } in possible_counts {
        let holds_all_nodes = below.could_count_nodes(nodes) || (nodes >= below.highest && none_recurs);
        let is_exact = holds_all_nodes && (links == rows_below || links.saturating_mul(2) == rows_below);
        let is_unlike_a_link = none_recurs || a == b || (!both_recur && is_past_all_nodes(links.max(nodes)));
        if is_exact && (rows_below >= MANY_ROWS || is_unlike_a_link) {
            return Ok(Some(FirstRow::Counts { nodes }));
        }
        let may_count_links =
            (is_within_a_tenth(links) && rows_below >= MANY_ROWS) || (is_past_all_nodes(links) && rows_below >= 3);
        if (is_exact && rows_below > 3) || (below.could_count_nodes(nodes) && may_count_links) {
            return Ok(None);
        }
    }
    // pandas heads unnamed columns with 0 and 1.
    let stands_out = [a, b] == [0, 1] || a.max(b) > below.highest || may_count;
    let is_doubtful = none_recurs && stands_out && rows_below >= 2;
    Ok((!is_doubtful).then_some(FirstRow::Link))
}

/// Judges a first row of two names. Returns `None` if it may be either a link or a header.
fn judge_names(table: &Table<'_>, index: usize, ends: [usize; 2], is_paired: bool) -> Result<Option<FirstRow>> {
    let names = ends.map(|end| table.opening[index].field(end));
    let recurs = |below: &RowsBelow| names.iter().any(|&name| below.names.contains(name));
    let Some(below) = RowsBelow::take(table, index + 1, ends, recurs)? else {
        return Ok(Some(FirstRow::Link));
    };
    let has_similar_names = names.iter().all(|name| below.names.iter().any(|other| are_similar_names(name, other)));
    let sounds_like_header = is_paired || names.iter().all(|name| has_word(name, NODE_WORDS));
    let is_usual_pair = [["u", "v"], ["i", "j"]].iter().any(|pair| *pair == names.map(str::to_lowercase));
    let names_recur_below = (below.names.len() as u64) < 2 * below.rows;
    Ok(match (sounds_like_header, has_similar_names) {
        _ if is_usual_pair => Some(FirstRow::Header),
        _ if below.rows == 0 => Some(FirstRow::Link),
        (true, false) => Some(FirstRow::Header),
        (true, true) if is_paired && has_word(names[0], NODE_WORDS) => None,
        (_, true) => Some(FirstRow::Link),
        (false, false) => (!names_recur_below).then_some(FirstRow::Link),
    })
}

/// Judges the row at `index`. `is_paired` says that its two names read like the two ends of something. If the user has
/// said that the file is an edge list, a doubtful row is a link.
pub fn judge(
    table: &Table<'_>,
    index: usize,
    ends: [usize; 2],
    is_paired: bool,
    is_said_to_be_edges: bool,
) -> Result<FirstRow> {
    let row = &table.opening[index];
    let [a, b] = ends.map(|end| row.field(end));
    let (first_row_kind, cause) = match (a.parse(), b.parse()) {
        (Ok(a), Ok(b)) => (
            judge_numbers(table, index, ends, [a, b])?,
            "this row may be a link, or a header or counts that do not fit the rest. If it is no link, put # in front of it".to_owned(),
        ),
        _ => (
            judge_names(table, index, ends, is_paired)?,
            format!("{} and {} never occur again, so this row may be a header or a link. If it is a header, put # in front of it", quoted(a), quoted(b)),
        ),
    };
    let doubt = || table.text.error_at(row.offset, format!("{cause}; if it is a link, add a header `source,target`"));
    first_row_kind.or(is_said_to_be_edges.then_some(FirstRow::Link)).ok_or_else(doubt)
}
