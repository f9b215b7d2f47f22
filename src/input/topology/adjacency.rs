//! Formats with a row for each node: plain adjacency lists, METIS, SIF and Rocketfuel's `.cch`.

use super::draft::{Draft, whole};
use super::ends::titles;
use super::first_row::NODE_WORDS;
use crate::error::Result;
use crate::input::Text;
use crate::input::delimiter::is_comment;
use crate::input::header::has_word;
use crate::input::rows::{Row, Table};
use std::collections::HashSet;

pub struct Lists {
    pub draft: Draft,
    /// Whether every node has one row of its own.
    pub has_row_for_each: bool,
    /// Whether half of the nodes have a row, and none has two.
    pub has_row_for_most: bool,
}

impl Lists {
    /// `row_nodes` are the nodes that began the `rows`.
    fn new(draft: Draft, row_nodes: &HashSet<u32>, rows: usize) -> Self {
        let (nodes, are_distinct) = (draft.names.len(), row_nodes.len() == rows);
        Self {
            draft,
            has_row_for_each: are_distinct && rows == nodes,
            has_row_for_most: are_distinct && 2 * rows >= nodes,
        }
    }
}

/// The names of a row, without the colon, brackets and commas that printed lists have.
fn names(row: &Row) -> Vec<&str> {
    let fields = row.fields().take(row.width());
    let is_printed = row.field(0).matches(':').count() == 1 && !row.field(1).contains(':');
    let names = fields.flat_map(|field| field.split(move |mark: char| is_printed && ":,[] ".contains(mark)));
    names.map(|name| if is_printed { name.trim_matches('\'') } else { name }).filter(|name| !name.is_empty()).collect()
}

/// Reads rows that each have a node and then its neighbours, with or without their number in between.
pub fn read(table: &Table<'_>) -> Result<Lists> {
    let is_header = |row: &Row| {
        row.len() > 1
            && row
                .fields()
                .all(|name| has_word(name, NODE_WORDS) || has_word(name, &["neighbors", "neighbours", "peers"]))
    };
    let recurs =
        |row: &Row| table.opening.iter().flat_map(Row::fields).filter(|&name| name == row.field(0)).count() > 1;
    let is_title =
        |(index, row): &(usize, &Row)| !recurs(row) && (is_header(row) || (*index < titles(table) && row.len() > 1));
    let first = table.opening.iter().enumerate().take_while(is_title).count();
    let states_degree =
        |row: &Row| matches!(names(row)[..], [_, degree, ref rest @ ..] if degree.parse() == Ok(rest.len()));
    let varies = table.opening[first..].iter().any(|row| row.len() != table.opening[first].len());
    let skipped =
        usize::from(varies && table.opening.len() > first + 2 && table.opening[first..].iter().all(states_degree));

    let (mut draft, mut row_nodes, mut count) = (Draft::default(), HashSet::new(), 0);
    let (mut rows, mut row) = (table.rows_from(first), Row::default());
    while rows.read(&mut row)? {
        let names = names(&row);
        let mut add = || {
            let node = draft.names.number(names.first().unwrap_or(&""))?;
            row_nodes.insert(node);
            names.iter().skip(1 + skipped).try_for_each(|other| draft.link_names(names[0], other))
        };
        add().map_err(|cause| table.text.error_at(row.offset, cause))?;
        count += 1;
    }
    draft.skipped_rows = first;
    Ok(Lists::new(draft, &row_nodes, count))
}

/// Reads a line with a node and its number of neighbours, and then a line for each of those.
pub fn multiline(text: &Text) -> Result<Lists> {
    let (mut draft, mut row_nodes, mut lines) = (Draft::default(), HashSet::new(), text.data_lines());
    while let Some((offset, line)) = lines.next() {
        let mut add = || {
            let (node, count) = line.rsplit_once([' ', '\t', ',']).ok_or("a node needs its number of neighbours")?;
            if !row_nodes.insert(draft.names.number(node.trim())?) {
                return Err("this node has a list above".to_owned());
            }
            (0..whole(count)?).try_for_each(|_| {
                let (_, line) = lines.next().ok_or("fewer neighbours follow than are announced")?;
                draft.link_names(node.trim(), line.split([' ', '\t', ',']).next().unwrap_or_default())
            })
        };
        add().map_err(|cause| text.error_at(offset, cause))?;
    }
    Ok(Lists::new(draft, &row_nodes, row_nodes.len()))
}

