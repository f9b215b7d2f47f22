//! Checks a study's settings, and turns them into a network and its parameter points.

use super::{
    Listener,
    settings::{AnySetting, Seconds, Settings},
};
use crate::error::{Result, refuse};
use crate::input::{Text, topology, trace};
use crate::results::NetworkRecord;
use crate::scenario::limits::{self, within};
use crate::scenario::{Attach, Network, Point, Turnover, Wiring};
use crate::units::format::duration;
use std::path::PathBuf;
use std::sync::Arc;

const TRACE_SAMPLES: u64 = 200;

impl Settings {
    /// Refuses settings that would be ignored or that contradict each other.
    fn check_combinations(&self) -> Result<()> {
        let (topology, trace) = (self.topology.is_given(), self.trace.is_given());
        let broken_degree = self.degrees.given.iter().flatten().any(|degree| degree.fract() != 0.0);
        let rules = [
            (topology && self.nodes.is_given(), "--topology fixes the size: drop --nodes"),
            (topology && self.degrees.is_given(), "--topology fixes the links: drop --degree"),
            (topology && self.attach.is_given(), "--topology fixes the links: drop --attach"),
            (trace && self.nodes.is_given(), "--trace fixes the size: drop --nodes"),
            (trace && self.lifetimes.is_given(), "--trace fixes the lifetimes: drop --lifetimes"),
            (trace && self.availability.is_given(), "--trace fixes the outages: drop --availability"),
            (
                trace && self.periods.is_given() && self.ratios.is_given(),
                "--period and --ratio both set the protocol's speed: drop --ratio",
            ),
            (!topology && self.availability.is_given(), "--availability needs a --topology"),
            (!topology && !trace && self.root.is_given(), "--root needs a --topology or a --trace"),
            (!trace && self.periods.is_given(), "--period needs a --trace: without one, use --ratio"),
            (!trace && self.time_unit.is_given(), "--time-unit needs a --trace"),
            (!trace && self.trace_columns.is_given(), "--trace-columns needs a --trace"),
            (!trace && self.trace_events.is_given(), "--trace-events needs a --trace"),
            (!topology && self.topology_format.is_given(), "--topology-format needs a --topology"),
            (!topology && self.columns.is_given(), "--columns needs a --topology: for a trace, use --trace-columns"),
            (self.attach.given == Some(Attach::Fixed) && broken_degree, "--attach fixed needs a whole --degree"),
            (
                self.max_replicas.is_given() && self.precision.given.is_none(),
                "--max-replicas caps --precision: add that, or use --replicas",
            ),
            (self.shard.is_given() && self.replica.is_given(), "--replica runs one replica alone: drop --shard"),
            (
                self.shard.is_given() && self.precision.is_given(),
                "--precision decides on all replicas in order, which no shard can do. Shard with a fixed --replicas, merge, \
                 and then run with --precision on the merged folder to add what is missing",
            ),
        ];
        match rules.into_iter().find(|&(broken, _)| broken) {
            Some((_, message)) => refuse!("{message}"),
            None => Ok(()),
        }
    }

    /// Checks the settings and reads the input files.
    pub(crate) fn network(&self, listener: &dyn Listener) -> Result<Network> {
        self.check_ranges()?;
        self.check_combinations()?;
        let root = self.root.given.as_deref();
        let (format, columns) = (self.topology_format.given.as_deref(), self.columns.given.as_deref());
        let hints = topology::Hints { format, columns, root };
        let topology =
            self.topology.given.as_ref().map(|path| topology::read(&Text::read(path)?, hints)).transpose()?;
        topology.iter().for_each(|topology| listener.notice(&topology.account));
        let (columns, events) = (self.trace_columns.given.as_deref(), self.trace_events.given.as_deref());
        let hints = trace::Hints { unit: self.time_unit.given.map(|unit| unit.0), columns, events, root };
        let read_trace = |path: &PathBuf| trace::read(&Text::read(path)?, hints, topology.as_ref());
        let trace = self.trace.given.as_ref().map(read_trace).transpose()?;
        trace.iter().for_each(|trace| listener.notice(&trace.account));
        let lifetimes = self.lifetimes.get();
        let turnover = match (trace, &topology) {
            (Some(trace), _) => Turnover::Replay(Arc::new(trace)),
            (None, Some(_)) => Turnover::Outages { lifetimes, availability: self.availability.get() },
            (None, None) => Turnover::Arrivals(lifetimes),
        };
        let wiring = topology.map_or(Wiring::Random(self.attach.get()), |topology| Wiring::Fixed(Arc::new(topology)));
        Ok(Network { turnover, wiring })
    }

