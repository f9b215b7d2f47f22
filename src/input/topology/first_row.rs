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
struct Census {
    rows: u64,
    names: HashSet<Box<str>, foldhash::fast::RandomState>,
    /// The highest of the names that are whole numbers.
    highest: u64,
}

impl Census {
    /// Counts until `is_enough`. Returns `None` if it stopped early.
    fn take(
        table: &Table<'_>,
        below: usize,
        ends: [usize; 2],
        is_enough: impl Fn(&Self) -> bool,
    ) -> Result<Option<Self>> {
        let (mut census, mut rows, mut row) = (Self::default(), table.rows_from(below), Row::default());
        while rows.read(&mut row)? {
            for name in ends.map(|end| row.field(end)) {
                census.highest = census.highest.max(name.parse().unwrap_or(0));
                if !census.names.contains(name) {
                    census.names.insert(name.into());
                }
            }
            census.rows += 1;
            // A broken row is left for the reader to report.
            if is_enough(&census) || census.names.contains("") {
                return Ok(None);
            }
        }
        Ok(Some(census))
    }

    fn could_count_nodes(&self, count: u64) -> bool {
        count == self.names.len() as u64 || count.checked_sub(self.highest).is_some_and(|more| more <= 1)
    }
}

/// Whether `a` and `b` are names of one family, as `r1` and `r27` or two single letters are.
fn are_kin(a: &str, b: &str) -> bool {
    let skeleton = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let (first, second) = (words(a), words(b));
    (a.chars().count() == 1 && b.chars().count() == 1 && a.parse::<u8>().is_err() && b.parse::<u8>().is_err())
        || skeleton(a) == skeleton(b)
        || (first.len() > 1 && second.len() > 1 && first[0] == second[0])
}

fn judge_numbers(table: &Table<'_>, index: usize, ends: [usize; 2], [a, b]: [u64; 2]) -> Result<Option<FirstRow>> {
    let first = &table.head[index];
    let rest = (table.row_count() - index - 1) as u64;
    // A matrix's size is rows, columns and entries.
    let stated = first.field(2).parse().ok().filter(|_| a == b).map_or(vec![[a, b], [b, a]], |links| vec![[a, links]]);
    let is_near = |links: u64| [rest, rest / 2].iter().any(|&rows| links.abs_diff(rows) <= rows / 10);
    let may_count = stated.iter().any(|&[_, links]| is_near(links));
    let recurs = |census: &Census, end: usize| census.names.contains(first.field(ends[end]));
    let is_link = |census: &Census| !may_count && census.highest > a.max(b) && (recurs(census, 0) || recurs(census, 1));
    let Some(census) = Census::take(table, index + 1, ends, is_link)? else { return Ok(Some(FirstRow::Link)) };
    let (both_recur, none_recurs) =
        (recurs(&census, 0) && recurs(&census, 1), !recurs(&census, 0) && !recurs(&census, 1));
    for &[nodes, links] in &stated {
        let holds_all = census.could_count_nodes(nodes) || (nodes >= census.highest && none_recurs);
        let is_exact = holds_all && (links == rest || links.saturating_mul(2) == rest);
        if is_exact && (rest >= 10 || (!both_recur && links.max(nodes) > census.highest + 1) || none_recurs || a == b) {
            return Ok(Some(FirstRow::Counts { nodes }));
        }
        let is_close = is_near(links) && rest >= 10;
        let is_beyond = links > census.highest.saturating_add(1) && rest >= 3;
        if (is_exact && rest > 3) || (census.could_count_nodes(nodes) && (is_close || is_beyond)) {
            return Ok(None);
        }
    }
    // pandas heads unnamed columns with 0 and 1.
    let stands_out = [a, b] == [0, 1] || a.max(b) > census.highest || may_count;
    Ok((!none_recurs || !stands_out || rest < 2).then_some(FirstRow::Link))
}

fn judge_names(table: &Table<'_>, index: usize, ends: [usize; 2], is_paired: bool) -> Result<Option<FirstRow>> {
    let names = ends.map(|end| table.head[index].field(end));
    let recurs = |census: &Census| names.iter().any(|&name| census.names.contains(name));
    let Some(census) = Census::take(table, index + 1, ends, recurs)? else {
        return Ok(Some(FirstRow::Link));
    };
    let has_kin = names.iter().all(|name| census.names.iter().any(|other| are_kin(name, other)));
    let sounds_like_header = is_paired || names.iter().all(|name| has_word(name, NODE_WORDS));
    let is_usual_pair = [["u", "v"], ["i", "j"]].iter().any(|pair| *pair == names.map(str::to_lowercase));
    let names_recur_below = (census.names.len() as u64) < 2 * census.rows;
    Ok(match (sounds_like_header, has_kin) {
        _ if is_usual_pair => Some(FirstRow::Header),
        _ if census.rows == 0 => Some(FirstRow::Link),
        (true, false) => Some(FirstRow::Header),
        (true, true) if is_paired && has_word(names[0], NODE_WORDS) => None,
        (_, true) => Some(FirstRow::Link),
        (false, false) => (!names_recur_below).then_some(FirstRow::Link),
    })
}

/// Judges the row at `index`. `is_paired` says that its two names read like the two ends of something. If `settled`, a
/// doubtful row is a link.
pub fn judge(table: &Table<'_>, index: usize, ends: [usize; 2], is_paired: bool, settled: bool) -> Result<FirstRow> {
    let row = &table.head[index];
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
    first_row_kind.or(settled.then_some(FirstRow::Link)).ok_or_else(doubt)
}
