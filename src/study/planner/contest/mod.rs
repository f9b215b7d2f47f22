//! Finds the protocol, speed, options and detector that meet a goal and the limits for the least traffic.
//!
//! A `design` is a speed, with the options of a protocol and its detector. The `evaluator` simulates one, and gives its
//! `outcome`. That has an *excess*, which is about the logarithm of how many times too large its errors are, or its
//! notice too slow. So a design is good enough at an excess of 0 and below.
//!
//! 1. Each protocol enters as a `candidate`, with a slow design.
//! 2. The candidate that may yet be the cheapest takes its next step. It is screened at rising speeds, then tuned by
//!    the `tuner`, and then decided by long trials with the user's seed.
//! 3. For a large network all that happens on a small one, its *stand-in*. A check at the true size comes last.
//! 4. The contest ends when no candidate can hope to beat the cheapest that has been confirmed.

mod accounts;
mod design;

mod outcome;
mod sampling;

mod evaluator;

mod tuner;

mod candidate;

mod verdict;

use super::request::TrialRunner;
use super::{Finding, Request};
use crate::error::Result;
use crate::output::{formatter::UnitFormatter, prose};
use crate::scenario::Point;
use crate::study::Listener;
use crate::units::format::significant;
use accounts::Accounts;
use candidate::{Candidate, Stage};
use evaluator::Shared;
pub use evaluator::Tuning;
use outcome::Outcome;

pub struct Contest<'a> {
    pub request: &'a Request,
    pub tuning: Tuning,
    pub listener: &'a dyn Listener,
}

fn cost_to_beat(candidates: &[Candidate<'_>]) -> f64 {
    candidates.iter().filter_map(Candidate::cost_to_beat).fold(f64::INFINITY, f64::min)
}

impl Contest<'_> {
    fn describe(&self, outcome: &Outcome) -> String {
        let (point, lifetime_seconds) = (outcome.trial.summary.point, self.request.lifetime_seconds);
        let formatter = UnitFormatter::new(Some(lifetime_seconds), &[]);
        let detector = format!(", {}", formatter.detector(point.messaging.unwrap_or_default()));
        let notice =
            outcome.trial.notice.as_ref().map(|notice| format!(", notice {}", formatter.recovery(notice.time)));
        format!(
            "simulated {}{}: {}{} for a traffic of {}/s",
            formatter.point(&point),
            if self.tuning.detector { &detector } else { "" },
            prose::percent_of(outcome.trial.measured),
            notice.unwrap_or_default(),
            significant(outcome.traffic / lifetime_seconds, 3)
        )
    }

    /// Advances the most hopeful candidate, again and again, until none can beat the cheapest.
    fn advance_all(&self, runner: &TrialRunner<'_>, candidates: &mut [Candidate<'_>]) -> Result<()> {
        loop {
            let to_beat = cost_to_beat(candidates);
            let unfinished = candidates.iter_mut().filter(|candidate| candidate.stage != Stage::Finished);
            let most_hopeful = unfinished.min_by(|a, b| a.hoped_cost().total_cmp(&b.hoped_cost()));
            let Some(candidate) = most_hopeful.filter(|one| one.hoped_cost() < to_beat || to_beat.is_infinite()) else {
                return Ok(());
            };
            let left_before = runner.budget.left();
            candidate.advance(to_beat)?;
            if let Some(outcome) = candidate.outcome().filter(|_| runner.budget.left() < left_before) {
                runner.budget.report(&self.describe(outcome));
            }
        }
    }

    /// Returns a finding for each of the `points`, which differ only in what a deployer chooses. One that could not be
    /// simulated at all has none. Unless options are tuned, each is searched alone, so that none is dropped.
    pub fn run(&self, points: &[Point]) -> Result<Vec<Option<Finding>>> {
        // Few searches use up their budget, so each is given this many times as much as is kept for any later one.
        const OVERBOOKING: f64 = 2.0;
        let groups: Vec<&[Point]> = points.chunks(if self.tuning.options { points.len() } else { 1 }).collect();
        let (mut findings, mut share_left) = (Vec::new(), 1.0);
        for (index, entrants) in groups.iter().enumerate() {
            let still_to_come = (groups.len() - index - 1) as f64;
            let share = share_left * OVERBOOKING / (OVERBOOKING + still_to_come);
            let accounts = Accounts::new(&self.request.network, &points[0], share * self.request.effort);
            let runner = TrialRunner::new(self.request, accounts.total(), self.listener);
            findings.extend(self.hold(entrants, &accounts, &runner)?);
            share_left -= share * (1.0 - runner.budget.left() / accounts.total());
        }
        Ok(findings)
    }

    fn hold(&self, points: &[Point], accounts: &Accounts, runner: &TrialRunner<'_>) -> Result<Vec<Option<Finding>>> {
        let shared = Shared { runner, accounts, tuning: self.tuning };
        let mut candidates: Vec<Candidate<'_>> = points.iter().map(|&point| Candidate::new(shared, point)).collect();
        self.advance_all(runner, &mut candidates)?;
        let to_beat = cost_to_beat(&candidates);
        if to_beat.is_finite() {
            candidates.iter_mut().try_for_each(|candidate| candidate.compare_at(to_beat))?;
            self.advance_all(runner, &mut candidates)?;
        }

        let refusals = candidates.iter().filter_map(|candidate| candidate.tuner.evaluator.refusal.as_ref());
        for refusal in refusals {
            if candidates.iter().all(|candidate| candidate.outcome().is_none()) {
                return Err(refusal.clone());
            }
            self.listener.notice(&format!("not tried: {refusal}"));
        }
        let confirmed = candidates.iter().filter(|candidate| candidate.is_confirmed()).filter_map(Candidate::outcome);
        let winner = confirmed.min_by(|a, b| a.traffic.total_cmp(&b.traffic));
        Ok(candidates.iter().map(|candidate| verdict::finding(candidate, winner)).collect())
    }
}
