//! The number of a wave or of an epoch, which must keep rising when the root restarts.

use super::{Node, Protocol};
use std::fmt;

/// Nodes follow the highest number that they have heard. A root that counted from 1 again after a restart would be
/// ignored until it had caught up. So the high 32 bits hold the number of the root's restarts. All that it begins after
/// a restart then has a higher number than all that it began before.
///
/// The default is that of a joiner, and lies before all others.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Serial(u64);

impl Serial {
    /// Its size on the wire, where a few bits for the restarts would do.
    pub const BYTES: usize = 4;

    /// The number just before the first that `node` begins.
    pub fn at_start<P: Protocol>(node: &Node<'_, P>) -> Self {
        Self(u64::from(node.restarts()) << u32::BITS)
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }

    /// Whether it is not the default, which a joiner has until it hears of a wave or an epoch.
    pub fn has_begun(self) -> bool {
        self.0 > 0
    }

    pub fn to_bits(self) -> u64 {
        self.0
    }
}

impl fmt::Display for Serial {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0 >> u32::BITS, self.0 as u32) {
            (0, number) => write!(out, "{number}"),
            (restarts, number) => write!(out, "{number} after restart {restarts}"),
        }
    }
}
