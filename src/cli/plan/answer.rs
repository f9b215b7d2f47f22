//! The answer of `plan` for one network and protocol.

use crate::results::Summary;
use crate::scenario::Point;
use crate::statistics::Mean;
use crate::study::planner::{Finding, LineToBeat, Request, Status, Trial};
use crate::units::format::{duration, significant};
use indexmap::IndexMap;

pub struct Answer {
    /// The point as it was asked for, at the ratio that was found.
    pub point: Point,
    /// The theories' answers.
    pub model_ratio: Option<f64>,
    pub token_ratio: Option<f64>,
    pub finding: Option<Finding>,
    /// This is `None` where nothing was simulated.
    pub still: Option<LineToBeat>,
}

impl Answer {
    pub fn trial(&self) -> Option<&Trial> {
        self.finding.as_ref().map(|finding| &finding.trial)
    }

    pub fn status(&self) -> Option<&Status> {
        self.finding.as_ref().map(|finding| &finding.status)
    }

    /// An answer of the theory alone counts as reached.
    pub fn is_reached(&self) -> bool {
        self.status().map_or(self.point.messaging.is_none(), |status| *status == Status::Reached)
    }

    pub fn is_dropped(&self) -> bool {
        matches!(self.status(), Some(Status::Dropped(_)))
    }

    /// Says why this answer reaches the goal, or why not.
    pub fn verdict(&self, request: &Request) -> String {
        let Some(Finding { status, trial, .. }) = &self.finding else {
            return if self.is_reached() { "reached" } else { "missed: too costly to simulate at any speed" }
                .to_owned();
        };
        let nodes = trial.summary.point.nodes;
        let size = if nodes == self.point.nodes { String::new() } else { format!(", at {nodes} nodes") };
        let is_late =
            request.limits.notice.zip(trial.notice.as_ref()).is_some_and(|(limit, own)| own.time > limit.time);
        let meets_goal = trial.shortfall <= request.goal.allowance();
        match status {
            Status::Reached => "reached".to_owned(),
            Status::Dropped(why) => format!("dropped: {why}"),
            Status::LevelsOff if is_late => format!("missed: it notices too late or never{size}"),
            Status::LevelsOff => format!("missed: it levels off here{size}"),
            Status::TooCostly if size.is_empty() && meets_goal && !is_late => {
                "open: a trial that could confirm this is too costly".to_owned()
            }
            Status::TooCostly if size.is_empty() => "missed: faster is too costly to simulate".to_owned(),
            Status::TooCostly => format!("open: too costly to simulate further; this is at {nodes} nodes"),
            Status::SendsTooMuch if request.limits.has_too_large_message(&trial.summary) => {
                format!("missed: it sends a message of {} bytes{size}", trial.summary.largest_message)
            }
            Status::SendsTooMuch => {
                let bytes = trial.summary.bytes().map_or(0.0, |bytes| bytes.value()) / request.lifetime_seconds;
                let verb = if meets_goal { "sends" } else { "would need more than" };
                format!("missed: it {verb} {} bytes a second{size}", significant(bytes, 3))
            }
        }
    }
}

/// Formats the time between two cycles at `ratio`.
pub fn period(request: &Request, ratio: f64) -> String {
    duration(request.lifetime_seconds / ratio)
}

/// Groups the `answers` that compete, which differ in nothing but what a deployer chooses.
pub fn rivals(answers: &[Answer]) -> Vec<Vec<&Answer>> {
    let mut groups: IndexMap<_, Vec<&Answer>> = IndexMap::new();
    answers.iter().for_each(|answer| groups.entry(answer.point.contest_key()).or_default().push(answer));
    groups.into_values().collect()
}

/// A measure of what a node sends in a lifetime.
pub type Cost = fn(&Summary) -> Option<Mean>;

pub fn per_second(request: &Request, answer: &Answer, cost: Cost) -> Option<f64> {
    Some(cost(&answer.trial()?.summary)?.value() / request.lifetime_seconds)
}

/// The one of `rivals` that reaches the goal with the least `cost`, and that cost per second.
pub fn cheapest<'a>(request: &Request, rivals: &[&'a Answer], cost: Cost) -> Option<(&'a Answer, f64)> {
    let reached = rivals.iter().filter(|rival| rival.is_reached());
    reached
        .filter_map(|&rival| Some((rival, per_second(request, rival, cost)?)))
        .min_by(|(_, a), (_, b)| a.total_cmp(b))
}
