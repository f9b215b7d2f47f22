//! Says what became of each protocol of a contest.

use super::candidate::{Candidate, Stage};
use super::outcome::Outcome;
use crate::study::planner::{Bound, Finding, Status};
use crate::units::format::{percent, short, significant};

/// Says why `outcome` loses to the `winner`.
fn why_dropped(outcome: &Outcome, winner: &Outcome) -> String {
    // These compare its traffic with the winner's.
    const FAR_LESS: f64 = 0.7;
    const HARDLY_MORE: f64 = 1.15;
    const FAR_MORE: f64 = 1.3;
    let name = winner.trial.summary.point.messaging.unwrap_or_default().name();
    let times = outcome.traffic / winner.traffic;
    let fault = match outcome.is_held_by_notice() {
        true => "it notices too late or never".to_owned(),
        false => format!("it misses the target, and its mean error is {}", percent(outcome.error())),
    };
    match (outcome.excess <= 0.0, times) {
        (true, ..HARDLY_MORE) => format!("it would save little or nothing over {name}"),
        (true, _) => format!("it needs {} times the traffic of {name}", significant(times, 2)),
        (false, FAR_MORE..) => format!("with {} times the traffic of {name}, {fault}", significant(times, 2)),
        (false, ..FAR_LESS) => format!("with {} of the traffic of {name}, {fault}", percent(times)),
        (false, _) => format!("with as much traffic as {name}, {fault}"),
    }
}

fn status(candidate: &Candidate<'_>, outcome: &Outcome, winner: Option<&Outcome>) -> Status {
    let evaluator = &candidate.tuner.evaluator;
    let is_undecided = evaluator.was_cut_short && !candidate.has_levelled_off;
    // A protocol that was left before its last stage had no hope of winning.
    let could_have_won =
        |winner: &Outcome| is_undecided && candidate.stage == Stage::Finished && candidate.hoped_cost() < winner.cost();
    match winner {
        _ if candidate.is_confirmed() => Status::Reached,
        _ if candidate.sends_too_much() => Status::SendsTooMuch,
        Some(winner) if !could_have_won(winner) => {
            let size = format!(" (at {} nodes)", short(evaluator.point.nodes as f64));
            Status::Dropped(why_dropped(outcome, winner) + if candidate.is_at_true_size() { "" } else { &size })
        }
        _ if is_undecided || outcome.excess <= 0.0 => Status::TooCostly,
        _ => Status::LevelsOff,
    }
}

/// Returns `None` for a protocol that has had no trial.
pub fn finding(candidate: &Candidate<'_>, winner: Option<&Outcome>) -> Option<Finding> {
    let (outcome, evaluator) = (candidate.outcome()?, &candidate.tuner.evaluator);
    let mut bounds = Vec::from_iter(outcome.speed_bound.or(outcome.is_held_by_notice().then_some(Bound::Notice)));
    let messaging = outcome.trial.summary.point.messaging.unwrap_or_default();
    bounds.extend(outcome.design.edges(messaging, evaluator.asked().timeout > 0.0));
    let accounts = evaluator.shared.accounts;
    Some(Finding {
        status: status(candidate, outcome, winner),
        trial: outcome.trial.clone(),
        bounds,
        tuned_at: accounts.has_stand_in().then_some(accounts.tuning_nodes),
        was_cut_short: evaluator.was_cut_short,
    })
}
