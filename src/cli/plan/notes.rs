//! What a reader must know of a plan beside its figures.

use super::answer::Answer;
use crate::output::{caveats, partitions};
use crate::sorting::sort_by_number;
use crate::study::network;
use crate::study::planner::{Bound, Finding, Goal, Request, Status, Trial};
use crate::units::format::{counted, percent, short};

/// Says how partitions alone keep even a perfect count from the goal in `trial`, if they do.
pub fn harm_of_partitions(request: &Request, trial: &Trial) -> Option<String> {
    let summary = &trial.summary;
    match request.goal {
        _ if !summary.against().is_live() => None,
        Goal::Accuracy(share) => summary
            .connected_share()
            .filter(|&connected| connected < share)
            .map(|connected| format!("on average only {} of the nodes are connected to the root", percent(connected))),
        Goal::Within(share) => partitions::Harm::at(summary, request.settings.tolerance.get())
            .filter(|harm| harm.share() > 1.0 - share)
            .map(|harm| harm.to_string()),
    }
}

fn on_partitions(request: &Request, rivals: &[&Answer]) -> Option<String> {
    let mut trials: Vec<&Trial> = rivals.iter().filter_map(|answer| answer.trial()).collect();
    // The longest trial has seen the most partitions.
    sort_by_number(&mut trials, |trial| -trial.summary.expected_failures());
    let harm = trials.into_iter().find_map(|trial| harm_of_partitions(request, trial))?;
    let is_reached = rivals.iter().any(|answer| answer.is_reached());
    let warning = if is_reached { " A count that reaches it does so by not seeing them." } else { "" };
    Some(format!("Partitions alone keep a prompt count from the target: {harm}.{warning} {}", partitions::WAY_OUT))
}

/// Whether a count that sits still meets the target of `answer`. It is `None` if no trial tells.
pub fn is_met_by_sitting_still(request: &Request, answer: &Answer) -> Option<bool> {
    match request.goal {
        _ if request.limits.notice.is_some() => Some(false),
        // Its mean is right by definition.
        Goal::Accuracy(_) => Some(true),
        Goal::Within(share) => Some(answer.still?.within >= share),
    }
}

fn on_sitting_still(request: &Request, answer: &Answer) -> Option<String> {
    let swing = "a --swing, as in 50%:24h";
    let notice = "a --notice, as in 30%:5min";
    let way_out = match (request.network.trace(), request.network.topology()) {
        (Some(_), _) => "use a trace with a large change, since a trace takes neither --swing nor --notice".to_owned(),
        (None, Some(_)) => format!("give {notice}. A topology takes no --swing"),
        (None, None) if answer.point.swing.is_none() => format!("give {swing}, or {notice}"),
        (None, None) => format!("give a larger --swing, or {notice}"),
    };
    let is_met = is_met_by_sitting_still(request, answer)?;
    let Goal::Within(_) = request.goal else {
        return is_met.then(|| {
            format!("A count that sits still at the mean size meets any --accuracy. To plan for one that follows the size, use --within, and {way_out}.")
        });
    };
    let (count, within) = answer.still.map(|still| (short(still.count), percent(still.within)))?;
    let figures = format!("always saying {count} is within the tolerance for {within} of the time");
    Some(match is_met {
        true => format!(
            "A count that sits still would meet this target too: {figures}. To plan for one that follows the size, {way_out}."
        ),
        false => format!("The line to beat: {figures}."),
    })
}

/// Names an edge of the search. The user's own limits are none.
pub fn edge(bound: Bound) -> Option<&'static str> {
    match bound {
        Bound::MaxPeriod | Bound::Notice => None,
        Bound::OldestCount => Some("one count in a lifetime"),
        Bound::SlowestCycle => Some("the slowest cycle"),
        Bound::FastestCycle => Some("the fastest cycle"),
        Bound::LongestTimeout => Some("a timeout of three lifetimes"),
        Bound::ShortestHeartbeat => Some("the shortest heartbeat"),
        Bound::ShortestEpoch => Some("the shortest epoch"),
        Bound::LongestEpoch => Some("the longest epoch"),
        Bound::RarestRefresh => Some("the rarest refresh"),
    }
}

/// The edges of the search on which `finding` lies, in words.
pub fn edges(finding: &Finding) -> Option<String> {
    let edges: Vec<&str> = finding.bounds.iter().copied().filter_map(edge).collect();
    (!edges.is_empty()).then(|| edges.join(" and "))
}

/// The notes on one answer that reaches the target.
fn on_plan(request: &Request, answer: &Answer) -> Vec<String> {
    let subject =
        answer.point.messaging.map_or("The plan".to_owned(), |own| format!("The plan for {}", own.protocol.0));
    let Some(finding) = &answer.finding else {
        let is_held = Some(answer.point.ratio) == request.limits.least_ratio;
        return Vec::from_iter(is_held.then(|| format!("{subject} has the period that --max-period demands.")));
    };
    let has = |bound: Bound| finding.bounds.contains(&bound);
    let limit = has(Bound::Notice).then_some("--notice").or(has(Bound::MaxPeriod).then_some("--max-period"));
    let summary = &finding.trial.summary;
    let check = format!(
        "{} of {} lifetimes",
        counted(summary.replicas() as usize, "replica"),
        short(summary.point.duration() - summary.point.warmup)
    );
    let has_few_failures = caveats::saw_few_failures(&network::record(&request.settings, &request.network), summary);
    // In the paper's model the search ends as soon as the interval holds the target.
    let is_uncertain =
        answer.point.messaging.is_some() && finding.trial.shortfall + finding.trial.margin > request.goal.allowance();
    let notes = [
        limit.map(|flag| format!("{subject} has the period that {flag} demands. The target alone would allow a longer one.")),
        edges(finding).map(|edges| {
            format!("{subject} lies on the edge of the search, at {edges}. A cheaper one may lie beyond it, which run can try.")
        }),
        finding.tuned_at.map(|nodes| {
            format!("{subject} was extrapolated from {nodes} nodes, and checked at {} with {check}.", summary.nodes())
        }),
        is_uncertain.then(|| format!("{subject} meets the target only to within its interval. A higher --effort narrows that.")),
        has_few_failures.then(|| caveats::few_failures("the planned speed", summary.expected_failures())),
    ];
    notes.into_iter().flatten().collect()
}

fn on_budget(rivals: &[&Answer]) -> Option<String> {
    let is_cut_short = |answer: &&Answer| match &answer.finding {
        Some(finding) => finding.was_cut_short && matches!(finding.status, Status::Reached | Status::TooCostly),
        None => !answer.is_reached(),
    };
    let result = if rivals.iter().any(|answer| answer.is_reached()) {
        ", so this is the best plan that it has confirmed"
    } else {
        ""
    };
    let note = format!(
        "The search left out trials that its budget could not pay for{result}. --effort 4 gives it four times the work."
    );
    rivals.iter().any(is_cut_short).then_some(note)
}

/// The notes on `rivals`, which are the answers that compete for one deployment.
pub fn of(request: &Request, rivals: &[&Answer]) -> Vec<String> {
    let plans = rivals.iter().filter(|answer| answer.is_reached()).flat_map(|answer| on_plan(request, answer));
    let shared = [
        on_budget(rivals),
        rivals.iter().find_map(|answer| on_sitting_still(request, answer)),
        on_partitions(request, rivals),
    ];
    plans.chain(shared.into_iter().flatten()).collect()
}
