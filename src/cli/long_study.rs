//! The warning before a study that will take long, with the flags for a shorter one.

use super::console::say;
use crate::error::Result;
use crate::scenario::Point;
use crate::store;
use crate::study::Plan;
use crate::study::forecast::Forecast;
use crate::study::settings::{AnySetting, Settings};
use crate::units::format::duration;

const LONG_SECONDS: f64 = 600.0;
/// The cost of a user's protocol is only a guess, so a study is timed well before its bound is long.
const SECONDS_WORTH_TIMING: f64 = 200.0;
/// Shorter studies, best first: the cycles of the fastest point that each replica measures, and the most replicas.
const SHORTER: [(f64, u32); 6] =
    [(3000.0, u32::MAX), (600.0, u32::MAX), (600.0, 32), (600.0, 8), (120.0, 8), (120.0, 4)];

/// The share of the replicas that are not stored yet.
fn share_left(plan: &Plan) -> f64 {
    let stored = plan.out.as_deref().and_then(|folder| store::open(folder).ok()).map_or(0, |(_, log)| log.len());
    (1.0 - stored as f64 / plan.replicas_where(|_| true).max(1) as f64).max(0.0)
}

/// Flags that measure so many `cycles` in at most so many `replicas`, and the seconds that the study then takes.
fn shortened(
    plan: &Plan,
    settings: &Settings,
    forecasts: &[Forecast],
    (cycles, replicas): (f64, u32),
) -> Option<(String, f64)> {
    let points = &plan.manifest.points;
    let fastest = points.iter().map(|point| point.ratio).fold(0.0, f64::max);
    let text = settings.as_typed(&plan.network, cycles / fastest);
    let mut settings = settings.clone();
    settings.read("duration", &text).ok()?;
    let (shorter, replicas) = (settings.points(&plan.network).ok()?, replicas.min(plan.manifest.replicas));
    let scaled =
        |(forecast, point): (&Forecast, &Point)| forecast.seconds * point.duration() / forecast.point.duration();
    let seconds: f64 = forecasts.iter().zip(&shorter).map(scaled).sum();
    let fewer = if replicas < plan.manifest.replicas { format!(" --replicas {replicas}") } else { String::new() };
    Some((format!("--duration {text}{fewer}"), seconds * f64::from(replicas) / f64::from(plan.manifest.replicas)))
}

pub fn warn(plan: &Plan, settings: &Settings) -> Result<()> {
    let most_seconds = plan.most_seconds(plan.manifest.engine);
    // The log is read only where it could matter.
    let left = if most_seconds < SECONDS_WORTH_TIMING { 1.0 } else { share_left(plan) };
    if most_seconds * left < SECONDS_WORTH_TIMING {
        return Ok(());
    }
    let forecasts = plan.forecast()?;
    let seconds = left * forecasts.iter().map(|forecast| forecast.seconds).sum::<f64>();
    if seconds <= LONG_SECONDS {
        return Ok(());
    }
    let ways: Vec<(String, f64)> =
        SHORTER.into_iter().filter_map(|way| shortened(plan, settings, &forecasts, way)).collect();
    let quick_enough = ways.iter().find(|way| way.1 <= LONG_SECONDS);
    let way_out = match quick_enough.or(ways.last().filter(|way| way.1 < seconds / 2.0)) {
        Some((flags, seconds)) => format!("With {flags} it takes about {}", duration(*seconds)),
        None => "For a shorter one, lower --duration, --warmup, --replicas or --nodes".to_owned(),
    };
    let least = if settings.precision.is_given() { "at least " } else { "" };
    say(&format!("note: this study will take {least}about {}. {way_out}.", duration(seconds)));
    Ok(())
}
