//! `churnsim paper`.

use super::console::Console;
use crate::Study;
use crate::error::Result;
use crate::study::Plan;
use crate::study::settings::Settings;
use crate::theory::paper::{DEGREES, NODES, RATIOS};

/// Samples of each replica, by size. With 32 replicas even the largest size has the paper's 1,000.
const SAMPLES: [u64; 3] = [640, 160, 48];
const QUICK_SAMPLES: [u64; 2] = [120, 24];

pub fn run(settings: &Settings, quick: bool) -> Result<()> {
    let samples: &[u64] = if quick { &QUICK_SAMPLES } else { &SAMPLES };
    let study = settings.study.clone().degrees(DEGREES).ratios(RATIOS);
    let network = study.network(&Console::default())?;
    let mut points = Vec::new();
    for (nodes, &samples) in NODES.into_iter().zip(samples) {
        let part = study.clone().nodes([nodes]).samples(samples);
        for key in part.grid(&network)? {
            points.push(part.point(&network, key)?);
        }
    }
    let mut plan = Plan::of_points(&study, network, points, &Console::default())?;
    let manifest = &mut plan.manifest;
    let resolved = Study {
        seed: Some(manifest.seed),
        engine: Some(manifest.engine),
        sweep_fraction: manifest.sweep_fraction,
        ..Study::new()
    };
    manifest.command = std::iter::once("paper")
        .chain(quick.then_some("--quick"))
        .map(str::to_owned)
        .chain(resolved.arguments())
        .collect();
    let results = plan.run(&Console::default())?;
    super::run::show(&results, settings)
}
