//! Which ends of links are up at each node, in no order. An end has the number of the way that leads to it.

#[derive(Debug, Clone, Copy, Default)]
struct Member {
    previous: u32,
    next: u32,
    is_up: bool,
}

/// A ring for each node. It runs through a member of the node's own, so that no case needs a branch.
pub struct Ends {
    /// The nodes' own, and then the ends.
    members: Vec<Member>,
    first_end: u32,
}

impl Ends {
    pub fn new(slots: u32) -> Self {
        let alone = |slot: u32| Member { previous: slot, next: slot, is_up: false };
        Self { members: (0..slots).map(alone).collect(), first_end: slots }
    }

    pub fn warm(&self) {
        crate::machine::cache::warm(&self.members);
    }

    #[inline(always)]
    pub fn add(&mut self, slot: u32, end: usize) {
        let (own, next) = (self.first_end + end as u32, self.members[slot as usize].next);
        if own as usize >= self.members.len() {
            self.members.resize(own as usize + 64, Member::default());
        }
        self.members[own as usize] = Member { previous: slot, next, is_up: true };
        (self.members[slot as usize].next, self.members[next as usize].previous) = (own, own);
    }

    /// Returns whether it was up.
    #[inline(always)]
    pub fn remove(&mut self, end: usize) -> bool {
        let Member { previous, next, is_up } = std::mem::take(&mut self.members[self.first_end as usize + end]);
        if is_up {
            (self.members[previous as usize].next, self.members[next as usize].previous) = (next, previous);
        }
        is_up
    }

    /// Takes any end from `slot`.
    #[inline(always)]
    pub fn pop(&mut self, slot: u32) -> Option<usize> {
        let end = self.members[slot as usize].next.checked_sub(self.first_end)? as usize;
        self.remove(end).then_some(end)
    }
}
