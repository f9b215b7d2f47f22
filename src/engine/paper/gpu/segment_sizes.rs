//! Decides how a replica's time is cut into segments. This depends on the point alone, so results do not depend on the
//! device or the batch.

use super::layout::{Capacity, EVENT_WORDS, EXACT_FIELDS, FIXED_ONE, IS_EXACT_COUNT, REGISTER_WORDS, SWEEP_FIELDS};
use super::options::KernelOptions;
use crate::churn::{ChunkLimit, Links};
use crate::scenario::{Attach, Network, Point, Rebuild, Turnover, Wiring, poisson_bound};

/// The usual length of a segment. Longer ones rebuild less often, but their rows hold more links that do not exist at a
/// given moment.
const LIFETIMES: f64 = 0.5;
/// Empty slots draw idle cycles too, so above this ratio segments get shorter.
const HIGH_RATIO: f64 = 100.0;
/// Tiny networks get longer segments, so that one is worth a submission.
const FEWEST_JOINS: f64 = 32.0;
/// This limit keeps the loops of `places.wgsl` short.
const MOST_EVENTS: f64 = 524_288.0;
/// A trace may come in bursts of any size, so its segments end by count.
const TRACE_EVENTS: f64 = 4096.0;
/// This limit keeps the places of a segment well within 31 bits.
const MOST_TICKS: f64 = 1_073_741_824.0;

#[derive(Debug, Clone, Copy)]
pub struct SegmentSizes {
    /// The longest segment, in lifetimes.
    pub length: f64,
    pub chunk_limit: ChunkLimit,
    pub capacity: Capacity,
    pub links: Links,
    /// The mean degree of joiners in fixed point, if the device draws their links.
    pub degree: u32,
}

/// The degree of joiners in the form that `draw_count` takes, if the device can draw their links. It draws them by
/// rejection. For that, live nodes must far outnumber a joiner's links, and joiners must have their usual degree.
/// A host that follows the reachable nodes must know the links, and so draws them itself.
fn drawn_degree(network: &Network, point: &Point) -> Option<u32> {
    const FEWEST_NODES: f64 = 256.0;
    const HIGHEST_DEGREE: f64 = 16.0;
    // There are slots for a swing's peak, so in its trough more of the draws are rejected.
    const WIDEST_SWING: f64 = 0.6;
    let is_few =
        (point.nodes as f64) * (1.0 - point.swing.share()) < FEWEST_NODES || point.swing.share() > WIDEST_SWING;
    match (&network.turnover, &network.wiring) {
        _ if is_few || !point.shock.is_none() || network.needs_reach(point) || point.degree > HIGHEST_DEGREE => None,
        (Turnover::Arrivals(_), Wiring::Random(Attach::Poisson)) => Some((point.degree * FIXED_ONE).round() as u32),
        (Turnover::Arrivals(_), Wiring::Random(Attach::Fixed)) => Some(IS_EXACT_COUNT | point.degree as u32),
        _ => None,
    }
}

/// The length of a segment in lifetimes, before the limit on its ticks.
fn usual_length(point: &Point) -> f64 {
    const MOST_SHORTENING: f64 = 0.25;
    // Half of the events are joins, and this leaves a margin.
    const MOST_JOINS: f64 = 0.4 * MOST_EVENTS;
    let nodes = point.peak_nodes();
    let length = LIFETIMES * (HIGH_RATIO / point.ratio).sqrt().clamp(MOST_SHORTENING, 1.0);
    length.max(FEWEST_JOINS / nodes).min(MOST_JOINS / nodes)
}

impl SegmentSizes {
    pub fn new(network: &Network, point: &Point, kernels: KernelOptions) -> Self {
        let (nodes, peak) = (point.peak_nodes(), network.peak_size(point));
        let mut length = usual_length(point);
        let joins = nodes * length;
        let events = match network.turnover {
            Turnover::Trace(_) => (2.0 * joins).clamp(TRACE_EVENTS, MOST_EVENTS),
            _ => 2.0 * joins + 8.0 * joins.sqrt() + 16.0,
        }
        .ceil();
        let ticks_per_lifetime = match kernels.sweep_spacing(point.ratio) {
            Some(spacing) => 1.0 / spacing,
            None => point.ratio * (peak + events + 1.0),
        };
        length = length.min(MOST_TICKS / ticks_per_lifetime);

        let drawn_degree = drawn_degree(network, point);
        // The bound lies ten standard deviations above the mean. A chunk of links from the host ends there in any case.
        let degree = point.degree.min(peak);
        let new_links = joins * degree + 10.0 * (joins * degree * (degree + 1.0)).sqrt() + 64.0;
        let most_joins = match network.turnover {
            Turnover::Arrivals(_) if point.shock.is_none() => events.min(poisson_bound(joins)),
            _ => events,
        };
        let (slots, most_events) = ((peak + most_joins) as u64 + 2, events as u64);
        let listed_links = (new_links + network.peak_joiner_links(point)) as u64 + 1;
        let links = (network.peak_links(point) + new_links + network.peak_joiner_links(point)) as u64 + 1;
        let all_rows = slots + 1 + 2 * links;
        let link_feed = match (kernels.rebuild, drawn_degree) {
            (Rebuild::Host, _) => all_rows,
            (_, Some(_)) => 0,
            (_, None) => 2 * listed_links,
        };
        // For sweeps, each event also has its wait.
        let event_feed = (EVENT_WORDS as u64 + u64::from(kernels.sweep_fraction.is_some())) * (most_events + 1);
        let root_cycles = (point.ratio + 1.0) * length;
        let capacity = Capacity {
            slots,
            fields: if kernels.sweep_fraction.is_some() { SWEEP_FIELDS } else { EXACT_FIELDS },
            events: most_events,
            links,
            log_entries: poisson_bound(root_cycles) as u64,
            first_feed: event_feed + REGISTER_WORDS as u64 * slots + all_rows,
            steady_feed: event_feed + link_feed,
        };
        Self {
            length,
            chunk_limit: ChunkLimit { events: events as usize, links: new_links as usize },
            capacity,
            links: if drawn_degree.is_some() { Links::LeftToConsumer } else { Links::Listed },
            degree: drawn_degree.unwrap_or(0),
        }
    }
}
