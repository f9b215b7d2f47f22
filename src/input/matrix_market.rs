//! Matrix Market adjacency matrices. Nodes are named by their row, from 1.

use super::rows::{Row, Rows, is_number};
use super::{MOST_NODES, Text, draft::Draft, quoted};
use crate::error::Result;

pub fn read(text: &Text) -> Result<Draft> {
    let banner = text.content.trim_start().lines().next().unwrap_or_default().to_lowercase();
    if !banner.contains("coordinate") {
        return Err(
            text.error_at(0, "only the `coordinate` form of Matrix Market is read. Save the matrix as a sparse one")
        );
    }
    let (mut rows, mut row) = (Rows::new(text, 2), Row::default());
    let count = |row: &Row, index: usize| {
        let cause =
            || text.error_at(row.offset, format!("{} stands where a whole number belongs", quoted(row.field(index))));
        row.field(index).parse::<usize>().map_err(|_| cause())
    };
    if !rows.read(&mut row)? {
        return Err(text.error_at(text.content.len(), "the line with the rows, columns and entries is missing"));
    }
    let (size_at, nodes, columns, entries) = (row.offset, count(&row, 0)?, count(&row, 1)?, count(&row, 2)?);
    if nodes != columns {
        return Err(text.error_at(size_at, format!("the matrix is {nodes} by {columns}, but a graph's is square")));
    }
    // A few bytes must not be able to ask for gigabytes of names.
    let limit = MOST_NODES.min(1_000_000 + text.content.len());
    if nodes > limit {
        return Err(
            text.error_at(size_at, format!("{nodes} nodes are past the limit of {limit} for a file of this size"))
        );
    }
    let mut draft = Draft::default();
    (draft.directed, draft.weighted) = (banner.contains("general"), !banner.contains("pattern"));
    for node in 1..=nodes {
        draft.names.number(&node.to_string()).map_err(|cause| text.error_at(size_at, cause))?;
    }
    let mut found = 0;
    while rows.read(&mut row)? {
        let step = match [count(&row, 0)?, count(&row, 1)?] {
            [a, b] if a.min(b) == 0 || a.max(b) > nodes => {
                Err(format!("the entry ({a}, {b}) lies outside 1 to {nodes}"))
            }
            _ if row.len() > 2 && !is_number(row.field(2)) => Err(format!("{} is no number", quoted(row.field(2)))),
            [a, b] => draft.link(a as u32 - 1, b as u32 - 1),
        };
        step.map_err(|cause| text.error_at(row.offset, cause))?;
        found += 1;
    }
    if found != entries {
        return Err(text
            .error_at(size_at, format!("{entries} entries are announced, but {found} follow. Is the file complete?")));
    }
    Ok(draft)
}
