//! Makes each node's entries alternate between joining and leaving. Those that do are left as they are.

use super::entries::Entry;

/// How many entries had to be changed.
#[derive(Debug, Default)]
pub struct Repair {
    /// The entries that lie inside an overlap of two sessions or faults, or that are repeated.
    pub merged: usize,
    /// The entries of a leave and a rejoin at one instant that were in the wrong order.
    pub reordered: usize,
    /// The offset of the first entry that was changed.
    pub first: Option<u32>,
}

/// Orders each instant's entries so that they alternate from the state before, as far as they can.
fn order_ties(entries: &mut [Entry], of_member: &[u32], repair: &mut Repair) {
    let mut is_up: Option<bool> = None;
    let mut rest = of_member;
    while let Some(&first) = rest.first() {
        let count = rest
            .iter()
            .take_while(|&&index| entries[index as usize].seconds == entries[first as usize].seconds)
            .count();
        let (tied, later) = rest.split_at(count);
        let mut remaining_joins = tied.iter().filter(|&&index| entries[index as usize].is_join).count();
        let mut remaining_leaves = count - remaining_joins;
        for &index in tied {
            let entry = &mut entries[index as usize];
            let wants_join = is_up.map_or(entry.is_join, |is_up| !is_up);
            let is_join = if wants_join { remaining_joins > 0 } else { remaining_leaves == 0 };
            if is_join {
                remaining_joins -= 1;
            } else {
                remaining_leaves -= 1;
            }
            if is_join && !entry.is_join {
                repair.reordered += 1;
                repair.first.get_or_insert(entry.offset);
            }
            (entry.is_join, is_up) = (is_join, Some(is_join));
        }
        rest = later;
    }
}

/// Returns the entries that are left once overlaps are merged. An entry that changes nothing opens an overlap. If a
/// later one of the other kind changes nothing either, it closes the overlap, and all entries between are dropped. An
/// entry whose overlap is never closed was merely repeated.
fn without_overlaps(entries: &[Entry], of_member: &[u32]) -> Vec<u32> {
    let mut kept: Vec<u32> = Vec::new();
    // For each open overlap, how many entries were kept when it opened.
    let mut open: Vec<usize> = Vec::new();
    for &index in of_member {
        let is_join = |index: u32| entries[index as usize].is_join;
        match open.last() {
            _ if kept.last().is_none_or(|&last| is_join(last) != is_join(index)) => kept.push(index),
            Some(&length) if is_join(kept[length - 1]) != is_join(index) => {
                open.pop();
                kept.truncate(length);
                kept.push(index);
            }
            _ => open.push(kept.len()),
        }
    }
    kept
}

/// Repairs `entries`, which must be in the order of time.
pub fn repair(entries: &mut Vec<Entry>) -> Repair {
    let mut by_member: Vec<u32> = (0..entries.len() as u32).collect();
    by_member.sort_by_key(|&index| entries[index as usize].member);
    let members: Vec<u32> = entries.iter().map(|entry| entry.member).collect();
    let (mut repair, mut is_kept) = (Repair::default(), vec![false; entries.len()]);
    for of_member in by_member.chunk_by(|&a, &b| members[a as usize] == members[b as usize]) {
        order_ties(entries, of_member, &mut repair);
        without_overlaps(entries, of_member).into_iter().for_each(|index| is_kept[index as usize] = true);
    }
    let dropped = entries.iter().zip(&is_kept).filter(|&(_, &is_kept)| !is_kept).map(|(entry, _)| entry.offset);
    (repair.merged, repair.first) = (dropped.clone().count(), dropped.chain(repair.first).min());
    let mut is_kept = is_kept.into_iter();
    entries.retain(|entry| is_kept.next() == Some(true) && entry.seconds < f64::INFINITY);
    repair
}
