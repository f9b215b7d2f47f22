//! Reads adjacency matrices in the Matrix Market format. Nodes are named by their row, from 1.

use super::attributes::WEIGHT;
use super::draft::{Draft, value, whole};
use crate::error::Result;
use crate::input::rows::{Row, Table};
use crate::input::{LineResult, Text};
use crate::units::format::quoted;

pub fn read(text: &Text, blank: Draft) -> Result<Draft> {
    let banner = text.content.trim_start().lines().next().unwrap_or_default().to_lowercase();
    if banner.contains("array") {
        return Err(
            text.error_at(0, "only the `coordinate` form of Matrix Market is read. Save the matrix as a sparse one")
        );
    }
    let table = Table::of_links(text)?;
    let Some(size) = table.opening.first() else {
        return Err(text.error_at(text.content.len(), "the line with the rows, columns and entries is missing"));
    };
    let begin = || -> LineResult<(Draft, u64)> {
        let [nodes, columns, entries] = [whole(size.field(0))?, whole(size.field(1))?, whole(size.field(2))?];
        if nodes != columns {
            return Err(format!("the matrix is {nodes} by {columns}, but a graph's is square"));
        }
        Ok((Draft::numbered(nodes, text)?, entries))
    };
    let (mut draft, entries) = begin().map_err(|cause| text.error_at(size.offset, cause))?;
    draft.attributes = blank.attributes;
    (draft.directed, draft.weighted) = (banner.contains("general"), !banner.contains("pattern"));
    let (mut rows, mut row) = (table.rows_from(1), Row::default());
    while rows.read(&mut row)? {
        let mut add = || -> LineResult {
            if value(row.field(2)).is_none() {
                return Err(format!("{} is no number", quoted(row.field(2))));
            }
            draft.link_numbers(whole(row.field(0))?, whole(row.field(1))?)?;
            // A complex entry has two numbers, and neither is a weight.
            let weight = if row.len() == 3 { row.field(2) } else { "" };
            draft.note_weight(WEIGHT, weight);
            draft.note_attribute(WEIGHT, weight)
        };
        add().map_err(|cause| text.error_at(row.offset, cause))?;
    }
    draft.check_count(entries, "entries").map_err(|cause| text.error_at(size.offset, cause))?;
    Ok(draft)
}
