//! Refuses, by name, what the GPU cannot run. `cpu_advice` ends each error.

use super::layout::MOST_PASSES;
use crate::error::{Result, refuse};
use crate::scenario::{Clock, Messaging, Network, Point, TraceAction};

/// Below this ratio, a tick is too long beside a lifetime.
const LOWEST_RATIO: f64 = 0.01;
/// A cycle has at most this many heartbeats, so that each has enough ticks. So has a timeout, since an end may have to
/// look at all of them.
const MOST_HEARTBEATS: f64 = 1000.0;
/// A timeout has at most this many cycles, since times that lie further apart could not be compared.
const LONGEST_TIMEOUT: f64 = 256.0;
/// The same holds for a delay.
const LONGEST_DELAY: f64 = 64.0;

/// The built-in protocols keep the number of the root's restarts in the high 12 bits of an epoch's number.
const MOST_RESTARTS: usize = 4000;

pub fn check_conditions(network: &Network, point: &Point, messaging: Messaging, cpu_advice: &str) -> Result<()> {
    let restarts = network.scripted_cuts().iter().filter(|row| row.action == TraceAction::Restart).count();
    let rules = [
        (restarts > MOST_RESTARTS, "the GPU restarts the root up to 4,000 times: use a shorter --trace"),
        (
            messaging.clock != Clock::Periodic,
            "the GPU runs the message model on periodic clocks only: add --clock periodic",
        ),
        (messaging.jitter > 0.0, "the GPU does not simulate --jitter: drop it"),
        (
            network.with_own_channels().is_some(),
            "the GPU does not simulate links of their own: drop --link-loss, --link-delivery and --link-delay",
        ),
        (
            messaging.delay * point.ratio > 1.001 * LONGEST_DELAY,
            "the GPU simulates delays of up to 64 cycles: lower --delay",
        ),
        (point.ratio < LOWEST_RATIO, "the GPU runs the message model from a --ratio of 0.01 on: raise it"),
        (
            messaging.has_heartbeats()
                && messaging.timeout.max(1.0 / point.ratio) / messaging.heartbeat > MOST_HEARTBEATS + 0.5,
            "the GPU simulates up to 1,000 heartbeats in a cycle, and as many in a timeout: raise --heartbeat",
        ),
        (
            messaging.has_heartbeats() && messaging.timeout * point.ratio > 1.001 * LONGEST_TIMEOUT,
            "with heartbeats, the GPU simulates timeouts of up to 256 cycles: lower --timeout",
        ),
    ];
    rules.into_iter().find(|&(is_broken, _)| is_broken).map_or(Ok(()), |(_, rule)| refuse!("{rule}{cpu_advice}"))
}

/// One event must be able to pass over all links of its node, and over a table for each.
pub fn check_degree(network: &Network, point: &Point, table_words: u32, cpu_advice: &str) -> Result<()> {
    let (most_links, hub) = (MOST_PASSES / (32 + table_words), network.peak_joiner_links(point));
    // The bound on a random joiner's links is a generous one.
    let links = if network.topology().is_some() { hub } else { hub.min(2.0 * point.degree + 16.0) };
    if links > f64::from(most_links) {
        refuse!(
            "at {point}, a node can have {links:.0} links, and the GPU's limit for this protocol is {most_links}: use a sparser network{cpu_advice}"
        );
    }
    Ok(())
}
