//! How long a point's epochs are, and how much room a replica has. This depends on the point alone, so results do not
//! depend on the device or the batch.

use super::layout::*;
use super::program::Configured;
use crate::engine::device::layout::{Words, take};
use crate::error::{Result, refuse};
use crate::scenario::{self, Messaging, Network, Point, Shock, poisson_bound};

/// Longer epochs cost the host less, but slots and links stay reserved from the start of their first to the end of
/// their last. So a joiner's words, times the epoch's length in lifetimes, are held to about this,
const LINGERING_WORDS: f64 = 60.0;
/// within these lengths.
const LIFETIMES: [f64; 2] = [1.0 / 16.0, 1.0 / 3.0];
const MOST_CYCLES: f64 = 64.0;
/// Tiny networks get longer ones, so that an epoch is worth a submission.
const FEWEST_JOINS: f64 = 32.0;
const MOST_LIFETIMES: f64 = 4.0;
/// Below this, a tick is too long beside a lifetime.
const LOWEST_RATIO: f64 = 0.01;
/// The false suspicions that an end of a link may expect in an epoch.
const MOST_SUSPICIONS: f64 = 0.5;
/// Mail names its end in the rest of a word.
const MOST_LINKS: u64 = (1 << 31) / MOST_MAIL as u64 - 1;

/// Between lifetimes and the ticks of a point, before those wrap around.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    ticks_per_lifetime: f64,
}

impl Clock {
    pub fn of(point: &Point) -> Self {
        Self { ticks_per_lifetime: point.ratio * f64::from(LAP) }
    }

    #[inline(always)]
    pub fn tick(self, time: f64) -> u64 {
        (time * self.ticks_per_lifetime) as i64 as u64
    }

