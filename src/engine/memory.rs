//! How much host memory a replica needs.

use crate::scenario::{Attach, Engine, Lifetimes, Network, Point, Turnover, Wiring};

/// About the peak bytes of one replica on the host.
pub fn replica_bytes(engine: Engine, network: &Network, point: &Point) -> u64 {
    let (nodes, links) = (network.peak_size(point), network.peak_links(point));
    let row_width = super::cpu::row_width(point) as f64;
    let simulator = match engine {
        Engine::Reference => 80.0 * nodes + 24.0 * links,
        Engine::Gpu | Engine::GpuSweep => 64.0 * nodes + 56.0 * links,
        Engine::Cpu | Engine::Auto => {
            let beyond_rows = (links - 0.35 * row_width * nodes).max(0.0);
            (52.0 + 4.0 * row_width) * nodes + 8.0 * links + 32.0 * beyond_rows
        }
    };
    let churn = match (&network.turnover, &network.wiring) {
        (_, Wiring::Random(Attach::Preferential)) => 72.0 * nodes + 24.0 * links,
        (Turnover::Arrivals(Lifetimes::Exponential), _) => 0.0,
        _ => 48.0 * nodes,
    };
    (simulator + churn) as u64
}
