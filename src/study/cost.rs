//! How long work takes, in proportion.

use crate::scenario::{Engine, Messaging, Point};

/// The effort of one lifetime of one replica, relative to other points on the same engine.
pub fn per_lifetime(engine: Engine, point: &Point) -> f64 {
    let nodes = point.nodes as f64;
    let cycles = match engine {
        _ if point.messaging.is_some() => message_cycles(engine, point),
        Engine::Reference => 0.15 * point.ratio,
        Engine::GpuSweep => 0.5 * point.ratio,
        Engine::Gpu => 0.4 * point.ratio.ln_1p() + 0.005 * point.ratio,
        Engine::Cpu | Engine::Auto => 0.3 * point.ratio.ln_1p(),
    };
    let cache_misses = (nodes / 1e4).max(1.0).powf(0.25);
    nodes * (1.0 + cycles) * (0.4 + 0.075 * point.degree.min(nodes)) * cache_misses
}

fn message_cycles(engine: Engine, point: &Point) -> f64 {
    let is_quiet = point.messaging.is_some_and(|messaging| messaging.in_full().starts_with("gap:refresh=0"));
    let Messaging { heartbeat, loss, .. } = point.messaging.unwrap_or_default();
    let heartbeats = if heartbeat > 0.0 { 1.0 / heartbeat } else { 0.0 };
    match (engine, is_quiet) {
        (Engine::Reference, _) => 10.0 + point.ratio + heartbeats,
        (_, true) => 2.0 * point.ratio.ln_1p() + 0.3 * loss * heartbeats,
        (_, false) => 2.0 + 0.15 * point.ratio + 0.3 * loss * heartbeats,
    }
}

pub fn per_replica(engine: Engine, point: &Point) -> f64 {
    per_lifetime(engine, point) * point.duration().max(1e-3f64.min(1.0 / point.ratio))
}
