//! The accesses to storage that a kernel counts if it is compiled to. They do not depend on the device.

use super::layout::Status;
use crate::engine::device::layout::WORD_BYTES;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Accesses {
    all: u64,
    words: u64,
    atomic: u64,
    modifying: u64,
}

/// What a message takes, with its share of all other work: cycles, changes, and the opening of segments.
#[derive(Debug, Clone, Copy)]
pub struct AccessesPerMessage {
    /// A vector counts as one.
    pub all: f64,
    pub bytes: f64,
    /// Those that are atomic, and those of them that read, modify and write.
    pub atomic: f64,
    pub modifying: f64,
}

impl Accesses {
    /// Adds what the device has counted between two statuses. Its counters wrap around.
    pub fn add(&mut self, before: &Status, after: &Status) {
        let between = |counter: fn(&Status) -> u32| u64::from(counter(after).wrapping_sub(counter(before)));
        self.all += between(|status| status.accesses);
        self.words += between(|status| status.accessed_words);
        self.atomic += between(|status| status.atomic_accesses);
        self.modifying += between(|status| status.modifying_accesses);
    }

    pub fn per_message(self, messages: u64) -> Option<AccessesPerMessage> {
        let each = |total: u64| total as f64 / messages as f64;
        (messages > 0).then(|| AccessesPerMessage {
            all: each(self.all),
            bytes: each(self.words * WORD_BYTES),
            atomic: each(self.atomic),
            modifying: each(self.modifying),
        })
    }
}
