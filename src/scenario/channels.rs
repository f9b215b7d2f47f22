//! The loss and the delay of each direction of a link, where a topology gives them.

use super::{Messaging, Network, Topology};

/// One direction of a link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Channel {
    pub loss: f64,
    /// The delay in lifetimes.
    pub delay: f64,
}

/// For each entry of a topology's rows, the loss and the delay from its node to that neighbour. A list is empty if the
/// user did not ask for it, and an entry is NaN where the file has no value.
#[derive(Debug, Clone, Default)]
pub struct OwnChannels {
    pub losses: Vec<f64>,
    pub delays: Vec<f64>,
    /// Whether the delays are still to be turned into lifetimes.
    pub are_seconds: bool,
    /// Once they have been, this has them as they were, for a study with several mean lifetimes.
    pub delay_seconds: Vec<f64>,
}

impl OwnChannels {
    fn at(&self, entry: usize, usual: Channel) -> Channel {
        let own = |values: &[f64]| values.get(entry).copied().filter(|value| !value.is_nan());
        Channel { loss: own(&self.losses).unwrap_or(usual.loss), delay: own(&self.delays).unwrap_or(usual.delay) }
    }
}

impl Topology {
    /// The index of `to`, as a neighbour of `from`, among the entries of all rows.
    pub fn entry(&self, from: u32, to: u32) -> usize {
        // A row has the higher neighbours in rising order, and then the lower ones in falling order.
        let rank = |other: u32| if other > from { other } else { u32::MAX - other };
        self.graph.offsets[from as usize] as usize
            + self.graph.row(from).partition_point(|&other| rank(other) < rank(to))
    }

    pub fn has_link(&self, from: u32, to: u32) -> bool {
        let entry = self.entry(from, to);
        entry < self.graph.offsets[from as usize + 1] as usize && self.graph.columns[entry] == to
    }

    pub fn channel(&self, from: u32, to: u32, usual: Channel) -> Channel {
        self.own.at(self.entry(from, to), usual)
    }
}

impl Messaging {
    /// The channel of every link that has none of its own.
    pub fn usual_channel(&self) -> Channel {
        Channel { loss: self.loss, delay: self.delay }
    }
}

impl Network {
    /// The topology, if its links have losses or delays of their own.
    pub fn with_own_channels(&self) -> Option<&Topology> {
        self.topology().filter(|topology| !(topology.own.losses.is_empty() && topology.own.delays.is_empty()))
    }

    fn channels(&self, messaging: Messaging) -> impl ExactSizeIterator<Item = Channel> {
        let (topology, usual) = (self.with_own_channels(), messaging.usual_channel());
        let entries = topology.map_or(1, |topology| topology.graph.columns.len());
        (0..entries).map(move |entry| topology.map_or(usual, |topology| topology.own.at(entry, usual)))
    }

    /// Returns `messaging` with the mean loss and the mean time of a message, over all links. Its `delay` already
    /// includes the mean jitter.
    pub fn on_average(&self, messaging: Messaging) -> Messaging {
        let mean = |of: fn(Channel) -> f64| {
            self.channels(messaging).map(of).sum::<f64>() / self.channels(messaging).len() as f64
        };
        Messaging {
            loss: mean(|channel| channel.loss),
            delay: mean(|channel| channel.delay) + messaging.jitter / 2.0,
            ..messaging
        }
    }

    /// Whether messages can differ in their loss or in the time that they take.
    pub fn has_uneven_channels(&self, messaging: Messaging) -> bool {
        messaging.jitter > 0.0 || self.with_own_channels().is_some()
    }

    /// The loss of the worst link.
    pub fn highest_loss(&self, messaging: Messaging) -> f64 {
        self.channels(messaging).map(|channel| channel.loss).fold(0.0, f64::max)
    }

    /// The longest that a message can take.
    pub fn longest_flight(&self, messaging: Messaging) -> f64 {
        self.channels(messaging).map(|channel| channel.delay).fold(0.0, f64::max) + messaging.jitter
    }
}
