//! `churnsim paper`.

use super::console::Console;
use crate::error::Result;
use crate::results::Manifest;
use crate::scenario::{Network, Point};
use crate::study::settings::Settings;
use crate::study::{execute, grid, network, prepare};
use crate::theory::paper::{DEGREES, NODES, RATIOS};

/// The samples of each replica, for each size. With 32 replicas even the largest size has the paper's 1,000.
const SAMPLES: [u64; 3] = [640, 160, 48];
const QUICK_SAMPLES: [u64; 2] = [120, 24];

/// Shortens the replicas of a point whose count changes many times in a lifetime and seldom spikes. There the average
/// over time settles far sooner than the samples do, and the start is forgotten within a lifetime.
fn shortened(point: Point) -> Point {
    if point.ratio < 100.0 || point.degree < 6.0 {
        return point;
    }
    Point { warmup: 1.0, samples: (point.duration() / 5.0).max(5.0) as u32, ..point }
}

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
        points.extend(grid::points(&part, &Network::PAPER)?.into_iter().map(shortened));
    }
    // A stored run goes on with the samples that it began with.
    let stored = settings.out.given.as_deref().map(crate::store::read_manifest).transpose()?.flatten();
    let is_this_run =
        |stored: &Manifest| stored.is_paper() && stored.points.iter().map(Point::key).eq(points.iter().map(Point::key));
    let points = stored.filter(is_this_run).map_or(points, |stored| stored.points);
    let mut prepared =
        prepare::with_points(&grid, network::read(&grid, &Console::default())?, points, &Console::default())?;
    let mut resolved = Settings::default();
    resolved.seed.set(prepared.manifest.seed);
    resolved.engine.set(prepared.manifest.engine);
    resolved.sweep_fraction.given = prepared.manifest.sweep_fraction;
    let subcommand = std::iter::once("paper").chain(quick.then_some("--quick")).map(str::to_owned);
    prepared.manifest.command = subcommand.chain(resolved.arguments(|_| true)).collect();
    let results = execute::run(&prepared, &Console::default())?;
    super::run::show(&results, settings)
}
