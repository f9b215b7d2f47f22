//! Letters that all take the same time, first in, first out. They are read from one pile while the outbox fills another.

use crate::protocol::outbox::{Outbox, Parcel, Pile};
use std::ops::Range;

pub struct Queue<M> {
    pile: Pile<M>,
    next: usize,
}

impl<M: Clone + Default> Queue<M> {
    pub fn new() -> Self {
        let mut pile = Pile::new();
        pile.seal();
        Self { pile, next: 0 }
    }

    /// Without those in the outbox.
    pub fn len(&self) -> usize {
        self.pile.len() - self.next
    }

    /// How many were sent before the next.
    #[inline(always)]
    pub fn taken(&self) -> u64 {
        self.pile.before + self.next as u64
    }

    /// Infinite when it is time to [refill](Self::refill).
    #[inline(always)]
    pub fn next_due(&mut self) -> f64 {
        self.pile.at(self.next).due
    }

    /// Takes the outbox's letters if it has none of its own. Returns whether it got any.
    #[inline(always)]
    pub fn refill(&mut self, outbox: &mut Outbox<M>) -> bool {
        let is_due = self.next == self.pile.len() && outbox.pile.len() > 0;
        if is_due {
            outbox.hand_over(&mut self.pile);
            self.next = 0;
        }
        is_due
    }

    /// The letter that [`Self::next_due`] has found, with its number.
    #[inline(always)]
    pub fn pop(&mut self) -> (u64, &mut Parcel<M>) {
        let (number, index) = (self.taken(), self.next);
        self.next = index + 1;
        (number, &mut self.pile.at(index).parcel)
    }

    /// Those that have so many `steps` before them.
    #[inline(always)]
    pub fn coming(&self, steps: Range<usize>) -> impl Iterator<Item = &Parcel<M>> {
        let letters = &self.pile.letters()[self.next..];
        letters[steps.start.min(letters.len())..steps.end.min(letters.len())].iter().map(|letter| &letter.parcel)
    }

    pub fn trim(&mut self) {
        self.pile.trim();
    }
}