    pub(super) fn record_of(&self, network: &Network) -> NetworkRecord {
        let (topology, trace) = (network.topology(), network.trace());
        NetworkRecord {
            lifetimes: trace.is_none().then(|| self.lifetimes.get().to_string()),
            attach: topology.is_none().then(|| self.attach.get().to_string()),
            topology: topology.map(|topology| topology.file.clone()),
            root: topology.map(|topology| topology.root_name().to_owned()).or_else(|| self.root.given.clone()),
            availability: (topology.is_some() && trace.is_none()).then(|| self.availability.get()),
            trace: trace.map(|trace| trace.file.clone()),
            lifetime_seconds: trace.map(|trace| trace.lifetime_seconds),
            as_read: network.digest(),
            departure_from_model: network.departure_from_model().map(str::to_owned),
        }
    }

    /// Each size, degree and ratio of the grid once, the ratio varying fastest.
    pub(crate) fn grid(&self, network: &Network) -> Result<Vec<(u64, f64, f64)>> {
        let (topology, trace) = (network.topology(), network.trace());
        let sizes = match (topology, trace) {
            (Some(topology), _) => vec![topology.graph.vertices() as u64],
            (None, Some(trace)) => vec![trace.mean_size.round() as u64],
            (None, None) => self.nodes.get(),
        };
        let degrees = topology.map_or_else(|| self.degrees.get(), |topology| vec![topology.mean_degree()]);
        let ratios = match (trace, &self.periods.given, &self.ratios.given) {
            (Some(trace), Some(periods), _) => {
                let ratio = |&Seconds(period): &Seconds| match trace.lifetime_seconds / period {
                    ratio if limits::RATIO.contains(&ratio) => Ok(ratio),
                    _ => refuse!(
                        "--period {} does not suit the trace's mean lifetime of {}: keep it within 1e-7 to 1000 times that, and check --time-unit",
                        duration(period),
                        duration(trace.lifetime_seconds)
                    ),
                };
                periods.iter().map(ratio).collect::<Result<_>>()?
            }
            (Some(_), None, None) => {
                refuse!("--trace needs --period, the mean time between a node's cycles, as in --period 30s")
            }
            _ => self.ratios.get(),
        };
        if sizes.len().saturating_mul(degrees.len()).saturating_mul(ratios.len()) > limits::POINTS {
            refuse!("the grid has more than the limit of {} points: split it into several studies", limits::POINTS);
        }
        let (degrees, ratios, mut seen) = (&degrees, &ratios, std::collections::HashSet::new());
        let grid = sizes.iter().flat_map(|&nodes| {
            degrees.iter().flat_map(move |&degree| ratios.iter().map(move |&ratio| (nodes, degree + 0.0, ratio)))
        });
        Ok(grid.filter(|&(nodes, degree, ratio)| seen.insert((nodes, degree.to_bits(), ratio.to_bits()))).collect())
    }

    pub(crate) fn points(&self, network: &Network) -> Result<Vec<Point>> {
        self.grid(network)?.into_iter().map(|key| self.point(network, key)).collect()
    }

    pub(crate) fn point(&self, network: &Network, (nodes, degree, ratio): (u64, f64, f64)) -> Result<Point> {
        let mut warmup = self.warmup.given.unwrap_or_else(|| network.default_warmup(nodes, degree, ratio));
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
        let point = Point { nodes, degree, ratio, samples: samples as u32, interval, warmup };
        if network.peak_links(&point) > limits::LINKS {
            refuse!("{point} can have more than the limit of {:e} links: lower --nodes or --degree", limits::LINKS);
        }
        Ok(point)
    }
}
