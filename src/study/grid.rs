//! A study's parameter points, each with its sampling times.

use super::settings::{AnySetting, Seconds, Settings, Span};
use crate::engine::messages::Needs;
use crate::error::{Result, refuse};
use crate::scenario::limits::{self, within};
use crate::scenario::{Label, Messaging, Network, Point};
use crate::units::format::{duration, short};
use std::collections::{HashMap, HashSet};

const TRACE_SAMPLES: u64 = 200;
/// Default warm-ups of the message model are this, or a power of two above it. So most points
/// share one, and give the same results in any grid.
const SHORTEST_SHARED_WARMUP: f64 = 8.0;

/// A point's size, degree and ratio.
pub type Place = (u64, f64, f64);

/// The lifetimes that the protocol of `needs` takes to forget its start, beyond the churn's own.
pub fn settling_time(network: &Network, (nodes, degree, ratio): Place, needs: &Needs) -> f64 {
    let Messaging { loss, delay, timeout, .. } = needs.messaging;
    let depth = network.depth(nodes, degree);
    // A lost message may wait ten cycles to be sent again.
    let crossing = (3.0 * depth + 10.0) * (1.0 + 10.0 * loss.min(0.9)) + 3.0 * depth * delay * ratio;
    let cycles = needs.cycles_to_settle.unwrap_or(0.0).max(crossing);
    timeout + needs.epoch.map_or(cycles / network.renewal_rate(ratio), |epoch| 3.0 * f64::from(epoch) / ratio)
}

impl Settings {
    /// The seconds in a mean lifetime, if the study has a unit of time.
    pub fn lifetime_seconds(&self, network: &Network) -> Option<f64> {
        network.trace().map(|trace| trace.lifetime_seconds).or(self.lifetime.given.map(|lifetime| lifetime.0))
    }

    pub fn uses_messages(&self) -> bool {
        [&self.protocols as &dyn AnySetting, &self.clocks, &self.losses, &self.delays, &self.timeouts]
            .into_iter()
            .any(AnySetting::is_given)
    }

    fn speeds(&self, network: &Network) -> Result<Vec<f64>> {
        match (&self.periods.given, self.lifetime_seconds(network)) {
            (Some(_), _) if self.ratios.is_given() => {
                refuse!("--period and --ratio both set the protocol's speed: drop one")
            }
            (Some(_), None) => refuse!("--period needs a --lifetime or a --trace, as in --lifetime 2h --period 30s"),
            (Some(periods), Some(lifetime)) => {
                let ratio = |&Seconds(period): &Seconds| match lifetime / period {
                    ratio if limits::RATIO.contains(&ratio) => Ok(ratio),
                    _ => refuse!(
                        "--period {} does not suit a mean lifetime of {}: keep it within 1e-7 to 1000 times that, and check the units",
                        duration(period),
                        duration(lifetime)
                    ),
                };
                periods.iter().map(ratio).collect()
            }
            (None, _) if network.trace().is_some() && !self.ratios.is_given() => {
                refuse!("--trace needs --period, the mean time between a node's cycles, as in --period 30s")
            }
            (None, _) => Ok(self.ratios.get()),
        }
    }

    /// Each size, degree and ratio of the grid once, the ratio varying fastest.
    pub fn grid(&self, network: &Network) -> Result<Vec<Place>> {
        let sizes = match (network.topology(), network.trace()) {
            (Some(topology), _) => vec![topology.graph.vertices() as u64],
            (None, Some(trace)) => vec![trace.mean_size.round() as u64],
            (None, None) => self.nodes.get(),
        };
        let degrees = network.topology().map_or_else(|| self.degrees.get(), |topology| vec![topology.mean_degree()]);
        let ratios = self.speeds(network)?;
        check_size([sizes.len(), degrees.len(), ratios.len()])?;
        let (degrees, ratios, mut seen) = (&degrees, &ratios, HashSet::new());
        let grid = sizes.iter().flat_map(|&nodes| {
            degrees.iter().flat_map(move |&degree| ratios.iter().map(move |&ratio| (nodes, degree + 0.0, ratio)))
        });
        Ok(grid.filter(|&(nodes, degree, ratio)| seen.insert((nodes, degree.to_bits(), ratio.to_bits()))).collect())
    }

    /// Each protocol, clock, loss, delay and timeout, with options still to be resolved. The paper's model has none.
    pub fn variants(&self, network: &Network) -> Result<Vec<Option<Messaging>>> {
        if !self.uses_messages() {
            return Ok(vec![None]);
        }
        let in_lifetimes = |flag: &str, spans: Vec<Span>| -> Result<Vec<f64>> {
            let convert = |span: Span| match (span, self.lifetime_seconds(network)) {
                (Span::Lifetimes(lifetimes), _) => Ok(lifetimes),
                (Span::Seconds(seconds), Some(lifetime)) => Ok(seconds / lifetime),
                (Span::Seconds(_), None) => {
                    refuse!("{flag} has a unit, so it needs a --lifetime or a --trace. A plain number is in lifetimes")
                }
            };
            spans
                .into_iter()
                .map(|span| {
                    convert(span)
                        .and_then(|value| within(&format!("{flag} in lifetimes"), value, limits::LAG).map(|()| value))
                })
                .collect()
        };
        let (protocols, clocks, losses) = (self.protocols.get(), self.clocks.get(), self.losses.get());
        let (delays, timeouts) =
            (in_lifetimes("--delay", self.delays.get())?, in_lifetimes("--timeout", self.timeouts.get())?);
        check_size([protocols.len(), clocks.len(), losses.len(), delays.len(), timeouts.len()])?;
        let mut variants = Vec::new();
        for protocol in protocols.iter().map(|text| Label::new(&text.to_lowercase().replace(char::is_whitespace, ""))) {
            for (&clock, &loss) in clocks.iter().flat_map(|clock| losses.iter().map(move |loss| (clock, loss))) {
                let lags =
                    delays.iter().flat_map(|&delay| timeouts.iter().map(move |&timeout| (delay + 0.0, timeout + 0.0)));
                let variant = |(delay, timeout)| {
                    Some(Messaging {
                        protocol,
                        options: Label(""),
                        version: 0,
                        clock,
                        loss: loss + 0.0,
                        delay,
                        timeout,
                    })
                };
                variants.extend(lags.map(variant));
            }
        }
        Ok(variants)
    }

