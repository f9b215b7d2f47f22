//! Reads edge lists, which have a link in each row.

use super::content::values;
use super::draft::{Draft, EDGE_LIST_ADVICE, is_measurement};
use super::ends::{Layout, SOURCES, TARGETS};
use crate::error::Result;
use crate::input::LineResult;
use crate::input::header::{describe, has_word};
use crate::input::rows::{Row, Table};
use crate::input::words::{Meaning, usual};
use std::collections::HashMap;

/// The words for a column in which 0 may stand for no link.
#[rustfmt::skip]
const WEIGHTS: &[&str] = &[
    "weight", "value", "probability", "prob", "prr", "pdr", "delivery", "capacity", "bandwidth", "strength", "quality",
    "connected",
];
/// The words for a column in which 0 is the best that a link can have.
const COSTS: &[&str] = &["loss", "drop", "error", "failure", "delay", "latency", "cost"];

/// The form that every row must have.
struct RowChecks {
    /// Whether words after the two ends mean that a name holds a space.
    words_are_stray: bool,
    /// If the columns are not named, this is the width of the widest opening row.
    widest: Option<usize>,
    /// If no heading says that the ends hold nodes, this is the column of the first end.
    guessed_first_end: Option<usize>,
}

impl RowChecks {
    fn of(table: &Table<'_>, layout: &Layout, skips_row_checks: bool) -> Self {
        let rows = &table.opening[layout.first..];
        let has_text_columns = rows.iter().all(|row| row.has_stray_words() && row.len() == rows[0].len());
        // NetworkX writes names bare, and then the attributes.
        let has_bare_names = rows.iter().any(|row| row.width() > 2 && row.field(row.width()).starts_with('{'));
        Self {
            words_are_stray: table.is_spaced()
                && layout.ends[0].max(layout.ends[1]) < 2
                && (!has_text_columns || has_bare_names),
            widest: rows.iter().map(Row::width).max().filter(|_| !layout.is_named),
            guessed_first_end: (!(skips_row_checks || (layout.is_named && layout.header.is_some())))
                .then_some(layout.ends[0]),
        }
    }

    fn check(&self, row: &Row, [a, b]: [&str; 2], draft: &Draft) -> LineResult {
        if a.is_empty() || b.is_empty() || b == "{}" {
            return Err("a link needs two node names, separated as in the other rows".into());
        }
        if self.words_are_stray && row.has_stray_words() {
            return Err(
                "there are more than two names. Quote names that hold spaces, or separate them with commas or tabs"
                    .into(),
            );
        }
        let lists_more =
            |widest: usize| row.len() > widest && row.width() > widest && draft.names.find(row.field(widest)).is_some();
        if self.widest.is_some_and(lists_more) {
            return Err(format!("this row is wider than those above, and may list neighbours. {EDGE_LIST_ADVICE}"));
        }
        if let Some(column) = self.guessed_first_end {
            let is_value = |name: &str| is_measurement(name) || (column > 0 && name.starts_with('-'));
            if is_value(a) != is_value(b) {
                return Err(format!(
                    "one end reads as a measured value, so this row may be no link. {EDGE_LIST_ADVICE}"
                ));
            }
        }
        let is_tuple = a.starts_with(['(', '[']) && !a.contains([')', ']']) && !b.starts_with(['(', '[']);
        if is_tuple && self.widest.is_some() {
            return Err("the row is in brackets, which would become part of the names. Remove them".into());
        }
        let is_among = |name: &str, known: &[&str]| known.iter().any(|word| word.eq_ignore_ascii_case(name));
        if is_among(a, SOURCES) && is_among(b, TARGETS) {
            return Err("a header stands among the rows, so the file has several sections. Keep one list of links, under one header".into());
        }
        Ok(())
    }
}

/// The first of `rows` that takes down a link which an earlier one brought up, or the other way round.
fn link_event(rows: &[Row], ends: [usize; 2]) -> Option<&Row> {
    let is_event =
        |&column: &usize| !ends.contains(&column) && values(rows, column).iter().all(|word| usual(word).is_some());
    let event = (0..rows[0].len().min(16)).find(is_event)?;
    let mut states: HashMap<[&str; 2], Option<Meaning>> = HashMap::new();
    rows.iter().find(|row| {
        let state = usual(row.field(event));
        *states.entry(ends.map(|end| row.field(end))).or_insert(state) != state
    })
}

