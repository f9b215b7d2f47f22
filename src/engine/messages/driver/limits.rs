//! Bounds on what can be in flight. They stop a protocol whose messages or timers multiply without end, and say when
//! memory can be reused.

use crate::scenario::{Job, Messaging, Network, Point};

/// Events within this many lifetimes count as one instant. Timers that follow each other without a wait stay within it.
pub const INSTANT: f64 = 1e-9;

/// More events are waiting, or have run in one instant, than the limit allows.
pub struct TooManyEvents;

/// The most messages that may be in flight, or be delivered in one instant. It is many times what a message on every
/// link in every cycle comes to.
pub fn most_messages(job: &Job<'_>, messaging: Messaging) -> u64 {
    let link_ends = 2.0 * job.network.peak_links(job.point);
    let cycles_in_flight = job.point.ratio * job.network.longest_flight(messaging);
    (1e6 + 16.0 * link_ends * (1.0 + cycles_in_flight)) as u64
}

/// The events that `reference` keeps for heartbeats. Each direction of a link has its next heartbeat, its deadline,
/// and the heartbeats in flight.
pub fn heartbeat_events(network: &Network, point: &Point, messaging: Messaging) -> f64 {
    if !messaging.has_heartbeats() {
        return 0.0;
    }
    let directions = 2.0 * network.peak_links(point) * (1.0 + messaging.timeout);
    directions * (2.0 + network.longest_flight(messaging) / messaging.heartbeat)
}

/// For so long after a failure, something may still refer to the node or its links. Its last heartbeat arrives, the
/// timeout passes, and what its neighbours have sent until then arrives too.
pub fn reuse_delay(longest_flight: f64, timeout: f64) -> f64 {
    const MARGIN_FOR_ROUNDING: f64 = 1.001;
    MARGIN_FOR_ROUNDING * (2.0 * longest_flight + timeout)
}