    pub fn needs(&self, network: &Network, (nodes, degree, ratio): Place, variant: Messaging) -> Result<Needs> {
        self.registry.needs(network, &Point::sampled(nodes, degree, ratio, 1, 1.0, 0.0), variant)
    }

    /// Every point once: network by network, variant by variant, the ratio varying fastest.
    pub fn points(&self, network: &Network) -> Result<Vec<Point>> {
        let (places, variants) = (self.grid(network)?, self.variants(network)?);
        check_size([places.len(), variants.len()])?;
        let networks = places.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let mut points = Vec::new();
        for (places, &variant) in networks.flat_map(|places| variants.iter().map(move |variant| (places, variant))) {
            for &place in places {
                points.push(self.point(network, place, variant)?);
            }
        }
        if self.uses_messages() {
            share_warmups(&mut points);
        }
        let mut seen = HashSet::new();
        points.retain(|point| seen.insert(point.key()));
        Ok(points)
    }

    fn default_warmup(&self, network: &Network, place: Place, needs: Option<&Needs>) -> f64 {
        let for_churn = network.default_warmup(place.0, place.1, place.2);
        match needs {
            Some(needs) if network.trace().is_none() => {
                let needed = for_churn.max(2.0 + settling_time(network, place, needs));
                SHORTEST_SHARED_WARMUP
                    * ((needed / SHORTEST_SHARED_WARMUP).ceil().min(1e9) as u64).next_power_of_two() as f64
            }
            _ => for_churn,
        }
    }

    pub fn point(&self, network: &Network, place: Place, variant: Option<Messaging>) -> Result<Point> {
        let needs = variant.map(|variant| self.needs(network, place, variant)).transpose()?;
        let mut warmup = self.warmup.given.unwrap_or_else(|| self.default_warmup(network, place, needs.as_ref()));
        let (mut samples, mut interval) = (self.samples.get(), self.interval.get());
        if let Some(trace) = network.trace() {
            // Samples end each interval. The nudge keeps rounding from cutting off the last rows.
            let span = (trace.duration - warmup) * (1.0 + 1e-12);
            samples = self
                .samples
                .given
                .or(self.interval.given.map(|interval| (span / interval) as u64))
                .unwrap_or(TRACE_SAMPLES);
            interval = self.interval.given.unwrap_or(span / samples as f64);
            if span <= 0.0 || samples == 0 || samples as f64 * interval > span * (1.0 + 1e-9) {
                refuse!(
                    "the trace lasts {:.4} mean lifetimes, too few for these samples: lower --warmup, --interval or --samples",
                    trace.duration
                );
            }
            within("--samples of a trace", samples as f64, limits::TRACE_SAMPLES)?;
            warmup += interval;
        }
        let messaging = needs.map(|needs| needs.messaging);
        let point = Point { messaging, ..Point::sampled(place.0, place.1, place.2, samples as u32, interval, warmup) };
        if network.peak_links(&point) > limits::LINKS {
            refuse!("{point} can have more than the limit of {:e} links: lower --nodes or --degree", limits::LINKS);
        }
        let sampled = (samples as f64 * interval).min(point.duration());
        if let Some(epoch) =
            needs.and_then(|needs| needs.epoch).filter(|&epoch| f64::from(epoch) > sampled * point.ratio)
        {
            refuse!(
                "at {point}, an epoch of {epoch} cycles lasts {} lifetimes, longer than the run's {}: lower its epoch, run cycles faster, or raise --samples",
                short(f64::from(epoch) / point.ratio),
                short(sampled)
            );
        }
        Ok(point)
    }
}

fn check_size<const AXES: usize>(axes: [usize; AXES]) -> Result<()> {
    if axes.into_iter().fold(1, usize::saturating_mul) > limits::POINTS {
        refuse!("the grid has more than the limit of {} points: split it into several studies", limits::POINTS);
    }
    Ok(())
}

/// Points of one network take the longest warm-up among them, so that they are measured on the same churn.
fn share_warmups(points: &mut [Point]) {
    let mut longest: HashMap<(u64, u64), f64> = HashMap::new();
    for point in points.iter() {
        let warmup = longest.entry(point.network_key()).or_default();
        *warmup = warmup.max(point.warmup);
    }
    points.iter_mut().for_each(|point| point.warmup = longest[&point.network_key()]);
}
