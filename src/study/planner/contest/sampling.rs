//! Fits the replicas of a trial, and their length, to the work that it may take.

use super::accounts::{Purpose, Ration};
use crate::engine::messages::Needs;
use crate::error::Result;
use crate::scenario::{Messaging, Network, Point};
use crate::study::grid::Coordinates;
use crate::study::sampling::settling_time;
use crate::study::settings::{AnySetting, Settings, Span, group};
use crate::units::format::round_to_digits;

/// After this many lifetimes, most nodes of the start are gone.
const LONGEST_WARMUP: f64 = 2.0;
/// No trial measures more lifetimes than this, unless a swing takes longer.
const LONGEST_RUN: f64 = 32.0;
const MOST_REPLICAS: f64 = 256.0;
/// A replica measures at least this many counts.
const FEWEST_COUNTS: f64 = 3.0;
/// A trial that sees few failures would find any protocol perfect. One that confirms a design sees ten times as many.
const FEWEST_FAILURES: f64 = 30.0;
/// To measure whole periods of a swing, a trial may take this many times its usual work.
const OVERRUN_FOR_SWING: f64 = 3.0;
/// Otherwise it takes this many replicas, each at its own phase, to see all of a swing.
const REPLICAS_FOR_SWING: f64 = 16.0;

/// The work that a trial has.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub usual: f64,
    pub most: f64,
    /// To see this many counts, it may take up to half of the most.
    pub wanted_counts: f64,
    /// What one lifetime of one replica takes.
    pub per_lifetime: f64,
}

#[derive(Clone, Copy)]
pub struct Sampling {
    warmup: f64,
    length: f64,
    replicas: f64,
}

/// The time for the fewest counts that a replica measures.
fn time_for_counts(point: &Point, needs: &Needs) -> f64 {
    FEWEST_COUNTS * f64::from(needs.epoch.unwrap_or(1).max(1)) / point.ratio
}

/// The time in which the protocol of `needs` forgets its start. Churn begins in its steady state.
fn warmup(network: &Network, point: &Point, needs: &Needs) -> f64 {
    settling_time(network, Coordinates::of(point), needs).min(LONGEST_WARMUP.max(time_for_counts(point, needs)))
}

/// The warm-up before a failure that is to be noticed. Links to nodes that failed long ago do not slow a notice, so it
/// need not outlast the timeout. And a protocol that names its time to settle is taken at its word.
pub fn warmup_for_notice(network: &Network, point: &Point, needs: &Needs) -> f64 {
    const FEWEST_CYCLES: f64 = 10.0;
    let without_timeout = Needs { messaging: Messaging { timeout: 0.0, ..needs.messaging }, ..*needs };
    let named = needs.cycles_to_settle.filter(|_| needs.epoch.is_none());
    warmup(network, point, &without_timeout)
        .min(named.map_or(f64::INFINITY, |cycles| cycles.max(FEWEST_CYCLES) / point.ratio))
}

impl Sampling {
    /// Returns `None` if even the shortest form of the trial takes too much work. One that `must_see_failures` is
    /// lengthened for them.
    pub fn new(
        network: &Network,
        point: &Point,
        needs: &Needs,
        purpose: Purpose,
        Allowance { usual, most, wanted_counts, per_lifetime }: Allowance,
        must_see_failures: bool,
    ) -> Option<Self> {
        let Ration { usual_replicas, fewest_replicas, .. } = purpose.ration();
        let for_counts = wanted_counts * time_for_counts(point, needs) / FEWEST_COUNTS;
        let lifetimes = (usual.min(most) / per_lifetime).max(for_counts.min(most / 2.0 / per_lifetime));
        let with_length = |warmup: f64, length: f64| {
            let fitting = (lifetimes / (warmup + length)).clamp(fewest_replicas, MOST_REPLICAS);
            // An even number keeps two cores busy.
            let replicas = 2.0 * (fitting / 2.0).floor();
            (replicas * (warmup + length) * per_lifetime <= most).then_some(Self { warmup, length, replicas })
        };
        if let Some(trace) = network.trace() {
            return with_length(trace.start, trace.duration);
        }
        let warmup = warmup(network, point, needs);
        let failures = FEWEST_FAILURES * if purpose.confirms() { 10.0 } else { 1.0 };
        let for_failures = if must_see_failures { failures / (fewest_replicas * point.nodes as f64) } else { 0.0 };
        let for_warmup = if purpose == Purpose::Deciding { 2.0 * warmup } else { warmup / 2.0 };
        let shortest = time_for_counts(point, needs).max(for_warmup).max(for_failures);
        let length = (lifetimes / usual_replicas - warmup).min(LONGEST_RUN).max(shortest);
        // Where nothing longer can be had, the check at the true size sees one count, after two epochs of which the
        // first is cut short.
        let one_epoch =
            needs.epoch.filter(|_| purpose == Purpose::Checking).map(|epoch| f64::from(epoch) / point.ratio);
        let one_count = || one_epoch.and_then(|epoch| with_length(warmup.min(2.1 * epoch), 1.01 * epoch));
        if point.swing.is_none() {
            return with_length(warmup, length).or_else(one_count);
        }
        let period = point.swing.period();
        let whole_periods = period * (length / period).floor().max((shortest / period).ceil());
        let is_affordable = fewest_replicas * (warmup + whole_periods) <= OVERRUN_FOR_SWING * lifetimes;
        with_length(warmup, whole_periods)
            .filter(|_| is_affordable)
            .or_else(|| with_length(warmup, shortest))
            .or_else(one_count)
    }

    /// Whether the trial meets every phase of the swing of `point`.
    pub fn sees_whole_swing(self, point: &Point) -> bool {
        self.length >= point.swing.period() || self.replicas >= REPLICAS_FOR_SWING
    }

    /// The lifetimes of all its replicas.
    pub fn lifetimes(self) -> f64 {
        self.replicas * (self.warmup + self.length)
    }

    /// Writes it into the user's `settings`. Their own sampling stays in a trial that `is_final`. Elsewhere only their
    /// warm-up stays, and on a trace the stretch that they have chosen.
    pub fn apply(self, network: &Network, settings: &mut Settings, is_final: bool) -> Result<()> {
        let rounded = |time: f64| Span::Lifetimes(round_to_digits(time, 3));
        if !is_final {
            let (warmup, duration) = (settings.warmup.given, settings.duration.given);
            let is_shorter = settings.given_time(network, &settings.duration)?.is_some_and(|time| time < self.length);
            settings.clear_group(group::SAMPLING);
            settings.warmup.given = warmup;
            settings.duration.given = duration.filter(|_| is_shorter || network.trace().is_some());
        }
        settings.replicas.given.get_or_insert(self.replicas as u64);
        if network.trace().is_none() {
            settings.warmup.given.get_or_insert(rounded(self.warmup));
            if !(settings.samples.is_given() || settings.interval.is_given()) {
                settings.duration.given.get_or_insert(rounded(self.length));
                settings.samples.set(2);
            }
        }
        Ok(())
    }
}
