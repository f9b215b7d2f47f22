//! Checks a study's settings, and turns them into a network and its parameter points.

use super::{Listener, Study};
use crate::error::{Result, refuse};
use crate::input::{Text, Topology, Trace};
use crate::output::numbers::duration;
use crate::scenario::limits::{self, within};
use crate::scenario::{Attach, Network, Point, Turnover, Wiring};
use crate::store::NetworkRecord;
use std::sync::Arc;

const SAMPLES: u64 = 32;
const TRACE_SAMPLES: u64 = 200;
const AVAILABILITY: f64 = 0.9;

impl Study {
    /// Refuses any single setting that is out of range.
    pub(crate) fn check_ranges(&self) -> Result<()> {
        let whole = |count: Option<u64>| count.map(|count| vec![count as f64]);
        let real = |value: Option<f64>| value.map(|value| vec![value]);
        let checks = [
            (
                "--nodes",
                self.nodes.as_ref().map(|sizes| sizes.iter().map(|&size| size as f64).collect()),
                limits::NODES,
            ),
            ("--degree", self.degrees.clone(), limits::DEGREE),
            ("--ratio", self.ratios.clone(), limits::RATIO),
            ("--replicas", whole(self.replicas), limits::REPLICAS),
            ("--max-replicas", whole(self.max_replicas), 2.0..=*limits::REPLICAS.end()),
            ("--replica", whole(self.replica), 0.0..=limits::REPLICAS.end() - 1.0),
            ("--samples", whole(self.samples), limits::SAMPLES),
            ("--interval", real(self.interval), limits::INTERVAL),
            ("--warmup", real(self.warmup), limits::WARMUP),
            ("--precision", real(self.precision), limits::PRECISION),
            ("--availability", real(self.availability), limits::AVAILABILITY),
            ("--sweep-fraction", real(self.sweep_fraction), limits::SWEEP_FRACTION),
            ("--threads", whole(self.threads), limits::THREADS),
            ("--period in seconds", self.periods.clone(), 1e-9..=1e12),
            ("--time-unit in seconds", real(self.time_unit), 1e-9..=1e12),
        ];
        for (name, values, range) in checks {
            if values.as_ref().is_some_and(Vec::is_empty) {
                refuse!("{name} is an empty list: give at least one value");
            }
            values.into_iter().flatten().try_for_each(|value| within(name, value, range.clone()))?;
        }
        self.lifetimes.unwrap_or_default().checked().map(drop)
    }

