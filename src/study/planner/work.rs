//! Estimates the *work* of a trial: about the seconds that one core takes for it. It is computed from what the trial
//! simulates and never from a clock, so that a plan is the same on every machine.

use crate::results::Summary;
use crate::scenario::{Engine, Messaging, Point};

const NANOSECOND: f64 = 1e-9;
/// Up to this size a replica fits the processor's cache.
const NODES_IN_CACHE: f64 = 1000.0;

/// What a node sends in a cycle.
#[derive(Debug, Clone, Copy, Default)]
pub struct SentPerCycle {
    pub messages: f64,
    pub bytes: f64,
}

impl SentPerCycle {
    pub fn of(summary: &Summary) -> Self {
        let messages = summary.messages().map_or(0.0, |sent| sent.value());
        let headers = f64::from(summary.point.header) * summary.traffic().map_or(0.0, |sent| sent.value());
        let payload = summary.bytes().map_or(0.0, |sent| sent.value()) - headers;
        Self { messages: messages / summary.ratio(), bytes: payload / summary.ratio() }
    }
}

/// The nanoseconds that each kind of event takes.
struct Prices {
    /// A link that comes and goes.
    link: f64,
    cycle: f64,
    message: f64,
    byte: f64,
    heartbeat: f64,
}

fn prices(engine: Engine, messaging: Messaging) -> Prices {
    // The built-in protocols run no cycle that sends nothing. Those with many timers take longer for each message.
    let (cycle, message) = match messaging.name() {
        "flow-updating" => (0.0, 25.0),
        "push-sum" | "push-pull" => (0.0, 35.0),
        "gap" | "echo" | "extrema" | "sketch" => (0.0, 55.0),
        "kept-tree" | "rings" => (0.0, 150.0),
        _ => (10.0, 100.0),
    };
    // In each epoch, a node of `extrema` draws k random numbers.
    let option = |name: &str| messaging.option(name).and_then(|value| value.parse::<f64>().ok());
    let draws = option("k").zip(option("epoch")).filter(|_| messaging.name() == "extrema");
    let cycle = cycle + draws.map_or(0.0, |(k, epoch)| 8.0 * k / epoch);
    let for_queue = if messaging.jitter > 0.0 { 60.0 } else { 0.0 };
    let for_cuts = if messaging.outages.is_none() { 0.0 } else { 0.4 * message };
    match engine {
        Engine::Reference => Prices { link: 1500.0, cycle: 150.0, message: 300.0, byte: 0.3, heartbeat: 300.0 },
        // These are the prices of a software device. A trial has too few replicas to gain much from a card.
        Engine::Gpu | Engine::GpuSweep => {
            Prices { link: 4000.0, cycle: 700.0, message: 300.0, byte: 5.0, heartbeat: 500.0 * messaging.loss }
        }
        Engine::Cpu | Engine::Auto => Prices {
            link: 250.0,
            cycle,
            message: message + for_queue + for_cuts,
            byte: 0.08,
            heartbeat: 40.0 * messaging.loss,
        },
    }
}

/// The work of one lifetime of one replica of `point`.
pub fn per_lifetime(engine: Engine, point: &Point, sent: SentPerCycle) -> f64 {
    const LINK_IN_REGISTER_MODEL: f64 = 65.0;
    const DRAW_OF_VALUE: f64 = 120.0;
    const CYCLE_OF_REGISTER_REFERENCE: f64 = 60.0;
    let nodes = point.nodes as f64;
    let links = point.degree.min(nodes).max(1.0);
    let per_node = match point.messaging {
        None if engine == Engine::Reference => {
            LINK_IN_REGISTER_MODEL * links + CYCLE_OF_REGISTER_REFERENCE * point.ratio
        }
        None => LINK_IN_REGISTER_MODEL * links,
        Some(messaging) => {
            let prices = prices(engine, messaging);
            let heartbeats = if messaging.has_heartbeats() { 1.0 / messaging.heartbeat } else { 0.0 };
            let per_link = prices.link * (1.0 + messaging.outages.rate()) + prices.heartbeat * heartbeats;
            let per_cycle = prices.cycle + prices.message * sent.messages + prices.byte * sent.bytes;
            let draws = messaging.values.map_or(0.0, |values| 2.0 + values.redraw_rate());
            links * per_link + point.ratio * per_cycle + DRAW_OF_VALUE * draws
        }
    };
    let growth = if engine.uses_gpu() { 0.12 } else { 0.25 };
    let for_cache_misses = (nodes / NODES_IN_CACHE).max(1.0).powf(growth);
    nodes * per_node * for_cache_misses * NANOSECOND
}

/// The work that the trial of `summary` has taken.
pub fn of_trial(engine: Engine, summary: &Summary) -> f64 {
    // A trial on a GPU also prepares its buffers, during which the other cores wait.
    let to_begin = if engine.uses_gpu() { 0.15 } else { 0.002 };
    let lifetimes = f64::from(summary.replicas()) * summary.point.duration();
    to_begin + lifetimes * per_lifetime(engine, &summary.point, SentPerCycle::of(summary))
}
