//! What a reader must know of a plan beside its figures.

use super::answer::Answer;
use crate::output::wording::Wording;
use crate::output::{caveats, partitions};
use crate::sorting::sort_by_number;
use crate::study::network;
use crate::study::planner::{Bound, Finding, Goal, Request, Trial};
use crate::units::format::{counted, duration, percent, short};

/// Says how partitions alone keep even a perfect count from the goal in `trial`, if they do.
pub fn harm_of_partitions(request: &Request, trial: &Trial) -> Option<String> {
    let summary = &trial.summary;
    match request.goal {
        _ if !summary.against().is_live() => None,
        Goal::Accuracy(share) => summary.connected_share().filter(|&connected| connected < share).map(|connected| {
            format!("on average only {} of the nodes are reachable from the root", percent(connected))
        }),
        Goal::Within(share) => partitions::Harm::at(summary, request.settings.tolerance.get())
            .filter(|harm| harm.share() > 1.0 - share)
            .map(|harm| harm.to_string()),
    }
}

/// The way to a network that is better connected than one of this `degree`.
pub fn more_links(request: &Request, degree: f64) -> String {
    match request.network.topology() {
        Some(_) => "Add links, choose another --root".to_owned(),
        None => format!("Raise the degree above {}", short(degree)),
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
        _ if answer.point.values().is_some_and(|values| values.trace_column.is_none()) => {
            "give --values-every and a --values-swing, as in 50%:24h, or make that swing larger".to_owned()
        }
        (Some(_), _) => "use a trace with a large change, since a trace takes neither --swing nor --notice".to_owned(),
        (None, Some(_)) => format!("give {notice}. A topology takes no --swing"),
        (None, None) if answer.point.swing.is_none() => format!("give {swing}, or {notice}"),
        (None, None) => format!("give a larger --swing, or {notice}"),
    };
    let wording = Wording::of(&answer.point);
    let is_met = is_met_by_sitting_still(request, answer)?;
    let Goal::Within(_) = request.goal else {
        return is_met.then(|| {
            wording.fill(&format!("[A count] that sits still at the mean [size] meets any --accuracy. To plan for one that follows the [size], use --within, and {way_out}."))
        });
    };
    let (count, within) = answer.still.map(|still| (short(still.count), percent(still.within)))?;
    let figures = format!("always saying {count} is within the tolerance for {within} of the time");
    Some(match is_met {
        true => wording.fill(&format!(
            "[A count] that sits still would meet this target too: {figures}. To plan for one that follows the [size], {way_out}."
        )),
        false => format!("The line to beat: {figures}."),
    })
}

/// Names an edge of the search. The user's own limits are none.
fn edge(bound: Bound) -> Option<&'static str> {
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

/// Says which of the user's limits has set the speed of `answer`, if one has.
fn binding_limit(request: &Request, answer: &Answer) -> Option<&'static str> {
    /// A notice that takes less than this share of its limit was not set by that time.
    const FAR_SOONER: f64 = 0.3;
    let has = |bound: Bound| answer.finding.as_ref().is_some_and(|finding| finding.bounds.contains(&bound));
    let notice = request.limits.notice.zip(answer.trial().and_then(|trial| trial.notice.as_ref()));
    if has(Bound::Notice) && notice.is_some_and(|(limit, own)| own.latest < FAR_SOONER * limit.time) {
        Some(
            "--notice demands. It is far sooner than you asked, since a failure must also be noticed before churn has half undone it.",
        )
    } else if has(Bound::Notice) {
        Some("--notice demands. The target alone would allow a longer one.")
    } else if Some(answer.point.ratio) == request.limits.least_ratio {
        Some("--max-period demands. One count can take several cycles, and only --notice limits that.")
    } else {
        None
    }
}

/// Whether the trials of `finding` leave real doubt that it meets the target and the notice.
fn is_uncertain(request: &Request, finding: &Finding) -> bool {
    /// The search of the register model ends once the interval holds the target, so that always reaches a little past it.
    const SLACK_IN_REGISTER_MODEL: f64 = 1.3;
    /// Fewer replicas cannot show what happens in one case of 20.
    const REPLICAS_FOR_NOTICE: u32 = 20;
    let trial = &finding.trial;
    let slack = if trial.summary.point.messaging.is_some() { 1.0 } else { SLACK_IN_REGISTER_MODEL };
    let may_notice_late = request
        .limits
        .notice
        .zip(trial.notice.as_ref())
        .is_some_and(|(limit, own)| own.latest > limit.time || own.replicas < REPLICAS_FOR_NOTICE);
    may_notice_late || trial.shortfall + trial.margin > slack * request.goal.allowance()
}

/// The notes on one answer that reaches the target.
fn on_plan(request: &Request, answer: &Answer) -> Vec<String> {
    let subject =
        answer.point.messaging.map_or("The plan".to_owned(), |own| format!("The plan for {}", own.protocol.0));
    let limit = binding_limit(request, answer).map(|limit| format!("{subject} has the period that {limit}"));
    let Some(finding) = &answer.finding else { return Vec::from_iter(limit) };
    let summary = &finding.trial.summary;
    let replicas = counted(summary.replicas() as usize, "replica");
    let length = duration((summary.point.duration() - summary.point.warmup) * request.lifetime_seconds);
    let has_few_failures = caveats::saw_few_failures(&network::record(&request.settings, &request.network), summary);
    let notes = [
        limit,
        edges(finding).map(|edges| {
            format!("{subject} lies on the edge of the search, at {edges}. A cheaper one may lie beyond it, which `run` can try.")
        }),
        finding.tuned_at.map(|nodes| {
            format!("{subject} was extrapolated from {nodes} nodes, and checked at {} with {replicas} of {length}.", summary.nodes())
        }),
        is_uncertain(request, finding).then(|| {
            format!("{subject} meets the target only to within its interval. Run its check with more --replicas to be sure.")
        }),
        has_few_failures.then(|| caveats::few_failures("the planned speed", summary.expected_failures())),
    ];
    notes.into_iter().flatten().collect()
}

fn on_budget(request: &Request, rivals: &[&Answer]) -> Option<String> {
    let is_cut_short = |answer: &&Answer| match &answer.finding {
        Some(finding) => finding.was_cut_short,
        None => !answer.is_reached(),
    };
    let is_reached = rivals.iter().any(|answer| answer.is_reached());
    let result = if is_reached { ", so this is the best plan that it has confirmed" } else { "" };
    let more = short(4.0 * request.effort);
    let note = format!(
        "The search left out trials that its budget could not pay for{result}. --effort {more} gives it four times the work."
    );
    rivals.iter().any(is_cut_short).then_some(note)
}

/// The notes on `rivals`, which are the answers that compete for one deployment.
pub fn of(request: &Request, rivals: &[&Answer]) -> Vec<String> {
    let plans = rivals.iter().filter(|answer| answer.is_reached()).flat_map(|answer| on_plan(request, answer));
    let still = rivals.iter().find_map(|answer| on_sitting_still(request, answer));
    // No budget would help against partitions.
    let obstacle = on_partitions(request, rivals).or_else(|| on_budget(request, rivals));
    plans.chain(still).chain(obstacle).collect()
}
