//! The warning before a study that will take long, with the flags for a shorter one.

use super::console::say;
use crate::error::Result;
use crate::scenario::Point;
use crate::store;
use crate::study::PreparedStudy;
use crate::study::forecast::Forecast;
use crate::study::settings::{AnySetting, Settings};
use crate::study::{forecast, grid};
use crate::units::format::duration;

const LONG_SECONDS: f64 = 600.0;
/// A study is timed if its bound exceeds this. That is well below what counts as long, because the cost of a user's
/// protocol is only a guess.
const SECONDS_WORTH_TIMING: f64 = 200.0;

/// The limits of a shorter study.
#[derive(Clone, Copy)]
struct Shorter {
    /// Each replica measures at most this many cycles of the fastest point.
    cycles: f64,
    replicas: u32,
}

/// The shorter studies to suggest, with the best first.
const SHORTER: [Shorter; 6] = [
    Shorter { cycles: 3000.0, replicas: u32::MAX },
    Shorter { cycles: 600.0, replicas: u32::MAX },
    Shorter { cycles: 600.0, replicas: 32 },
    Shorter { cycles: 600.0, replicas: 8 },
    Shorter { cycles: 120.0, replicas: 8 },
    Shorter { cycles: 120.0, replicas: 4 },
];

/// The share of the replicas that are not stored yet.
fn share_left(prepared: &PreparedStudy) -> f64 {
    let stored = prepared.out.as_deref().and_then(|folder| store::open(folder).ok()).map_or(0, |(_, log)| log.len());
    (1.0 - stored as f64 / prepared.replicas_where(|_| true).max(1) as f64).max(0.0)
}

/// The seconds that the study takes with other `settings`, or `None` if `run` would refuse them.
fn seconds_with(prepared: &PreparedStudy, settings: &Settings, forecasts: &[Forecast]) -> Option<f64> {
    let points = settings.check_combinations().and_then(|()| grid::points(settings, &prepared.network)).ok()?;
    let scaled =
        |(forecast, point): (&Forecast, &Point)| forecast.seconds * point.duration() / forecast.point.duration();
    Some(forecasts.iter().zip(&points).map(scaled).sum())
}

/// Returns flags that measure at most `cycles` cycles in at most `replicas` replicas, and the seconds that the study
/// then takes. It is `None` if the study is that short already.
fn shortened(
    prepared: &PreparedStudy,
    settings: &Settings,
    forecasts: &[Forecast],
    Shorter { cycles, replicas }: Shorter,
) -> Option<(String, f64)> {
    let (mut settings, mut flags) = (settings.clone(), Vec::new());
    let points = &prepared.manifest.points;
    let lifetimes = cycles / points.iter().map(|point| point.ratio).fold(0.0, f64::max);
    if points.iter().all(|point| lifetimes < point.duration() - prepared.network.measured_from(point)) {
        let text = settings.as_typed(&prepared.network, lifetimes);
        settings.read("duration", &text).ok()?;
        flags.push(format!("--duration {text}"));
    }
    let share_of_replicas = (f64::from(replicas) / f64::from(prepared.manifest.replicas)).min(1.0);
    if share_of_replicas < 1.0 {
        flags.push(format!("--replicas {replicas}"));
    }
    let seconds = share_of_replicas * seconds_with(prepared, &settings, forecasts)?;
    (!flags.is_empty()).then(|| (flags.join(" "), seconds))
}

/// What to say where the user's own `--warmup` is most of the study.
fn advice_on_warmup(prepared: &PreparedStudy, settings: &Settings, forecasts: &[Forecast]) -> Option<String> {
    let mut with_default = settings.clone();
    with_default.warmup.given.take()?;
    let seconds = seconds_with(prepared, &with_default, forecasts)?;
    (seconds < seconds_with(prepared, settings, forecasts)? / 2.0)
        .then(|| format!("Most of that is the warm-up: without --warmup it takes about {}", duration(seconds)))
}

pub fn warn(prepared: &PreparedStudy, settings: &Settings) -> Result<()> {
    let most_seconds = forecast::most_seconds(prepared, prepared.manifest.engine);
    // The log is read only where it could matter.
    let left = if most_seconds < SECONDS_WORTH_TIMING { 1.0 } else { share_left(prepared) };
    if most_seconds * left < SECONDS_WORTH_TIMING {
        return Ok(());
    }
    let forecasts = forecast::of_points(prepared)?;
    let seconds = left * forecasts.iter().map(|forecast| forecast.seconds).sum::<f64>();
    if seconds <= LONG_SECONDS {
        return Ok(());
    }
    let ways: Vec<(String, f64)> =
        SHORTER.into_iter().filter_map(|way| shortened(prepared, settings, &forecasts, way)).collect();
    let quick_enough = ways.iter().find(|&&(_, shorter_seconds)| shorter_seconds <= LONG_SECONDS);
    let way_out = match quick_enough.or(ways.last().filter(|&&(_, shorter_seconds)| shorter_seconds < seconds / 2.0)) {
        Some((flags, seconds)) => format!("With {flags} it takes about {}", duration(*seconds)),
        None => "For a shorter one, lower --duration, --warmup, --replicas or --nodes".to_owned(),
    };
    let way_out = advice_on_warmup(prepared, settings, &forecasts).unwrap_or(way_out);
    let least = if settings.precision.is_given() { "at least " } else { "" };
    say(&format!("note: this study will take {least}about {}. {way_out}.", duration(seconds)));
    Ok(())
}