/// Reads METIS: a line with the counts and a code for the weights, then a line with each node's neighbours, counted
/// from 1.
pub fn metis(text: &Text) -> Result<Draft> {
    let mut lines = text.lines().filter(|(_, line)| !is_comment(line)).skip_while(|(_, line)| line.is_empty());
    let (top, counts) = lines.next().unwrap_or_default();
    let counts: Vec<u64> = counts
        .split_whitespace()
        .map(whole)
        .collect::<std::result::Result<_, _>>()
        .map_err(|cause| text.error_at(top, cause))?;
    let &[nodes, links, ref more @ ..] = &counts[..] else {
        return Err(text.error_at(top, "METIS begins with the numbers of nodes and links"));
    };
    // The code's three decimal digits say which further numbers a row has.
    let code = more.first().copied().unwrap_or(0);
    let [size_digit, node_weights_digit, link_weights_digit] = [code / 100 % 10, code / 10 % 10, code % 10];
    let weights_per_node = more.get(1).copied().unwrap_or(1);
    let fields_before_neighbours = size_digit.saturating_add(node_weights_digit.saturating_mul(weights_per_node));
    let fields_per_neighbour = 1 + usize::from(link_weights_digit != 0);
    let mut draft = Draft::numbered(nodes, text).map_err(|cause| text.error_at(top, cause))?;
    draft.weighted = code != 0;
    for (node, (offset, line)) in (1..).zip(lines) {
        let mut neighbours =
            line.split_whitespace().skip(fields_before_neighbours as usize).step_by(fields_per_neighbour);
        neighbours
            .try_for_each(|other| draft.link_numbers(node, whole(other)?))
            .map_err(|cause| text.error_at(offset, cause))?;
    }
    if draft.listed() as u64 != links.saturating_mul(2) {
        let cause = format!(
            "{links} links are announced, each to be listed twice, but {} entries follow. Is the file complete?",
            draft.listed()
        );
        return Err(text.error_at(top, cause));
    }
    Ok(draft)
}

/// Reads SIF: each row has a node, a kind of link and the nodes that it leads to. Tabs separate them if there are any.
pub fn sif(text: &Text) -> Result<Draft> {
    let (mut draft, has_tabs) = (Draft::default(), text.content.contains('\t'));
    for (offset, line) in text.data_lines() {
        let fields = line.split(if has_tabs { '\t' } else { ' ' }).map(str::trim).filter(|field| !field.is_empty());
        let step = match fields.collect::<Vec<&str>>()[..] {
            [node] => draft.names.number(node).map(drop),
            [node, _, ref others @ ..] if !others.is_empty() => others.iter().try_for_each(|other| draft.link_names(node, other)),
            _ => Err("SIF has a node, a kind of link and other nodes in a row. For two names a row, use --topology-format edges".to_owned()),
        };
        step.map_err(|cause| text.error_at(offset, cause))?;
    }
    Ok(draft)
}

/// Reads rows of the form `id @place ... -> <neighbour> {external} =name`. Routers of other networks have negative ids,
/// and are left out.
pub fn rocketfuel(text: &Text) -> Result<Draft> {
    let mut draft = Draft::default();
    for (offset, line) in text.data_lines().filter(|(_, line)| !line.starts_with('-')) {
        let mut add = || {
            let (router, rest) = line.split_once("->").ok_or("a router's row has `->` before its neighbours")?;
            let id = router.split_whitespace().next().unwrap_or_default();
            let node = draft.names.number(id)?;
            draft.labels.extend(
                rest.split_whitespace().find_map(|word| word.strip_prefix('=')).map(|name| (node, name.to_owned())),
            );
            let mut neighbours = rest.split_whitespace().filter_map(|word| word.strip_prefix('<')?.strip_suffix('>'));
            neighbours.try_for_each(|other| draft.link_names(id, other))
        };
        add().map_err(|cause| text.error_at(offset, cause))?;
    }
    Ok(draft)
}
