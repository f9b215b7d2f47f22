//! How long a point's segments are, and how much memory a replica has on the device. Both depend on the point alone, so
//! results do not depend on the device or the batch.

use super::layout::*;
use super::program::Configured;
use super::ticks::{Ticks, lags};
use crate::engine::device::gpu::MOST_LANES;
use crate::engine::device::layout::{BufferSizes, reserve_words};
use crate::engine::messages::driver::Readings;
use crate::scenario::{Messaging, Network, Point, Shock, poisson_bound};

/// A segment should have about this many joins, to be worth what it costs the host.
const USUAL_JOINS: f64 = 512.0;
/// Its length in lifetimes is kept within these two. Every node that lives at any time in a segment needs memory
/// throughout it.
const SHORTEST_USUAL: f64 = 1.0 / 16.0;
const LONGEST_USUAL: f64 = 1.0 / 3.0;
const MOST_CYCLES: f64 = 64.0;
/// A tiny network gets longer segments, with this many joins, so that one is worth a submission.
const FEWEST_JOINS: f64 = 32.0;
const MOST_LIFETIMES: f64 = 4.0;
/// An end of a link should look at no more than about this many heartbeats in a segment.
const MOST_HEARTBEAT_LOOKUPS: f64 = 128.0;

#[derive(Debug, Clone, Copy)]
pub struct Capacity {
    /// The longest segment, in lifetimes.
    pub length: f64,
    pub slots: u64,
    pub links: u64,
    /// A segment ends early once it has this many joins.
    pub joins: u64,
    /// The most readings in one segment.
    pub readings: u64,
    /// The most words that the host sends for a segment.
    most_feed: u64,
    pub usual_feed: u64,
    /// A task with the sizes and the conditions filled in.
    pub task: Task,
}

