//! Edge lists: SNAP, KONECT and CSV.

use super::rows::{Row, Rows, filled_columns, is_number};
use super::{Text, draft::Draft};
use crate::error::Result;

const SOURCES: &[&str] =
    &["source", "from", "src", "sourceid", "fromid", "fromnode", "sourcenode", "fromnodeid", "startid"];
const TARGETS: &[&str] =
    &["target", "to", "dst", "dest", "destination", "targetid", "toid", "tonode", "targetnode", "tonodeid", "endid"];
/// These head columns in some files and name nodes in others.
const FIRSTS: &[&str] = &["node1", "nodea", "id1", "start"];
const SECONDS: &[&str] = &["node2", "nodeb", "id2", "end"];
/// The most rows that may stand above the links.
const MOST_TITLES: usize = 20;

/// The number of title and header rows, and the columns of a link's two ends.
fn find_layout(text: &Text, head: &[Row], spaced: bool) -> Result<(usize, [usize; 2])> {
    let named = |row: &Row, first, second| Some([row.column_named(first)?, row.column_named(second)?]);
    for (index, row) in head.iter().enumerate().take(MOST_TITLES).rev() {
        // In a title such as "Links from A to B", the words do not line up with the columns below.
        let lines_up = head.get(index + 1).is_none_or(|next| !spaced || row.len() <= next.len() + 1);
        if let Some(columns) = named(row, SOURCES, TARGETS).filter(|_| lines_up) {
            return Ok((index + 1, columns));
        }
    }
    let numbered = |row: &Row| is_number(row.field(0)) && is_number(row.field(1));
    let above_numbers =
        head.iter().position(numbered).filter(|&first| first <= MOST_TITLES && head[first..].iter().all(numbered));
    let width = head.last().map_or(2, Row::len);
    let is_title = |row: &Row| {
        row.len() < 2
            || (spaced && row.len() > width && has_stray_words(row))
            || (above_numbers.is_some() && !is_number(row.field(0)) && !is_number(row.field(1)))
    };
    let mut titles =
        head.iter().take(MOST_TITLES.min(head.len().saturating_sub(1))).take_while(|row| is_title(row)).count();
    if above_numbers.is_some_and(|first| first > titles) {
        // Named nodes link to the numbered ones, so rows of two names are links too.
        titles = head.iter().take(titles).take_while(|row| row.len() != width).count();
    }
    if let Some(row) = head.get(titles).filter(|row| named(row, FIRSTS, SECONDS).is_some()) {
        let is_node =
            |name: &str| head[titles + 1..].iter().any(|other| other.field(0) == name || other.field(1) == name);
        if head.len() > titles + 1 && !is_node(row.field(0)) && !is_node(row.field(1)) {
            let cause = "this row may be a header or a link. Head the file with `source,target`, in place of a header or above a link";
            return named(row, FIRSTS, SECONDS)
                .filter(|_| head[titles + 1..].iter().all(|other| !other.field(0).starts_with("node")))
                .map(|columns| (titles + 1, columns))
                .ok_or_else(|| text.error_at(row.offset, cause));
        }
    }
    let is_half_header =
        |row: &&Row| row.column_named(&["weight"]).and(row.column_named(&["source", "target"])).is_some();
    match head.iter().take(titles + 1).find(is_half_header) {
        Some(row) => Err(text.error_at(row.offset, "the header needs both a `source` and a `target` column")),
        None => Ok((titles, filled_columns(&head[titles..]))),
    }
}

/// Whether a third field is neither a weight, nor attributes, nor a comment.
fn has_stray_words(row: &Row) -> bool {
    row.len() > 2 && !is_number(row.field(2)) && !row.field(2).starts_with(['{', '#', '%', '/'])
}

pub fn read(text: &Text) -> Result<Draft> {
    let mut rows = Rows::new(text, 2);
    let head = rows.head()?;
    let spaced = rows.is_space_separated();
    let (titles, [from, to]) = find_layout(text, &head, spaced)?;
    let Some(first) = head.get(titles) else { return Ok(Draft::default()) };
    rows.offset = first.offset;
    let has_text_columns =
        head[titles..].iter().all(has_stray_words) && head[titles..].iter().all(|row| row.len() == first.len());

    let banner: Vec<&str> = text.content.lines().next().unwrap_or_default().split_whitespace().take(2).collect();
    let banner = banner.join(" ").to_lowercase();
    let mut draft = Draft::default();
    (draft.directed, draft.skipped_rows) = (matches!(banner.as_str(), "% asym" | "# directed"), titles);
    let mut row = Row::default();
    while rows.read(&mut row)? {
        let (a, b) = (row.field(from), row.field(to));
        let step = if a.is_empty() || b.is_empty() {
            Err("a link needs two node names, separated as in the other rows".to_owned())
        } else if spaced && !has_text_columns && has_stray_words(&row) {
            Err("there are more than two names. Quote names that hold spaces, or separate them with commas or tabs"
                .to_owned())
        } else if banner == "% bip" {
            // KONECT numbers the two sides of a bipartite graph separately.
            draft.link_names(&format!("left:{a}"), &format!("right:{b}"))
        } else {
            draft.link_names(a, b)
        };
        step.map_err(|cause| text.error_at(row.offset, cause))?;
        draft.weighted |=
            row.fields().filter(|field| !field.is_empty()).nth(2).is_some_and(|third| !third.starts_with(['#', '%']));
    }
    Ok(draft)
}
