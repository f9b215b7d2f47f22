//! How long a point's epochs are, and how much room a replica has. This depends on the point alone, so results do not
//! depend on the device or the batch.

use super::layout::*;
use super::program::Configured;
use crate::engine::device::layout::{Words, take};
use crate::error::{Result, refuse};
use crate::scenario::{Clock, Messaging, Network, Point, Shock, poisson_bound};

/// Longer epochs close less often, but slots and links that are gone stay reserved until theirs ends.
const LIFETIMES: f64 = 1.0 / 12.0;
const MOST_CYCLES: f64 = 64.0;
/// Tiny networks get longer ones, so that an epoch is worth a submission.
const FEWEST_JOINS: f64 = 32.0;
const MOST_LIFETIMES: f64 = 4.0;
/// Below this, a tick is too long beside a lifetime.
const LOWEST_RATIO: f64 = 0.01;
const MOST_ROUNDS: f64 = 256.0;
/// Mail names its end in the rest of a word.
const MOST_LINKS: u64 = (1 << 31) / MOST_MAIL as u64 - 1;

#[derive(Debug, Clone, Copy, Default)]
pub struct Room {
    /// The longest epoch, in lifetimes.
    pub length: f64,
    pub slots: u64,
    pub links: u64,
    pub row_words: u64,
    /// In one epoch.
    pub events: u64,
    pub readings: u64,
    /// The sizes in a task.
    task: Task,
}

/// For how long after a failure anything can refer to the node or its links, in lifetimes.
pub fn quarantine(point: &Point, messaging: Messaging) -> f64 {
    1.001 * (2.0 * messaging.delay + messaging.timeout) + 4.0 / (point.ratio * f64::from(LAP))
}

/// The places for the mail that one end has sent and the other has not taken in. A cycle of the receiver does.
fn mail_places(point: &Point, messaging: Messaging, greets: bool) -> f64 {
    let cycles = (messaging.delay * point.ratio + 1e-6).floor() + 2.0;
    if !greets || !messaging.has_heartbeats() {
        return cycles + f64::from(greets);
    }
    // A link comes up again after each false suspicion, which takes two heartbeats at least.
    let heartbeats = cycles / (point.ratio * messaging.heartbeat);
    let suspicions = heartbeats * messaging.loss.powf(messaging.fatal_losses());
    let more = if suspicions > 0.0 { (4.0 + suspicions + 7.0 * suspicions.sqrt()).min(heartbeats / 2.0) } else { 0.0 };
    cycles + 1.0 + more.ceil()
}

/// Refuses by name what stays on the CPU.
pub fn check_conditions(network: &Network, point: &Point, messaging: Messaging, way_out: &str) -> Result<()> {
    let rules = [
        (messaging.clock != Clock::Periodic, "the GPU runs the message model on timers only: add --clock periodic"),
        (messaging.jitter > 0.0, "the GPU does not simulate --jitter: drop it"),
        (
            network.with_own_paths().is_some(),
            "the GPU does not simulate links of their own: drop --link-loss, --link-delivery and --link-delay",
        ),
        (point.ratio < LOWEST_RATIO, "the GPU runs the message model from a --ratio of 0.01 on: raise it"),
    ];
    rules.into_iter().find(|rule| rule.0).map_or(Ok(()), |(_, rule)| refuse!("{rule}{way_out}"))
}

