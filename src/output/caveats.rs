//! What a reader must know before trusting the numbers.

use super::formatter::UnitFormatter;
use super::wording::{Wording, listed};
use super::{cold_start, shocks};
use crate::results::{NetworkRecord, Results, Summary};
use crate::scenario::{Engine, Point, ReadAt, Shock};
use crate::theory::MOST_LEVELS;
use crate::units::format::{counted, percent, significant};

/// The mean degree below which parts of a random network are often cut off.
const SPARSE_BELOW: f64 = 6.0;

/// With fewer failures in all its replicas, a run has probably missed the rare ones that cost the most.
const FEW_FAILURES: f64 = 100.0;
/// A note appears if a shock hits no node in more than this share of the replicas.
const OFTEN_SPARED: f64 = 0.05;
/// With fewer cycles in the warm-up, the root often still has the count that it started with.
const FEW_CYCLES: f64 = 2.0;
/// With outages of this many lifetimes, links that live for half a lifetime are cut for a sixth less than the share.
const LONG_OUTAGE: f64 = 0.1;

/// Whether the nodes fail at random. A trace shows every replica the same failures.
fn has_random_failures(network: &NetworkRecord, point: &Summary) -> bool {
    network.trace.is_none() && network.availability_at(&point.point) != Some(1.0)
}

/// Whether the figures of `point` rest on too few failures. A run of one sample is exempt, since it measures the steady
/// state and no interval of time.
pub fn saw_few_failures(network: &NetworkRecord, point: &Summary) -> bool {
    let measures_churn = has_random_failures(network, point) && point.shock().is_none() && point.point.samples > 1;
    measures_churn && point.expected_failures() < FEW_FAILURES
}

/// The note on too few failures. `failures` is the most that any of the `points` saw.
pub fn few_failures(points: &str, failures: f64) -> String {
    format!(
        "The run saw too little at {points}: only about {} failures of nodes in all replicas together. Its figures may be far too good, and their intervals too narrow: raise --duration or --replicas until it sees {FEW_FAILURES} or more.",
        significant(failures, 2)
    )
}

/// The chance that the shock of `point` makes no node fail or join, and splits none off.
fn chance_of_no_shock(network: &NetworkRecord, point: &Point) -> f64 {
    match (point.shock, network.availability_at(point)) {
        (Shock::None | Shock::Restart { .. }, _) => 0.0,
        (Shock::Fail(share) | Shock::Split { share, .. }, Some(availability)) => {
            (1.0 - share * availability).powf(point.nodes as f64 - 1.0)
        }
        (Shock::Fail(share) | Shock::Split { share, .. }, None) => (-share * point.nodes as f64).exp(),
        (Shock::Join(_), _) => f64::from(point.shock.joiners(point.nodes) == 0.0),
    }
}

fn cold_start_note(results: &Results, points: &str) -> String {
    let cold_starts = || results.points.iter().filter_map(|point| cold_start::of(&results.manifest, point));
    let share = percent(cold_starts().map(|cold| cold.share).fold(1.0, f64::min));
    let length = cold_starts().map(|cold| cold.length).fold(0.0, f64::max);
    let formatter = UnitFormatter::of(results);
    format!(
        "The error at {points} comes from the cold start: about {share} of it falls in the first {}, in which {}. To let the protocol converge before the trace begins, use --settle {} or more.",
        formatter.span(length),
        if Wording::of_all(&results.manifest.points).is_of_count() {
            "the count rises from 1"
        } else {
            "the estimate begins at 1"
        },
        formatter.as_typed(3.0 * length)
    )
}

pub fn too_deep(points: &str) -> String {
    format!(
        "The token theory is left out at {points}: the tree has more than the {MOST_LEVELS} levels that it solves for."
    )
}

