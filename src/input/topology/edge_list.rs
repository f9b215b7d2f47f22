//! Edge lists: a link in each row.

use super::draft::Draft;
use super::ends::{Layout, SOURCES, TARGETS};
use crate::error::Result;
use crate::input::Step;
use crate::input::header::{describe, has_word};
use crate::input::rows::{Row, Table};

const WEIGHTS: &[&str] = &["weight", "value", "probability", "prob", "prr", "capacity", "strength", "quality"];

/// What every row must be like.
struct Norm {
    /// Whether words after the two ends mean that a name holds a space.
    words_are_stray: bool,
    /// Where the columns are not named: the widest of the opening rows.
    widest: Option<usize>,
}

impl Norm {
    fn of(table: &Table<'_>, layout: &Layout) -> Self {
        let rows = &table.head[layout.first..];
        let has_text_columns = rows.iter().all(|row| row.has_stray_words() && row.len() == rows[0].len());
        // NetworkX writes names bare, and then the attributes.
        let has_bare_names = rows.iter().any(|row| row.width() > 2 && row.field(row.width()).starts_with('{'));
        Self {
            words_are_stray: table.is_spaced()
                && layout.ends[0].max(layout.ends[1]) < 2
                && (!has_text_columns || has_bare_names),
            widest: rows.iter().map(Row::width).max().filter(|_| !layout.is_named),
        }
    }

    fn check(&self, row: &Row, [a, b]: [&str; 2], draft: &Draft) -> Step {
        let is_one_of = |name: &str, known: &[&str]| known.iter().any(|word| word.eq_ignore_ascii_case(name));
        let lists_more =
            |widest: usize| row.len() > widest && row.width() > widest && draft.names.find(row.field(widest)).is_some();
        let is_tuple = a.starts_with(['(', '[']) && !a.contains([')', ']']) && !b.starts_with(['(', '[']);
        Err(if a.is_empty() || b.is_empty() {
            "a link needs two node names, separated as in the other rows. For lists of neighbours, use --topology-format adjacency"
        } else if self.words_are_stray && row.has_stray_words() {
            "there are more than two names. Quote names that hold spaces, or separate them with commas or tabs. \
             For lists of neighbours, use --topology-format adjacency"
        } else if self.widest.is_some_and(lists_more) {
            "this row is wider than those above, and may list neighbours. Say which with --topology-format adjacency or --topology-format edges"
        } else if is_tuple && self.widest.is_some() {
            "the row is in brackets, which would become part of the names. Remove them, or keep them with --topology-format edges"
        } else if a.starts_with(['s', 'S', 'f', 'F']) && is_one_of(a, SOURCES) && is_one_of(b, TARGETS) {
            "a header stands among the rows, so the file has several sections. Keep one list of links, under one header"
        } else {
            return Ok(());
        }
        .to_owned())
    }
}

pub fn read(table: &Table<'_>, layout: &Layout) -> Result<Draft> {
    let mut draft = Draft::default();
    if layout.first >= table.head.len() {
        return Ok(draft);
    }
    let (banner, header, norm) = (table.banner(), layout.header.as_ref(), Norm::of(table, layout));
    let [from, to] = layout.ends.map(|end| describe(header, end));
    draft.columns = Some(format!("columns {from} and {to}"));
    (draft.directed, draft.skipped_rows) = (matches!(banner.as_str(), "% asym" | "# directed"), layout.first);
    let after_ends = layout.ends[0].max(layout.ends[1]) + 1;
    let weight =
        header.and_then(|header| header.fields().position(|name| has_word(name, WEIGHTS))).unwrap_or(after_ends);
    let (mut rows, mut row) = (table.rows_from(layout.first), Row::default());
    while rows.read(&mut row)? {
        let [a, b] = layout.ends.map(|end| row.field(end));
        let step = norm.check(&row, [a, b], &draft).and_then(|()| match banner.as_str() {
            // KONECT numbers the two sides of a bipartite graph separately.
            "% bip" => draft.link_names(&format!("left:{a}"), &format!("right:{b}")),
            _ => draft.link_names(a, b),
        });
        step.map_err(|cause| table.text.error_at(row.offset, cause))?;
        draft.note_weight(row.field(weight));
        draft.weighted |= row.fields().skip(after_ends).any(|field| !field.is_empty())
            && !row.field(after_ends).starts_with(['#', '%']);
    }
    // A line of counts may state nodes that have no link.
    if let Some(nodes) = layout.nodes.filter(|&nodes| nodes > draft.names.0.len() as u64) {
        let lowest = u64::from(draft.names.find("0").is_none());
        draft.number_nodes(lowest, nodes, table.text).map_err(|cause| table.text.error_at(0, cause))?;
    }
    Ok(draft)
}
