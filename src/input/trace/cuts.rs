//! Reads the rows of a trace that cut and mend links, and makes those of each link or node alternate.

use super::layout::Layout;
use crate::input::LineResult;
use crate::input::delimiter::is_missing;
use crate::input::rows::Row;
use crate::scenario::Topology;
use crate::units::format::quoted;
use indexmap::IndexSet;

/// What a row cuts or mends: the link between two members, the lower first, or all links of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Target {
    pub member: u32,
    pub other: Option<u32>,
}

#[derive(Debug, Clone, Copy)]
pub struct CutEntry {
    pub seconds: f64,
    pub target: Target,
    pub is_cut: bool,
}

/// Whether a row of a join or a departure names a far end, and so is about a link that comes up or goes down.
pub fn names_far_end(row: &Row, layout: &Layout, topology: Option<&Topology>) -> LineResult<bool> {
    let Some(topology) = topology else { return Ok(false) };
    match layout.other {
        Some(column) => Ok(topology.names.contains(row.field(column)) && row.field(column) != row.field(layout.node)),
        None if layout.is_guess => refuse_unread_node(row, layout, topology).map(|()| false),
        None => Ok(false),
    }
}

/// Refuses a row that seems to name a link's far end in a column that is not read. It would act on the whole node.
fn refuse_unread_node(row: &Row, layout: &Layout, topology: &Topology) -> LineResult {
    let member = topology.names.get_index_of(row.field(layout.node));
    let is_neighbour = |name: &str| {
        member
            .zip(topology.names.get_index_of(name))
            .is_some_and(|(one, other)| topology.has_link(one as u32, other as u32))
    };
    match row.fields().enumerate().find(|&(column, field)| !layout.reads(column) && is_neighbour(field)) {
        Some((column, name)) => Err(format!(
            "{} may be the far end of the link, but its column is not read. Name the columns with --trace-columns, with other={} if it is",
            quoted(name),
            column + 1
        )),
        None => Ok(()),
    }
}

/// The target of `row`, whose node is `member`.
pub fn target(row: &Row, layout: &Layout, member: u32, topology: Option<&Topology>) -> LineResult<Target> {
    let (name, other_name) = (row.field(layout.node), layout.other.map_or("", |column| row.field(column)));
    let other = topology.and_then(|topology| topology.names.get_index_of(other_name)).map(|other| other as u32);
    let has_other = other.is_some() || !is_missing(other_name);
    match (topology, other) {
        (Some(topology), _) if layout.other.is_none() => {
            refuse_unread_node(row, layout, topology).map(|()| Target { member, other: None })
        }
        _ if !has_other => Ok(Target { member, other: None }),
        (None, _) => Err(format!(
            "this row names the link between {} and {}, but without a --topology links are random. Give one, or leave the second node out to cut all links of the first",
            quoted(name),
            quoted(other_name)
        )),
        (Some(topology), None) => Err(format!("{} has no node {}", topology.file.path, quoted(other_name))),
        (Some(topology), Some(other)) if topology.has_link(member, other) => {
            Ok(Target { member: member.min(other), other: Some(member.max(other)) })
        }
        (Some(topology), Some(_)) => Err(format!(
            "{} has no link between {} and {}: name two neighbours",
            topology.file.path,
            quoted(name),
            quoted(other_name)
        )),
    }
}

/// Sorts `entries` by time, and drops those that cut what is cut or mend what is not. Returns how many it dropped.
///
/// A pause is a cut of its own, so its end leaves a link cut that was named on its own. But a row that mends a node
/// which is not paused mends all its links that are cut.
pub fn repair(entries: &mut Vec<CutEntry>) -> usize {
    entries.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let mut open: IndexSet<Target> = IndexSet::new();
    let mut dropped = 0;
    for entry @ CutEntry { target, is_cut, .. } in std::mem::take(entries) {
        let kept_before = entries.len();
        let is_change = if is_cut { open.insert(target) } else { open.swap_remove(&target) };
        if is_change {
            entries.push(entry);
        } else if !is_cut && target.other.is_none() {
            let is_at_node = |link: &Target| link.member == target.member || link.other == Some(target.member);
            entries.extend(open.iter().copied().filter(is_at_node).map(|target| CutEntry { target, ..entry }));
            open.retain(|link| !is_at_node(link));
        }
        dropped += usize::from(entries.len() == kept_before);
    }
    dropped
}
