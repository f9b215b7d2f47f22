//! Decides when a point's replicas are sampled: their warm-up, their interval and their length.

use super::grid::Coordinates;
use super::settings::{AnySetting, Settings};
use crate::engine::messages::Needs;
use crate::error::{Result, refuse};
use crate::scenario::limits::{self, within};
use crate::scenario::{Messaging, Network, Outages, Point, Trace, Turnover};
use crate::units::format::round_to_digits;

const TRACE_SAMPLES: u64 = 200;
/// Default warm-ups of the message model are this, or a power of two above it. So most points
/// share one, and give the same results in any grid.
const SHORTEST_SHARED_WARMUP: f64 = 8.0;

/// A number of `samples` that lie one `interval` apart.
struct Spacing {
    samples: u64,
    interval: f64,
}

/// All links begin whole. This is the time in which the share of them that outages have cut becomes steady.
fn time_for_outages(network: &Network, outages: Outages) -> f64 {
    const RELAXATION_TIMES: f64 = 4.0;
    // A link lives until either of its nodes fails.
    const LIFETIME_OF_A_LINK: f64 = 0.5;
    let relaxation_time = outages.length() * (1.0 - outages.share());
    let has_lasting_links = matches!(network.turnover, Turnover::OnOff { availability: 1.0, .. });
    RELAXATION_TIMES * if has_lasting_links { relaxation_time } else { relaxation_time.min(LIFETIME_OF_A_LINK) }
}

/// The lifetimes that the protocol of `needs` takes to forget its start, beyond the churn's own.
pub fn settling_time(network: &Network, Coordinates { nodes, degree, ratio }: Coordinates, needs: &Needs) -> f64 {
    let Messaging { loss, delay, timeout, outages, .. } = network.on_average(needs.messaging);
    let depth = network.depth(nodes, degree);
    let cycles_without_loss = 3.0 * depth + 10.0;
    // A lost message may wait ten cycles to be sent again.
    let resend_factor = 1.0 + 10.0 * loss.min(0.9);
    let cycles_in_flight = 3.0 * depth * delay * ratio;
    let crossing = cycles_without_loss * resend_factor + cycles_in_flight;
    let cycles = needs.cycles_to_settle.unwrap_or(0.0).max(crossing);
    timeout
        + time_for_outages(network, outages)
        + needs.epoch.map_or(cycles / network.renewal_rate(ratio), |epoch| 3.0 * f64::from(epoch) / ratio)
}

fn default_warmup(settings: &Settings, network: &Network, coordinates: Coordinates, needs: Option<&Needs>) -> f64 {
    let settling = needs.map(|needs| settling_time(network, coordinates, needs));
    let for_churn = network.default_warmup(coordinates.nodes, coordinates.degree, coordinates.ratio);
    match settling {
        _ if network.trace().is_some() => 0.0,
        // Churn starts in its steady state, so only the protocol has to settle.
        _ if settings.duration.is_given() => {
            let needed = network
                .climbing_time(coordinates.nodes, coordinates.degree, coordinates.ratio)
                .max(settling.unwrap_or(0.0));
            round_to_digits(needed, 3)
        }
        Some(settling) => {
            let needed = for_churn.max(2.0 + settling);
            SHORTEST_SHARED_WARMUP
                * ((needed / SHORTEST_SHARED_WARMUP).ceil().min(1e9) as u64).next_power_of_two() as f64
        }
        None => for_churn,
    }
}

/// The samples and their interval on a trace, of which `warmup` is skipped. Each ends an interval.
fn trace_samples(
    settings: &Settings,
    trace: &Trace,
    warmup: f64,
    duration: Option<f64>,
    interval: Option<f64>,
) -> Result<Spacing> {
    // The small margin keeps rounding from cutting off the last rows.
    let left = (trace.duration - warmup) * (1.0 + 1e-12);
    let span = duration.map_or(left, |duration| duration * (1.0 + 1e-12));
    let samples = settings.samples.given.or(interval.map(|interval| (span / interval) as u64)).unwrap_or(TRACE_SAMPLES);
    let interval = interval.unwrap_or(span / samples as f64);
    // Only a duration may outlast the trace.
    let longest = left.max(span);
    if longest <= 0.0 || samples == 0 || samples as f64 * interval > longest * (1.0 + 1e-9) {
        refuse!(
            "the trace lasts {:.4} mean lifetimes, too few for these samples: lower --warmup, --interval or --samples, or give a --duration that holds them",
            trace.duration
        );
    }
    within("--samples of a trace", samples as f64, limits::TRACE_SAMPLES).map(|()| Spacing { samples, interval })
}

/// The samples and their interval, from the first instant of `duration` to the last.
fn spread_samples(settings: &Settings, duration: f64, longest_interval: Option<f64>) -> Result<Spacing> {
    let samples = longest_interval
        .map_or(settings.samples.get() as f64, |interval| (duration / interval - 1e-9).ceil().max(1.0) + 1.0);
    within("the number of samples over --duration", samples, 2.0..=*limits::SAMPLES.end())?;
    Ok(Spacing { samples: samples as u64, interval: duration / (samples - 1.0) })
}

/// The point at `coordinates` with its sampling times, and nothing else yet.
pub fn sampled_point(
    settings: &Settings,
    network: &Network,
    coordinates: Coordinates,
    needs: Option<&Needs>,
) -> Result<Point> {
    let warmup = settings
        .given_time(network, &settings.warmup)?
        .unwrap_or_else(|| default_warmup(settings, network, coordinates, needs));
    let (duration, interval) =
        (settings.given_time(network, &settings.duration)?, settings.given_time(network, &settings.interval)?);
    let Spacing { samples, interval } = match (network.trace(), duration) {
        (Some(trace), _) => trace_samples(settings, trace, warmup, duration, interval)?,
        (None, Some(duration)) => spread_samples(settings, duration, interval)?,
        (None, None) => Spacing {
            samples: settings.samples.get(),
            interval: settings.in_lifetimes(network, &settings.interval, settings.interval.get())?,
        },
    };
    let first_sample = network.trace().map_or(warmup, |trace| trace.start + warmup + interval);
    Ok(Point::sampled(coordinates.nodes, coordinates.degree, coordinates.ratio, samples as u32, interval, first_sample))
}
