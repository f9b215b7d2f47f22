//! `churnsim paper`.

use super::console::Console;
use crate::error::Result;
use crate::scenario::Network;
use crate::study::Plan;
use crate::study::settings::Settings;
use crate::theory::paper::{DEGREES, NODES, RATIOS};

/// Samples of each replica, by size. With 32 replicas even the largest size has the paper's 1,000.
const SAMPLES: [u64; 3] = [640, 160, 48];
const QUICK_SAMPLES: [u64; 2] = [120, 24];

pub fn run(settings: &Settings, quick: bool) -> Result<()> {
    let samples: &[u64] = if quick { &QUICK_SAMPLES } else { &SAMPLES };
    let mut grid = settings.clone();
    grid.degrees.set(DEGREES.to_vec());
    grid.ratios.set(RATIOS.to_vec());
    let mut points = Vec::new();
    for (nodes, &samples) in NODES.into_iter().zip(samples) {
        let mut part = grid.clone();
        part.nodes.set(vec![nodes]);
        part.samples.set(samples);
        points.extend(part.points(&Network::PAPER)?);
    }
    let mut plan = Plan::of_points(&grid, grid.network(&Console::default())?, points, &Console::default())?;
    let mut resolved = Settings::default();
    resolved.seed.set(plan.manifest.seed);
    resolved.engine.set(plan.manifest.engine);
    resolved.sweep_fraction.given = plan.manifest.sweep_fraction;
    let subcommand = std::iter::once("paper").chain(quick.then_some("--quick")).map(str::to_owned);
    plan.manifest.command = subcommand.chain(resolved.arguments(|_| true)).collect();
    let results = plan.run(&Console::default())?;
    super::run::show(&results, settings)
}
