//! Finds the protocol, speed and detector that meet a goal for the least traffic.
//!
//! All protocols get the same budget of traffic, which grows until one meets the goal. That one is tuned, and a
//! protocol that misses the goal with as much traffic cannot win. For a large network, the tuning is done on a small
//! one, its *stand-in*.
//!
//! A `design` is a speed, with the options of a protocol and its detector. A *trial* simulates one design, through the
//! `evaluator`. Its *excess* is about the logarithm of how many times too large its errors are, so the goal is met at 0
//! and below. A `candidate` is one protocol with its best design so far.

mod candidate;
mod design;
mod evaluator;

use super::{Finding, Goal};
use crate::error::Result;
use crate::output::{formatter::UnitFormatter, prose};
use crate::scenario::{Messaging, Network, Swing};
use crate::study::Listener;
use crate::study::settings::Settings;
use crate::units::format::{percent, short, significant};
use candidate::Candidate;
use design::Design;
use evaluator::{Effort, Evaluator};

/// Budgets are in messages and heartbeats for each link of a node in a lifetime.
const FIRST_BUDGET: f64 = 8.0;
const LAST_BUDGET: f64 = 4000.0;
/// A network of over twice this size is tuned at this size.
const STAND_IN_NODES: u64 = 1000;
/// A protocol is tuned if its excess is within this of the best one's.
const WORTH_TUNING: f64 = 1.0;
/// A protocol whose excess is below this gets an attempt at the goal.
const WORTH_AN_ATTEMPT: f64 = 0.4;
/// The most such attempts while the budget grows.
const MOST_ATTEMPTS: u32 = 2;
/// A protocol gets no larger budget after this many rounds in which its excess fell by no more than the noise.
const MOST_IDLE_ROUNDS: u32 = 3;
const NOISE: f64 = 0.05;
/// A protocol is tuned with care while its projected cost is within this factor of the best cost.
const WORTH_REFINING: f64 = 2.0;
/// A deciding trial adds a margin to the projected cost. So a protocol gets one only if that cost is below this factor
/// of the best, or twice that on a stand-in.
const WORTH_DECIDING: f64 = 0.85;

const SCREENING: Effort = Effort { events: 3e6, most_events: 1e8, replicas: 4, is_deciding: false };
const TUNING: Effort = Effort { events: 3e7, most_events: 1e8, replicas: 4, is_deciding: false };
const DECIDING: Effort = Effort { events: 2e8, most_events: 6e8, replicas: 16, is_deciding: true };
/// The effort of the first trials at the true size, after tuning on a stand-in.
const LOCATING: Effort = Effort { events: 5e7, most_events: 6e8, replicas: 2, is_deciding: false };
const DECIDING_AT_SIZE: Effort = Effort { events: 4e8, most_events: 4e9, replicas: 6, is_deciding: true };

#[derive(Clone, Copy)]
pub struct Contest<'a> {
    pub settings: &'a Settings,
    pub network: &'a Network,
    pub nodes: u64,
    pub degree: f64,
    pub swing: Swing,
    pub goal: Goal,
    pub lifetime_seconds: f64,
    pub tunes_detector: bool,
    pub listener: &'a dyn Listener,
}

/// The cheapest candidate so far that meets the goal.
#[derive(Clone, Copy)]
struct Cheapest {
    name: &'static str,
    cost: f64,
}

impl<'a> Contest<'a> {
    fn report_progress(&self, candidate: &mut Candidate<'_>) {
        let Some(outcome) = &candidate.outcome else { return };
        let point = outcome.trial.summary.point;
        let formatter = UnitFormatter::new(Some(self.lifetime_seconds), &[]);
        let detector =
            self.tunes_detector.then(|| format!(", {}", formatter.detector(point.messaging.unwrap_or_default())));
        let news = format!(
            "simulated {}{}: {} for a traffic of {}/s",
            formatter.point(&point),
            detector.unwrap_or_default(),
            prose::percent_of(outcome.trial.measured),
            significant(outcome.cost / self.lifetime_seconds, 3)
        );
        if std::mem::replace(&mut candidate.last_reported, news.clone()) != news {
            self.listener.notice(&news);
        }
    }

