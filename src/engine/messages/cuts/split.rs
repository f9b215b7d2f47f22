//! The two sides of a split. Before a restart, the root is alone on its side.

use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;
use crate::scenario::Shock;
use rand::RngExt;

pub struct Split {
    share: f64,
    length: f64,
    ends_with_restart: bool,
    /// For each slot, whether its node is on the far side. It is empty before the split and after it.
    is_far: Vec<bool>,
    /// When the split begins or heals, if that is known and still to come.
    pub next_time: f64,
    is_scheduled: bool,
}

impl Split {
    pub fn new(shock: Shock) -> Option<Self> {
        let (share, ends_with_restart) = match shock {
            Shock::Split { share, .. } => (share, false),
            Shock::Restart { .. } => (1.0, true),
            Shock::None | Shock::Fail(_) | Shock::Join(_) => return None,
        };
        Some(Self {
            share,
            length: shock.length(),
            ends_with_restart,
            is_far: Vec::new(),
            next_time: f64::INFINITY,
            is_scheduled: false,
        })
    }

    /// Has the split begin at `time`. Only the first call counts.
    pub fn schedule(&mut self, time: f64) {
        if !self.is_scheduled {
            (self.next_time, self.is_scheduled) = (time, true);
        }
    }

    /// Whether the root restarts at `next_time`.
    pub fn is_restart_next(&self) -> bool {
        self.ends_with_restart && (self.is_in_force() || self.length == 0.0)
    }

    fn is_in_force(&self) -> bool {
        !self.is_far.is_empty()
    }

    /// Begins or heals the split. All nodes have a slot below `slots`.
    pub fn advance(&mut self, slots: usize, rng: &mut Rng) {
        if self.is_in_force() || self.length == 0.0 {
            self.is_far = Vec::new();
            self.next_time = f64::INFINITY;
        } else {
            self.is_far = (0..slots as NodeId).map(|node| node != ROOT && rng.random::<f64>() < self.share).collect();
            self.next_time += self.length;
        }
    }

    pub fn add_node(&mut self, node: NodeId, rng: &mut Rng) {
        if self.is_in_force() {
            self.is_far.resize(self.is_far.len().max(node as usize + 1), false);
            self.is_far[node as usize] = rng.random::<f64>() < self.share;
        }
    }

    pub fn holds(&self, [first, second]: [NodeId; 2]) -> bool {
        self.is_in_force() && self.is_far[first as usize] != self.is_far[second as usize]
    }
}
