//! The rules for which settings go together.

use super::{AnySetting, Settings};
use crate::error::{Result, refuse};
use crate::scenario::{Attach, Engine, Shock};

impl Settings {
    /// Refuses settings that would be ignored or that contradict each other.
    pub(crate) fn check_combinations(&self) -> Result<()> {
        let (topology, trace) = (self.topology.is_given(), self.trace.is_given());
        let has_fractional_degree = self.degrees.given.iter().flatten().any(|degree| degree.fract() != 0.0);
        let has_own_channels =
            [&self.link_loss, &self.link_delivery, &self.link_delay].into_iter().any(AnySetting::is_given);
        let has_shock =
            |such: fn(&Shock) -> bool| self.shocks.given.iter().flatten().any(|shock| such(&shock.as_given()));
        let has_swing = self.swings.given.iter().flatten().any(|swing| !swing.as_given().is_none());
        let looks_inside = self.events.is_given() || self.replay.is_given();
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
                self.uses_messages() && self.engine.get() == Engine::GpuSweep,
                "gpu-sweep runs only the register model: use --engine cpu or gpu, or drop what selects the message model, such as --protocol, --loss, a split or a restart",
            ),
            (!topology && self.availability.is_given(), "--availability needs a --topology"),
            (!topology && !trace && self.root.is_given(), "--root needs a --topology or a --trace"),
            (
                !trace && !self.link_delay.is_given() && self.time_unit.is_given(),
                "--time-unit needs a --trace or a --link-delay",
            ),
            (
                self.link_loss.is_given() && self.link_delivery.is_given(),
                "--link-loss and --link-delivery both give the links' loss: drop one",
            ),
            (!topology && has_own_channels, "--link-loss, --link-delivery and --link-delay need a --topology"),
            (
                trace && has_shock(|shock| !shock.is_none()),
                "--trace fixes who comes and goes: drop --shock. To cut links, give the trace rows with the event cut",
            ),
            (trace && has_swing, "--trace fixes who comes and goes, so its arrivals cannot swing: drop --swing"),
            (topology && has_swing, "--topology fixes the size, and has no arrivals that could swing: drop --swing"),
            (!trace && self.settle.is_given(), "--settle needs a --trace: without one, use --warmup"),
            (
                topology && has_shock(|shock| matches!(shock, Shock::Join(_))),
                "--topology has no place for new nodes: use --shock fail:SHARE",
            ),
            (
                self.availability.get().contains(&1.0) && has_shock(|shock| matches!(shock, Shock::Fail(_))),
                "at --availability 1 a node that fails is back at once, so a shock would do nothing: lower it",
            ),
            (
                self.duration.is_given() && self.samples.is_given() && self.interval.is_given(),
                "--duration, --samples and --interval each follow from the other two: drop one",
            ),
            (!trace && self.trace_columns.is_given(), "--trace-columns needs a --trace"),
            (!trace && self.trace_events.is_given(), "--trace-events needs a --trace"),
            (!topology && self.topology_format.is_given(), "--topology-format needs a --topology"),
            (!topology && self.radius.is_given(), "--radius needs a --topology of coordinates"),
            (!topology && self.columns.is_given(), "--columns needs a --topology: for a trace, use --trace-columns"),
            (
                self.attach.given == Some(Attach::Fixed) && has_fractional_degree,
                "--attach fixed needs a whole --degree",
            ),
            (
                self.max_replicas.is_given() && self.precision.given.is_none(),
                "--max-replicas caps --precision: add that, or use --replicas",
            ),
            (
                looks_inside && !self.replica.is_given(),
                "--events and --replay look inside one replica: add --replica, as in --replica 0",
            ),
            (
                !looks_inside && (self.from.is_given() || self.until.is_given()),
                "--from and --until choose a stretch for --events or --replay: add one of those",
            ),
            (
                (self.redo.is_given() || self.drop.is_given()) && !self.out.is_given(),
                "--redo and --drop change a stored run: add its --out",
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
}
