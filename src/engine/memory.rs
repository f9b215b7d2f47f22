//! How much host memory a replica needs.

use crate::scenario::{Attach, Engine, Lifetimes, Network, Point, Rebuild, Turnover, Wiring};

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
    simulator as u64 + churn_bytes(network, point)
}

/// About the bytes that the host holds for each replica of a batch on a GPU: its start, and that packed.
pub fn seat_bytes(rebuild: Rebuild, network: &Network, point: &Point) -> u64 {
    let (nodes, links) = (network.peak_size(point), network.peak_links(point));
    let rows = if rebuild == Rebuild::Host { 40.0 * links } else { 0.0 };
    (64.0 * nodes + 20.0 * links + rows) as u64 + churn_bytes(network, point) + 16_384
}

fn churn_bytes(network: &Network, point: &Point) -> u64 {
    let (nodes, links) = (network.peak_size(point), network.peak_links(point));
    let churn = match (&network.turnover, &network.wiring) {
        (_, Wiring::Random(Attach::Preferential)) => 72.0 * nodes + 24.0 * links,
        (Turnover::Arrivals(Lifetimes::Exponential), _) => 0.0,
        _ => 48.0 * nodes,
    };
    churn as u64
}