pub fn of(results: &Results) -> Vec<String> {
    let (manifest, formatter) = (&results.manifest, UnitFormatter::of(results));
    let at = |affected: &dyn Fn(&Summary) -> bool| {
        let points: Vec<&Summary> = results.points.iter().filter(|point| affected(point)).collect();
        if points.len() > 2 && points.len() == results.points.len() {
            return Some("all points".to_owned());
        }
        listed(points.iter().map(|point| formatter.point(&point.point)).collect())
    };
    let departure = manifest
        .network
        .departure_from_model
        .as_ref()
        .filter(|_| !manifest.uses_messages() && !manifest.points.iter().any(|point| manifest.has_theory(point)));
    let network = &manifest.network;
    let count = Wording::of_all(&manifest.points).fill("[count]");
    let is_short = |point: &Summary| manifest.duration.is_some() && network.trace.is_none() && point.point.warmup < 1.0;
    let has_long_memory = |point: &Summary| match network.topology {
        Some(_) => point.connected_share().is_some_and(|share| share < 0.999),
        None => point.degree() < SPARSE_BELOW || network.lifetimes_at(&point.point).as_deref() != Some("exponential"),
    };
    let saw_little = |point: &Summary| saw_few_failures(network, point);
    let was_always_within = |point: &Summary| point.within().is_some_and(|within| within.value() == 1.0);
    let spared = |point: &Summary| chance_of_no_shock(network, &point.point);
    let has_long_outages = |point: &Summary| {
        has_random_failures(network, point)
            && point.outages().is_some_and(|own| own.length() * (1.0 - own.share()) > LONG_OUTAGE)
    };
    let caveats = [
        at(&|point| cold_start::of(manifest, point).is_some()).map(|points| cold_start_note(results, &points)),
        at(&has_long_outages).map(|points| {
            format!("At {points}, outages are long beside the life of a link. A new link begins whole, so links are cut for clearly less than the share in --outages.")
        }),
        at(&|point| point.point.ends_during_shock()).map(|points| format!("The run ends before its shock does at {points}, so it has no recovery: raise --duration.")),
        at(&saw_little).map(|points| {
            let failures = results.points.iter().filter(|point| saw_little(point)).map(Summary::expected_failures);
            few_failures(&points, failures.fold(0.0, f64::max))
        }),
        at(&|point| has_random_failures(network, point) && was_always_within(point) && !saw_little(point)).map(|points| {
            format!("No replica left the tolerance at {points}, so the interval of within has no width. That shows such errors to be rare, and not that there are none: a longer --duration finds rarer ones.")
        }),
        at(&|point| spared(point) > OFTEN_SPARED).map(|points| {
            let share = percent(results.points.iter().map(spared).fold(0.0, f64::max));
            format!("The shock hits no node in up to {share} of the replicas at {points}, and those count as noticing and recovered at once: raise the share in --shock.")
        }),
        at(&|point| network.trace.is_none() && point.ratio() < 1.0 && point.ratio() * point.point.warmup < FEW_CYCLES).map(|points| {
            format!("The root runs fewer than {FEW_CYCLES} cycles in the warm-up at {points}, so its {count} is often still the one that it started with: raise --warmup.")
        }),
        (manifest.engine == Engine::GpuSweep).then(|| "gpu-sweep is an approximation. Its bias shrinks with --sweep-fraction; the other engines have none.".to_owned()),
        manifest.tolerance_of_run.map(|tolerance| {
            format!("The run had a tolerance of {}, and is judged anew from its stored errors. Those do not tell a recovery or a longest miss, so both are left out. The tables in its folder are unchanged.", percent(tolerance))
        }),
        manifest.shard.map(|shard| format!("This is shard {}/{} alone: `churnsim merge` gives the whole study.", shard.index, shard.count)),
        departure.map(|reason| format!("The analytic theories are left out: {reason}.")),
        at(&|point| manifest.has_theory(&point.point) && point.model().is_none())
            .map(|points| format!("The analytic theories do not apply at {points}: they need a giant component (a degree above 1) and enough nodes.")),
        at(&|point| point.model().is_some() && point.tokens().is_none()).map(|points| too_deep(&points)),
        at(&|point| point.accuracy().is_none()).map(|points| {
            format!("Replicas of format version 1 have no averages over time, so at {points} the accuracy comes from the samples, and error and within are empty.")
        }),
        at(&|point| point.saturated() && point.has_tree())
            .map(|points| format!("Counting to infinity saturated a register at {points}, so means there are lower bounds.")),
        at(&Summary::has_saturated_count)
            .map(|points| format!("The {count} reached its largest value at {points}, so its mean says nothing there: judge by error and within.")),
        at(&|point| is_short(point) && has_long_memory(point)).map(|points| {
            format!("At {points}, parts may be cut off for long or old nodes may matter, which a short warm-up misses: compare with a longer --warmup.")
        }),
        at(&|point| point.read_at() == Some(ReadAt::Everywhere)).map(|_| {
            "With --read-at everywhere, accuracy, error, within and the tails of the error are over all nodes that are judged. The samples, the figures over time, the longest miss, the notice and the recovery are still the root's.".to_owned()
        }),
        at(&Summary::drifts).map(|points| format!("The {count} still drifts after the warm-up at {points}: raise --warmup.")),
        at(&Summary::capped).map(|points| {
            let cap = counted(manifest.max_replicas.unwrap_or_default() as usize, "replica");
            format!("The precision was not reached within the cap of {cap} at {points}: raise --max-replicas or --samples.")
        }),
    ];
    caveats.into_iter().flatten().chain(shocks::notes_on_no_recovery(results)).collect()
}
