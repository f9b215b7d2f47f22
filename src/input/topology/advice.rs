//! Suggests flags for a table that was refused. A flag is suggested only if the table can be read with it.

use super::content::{likeliest_ends, values};
use super::draft::is_measurement;
use super::matrix::Square;
use super::{Hints, adjacency, ends, positions};
use crate::error::Result;
use crate::input::delimiter::is_number;
use crate::input::rows::{Row, Table};
use crate::scenario::Topology;
use crate::units::format::shell_word;

struct Survey {
    has_equal_widths: bool,
    /// Whether the first column holds a word for the kind of each row, such as `node` or `edge`.
    has_row_kinds: bool,
}

/// Looks at all rows from the `first` on.
fn survey(table: &Table<'_>, first: usize) -> Result<Survey> {
    let (top, mut rows, mut row) = (&table.opening[first], table.rows_from(first), Row::default());
    let (mut has_equal_widths, mut alike, mut all) = (true, 0, 0);
    while rows.read(&mut row)? {
        has_equal_widths &= row.width() == top.width();
        alike += usize::from(row.field(0) == top.field(0));
        all += 1;
    }
    Ok(Survey { has_equal_widths, has_row_kinds: !is_number(top.field(0)) && (2..all).contains(&alike) })
}

/// Each flag that the table's shape allows, with its value.
fn candidates(table: &Table<'_>) -> Option<Vec<(&'static str, String)>> {
    // Two columns of coordinates or of a matrix can often be read as links, but they make a wrong network.
    if positions::recognises(table) {
        return None;
    }
    if Square::find(table).is_some_and(|square| square.is_evident(table)) {
        return Some(vec![("--topology-format", "matrix".to_owned())]);
    }
    // The top row may be a header, or state counts.
    let index = ends::titles(table);
    let (top, rows) = table.opening[index..].split_first().filter(|(_, rows)| !rows.is_empty())?;
    let Survey { has_equal_widths, has_row_kinds } = survey(table, index + 1).ok()?;
    let is_lists = adjacency::read(table).is_ok_and(|lists| lists.has_row_for_most && lists.draft.loops == 0);
    let relations = values(rows, 1);
    let is_related = |row: &Row| !is_number(row.field(1)) && !row.fields().skip(2).any(|name| relations.contains(name));
    let formats = [
        ("sif", relations.len() <= rows.len().div_ceil(4) && rows.iter().all(is_related)),
        ("adjacency", is_lists && (!has_equal_widths || rows[0].width() > 3)),
    ];
    let fitting = formats.into_iter().filter(|&(_, fits)| fits);
    let mut flags: Vec<(&str, String)> = fitting.map(|(name, _)| ("--topology-format", name.to_owned())).collect();
    // Before NetworkX's attributes, more than two words mean names with spaces.
    let has_spaced_names = top.width() > 2 && top.field(top.width()).starts_with('{');
    let may_be_links =
        |&[a, _]: &[usize; 2]| (has_equal_widths || flags.is_empty()) && !(has_row_kinds && a > 0) && !has_spaced_names;
    let is_heading = |name: &str| !is_number(name) && !rows.iter().flat_map(Row::fields).any(|other| other == name);
    flags.extend(likeliest_ends(rows).filter(may_be_links).map(|ends| match (ends, ends.map(|end| top.field(end))) {
        (_, [a, b]) if is_heading(a) && is_heading(b) => ("--columns", format!("{a},{b}")),
        ([0, 1], _) => ("--topology-format", "edges".to_owned()),
        ([a, b], _) => ("--columns", format!("{},{}", a + 1, b + 1)),
    }));
    Some(flags)
}

/// Whether the names are of one kind, none of them is a measured value, and the root reaches most of them.
fn is_sound(topology: &Topology) -> bool {
    let names = &topology.names;
    let is_of_one_kind = names.iter().all(|name| is_number(name) == is_number(&names[0]));
    let is_value = |name: &str| is_measurement(name) || (is_number(name) && name.starts_with('-'));
    is_of_one_kind
        && !names.iter().any(|name| is_value(name))
        && 2 * topology.graph.walk(topology.root, |_, _| true) >= names.len()
}

/// Returns a sentence with the flags that work, to end an error with. It is empty if none does.
pub fn working_flags(table: &Table<'_>, read: impl Fn(Hints<'_>) -> Result<Topology>) -> String {
    let attempt = |(flag, value): (&str, String)| {
        let given = |name: &str| (flag == name).then_some(value.as_str());
        let hints = Hints { format: given("--topology-format"), columns: given("--columns"), ..Hints::default() };
        let graph = read(hints).ok().filter(is_sound)?.graph;
        Some(format!("{flag} {} reads {} nodes and {} links", shell_word(&value), graph.vertices(), graph.links()))
    };
    let ways: Vec<String> = candidates(table).into_iter().flatten().filter_map(attempt).collect();
    if ways.is_empty() { String::new() } else { format!(". As it is, {}", ways.join("; ")) }
}