impl Room {
    pub fn new(network: &Network, point: &Point, messaging: Messaging, protocol: &Configured) -> Self {
        let (nodes, peak, ratio) = (point.nodes as f64, network.peak_size(point), point.ratio);
        let length = LIFETIMES.max(FEWEST_JOINS / nodes).min(MOST_LIFETIMES).min(MOST_CYCLES / ratio);
        // A trace may come in bursts, and what a shock strikes in a topology comes back.
        let (burst, hub) = (if network.trace().is_some() { 2.0 * peak } else { 0.0 }, network.peak_joiner_links(point));
        let struck = match point.shock {
            Shock::Fail(share) if network.topology().is_some() => share * peak,
            _ => 0.0,
        };
        let joins = |lifetimes: f64| poisson_bound(nodes * lifetimes) + burst + struck;
        let degree =
            if network.topology().is_some() { 2.0 * network.peak_links(point) / peak } else { point.degree.min(peak) };
        let lingering = joins(length + quarantine(point, messaging));
        let (slots, links) = (peak + lingering + 2.0, network.peak_links(point) + lingering * degree + 2.0 * hub + 1.0);
        let (in_flight, places) =
            (messaging.delay * ratio + 1e-6, mail_places(point, messaging, protocol.greets) as u32);
        let table_copies = (in_flight as u32 + 2).next_power_of_two();
        let usual_passes = 8.0 + degree * f64::from(6 + protocol.table_words);
        let task = Task {
            delay: (messaging.delay * ratio * f64::from(LAP)).round() as u32,
            loss: (messaging.loss * 2f64.powi(32)) as u32,
            node_words: NODE_HEADER
                + protocol.state_words
                + protocol.table_words.saturating_mul(1 + table_copies.min(MOST_MAIL)),
            table_words: protocol.table_words,
            table_copies,
            end_words: END_HEADER
                + protocol.link_words
                + places.min(MOST_MAIL) * (MAIL_HEADER + protocol.message_words),
            mail_places: places,
            // A node that fails stays in the ring for up to two laps.
            cycle_room: ((peak + joins(2.0 / ratio)).min(1e9) as u32 + MOST_LANES).next_power_of_two(),
            log_room: ((length * ratio + 2.0) * (2.0 + 4.0 * degree)) as u32 + 64,
            most_rounds: (f64::from(LANE_PASSES) / usual_passes).clamp(4.0, MOST_ROUNDS) as u32,
            options: std::array::from_fn(|index| protocol.values.get(index).copied().unwrap_or(0)),
            ..Task::default()
        };
        Self {
            length,
            slots: slots as u64,
            links: links as u64,
            row_words: 2 * ((10.0 * slots).max(2.0 * slots + 3.5 * links) + 1024.0) as u64,
            events: (poisson_bound(nodes * length) * (3.0 + 2.0 * degree) + 2.0 * hub) as u64 + 1024,
            readings: if messaging.is_read_everywhere() { 260 + (length * ratio.clamp(64.0, 512.0)) as u64 } else { 0 },
            task,
        }
    }

    /// Refuses what is past the kernel's limits.
    pub fn check(&self, network: &Network, point: &Point, way_out: &str) -> Result<()> {
        let Task { mail_places, table_words, .. } = self.task;
        let (most_links, hub) = (MOST_PASSES / (32 + table_words), network.peak_joiner_links(point));
        // The bound on a random joiner's links is a generous one.
        let links = if network.topology().is_some() { hub } else { hub.min(2.0 * point.degree + 16.0) };
        if mail_places > MOST_MAIL {
            refuse!(
                "at {point}, {mail_places} messages can wait on a link, and the GPU's limit is {MOST_MAIL}: lower --delay, or suspect links less often{way_out}"
            );
        } else if links > f64::from(most_links) {
            refuse!(
                "at {point}, a node can have {links:.0} links, and the GPU's limit for this protocol is {most_links}: use a sparser network{way_out}"
            );
        } else if self.links > MOST_LINKS {
            refuse!(
                "{point} needs room for {} links, and the GPU's limit is {MOST_LINKS}: lower --nodes{way_out}",
                self.links
            );
        }
        Ok(())
    }

    pub fn feed_words(&self) -> u64 {
        EVENT_WORDS as u64 * (self.events + self.readings).max(1)
    }

    /// Places a replica after `words`, and returns a task that says where.
    pub fn allot(&self, words: &mut Words) -> Task {
        let task = self.task;
        Task {
            seat: words.add_seat(self.feed_words(), self.feed_words()),
            timetable_at: take(&mut words.graph, self.feed_words()),
            nodes_at: take(&mut words.nodes, self.slots * u64::from(task.node_words)),
            ends_at: take(&mut words.nodes, 2 * (self.links + 1) * u64::from(task.end_words)),
            rows_at: take(&mut words.nodes, self.row_words),
            cycles_at: take(&mut words.nodes, 3 * u64::from(task.cycle_room)),
            held_at: take(&mut words.nodes, 4 * u64::from(MOST_LANES)),
            results_at: take(&mut words.results, LOG_AT as u64 + 2 * u64::from(task.log_room)),
            ..task
        }
    }
}
