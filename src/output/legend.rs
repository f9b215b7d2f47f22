//! Says what the columns of the overview mean.

use super::formatter::UnitFormatter;
use super::prose::{has_high_peak, within_label};
use super::wording::Wording;
use crate::results::{Results, Summary};

/// This follows a mean error on which the cap has acted.
pub const CAP_MARK: &str = "*";

pub const WIDE_INTERVAL: &str = "An interval can reach past every replica's own value: a few replicas cannot rule out rarer ones that lie further out. More --replicas narrow it.";

/// The explanations that apply to these `results`, each of one or two sentences.
pub fn of(results: &Results) -> Vec<String> {
    let has = |such: fn(&Summary) -> bool| results.points.iter().any(such);
    let wording = Wording::of_all(&results.manifest.points);
    let (uses_messages, formatter) = (results.manifest.uses_messages(), UnitFormatter::of(results));
    let has_reachable = has(|point| !point.against().is_live());
    let within = format!("\"{}\" is the share of the time in which the [count] is that close.", within_label(results));
    let capped = format!(
        "{CAP_MARK} An instant's error counts as at most 100% in this mean, and was higher at times. Accuracy, p99 and max have no cap."
    );
    let traffic = format!(
        "Points are ranked by error. Traffic is messages plus heartbeats, per node per {}.",
        formatter.traffic_unit().name
    );
    let explanations = [
        (
            !uses_messages || formatter.lifetime_seconds.is_none(),
            "Ratio is the number of cycles that a node runs in a mean lifetime.",
        ),
        (
            true,
            "Accuracy is the mean [count] over the mean [size], and error the [count]'s mean distance from the [size].",
        ),
        (has(Summary::has_capped_error), &capped),
        (has(Summary::interval_passes_replicas), WIDE_INTERVAL),
        (true, &within),
        (true, "The error exceeds p99 for 1% of the time, and max is its highest value in any replica."),
        (!wording.is_of_count(), "The truth is the [true size] of the live nodes. Its column has its mean over time."),
        (
            has(|point| point.still().is_some()),
            "Still error is that of [a count] that sits still at the mean [size] and sends nothing. It is the line to beat.",
        ),
        (
            has_reachable && wording.is_of_count(),
            "Against the reachable nodes, their number takes the place of the size in these measures.",
        ),
        (
            has_reachable && !wording.is_of_count(),
            "Against the reachable nodes, the truth is the aggregate of those alone.",
        ),
        (
            has(has_high_peak),
            "Peak is the highest [count] over the [size] in a replica, as the median of the replicas.",
        ),
        (
            has(|point| point.noticed().is_some()),
            "Notice is the median time until the [count] has moved by half as much as the shock moved the [size].\n\
             Noticed is the share of the replicas in which it does so before the [size] is half way back.",
        ),
        (
            has(|point| point.recovered().is_some()),
            "Recovery is the median of the least time t such that the [count] is within the tolerance from t to 2t after the shock,\n\
             the healing of a split, a restart, or a trace's last event. Recovered is the share of the replicas that have such a time.",
        ),
        (
            has(Summary::has_only_networks_recovery),
            "A recovery marked (network) is only the network's own: the [size] came back to [a count] that had not noticed.",
        ),
        (
            !uses_messages && has(|point| point.model().is_some()),
            "Each theory's column has its accuracy, its relative distance from the simulated one, and whether it lies inside the interval.",
        ),
        (uses_messages, &traffic),
        (uses_messages, "Root is the traffic of the root."),
        (has(|point| point.busiest().is_some()), "Busiest is the highest traffic of any node."),
        (
            uses_messages,
            "A point is unbeaten in traffic or in bytes if no other has less error for less of it, under the same conditions.",
        ),
        (
            has(|point| point.heartbeats().is_some()),
            "With heartbeats, the timeout and the heartbeat are choices, and compete too.",
        ),
    ];
    explanations.into_iter().filter(|&(applies, _)| applies).map(|(_, template)| wording.fill(template)).collect()
}
