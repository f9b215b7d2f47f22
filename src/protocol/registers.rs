//! One cycle of the GAP protocol. `shaders/paper/shared/protocol.wgsl` is the same in WGSL.

/// The index of a node's slot in the arrays of a replica. Slots of failed nodes are reused.
pub type NodeId = u32;

/// The slot that never holds a node. It is the parent of the nodes that have none.
pub const NOBODY: NodeId = 0;
pub const ROOT: NodeId = 1;

/// The level of an empty slot. Levels have 24 bits, so that one packs into a word with eight more.
pub const ABSENT: u32 = (1 << 24) - 1;
pub const INFINITE: u32 = ABSENT - 1;
/// Finite levels saturate here.
pub const MAX_LEVEL: u32 = INFINITE - 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Registers {
    pub level: u32,
    pub parent: NodeId,
    pub aggregate: u32,
}

impl Registers {
    pub const EMPTY: Self = Self { level: ABSENT, parent: NOBODY, aggregate: 0 };
    /// A live node that knows no way to the root.
    pub const LOST: Self = Self { level: INFINITE, parent: NOBODY, aggregate: 1 };

    pub fn is_live(self) -> bool {
        self.level != ABSENT
    }

    pub fn is_saturated(self) -> bool {
        self.level == MAX_LEVEL || self.aggregate == u32::MAX
    }
}

/// The level that a node takes when `lowest` is its lowest neighbour level.
#[inline]
pub fn level_above(lowest: u32) -> u32 {
    if lowest >= INFINITE { INFINITE } else { (lowest + 1).min(MAX_LEVEL) }
}

/// A settled node above this level may want a neighbour whose level became `level` as its parent.
/// The cap includes saturated and infinite nodes, whose parent can change while their level stays.
#[inline]
pub fn attracts_above(level: u32) -> u32 {
    (level + 1).min(MAX_LEVEL - 1)
}

/// The neighbours of lowest level.
#[derive(Clone)]
pub struct Candidates<'a> {
    neighbours: std::slice::Iter<'a, NodeId>,
    registers: &'a [Registers],
    level: u32,
}

impl Iterator for Candidates<'_> {
    type Item = NodeId;

    fn next(&mut self) -> Option<NodeId> {
        self.neighbours.by_ref().copied().find(|&node| self.registers[node as usize].level == self.level)
    }
}

/// The registers of `node` after a cycle. `neighbours` may list empty slots.
#[inline]
pub fn cycle(
    node: NodeId,
    neighbours: &[NodeId],
    registers: &[Registers],
    draw_parent: impl FnOnce(Candidates<'_>) -> Option<NodeId>,
) -> Registers {
    let mut lowest = ABSENT;
    let mut aggregate: u32 = 1;
    for &neighbour in neighbours {
        let theirs = registers[neighbour as usize];
        lowest = lowest.min(theirs.level);
        if theirs.parent == node {
            aggregate = aggregate.saturating_add(theirs.aggregate);
        }
    }
    if node == ROOT {
        return Registers { level: 0, parent: NOBODY, aggregate };
    }
    let parent = registers[node as usize].parent;
    let parent = if lowest == ABSENT {
        NOBODY
    } else if registers[parent as usize].level == lowest {
        parent
    } else {
        draw_parent(Candidates { neighbours: neighbours.iter(), registers, level: lowest }).unwrap_or(NOBODY)
    };
    Registers { level: level_above(lowest), parent, aggregate }
}

/// Whether the level of `node` is not one above its lowest neighbour's.
pub fn is_unstable(node: NodeId, neighbours: &[NodeId], registers: &[Registers]) -> bool {
    let lowest = neighbours.iter().map(|&other| registers[other as usize].level).min();
    node != ROOT && registers[node as usize].level != level_above(lowest.unwrap_or(ABSENT))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(level: u32, parent: u32, aggregate: u32) -> Registers {
        Registers { level, parent, aggregate }
    }

    #[test]
    fn a_parent_of_lowest_level_stays_and_children_are_summed() {
        let all = [Registers::EMPTY, node(0, 0, 1), node(9, 4, 1), node(2, 0, 5), node(2, 2, 7), node(6, 2, 3)];
        assert_eq!(cycle(2, &[3, 4, 5], &all, |_| unreachable!()), node(3, 4, 11));
        assert_eq!(cycle(2, &[1, 4], &all, |mut lowest| lowest.next()), node(1, 1, 8));
        assert_eq!(cycle(ROOT, &[2], &all, |_| unreachable!()), node(0, NOBODY, 1));
    }

    #[test]
    fn infinity_and_saturation_never_wrap() {
        let all = [Registers::EMPTY, node(0, 0, 1), node(3, 0, 9), Registers::LOST, node(MAX_LEVEL, 2, u32::MAX)];
        assert_eq!(cycle(2, &[], &all, |_| unreachable!()), Registers::LOST);
        assert_eq!(cycle(2, &[3], &all, |mut lowest| lowest.next()), node(INFINITE, 3, 1));
        assert_eq!(cycle(2, &[3, 4], &all, |mut lowest| lowest.next()), node(MAX_LEVEL, 4, u32::MAX));
    }
}