    /// Raises the `budget` until a protocol meets the goal. Returns false if none does, or none gains any more.
    fn raise_budget_until_met(&self, candidates: &mut [&mut Candidate<'a>], budget: &mut f64) -> Result<bool> {
        let last_budget = LAST_BUDGET * self.degree.max(1.0);
        // This counts, for each candidate, the rounds in a row in which it has not gained.
        let (mut idle_rounds, mut attempts) = (vec![0; candidates.len()], 0..MOST_ATTEMPTS);
        loop {
            let before: Vec<f64> = candidates.iter().map(|candidate| candidate.excess()).collect();
            let still_gains = |&(_, &idle): &(_, &u32)| idle < MOST_IDLE_ROUNDS;
            let mut running: Vec<_> =
                candidates.iter_mut().zip(&idle_rounds).filter(still_gains).map(|(one, _)| one).collect();
            running.iter_mut().try_for_each(|candidate| candidate.match_budget(*budget, SCREENING))?;
            let least = running.iter().map(|candidate| candidate.excess()).fold(f64::INFINITY, f64::min);
            for candidate in running.iter_mut().filter(|candidate| candidate.excess() < least + WORTH_TUNING) {
                candidate.tune(1.0, SCREENING)?;
            }
            let Some(best) = running.into_iter().min_by(|a, b| a.excess().total_cmp(&b.excess())) else {
                return Ok(false);
            };
            self.report_progress(best);
            if best.excess() < WORTH_AN_ATTEMPT {
                best.find_slowest_speed(1, 2.0 * *budget, TUNING)?;
            }
            if (0.0..WORTH_AN_ATTEMPT).contains(&best.excess()) && attempts.next().is_some() {
                best.tune_for_goal(TUNING)?;
            }
            if best.excess() <= 0.0 || *budget >= last_budget {
                return Ok(best.excess() <= 0.0);
            }
            *budget = last_budget.min(*budget * libm::exp(best.excess()).clamp(2.0, 4.0));
            for ((candidate, before), idle) in candidates.iter().zip(before).zip(&mut idle_rounds) {
                let has_gained = candidate.is_mostly_wrong() || candidate.excess() < before - NOISE;
                *idle = if has_gained && !candidate.is_too_costly { 0 } else { *idle + 1 };
            }
        }
    }

    /// Gives `candidate` the budget of the cheapest so far, and tunes it further if it can then still win.
    fn refine(&self, candidate: &mut Candidate<'a>, cheapest_cost: Option<f64>) -> Result<()> {
        if let Some(budget) = cheapest_cost {
            candidate.match_budget(budget, SCREENING)?;
            if candidate.excess() < 2.0 * WORTH_TUNING {
                candidate.tune(1.0, SCREENING)?;
                candidate.match_budget(budget, SCREENING)?;
            }
        }
        let budget = cheapest_cost.unwrap_or(f64::INFINITY) * WORTH_REFINING;
        if candidate.projected_cost() > budget || candidate.excess() > WORTH_TUNING {
            return Ok(());
        }
        for stride in [1.0, 0.5] {
            candidate.find_slowest_speed(3, budget, TUNING)?;
            candidate.tune(stride, TUNING)?;
        }
        candidate.find_slowest_speed(3, budget, TUNING)?;
        // Tuning may have led past a narrow peak.
        if candidate.excess() > NOISE {
            candidate.return_to_nearest();
        }
        self.report_progress(candidate);
        Ok(())
    }

    /// Gives `candidate` its trials at the true size, unless it is clear by then that it cannot beat
    /// `cheapest_cost`.
    fn decide(&'a self, candidate: &mut Candidate<'a>, cheapest_cost: Option<f64>) -> Result<()> {
        let budget = cheapest_cost.unwrap_or(f64::INFINITY) * WORTH_DECIDING;
        let may_win = |candidate: &Candidate<'_>, budget: f64| {
            candidate.final_projected_cost() <= budget && candidate.excess() < WORTH_AN_ATTEMPT
        };
        let has_stand_in = candidate.evaluator.nodes != self.nodes;
        if !may_win(candidate, if has_stand_in { 2.0 * budget } else { budget }) {
            return Ok(());
        }
        if has_stand_in {
            let mut at_size =
                Candidate::new(Evaluator::new(self, self.nodes, candidate.evaluator.asked), candidate.design.untried());
            at_size.find_slowest_speed(4, budget, LOCATING)?;
            self.report_progress(&mut at_size);
            match at_size.outcome {
                Some(_) => *candidate = at_size,
                None => candidate.is_too_costly = true,
            }
        }
        if candidate.evaluator.nodes == self.nodes && may_win(candidate, budget) {
            let (trials, effort) = if has_stand_in { (2, DECIDING_AT_SIZE) } else { (3, DECIDING) };
            candidate.find_slowest_speed(trials, budget, effort)?;
            self.report_progress(candidate);
        }
        Ok(())
    }

