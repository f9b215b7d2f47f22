//! What an operator demands of a plan besides its goal. Times are in lifetimes.

use crate::results::Summary;

/// A failure of this `share` of the nodes must be noticed within this `time`.
#[derive(Debug, Clone, Copy)]
pub struct NoticeLimit {
    pub share: f64,
    pub time: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Limits {
    pub notice: Option<NoticeLimit>,
    /// The fewest cycles in a lifetime.
    pub least_ratio: Option<f64>,
    /// The most bytes that a mean node sends in a lifetime.
    pub most_bytes: Option<f64>,
    /// The most bytes of one message, with its header.
    pub largest_message: Option<u64>,
}

impl Limits {
    /// The bytes of `summary` as a multiple of their limit, or 0 without one.
    pub fn share_of_bytes(&self, summary: &Summary) -> f64 {
        self.most_bytes.zip(summary.bytes()).map_or(0.0, |(most, bytes)| bytes.value() / most)
    }

    pub fn has_too_large_message(&self, summary: &Summary) -> bool {
        self.largest_message.is_some_and(|largest| u64::from(summary.largest_message) > largest)
    }

    /// Whether `summary` sends more bytes, or a larger message, than these limits allow.
    pub fn sends_too_much(&self, summary: &Summary) -> bool {
        self.share_of_bytes(summary) > 1.0 || self.has_too_large_message(summary)
    }
}
