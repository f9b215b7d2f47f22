//! When a point's replicas are sampled: their warm-up, their interval and their length.

use super::grid::Place;
use super::settings::{AnySetting, Setting, Settings, Span};
use crate::engine::messages::Needs;
use crate::error::{Result, refuse};
use crate::scenario::limits::{self, within};
use crate::scenario::{Messaging, Network, Point, Trace};
use crate::units::format::significant;

const TRACE_SAMPLES: u64 = 200;
/// Default warm-ups of the message model are this, or a power of two above it. So most points
/// share one, and give the same results in any grid.
const SHORTEST_SHARED_WARMUP: f64 = 8.0;

/// The lifetimes that the protocol of `needs` takes to forget its start, beyond the churn's own.
pub fn settling_time(network: &Network, (nodes, degree, ratio): Place, needs: &Needs) -> f64 {
    let Messaging { loss, delay, timeout, .. } = network.on_average(needs.messaging);
    let depth = network.depth(nodes, degree);
    // A lost message may wait ten cycles to be sent again.
    let crossing = (3.0 * depth + 10.0) * (1.0 + 10.0 * loss.min(0.9)) + 3.0 * depth * delay * ratio;
    let cycles = needs.cycles_to_settle.unwrap_or(0.0).max(crossing);
    timeout + needs.epoch.map_or(cycles / network.renewal_rate(ratio), |epoch| 3.0 * f64::from(epoch) / ratio)
}

impl Settings {
    /// In lifetimes, if it is given.
    pub fn given_time(&self, network: &Network, setting: &Setting<Span>) -> Result<Option<f64>> {
        setting.given.map(|span| self.in_lifetimes(network, setting, span)).transpose()
    }

    fn default_warmup(&self, network: &Network, place: Place, needs: Option<&Needs>) -> f64 {
        let settling = needs.map(|needs| settling_time(network, place, needs));
        let for_churn = network.default_warmup(place.0, place.1, place.2);
        match settling {
            _ if network.trace().is_some() => 0.0,
            // Churn starts in its steady state, so only the protocol has to settle.
            _ if self.duration.is_given() => {
                let needed = network.climbing_time(place.0, place.1, place.2).max(settling.unwrap_or(0.0));
                significant(needed, 3).parse().unwrap_or(needed)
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
    fn trace_samples(&self, trace: &Trace, warmup: f64, [duration, interval]: [Option<f64>; 2]) -> Result<(u64, f64)> {
        // The nudge keeps rounding from cutting off the last rows.
        let left = (trace.duration - warmup) * (1.0 + 1e-12);
        let span = duration.map_or(left, |duration| duration * (1.0 + 1e-12));
        let samples = self.samples.given.or(interval.map(|interval| (span / interval) as u64)).unwrap_or(TRACE_SAMPLES);
        let interval = interval.unwrap_or(span / samples as f64);
        if left <= 0.0 || samples == 0 || samples as f64 * interval > left * (1.0 + 1e-9) {
            refuse!(
                "the trace lasts {:.4} mean lifetimes, too few for these samples: lower --duration, --warmup, --interval or --samples",
                trace.duration
            );
        }
        within("--samples of a trace", samples as f64, limits::TRACE_SAMPLES).map(|()| (samples, interval))
    }

    /// The samples and their interval, from the first instant of `duration` to the last.
    fn spread_samples(&self, duration: f64, longest_interval: Option<f64>) -> Result<(u64, f64)> {
        let samples = longest_interval
            .map_or(self.samples.get() as f64, |interval| (duration / interval - 1e-9).ceil().max(1.0) + 1.0);
        within("the number of samples over --duration", samples, 2.0..=*limits::SAMPLES.end())?;
        Ok((samples as u64, duration / (samples - 1.0)))
    }

    /// The point at `place` with its sampling times, and nothing else yet.
    pub(super) fn sampled(&self, network: &Network, place: Place, needs: Option<&Needs>) -> Result<Point> {
        let warmup =
            self.given_time(network, &self.warmup)?.unwrap_or_else(|| self.default_warmup(network, place, needs));
        let (duration, interval) =
            (self.given_time(network, &self.duration)?, self.given_time(network, &self.interval)?);
        let (samples, interval) = match (network.trace(), duration) {
            (Some(trace), _) => self.trace_samples(trace, warmup, [duration, interval])?,
            (None, Some(duration)) => self.spread_samples(duration, interval)?,
            (None, None) => (self.samples.get(), self.in_lifetimes(network, &self.interval, self.interval.get())?),
        };
        let first_sample = if network.trace().is_some() { warmup + interval } else { warmup };
        Ok(Point::sampled(place.0, place.1, place.2, samples as u32, interval, first_sample))
    }
}