/// How many packets one end may have sent that the other has not received yet. Each cycle of the receiver takes in
/// those that have arrived.
fn packet_places(point: &Point, messaging: Messaging, greets: bool) -> f64 {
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

/// Makes a task with the conditions, and with the sizes of a node's record and of a link end's.
fn records(point: &Point, messaging: Messaging, protocol: &Configured) -> Task {
    let packet_places = packet_places(point, messaging, protocol.greets) as u32;
    let table_copies = (((messaging.delay * point.ratio + 1e-6) as u32).min(MOST_PACKETS) + 2).next_power_of_two();
    let heartbeat_words = HEARTBEAT_WORDS * u32::from(messaging.has_heartbeats());
    let packet_words = packet_places.min(MOST_PACKETS) * (PACKET_HEADER + protocol.message_words);
    Task {
        node_words: NODE_HEADER + protocol.state_words + protocol.table_words.saturating_mul(1 + table_copies),
        table_words: protocol.table_words,
        table_copies,
        // An end's heartbeat state lies before it, so the first end does not begin at 0.
        ends_at: heartbeat_words,
        end_words: heartbeat_words + END_HEADER + protocol.link_words + packet_words,
        packet_places,
        options: std::array::from_fn(|index| protocol.values.get(index).copied().unwrap_or(0)),
        ..Ticks::of(point).conditions(messaging)
    }
}

/// The longest segment, in lifetimes.
fn longest_segment(point: &Point, messaging: Messaging) -> f64 {
    let nodes = point.peak_nodes();
    let wanted = (USUAL_JOINS / nodes).clamp(SHORTEST_USUAL, LONGEST_USUAL).max(FEWEST_JOINS / nodes);
    // An end looks at one heartbeat in a timeout, and at more if they are lost.
    let between_lookups = messaging.heartbeat.max(messaging.timeout * (1.0 - messaging.loss));
    let longest_for_heartbeats =
        if messaging.has_heartbeats() { MOST_HEARTBEAT_LOOKUPS * between_lookups } else { f64::INFINITY };
    wanted.min(MOST_LIFETIMES).min(MOST_CYCLES / point.ratio).min(longest_for_heartbeats)
}

impl Capacity {
    /// The conditions must have been checked.
    pub fn new(network: &Network, point: &Point, messaging: Messaging, protocol: &Configured) -> Self {
        let messaging = lags(network, point, messaging).messaging(messaging);
        let (nodes, peak, ratio) = (point.peak_nodes(), network.peak_size(point), point.ratio);
        let degree =
            if network.topology().is_some() { 2.0 * network.peak_links(point) / peak } else { point.degree.min(peak) };
        let length = longest_segment(point, messaging);

        // A trace may come in bursts, and the nodes of a topology that a shock takes down come back.
        let (burst, hub) = (if network.trace().is_some() { 2.0 * peak } else { 0.0 }, network.peak_joiner_links(point));
        let failed_by_shock = match point.shock {
            Shock::Fail(share) if network.topology().is_some() => share * peak,
            _ => 0.0,
        };
        let failed_but_kept =
            poisson_bound(nodes * (length + Ticks::of(point).reuse_delay(messaging))) + burst + failed_by_shock;
        let (slots, links) =
            (peak + failed_but_kept + 2.0, network.peak_links(point) + failed_but_kept * degree + 2.0 * hub + 1.0);
        // Rows keep the links that are released for one more segment.
        let entries = 2.0 * (links + failed_but_kept * degree);
        let counts = ((length * ratio + 2.0) * (2.0 + 4.0 * degree)) as u32 + 64;
        // The root may run nearly an epoch of the protocol before it begins.
        let early_counts = protocol.epoch.unwrap_or(0).min(4096);
        let task = Task {
            link_capacity: links as u32,
            row_capacity: (f64::from(ENTRY_WORDS) * entries) as u32,
            ready_capacity: (slots.min(1e9) as u32 + MOST_LANES).next_power_of_two(),
            log_capacity: counts + early_counts,
            load_nodes: network.topology().map_or(1, |topology| topology.graph.vertices() as u32),
            ..records(point, messaging, protocol)
        };

        let usual_joins = poisson_bound(nodes * length);
        let readings = if messaging.is_read_everywhere() { Readings::most_within(length, network, point) } else { 0.0 };
        let feed_words = |nodes: f64, links: f64| {
            let of_node = (JOIN_WORDS + 2 * FAILURE_TIME_WORDS + 1) as f64;
            (nodes * of_node + links + readings * READING_WORDS as f64) as u64
        };
        Self {
            length,
            slots: slots as u64,
            links: links as u64,
            joins: usual_joins as u64,
            readings: readings as u64,
            most_feed: feed_words(slots, links),
            usual_feed: feed_words(usual_joins, usual_joins * degree),
            task,
        }
    }

    /// Adds a replica to the `sizes` of a buffer set. Returns a task that says where its data lie.
    pub fn reserve(&self, sizes: &mut BufferSizes) -> Task {
        let task = self.task;
        let latest_log_at = Task { readings: self.readings as u32, ..task }.log_at();
        Task {
            index: sizes.add_replica(self.most_feed, self.usual_feed),
            // The shaders call the graph buffer `readings`, and the nodes buffer `memory`.
            readings_at: reserve_words(&mut sizes.graph, 1 + READING_WORDS as u64 * self.readings),
            nodes_at: reserve_words(&mut sizes.nodes, self.slots * u64::from(task.node_words)),
            ends_at: task.ends_at + reserve_words(&mut sizes.nodes, 2 * (self.links + 1) * u64::from(task.end_words)),
            spare_at: reserve_words(&mut sizes.nodes, self.links),
            rows_at: reserve_words(&mut sizes.nodes, 2 * u64::from(task.row_capacity)),
            ready_at: reserve_words(&mut sizes.nodes, task.ready_capacity.into()),
            results_at: reserve_words(&mut sizes.results, latest_log_at as u64 + 2 * u64::from(task.log_capacity)),
            ..task
        }
    }
}
