//! The true size of a network, against which every count is judged.

use super::Event;

/// Follows the number of live nodes, the root included, through joins and failures.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TrueSize(f64);

impl TrueSize {
    pub fn new(nodes: u32) -> Self {
        Self(nodes.into())
    }

    #[inline(always)]
    pub fn get(self) -> f64 {
        self.0
    }

    pub fn nodes(self) -> u32 {
        self.0 as u32
    }

    /// Adds a node that joins, or else removes one that fails.
    #[inline(always)]
    pub fn change(&mut self, is_join: bool) {
        // Joins and failures come in random order, so a branch would often be mispredicted.
        self.0 += f64::from(2 * i32::from(is_join) - 1);
    }

    pub fn apply_all(&mut self, events: &[Event]) {
        let joins = events.iter().filter(|event| event.is_join()).count();
        let failures = events.len() - joins;
        self.0 += joins as f64 - failures as f64;
    }
}