    /// Refuses settings that would be ignored or that contradict each other.
    fn check_combinations(&self) -> Result<()> {
        let (topology, trace) = (self.topology.is_some(), self.trace.is_some());
        let broken_degree = self.degrees.iter().flatten().any(|degree| degree.fract() != 0.0);
        let rules = [
            (topology && self.nodes.is_some(), "--topology fixes the size: drop --nodes"),
            (topology && self.degrees.is_some(), "--topology fixes the links: drop --degree"),
            (topology && self.attach.is_some(), "--topology fixes the links: drop --attach"),
            (trace && self.nodes.is_some(), "--trace fixes the size: drop --nodes"),
            (trace && self.lifetimes.is_some(), "--trace fixes the lifetimes: drop --lifetimes"),
            (trace && self.availability.is_some(), "--trace fixes the outages: drop --availability"),
            (
                trace && self.periods.is_some() && self.ratios.is_some(),
                "--period and --ratio both set the protocol's speed: drop --ratio",
            ),
            (!topology && self.availability.is_some(), "--availability needs a --topology"),
            (!topology && !trace && self.root.is_some(), "--root needs a --topology or a --trace"),
            (!trace && self.periods.is_some(), "--period needs a --trace: without one, use --ratio"),
            (!trace && self.time_unit.is_some(), "--time-unit needs a --trace"),
            (self.attach == Some(Attach::Fixed) && broken_degree, "--attach fixed needs a whole --degree"),
            (
                self.max_replicas.is_some() && self.precision.is_none(),
                "--max-replicas caps --precision: add that, or use --replicas",
            ),
            (self.shard.is_some() && self.replica.is_some(), "--replica runs one replica alone: drop --shard"),
            (
                self.shard.is_some() && self.precision.is_some(),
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
        let root = self.root.as_deref();
        let topology = self.topology.as_ref().map(|path| Topology::parse(&Text::read(path)?, root)).transpose()?;
        topology.iter().for_each(|topology| listener.notice(&topology.account));
        let trace = self
            .trace
            .as_ref()
            .map(|path| Trace::parse(&Text::read(path)?, self.time_unit, topology.as_ref(), root))
            .transpose()?;
        trace.iter().for_each(|trace| listener.notice(&trace.account));
        let lifetimes = self.lifetimes.unwrap_or_default();
        let turnover = match (trace, &topology) {
            (Some(trace), _) => Turnover::Replay(Arc::new(trace)),
            (None, Some(_)) => Turnover::Outages { lifetimes, availability: self.availability.unwrap_or(AVAILABILITY) },
            (None, None) => Turnover::Arrivals(lifetimes),
        };
        let wiring = topology
            .map_or(Wiring::Random(self.attach.unwrap_or_default()), |topology| Wiring::Fixed(Arc::new(topology)));
        Ok(Network { turnover, wiring })
    }

    pub(super) fn record_of(&self, network: &Network) -> NetworkRecord {
        let (topology, trace) = (network.topology(), network.trace());
        NetworkRecord {
            lifetimes: trace.is_none().then(|| self.lifetimes.unwrap_or_default().to_string()),
            attach: topology.is_none().then(|| self.attach.unwrap_or_default().to_string()),
            topology: topology.map(|topology| topology.file.clone()),
            root: topology.map(|topology| topology.root_name().to_owned()).or_else(|| self.root.clone()),
            availability: (topology.is_some() && trace.is_none()).then(|| self.availability.unwrap_or(AVAILABILITY)),
            trace: trace.map(|trace| trace.file.clone()),
            lifetime_seconds: trace.map(|trace| trace.lifetime_seconds),
            departure_from_model: network.departure_from_model().map(str::to_owned),
        }
    }

    /// Each size, degree and ratio of the grid once, the ratio varying fastest.
    pub(crate) fn grid(&self, network: &Network) -> Result<Vec<(u64, f64, f64)>> {
        let (topology, trace) = (network.topology(), network.trace());
        let sizes = match (topology, trace) {
            (Some(topology), _) => vec![topology.graph.vertices() as u64],
            (None, Some(trace)) => vec![trace.mean_size.round() as u64],
            (None, None) => self.nodes.clone().unwrap_or(vec![1000]),
        };
        let degrees =
            topology.map(|topology| vec![topology.mean_degree()]).or_else(|| self.degrees.clone()).unwrap_or(vec![8.0]);
        let ratios = match (trace, &self.periods, &self.ratios) {
            (Some(trace), Some(periods), _) => {
                let ratio = |&period: &f64| match trace.lifetime_seconds / period {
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
            (_, _, ratios) => ratios.clone().unwrap_or(vec![10.0]),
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

    pub(crate) fn point(&self, network: &Network, (nodes, degree, ratio): (u64, f64, f64)) -> Result<Point> {
        let mut warmup = self.warmup.unwrap_or_else(|| network.default_warmup(nodes, degree, ratio));
        let (mut samples, mut interval) = (self.samples.unwrap_or(SAMPLES), self.interval.unwrap_or(1.0));
        if let Some(trace) = network.trace() {
            // Samples end each interval. The nudge keeps rounding from cutting off the last rows.
            let span = (trace.duration - warmup) * (1.0 + 1e-12);
            samples = self.samples.or(self.interval.map(|interval| (span / interval) as u64)).unwrap_or(TRACE_SAMPLES);
            interval = self.interval.unwrap_or(span / samples as f64);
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
