//! `churnsim paper`.

use super::console::Console;
use crate::error::Result;
use crate::results::Manifest;
use crate::scenario::{Network, Point};
use crate::study::settings::Settings;
use crate::study::{execute, grid, network, prepare};
use crate::theory::paper::{DEGREES, NODES, RATIOS};

/// The samples of each replica, for each size. With 32 replicas even the largest size has the paper's 1,000, except
/// at the points that are `shortened`.
const SAMPLES: [u64; 3] = [640, 160, 48];
const QUICK_SAMPLES: [u64; 2] = [120, 24];

/// Shortens the replicas of a point whose count changes many times in a lifetime and seldom spikes. There the average
/// over time settles far sooner than the samples do, and the start is forgotten within a lifetime.
fn shortened(point: Point) -> Point {
    const FROM_RATIO: f64 = 100.0;
    const FROM_DEGREE: f64 = 6.0;
    const TIMES_SHORTER: f64 = 5.0;
    const FEWEST_SAMPLES: f64 = 5.0;
    if point.ratio < FROM_RATIO || point.degree < FROM_DEGREE {
        return point;
    }
    Point { warmup: 1.0, samples: (point.duration() / TIMES_SHORTER).max(FEWEST_SAMPLES) as u32, ..point }
}

pub fn run(settings: &Settings, quick: bool) -> Result<()> {
    let samples: &[u64] = if quick { &QUICK_SAMPLES } else { &SAMPLES };
    let mut paper_settings = settings.clone();
    paper_settings.degrees.set(DEGREES.to_vec());
    paper_settings.ratios.set(RATIOS.to_vec());
    let mut points = Vec::new();
    for (nodes, &samples) in NODES.into_iter().zip(samples) {
        let mut part = paper_settings.clone();
        part.nodes.set(vec![nodes]);
        part.samples.set(samples);
        points.extend(grid::points(&part, &Network::PAPER)?.into_iter().map(shortened));
    }
    // A stored run goes on with the samples that it began with.
    let stored = settings.out.given.as_deref().map(crate::store::read_manifest).transpose()?.flatten();
    let is_this_run =
        |stored: &Manifest| stored.is_paper() && stored.points.iter().map(Point::key).eq(points.iter().map(Point::key));
    let points = stored.filter(is_this_run).map_or(points, |stored| stored.points);
    let mut prepared = prepare::with_points(
        &paper_settings,
        network::read(&paper_settings, &Console::default())?,
        points,
        &Console::default(),
    )?;
    let mut resolved = Settings::default();
    resolved.seed.set(prepared.manifest.seed);
    resolved.engine.set(prepared.manifest.engine);
    resolved.sweep_fraction.given = prepared.manifest.sweep_fraction;
    let subcommand = std::iter::once("paper").chain(quick.then_some("--quick")).map(str::to_owned);
    prepared.manifest.command = subcommand.chain(resolved.arguments(|_| true)).collect();
    let results = execute::run(&prepared, &Console::default())?;
    super::run::show(&results, settings)
}