    /// Returns the cheapest candidate that meets the goal. If all that seemed to meet it fail at the true size, the
    /// others go on to larger budgets.
    fn find_cheapest(&'a self, candidates: &mut [Candidate<'a>]) -> Result<Option<Cheapest>> {
        let (mut cheapest, mut budget): (Option<Cheapest>, f64) = (None, FIRST_BUDGET * self.degree.max(1.0));
        while cheapest.is_none() {
            let mut unfinished: Vec<&mut Candidate<'a>> =
                candidates.iter_mut().filter(|candidate| !candidate.is_finished).collect();
            if !self.raise_budget_until_met(&mut unfinished, &mut budget)? {
                unfinished.into_iter().for_each(Candidate::return_to_nearest);
                break;
            }
            unfinished.sort_by(|a, b| {
                (a.excess() > 0.0).cmp(&(b.excess() > 0.0)).then(a.projected_cost().total_cmp(&b.projected_cost()))
            });
            for (rank, candidate) in unfinished.into_iter().enumerate() {
                // Until one has met the goal there is no budget to hold the others to.
                if rank == 0 || cheapest.is_some() {
                    let cheapest_cost = cheapest.map(|cheapest| cheapest.cost);
                    self.refine(candidate, cheapest_cost)?;
                    self.decide(candidate, cheapest_cost)?;
                    candidate.is_finished = true;
                }
                if candidate.is_confirmed() && cheapest.is_none_or(|cheapest| candidate.cost() < cheapest.cost) {
                    cheapest = Some(Cheapest { name: candidate.evaluator.asked.name(), cost: candidate.cost() });
                }
            }
        }
        Ok(cheapest)
    }

    fn finding(&self, candidate: &Candidate<'_>, cheapest: Option<Cheapest>) -> Option<Finding> {
        // These compare its traffic with that of the cheapest, for the wording.
        const FAR_FEWER: f64 = 0.7;
        const HARDLY_MORE: f64 = 1.15;
        const FAR_MORE: f64 = 1.3;
        let outcome = candidate.outcome.as_ref()?;
        let trial = outcome.trial.clone();
        if candidate.is_confirmed() {
            return Some(Finding::Reached(trial));
        }
        let Some(Cheapest { name, cost }) = cheapest else {
            return Some(if candidate.is_too_costly { Finding::TooFast(trial) } else { Finding::LevelsOff(trial) });
        };
        let (times, error) = (outcome.cost / cost, percent(trial.summary.error_or_worst()));
        let why = match (outcome.excess <= 0.0, times) {
            (_, ..FAR_FEWER) if candidate.is_too_costly => return Some(Finding::TooFast(trial)),
            (true, ..HARDLY_MORE) => format!("it would save little or nothing over {name}"),
            (true, _) => format!("it needs {} times the traffic of {name}", significant(times, 2)),
            (false, FAR_MORE..) => {
                format!("with {} times the traffic of {name}, it is still off by {error}", significant(times, 2))
            }
            (false, ..FAR_FEWER) => format!("it is off by {error}, and more traffic did not help"),
            (false, _) => format!("with as much traffic as {name}, it is off by {error}"),
        };
        let size = (candidate.evaluator.nodes != self.nodes)
            .then(|| format!(" (at {} nodes)", short(candidate.evaluator.nodes as f64)));
        Some(Finding::Dropped(trial, why + &size.unwrap_or_default()))
    }

    /// Returns a finding for each of the protocols that are `asked` for. One that could not be simulated at all has
    /// none.
    pub fn run(&'a self, asked: &[Messaging]) -> Result<Vec<Option<Finding>>> {
        let may_stand_in = self.network.digest().is_none() && self.nodes > 2 * STAND_IN_NODES;
        let (nodes, degree) = (if may_stand_in { STAND_IN_NODES } else { self.nodes }, self.degree.max(1.0));
        let enter = |&asked: &Messaging| {
            let first =
                Design::first(FIRST_BUDGET * degree, degree, self.network.on_average(asked).loss, self.tunes_detector);
            Candidate::new(Evaluator::new(self, nodes, asked), first)
        };
        let mut candidates: Vec<Candidate<'a>> = asked.iter().map(enter).collect();
        let cheapest = self.find_cheapest(&mut candidates)?;
        Ok(candidates.iter().map(|candidate| self.finding(candidate, cheapest)).collect())
    }
}