/// Records the other columns of `row`, by their headings or numbers, and NetworkX's attributes after them.
fn note_attributes(row: &Row, layout: &Layout, draft: &mut Draft) -> LineResult {
    if !draft.takes_attributes() {
        return Ok(());
    }
    for column in (0..row.width()).filter(|column| !layout.ends.contains(column)) {
        let (heading, number) = (layout.header.as_ref().map_or("", |header| header.field(column)), column + 1);
        let name = if heading.is_empty() { &number.to_string() } else { heading };
        draft.note_attribute((name, Some(number)), row.field(column))?;
    }
    let dictionary: Vec<&str> =
        row.fields().skip(row.width()).filter(|_| row.field(row.width()).starts_with('{')).collect();
    // The delimiter is gone, so a comma is put back before each key.
    let dictionary = dictionary.join(" ").replace(" '", ",'").replace(":,", ":");
    let bare = |text: &'_ str| text.trim_matches([' ', '{', '}', '\'', '"']).to_owned();
    dictionary
        .split(',')
        .filter_map(|pair| pair.split_once(':'))
        .try_for_each(|(name, text)| draft.note_attribute((&bare(name), None), &bare(text)))
}

/// Reads all links. The checks of rows are skipped if the user has said that every row is a link.
pub fn read(table: &Table<'_>, layout: &Layout, skips_row_checks: bool, mut draft: Draft) -> Result<Draft> {
    if layout.first >= table.opening.len() {
        return Ok(draft);
    }
    if let Some(row) = link_event(&table.opening[layout.first..], layout.ends).filter(|_| !skips_row_checks) {
        let cause = "these are link events, and links that come and go are not replayed. Keep one row for each link";
        return Err(table.text.error_at(row.offset, cause));
    }
    let (banner, header, checks) =
        (table.banner(), layout.header.as_ref(), RowChecks::of(table, layout, skips_row_checks));
    let [from, to] = layout.ends.map(|end| describe(header, end));
    draft.columns = Some(format!("columns {from} and {to}"));
    (draft.directed, draft.skipped_rows) = (matches!(banner.as_str(), "% asym" | "# directed"), layout.first);
    let after_ends = layout.ends[0].max(layout.ends[1]) + 1;
    let weight = match header.filter(|header| header.len() > 2) {
        Some(header) => header.fields().position(|name| has_word(name, WEIGHTS) && !has_word(name, COSTS)),
        None => Some(after_ends),
    };
    let (mut rows, mut row) = (table.rows_from(layout.first), Row::default());
    while rows.read(&mut row)? {
        let [a, b] = layout.ends.map(|end| row.field(end));
        let step = checks.check(&row, [a, b], &draft).and_then(|()| match banner.as_str() {
            // KONECT numbers the two sides of a bipartite graph separately.
            "% bip" => draft.link_names(&format!("left:{a}"), &format!("right:{b}")),
            _ => draft.link_names(a, b),
        });
        step.and_then(|()| note_attributes(&row, layout, &mut draft))
            .map_err(|cause| table.text.error_at(row.offset, cause))?;
        if let Some(column) = weight {
            let heading = header.map_or("", |header| header.field(column));
            draft.note_weight((heading, Some(column + 1)), row.field(column));
        }
        draft.weighted |= row.fields().skip(after_ends).any(|field| !field.is_empty())
            && !row.field(after_ends).starts_with(['#', '%']);
    }
    // A line of counts may state nodes that have no link.
    if let Some(nodes) = layout.nodes.filter(|&nodes| nodes > draft.names.len() as u64) {
        let lowest = u64::from(draft.names.find("0").is_none());
        draft.number_nodes(lowest, nodes, table.text).map_err(|cause| table.text.error_at(0, cause))?;
    }
    Ok(draft)
}