    pub fn time(self, tick: u64) -> f64 {
        tick as f64 / self.ticks_per_lifetime
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Room {
    /// The longest epoch, in lifetimes.
    pub length: f64,
    pub slots: u64,
    pub links: u64,
    /// An epoch ends early once it has so many.
    pub joins: u64,
    /// In one epoch.
    pub notices: u64,
    pub readings: u64,
    /// The words that the host sends in an epoch: at most, and usually at most.
    pub feed_words: [u64; 2],
    /// The sizes in a task.
    task: Task,
}

/// For how long after a failure anything can refer to the node or its links, in lifetimes.
pub fn quarantine(point: &Point, messaging: Messaging) -> f64 {
    1.001 * (2.0 * messaging.delay + messaging.timeout) + Clock::of(point).time(4)
}

/// The false suspicions of one end of a link in a lifetime, or a little more.
fn suspicion_rate(messaging: Messaging) -> f64 {
    if messaging.has_heartbeats() { messaging.loss.powf(messaging.fatal_losses()) / messaging.heartbeat } else { 0.0 }
}

/// The places for the mail that one end has sent and the other has not taken in. A cycle of the receiver does.
fn mail_places(point: &Point, messaging: Messaging, greets: bool) -> f64 {
    let cycles = (messaging.delay * point.ratio + 1e-6).floor() + 2.0;
    if !greets || !messaging.has_heartbeats() {
        return cycles + f64::from(greets);
    }
    // A link comes up again after each false suspicion, which takes two heartbeats at least.
    let heartbeats = cycles / (point.ratio * messaging.heartbeat);
    let suspicions = suspicion_rate(messaging) * cycles / point.ratio;
    let more = if suspicions > 0.0 { (4.0 + suspicions + 7.0 * suspicions.sqrt()).min(heartbeats / 2.0) } else { 0.0 };
    cycles + 1.0 + more.ceil()
}

/// Refuses by name what stays on the CPU.
pub fn check_conditions(network: &Network, point: &Point, messaging: Messaging, way_out: &str) -> Result<()> {
    let rules = [
        (
            messaging.clock != scenario::Clock::Periodic,
            "the GPU runs the message model on timers only: add --clock periodic",
        ),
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
        let degree =
            if network.topology().is_some() { 2.0 * network.peak_links(point) / peak } else { point.degree.min(peak) };
        let (in_flight, places) =
            (messaging.delay * ratio + 1e-6, mail_places(point, messaging, protocol.greets) as u32);
        let table_copies = (in_flight as u32 + 2).next_power_of_two();
        let node_words =
            NODE_HEADER + protocol.state_words + protocol.table_words.saturating_mul(1 + table_copies.min(MOST_MAIL));
        let end_words =
            END_HEADER + protocol.link_words + places.min(MOST_MAIL) * (MAIL_HEADER + protocol.message_words);
        let joiner_words = f64::from(node_words) + 2.0 * degree * f64::from(end_words);
        let length = (LINGERING_WORDS / joiner_words)
            .clamp(LIFETIMES[0], LIFETIMES[1])
            .max(FEWEST_JOINS / nodes)
            .min(MOST_LIFETIMES)
            .min(MOST_CYCLES / ratio)
            .min(MOST_SUSPICIONS / suspicion_rate(messaging));
        // A trace may come in bursts, and what a shock strikes in a topology comes back.
        let (burst, hub) = (if network.trace().is_some() { 2.0 * peak } else { 0.0 }, network.peak_joiner_links(point));
        let struck = match point.shock {
            Shock::Fail(share) if network.topology().is_some() => share * peak,
            _ => 0.0,
        };
        let joins = |lifetimes: f64| poisson_bound(nodes * lifetimes) + burst + struck;
        let lingering = joins(length + quarantine(point, messaging));
        let (slots, links) = (peak + lingering + 2.0, network.peak_links(point) + lingering * degree + 2.0 * hub + 1.0);
        // Rows keep the links that are released for one more epoch.
        let entries = 2.0 * (links + lingering * degree);
        let task = Task {
            delay: (messaging.delay * ratio * f64::from(LAP)).round() as u32,
            loss: (messaging.loss * 2f64.powi(32)) as u32,
            node_words,
            table_words: protocol.table_words,
            table_copies,
            end_words,
            mail_places: places,
            link_room: links as u32,
            row_room: (2.0 * entries) as u32,
            ready_room: (slots.min(1e9) as u32 + MOST_LANES).next_power_of_two(),
            log_room: ((length * ratio + 2.0) * (2.0 + 4.0 * degree)) as u32
                + 64
                + protocol.epoch.unwrap_or(0).min(4096),
            options: std::array::from_fn(|index| protocol.values.get(index).copied().unwrap_or(0)),
            ..Task::default()
        };
        let (usual_joins, ends) = (poisson_bound(nodes * length), 2.0 * links);
        // Any end can be dropped for good, and come up again after each false suspicion.
        let returns = poisson_bound(ends * length * suspicion_rate(messaging));
        let notices = if messaging.has_heartbeats() { ends + 2.0 * returns } else { 0.0 };
        let readings = if messaging.is_read_everywhere() { 260.0 + length * ratio.clamp(64.0, 512.0) } else { 0.0 };
        let feed_words = |nodes: f64, links: f64, notices: f64| {
            let of_node = (JOIN_WORDS + 2 * MARK_WORDS + 1) as f64;
            (nodes * of_node + links + notices * NOTICE_WORDS as f64 + readings * READING_WORDS as f64) as u64
        };
        let usual_notices = notices.min(usual_joins * degree + 2.0 * returns);
        Self {
            length,
            slots: slots as u64,
            links: links as u64,
            joins: usual_joins as u64,
            notices: notices as u64,
            readings: readings as u64,
            feed_words: [
                feed_words(slots, links, notices),
                feed_words(usual_joins, usual_joins * degree, 1.5 * usual_notices),
            ],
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

    /// Places a replica after `words`, and returns a task that says where.
    pub fn allot(&self, words: &mut Words) -> Task {
        let task = self.task;
        Task {
            seat: words.add_seat(self.feed_words[0], self.feed_words[1]),
            timetable_at: take(
                &mut words.graph,
                1 + NOTICE_WORDS as u64 * self.notices + READING_WORDS as u64 * self.readings,
            ),
            nodes_at: take(&mut words.nodes, self.slots * u64::from(task.node_words)),
            ends_at: take(&mut words.nodes, 2 * (self.links + 1) * u64::from(task.end_words)),
            spare_at: take(&mut words.nodes, self.links),
            rows_at: take(&mut words.nodes, 2 * u64::from(task.row_room)),
            ready_at: take(&mut words.nodes, task.ready_room.into()),
            results_at: take(&mut words.results, LOG_AT as u64 + 2 * u64::from(task.log_room)),
            ..task
        }
    }
}
