//! Checks a study's settings, and turns them into a network.

use super::{
    Listener,
    settings::{AnySetting, Settings},
};
use crate::error::{Result, refuse};
use crate::input::{Text, topology, trace};
use crate::results::NetworkRecord;
use crate::scenario::{Attach, Network, Turnover, Wiring};
use std::path::PathBuf;
use std::sync::Arc;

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
            (trace && self.lifetime.is_given(), "--trace has its own mean lifetime: drop --lifetime"),
            (self.precision_of.is_given() && !self.precision.is_given(), "--precision-of needs a --precision"),
            (
                self.uses_messages() && (self.engine.get().uses_gpu() || self.device.is_given()),
                "the GPU engines run only the paper's model: drop --engine and --device, or drop --protocol, --clock, --loss, --delay and --timeout",
            ),
            (!topology && self.availability.is_given(), "--availability needs a --topology"),
            (!topology && !trace && self.root.is_given(), "--root needs a --topology or a --trace"),
            (!trace && self.time_unit.is_given(), "--time-unit needs a --trace"),
            (!trace && self.trace_columns.is_given(), "--trace-columns needs a --trace"),
            (!trace && self.trace_events.is_given(), "--trace-events needs a --trace"),
            (!topology && self.topology_format.is_given(), "--topology-format needs a --topology"),
            (!topology && self.radius.is_given(), "--radius needs a --topology of coordinates"),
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
        let hints = topology::Hints { format, columns, root, radius: self.radius.given };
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
            lifetime_seconds: self.lifetime_seconds(network),
            as_read: network.digest(),
            departure_from_model: network.departure_from_model().map(str::to_owned),
        }
    }
}
