//! Which ends of links each node's row holds, in no order. An end has the number of the way that leads to it.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Standing {
    /// In no row.
    #[default]
    Absent,
    Up,
    /// Down, but its neighbour lives.
    Suspected,
}

#[derive(Debug, Clone, Copy, Default)]
struct Member {
    previous: u32,
    next: u32,
    standing: Standing,
}

/// A ring for each node. It runs through a member of the node's own, so that no case needs a branch.
pub struct Ends {
    /// The nodes' own, and then the ends.
    members: Vec<Member>,
    first_end: u32,
}

impl Ends {
    pub fn new(slots: u32) -> Self {
        let alone = |slot: u32| Member { previous: slot, next: slot, standing: Standing::Absent };
        Self { members: (0..slots).map(alone).collect(), first_end: slots }
    }

    pub fn warm(&self) {
        crate::machine::cache::warm(&self.members);
    }

    #[inline(always)]
    pub fn standing(&mut self, end: usize) -> &mut Standing {
        &mut self.members[self.first_end as usize + end].standing
    }

    #[inline(always)]
    pub fn add(&mut self, slot: u32, end: usize) {
        let (own, next) = (self.first_end + end as u32, self.members[slot as usize].next);
        if own as usize >= self.members.len() {
            self.members.resize(own as usize + 64, Member::default());
        }
        self.members[own as usize] = Member { previous: slot, next, standing: Standing::Up };
        (self.members[slot as usize].next, self.members[next as usize].previous) = (own, own);
    }

    #[inline(always)]
    pub fn remove(&mut self, end: usize) {
        let Member { previous, next, .. } = std::mem::take(&mut self.members[self.first_end as usize + end]);
        (self.members[previous as usize].next, self.members[next as usize].previous) = (next, previous);
    }

    /// Takes any end out of the row of `slot`, and returns it with the standing that it had.
    #[inline(always)]
    pub fn pop(&mut self, slot: u32) -> Option<(usize, Standing)> {
        let end = self.members[slot as usize].next.checked_sub(self.first_end)? as usize;
        let standing = *self.standing(end);
        self.remove(end);
        Some((end, standing))
    }
}
