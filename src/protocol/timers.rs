//! A node's timers, of which there is at most one of each kind. Setting one replaces the last of its kind.

use super::{Node, Protocol};

/// [`Node::set_timer`] cannot cancel a timer. So each gets a new tag, and only the latest tag of a kind is heeded.
pub struct Timers<Kind, const KINDS: usize> {
    /// The tag and the kind of each timer that is running.
    running: [Option<(u32, Kind)>; KINDS],
    last_tag: u32,
}

impl<Kind: Copy, const KINDS: usize> Default for Timers<Kind, KINDS> {
    fn default() -> Self {
        Self { running: [None; KINDS], last_tag: 0 }
    }
}

impl<Kind: Copy + PartialEq, const KINDS: usize> Timers<Kind, KINDS> {
    /// Sets the timer of this `kind` to fire after `cycles`.
    ///
    /// # Panics
    /// Panics if `KINDS` timers of other kinds are running.
    pub fn set<P: Protocol>(&mut self, kind: Kind, cycles: f64, node: &mut Node<'_, P>) {
        self.cancel(kind);
        self.last_tag = self.last_tag.wrapping_add(1);
        let free = self.running.iter_mut().find(|timer| timer.is_none()).expect("there is room for every kind");
        *free = Some((self.last_tag, kind));
        node.set_timer(cycles, self.last_tag.into());
    }

    pub fn cancel(&mut self, kind: Kind) {
        for timer in &mut self.running {
            timer.take_if(|(_, running)| *running == kind);
        }
    }

    /// Returns the kind of the timer that has fired with `tag`, unless it was replaced or cancelled.
    pub fn fire(&mut self, tag: u64) -> Option<Kind> {
        let fired = self.running.iter_mut().find_map(|timer| timer.take_if(|(own, _)| u64::from(*own) == tag));
        fired.map(|(_, kind)| kind)
    }
}
