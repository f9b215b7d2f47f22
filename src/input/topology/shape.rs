//! Decides which kind of plain table a file is. It is an edge list only if nothing speaks against that.

use super::draft::{EDGE_LIST_ADVICE, value};
use super::format::Format;
use super::matrix::Square;
use super::{adjacency, ends, positions};
use crate::error::Result;
use crate::input::delimiter::{data_lines, is_number};
use crate::input::rows::{Row, Table};
use std::collections::HashSet;

fn doubt(table: &Table<'_>, row: &Row, what: &str) -> crate::error::Error {
    table.text.error_at(row.offset, format!("{what}. {EDGE_LIST_ADVICE}"))
}

/// Inet, METIS and multi-line lists open with their counts, which the rest of the file must confirm.
fn by_counts(table: &Table<'_>) -> Option<Format> {
    let first = table.opening.first().filter(|row| row.len() <= 4)?;
    let has_attributes = table.opening.iter().any(|row| row.field(1).starts_with('{'));
    let fits = |lists: adjacency::Lists| has_attributes || (lists.has_row_for_each && lists.draft.names.len() > 4);
    if first.len() == 2 && adjacency::multiline(table.text).is_ok_and(fits) {
        return Some(Format::Multiline);
    }
    let [nodes, links] = [first.field(0).parse::<usize>().ok()?, first.field(1).parse::<usize>().ok()?];
    let numbers_its_nodes =
        || (0..nodes).zip(&table.opening[1..]).all(|(id, row)| row.len() == 3 && row.field(0) == id.to_string());
    let rest = table.row_count() - 1;
    if first.len() == 2 && nodes > 1 && links > 0 && Some(rest) == nodes.checked_add(links) && numbers_its_nodes() {
        return Some(Format::Inet);
    }
    // A ring in METIS also looks like an edge list under its counts. It is METIS if both ends list each link.
    let is_metis = || adjacency::metis(table.text).is_ok_and(|draft| draft.is_mutual() && draft.loops == 0);
    (nodes > 2 && (2..=nodes).contains(&rest) && is_metis()).then_some(Format::Metis)
}

/// The Trivial Graph Format lists its nodes, a lone `#`, and then its links.
fn refuse_sections(table: &Table<'_>) -> Result<()> {
    let Some((above, below)) = table.text.content.split_once("\n#\n") else { return Ok(()) };
    let first_word = |line| str::split_whitespace(line).next();
    let mut nodes = HashSet::new();
    let declares = data_lines(above).all(|line| nodes.insert(first_word(line)));
    let mut links = data_lines(below).peekable();
    if declares
        && links.peek().is_some()
        && links.all(|line| line.split_whitespace().take(2).all(|end| nodes.contains(&Some(end))))
    {
        let cause = "the file has a section of nodes and one of links, as TGF has. Remove the first";
        return Err(table.text.error_at(above.len() + 1, cause));
    }
    Ok(())
}

fn as_matrix(table: &Table<'_>) -> Result<Option<Format>> {
    let is_bit = |field: &str| matches!(value(field), Some(0.0 | 1.0));
    let Some(square) = Square::find(table).filter(|square| square.size > 2) else {
        let cells = || table.opening.iter().flat_map(Row::fields);
        let is_mostly_bits =
            5 * cells().filter(|field| !field.is_empty() && is_bit(field)).count() > 3 * cells().count();
        let has_bits_for_ends =
            table.opening.iter().filter(|row| is_bit(row.field(1))).count() + 2 >= table.opening.len();
        let like_a_matrix = table.opening.last().filter(|last| last.len() > 3 && table.opening.len() > 3);
        let what = "this looks like a matrix, but is no square of numbers with the same labels on rows and columns";
        return like_a_matrix
            .filter(|_| is_mostly_bits && has_bits_for_ends)
            .map_or(Ok(None), |last| Err(doubt(table, last, what)));
    };
    let cells = || square.opening_cells(table);
    let has_zero_diagonal = cells().all(|([row, column], value)| row != column || value == 0.0);
    let is_symmetric = square.is_symmetric(table);
    let has_gaps = cells().any(|([row, column], value)| row != column && value == 0.0);
    let only_bits = cells().all(|(_, value)| value == 0.0 || value == 1.0);
    if only_bits || (has_zero_diagonal && is_symmetric && has_gaps) {
        Ok(Some(Format::Matrix))
    } else if square.size > 3 || square.is_evident(table) {
        let what = "this square of numbers may be a matrix, or a list of links. A matrix is beyond doubt if it has 1 for \
                    a link and 0 for none";
        Err(doubt(table, &table.opening[square.first], what))
    } else {
        Ok(None)
    }
}

/// The opening rows, without titles and without a first row that cannot be a list of neighbours.
fn possible_lists<'a>(table: &'a Table<'_>) -> &'a [Row] {
    let rows = &table.opening[ends::titles(table)..];
    // The counts of a square matrix begin with one number twice, and R's header is one short.
    let is_no_list =
        |first: &Row| first.field(0) == first.field(1) || ends::aligned(table, ends::titles(table)).len() > first.len();
    if rows.first().is_some_and(is_no_list) { &rows[1..] } else { rows }
}

fn as_adjacency(table: &Table<'_>) -> Result<Option<Format>> {
    let rows = possible_lists(table);
    let first_names_differ = rows.iter().map(|row| row.field(0)).collect::<HashSet<&str>>().len() == rows.len();
    // Where the rows are no lists, a narrower one on top may state the counts.
    let rows = if !first_names_differ && rows[0].width() < rows[1].width() { &rows[1..] } else { rows };
    let names: HashSet<&str> = rows.iter().flat_map(|row| row.fields().take(2)).collect();
    let could_be_node = |field: &str| field.parse::<u64>().is_ok() || (!is_number(field) && names.contains(field));
    let Some(widest) = rows.iter().max_by_key(|row| row.width()) else { return Ok(None) };
    let varies = rows.iter().any(|row| row.width() != widest.width());
    let lists_nodes = rows.iter().any(|row| row.fields().take(row.width()).skip(2).any(could_be_node));
    let has_colons = rows.iter().all(|row| row.field(0).ends_with(':'));
    let has_lone_node = table.opening.last().is_some_and(|row| row.width() == 1);
    let lists = (first_names_differ && (lists_nodes || has_colons || has_lone_node))
        .then(|| adjacency::read(table).ok())
        .flatten();
    match lists {
        Some(_) if has_colons => Ok(Some(Format::Adjacency)),
        Some(lists) if lists.has_row_for_each && lists.draft.loops == 0 && (varies || lists.draft.is_mutual()) => {
            Ok(Some(Format::Adjacency))
        }
        Some(lists) if lists.has_row_for_each && lists.draft.loops == 0 && widest.width() > 3 => {
            Err(doubt(table, widest, "each row may be a node with its neighbours, or one link with more columns"))
        }
        _ if varies && lists_nodes => Err(doubt(table, widest, "rows vary in width, so they may list neighbours")),
        _ => Ok(None),
    }
}

pub fn identify(table: &Table<'_>) -> Result<Format> {
    if ends::is_declared(table) {
        return Ok(Format::Edges);
    }
    if let Some(format) = by_counts(table) {
        return Ok(format);
    }
    refuse_sections(table)?;
    match as_matrix(table)? {
        Some(format) => Ok(format),
        None if positions::recognises(table) => Ok(Format::Positions),
        None => Ok(as_adjacency(table)?.unwrap_or(Format::Edges)),
    }
}
