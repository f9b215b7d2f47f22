//! The search for one protocol's best design: first within a budget of messages, and then for the least that meets the
//! goal.

use super::design::{Design, Parameter};
use super::evaluator::{Effort, Evaluator, Outcome};
use crate::error::Result;
use crate::study::planner::Goal;

/// The error is about proportional to the messages to the power of minus this. That lets designs of different cost be
/// compared.
const ERROR_EXPONENT: f64 = 0.8;
/// This replaces [`ERROR_EXPONENT`] while a design has to meet the goal at any cost.
const EXPONENT_AT_ANY_COST: f64 = 0.1;
/// A step must gain this much, so that noise alone does not move the design far.
const LEAST_GAIN: f64 = 0.02;
const MOST_STEPS: usize = 4;
/// A trial with fewer counts cannot tell one step from the next. Trials of large messages may have so few.
const FEWEST_COUNTS_TO_TUNE: f64 = 30.0;
/// A design has spent the budget if the logarithm of its cost is within this of the budget's.
const NEAR_BUDGET: f64 = 0.15;
/// The search aims for an excess of minus this, and accepts any from minus twice this to 0.
const CLEARANCE: f64 = 0.03;
/// The largest factor by which one step raises the speed. It may fall by twice that, as slower trials are cheaper.
const LONGEST_STEP: f64 = 2.5;
/// The extra trials that a candidate gets while none has met the goal.
const SPARE_TRIALS: usize = 2;
/// A deciding trial whose interval reaches past the goal counts as more costly, by this power of how far it does.
const UNCERTAINTY_PENALTY: f64 = 2.5;

pub struct Candidate<'a> {
    pub evaluator: Evaluator<'a>,
    pub design: Design,
    /// The trial of that design, or `None` until one could be afforded.
    pub outcome: Option<Outcome>,
    /// Whether the last design that it wanted to try was too costly to simulate.
    pub is_too_costly: bool,
    /// Whether it has had its last trial.
    pub is_finished: bool,
    /// The last report on it that the user was given.
    pub last_reported: String,
    /// Of all its designs, the one that came nearest to the goal.
    nearest: Option<Outcome>,
}

/// The design to try after the `last` trial, given the one `before`. It is `None` if the last is near enough, or if
/// speed does not help.
fn next_design(before: Option<&Outcome>, last: &Outcome, excess_of: impl Fn(&Outcome) -> f64) -> Option<Design> {
    // The slope is how fast the excess falls with the logarithm of the speed.
    const USUAL_SLOPE: f64 = 0.6;
    const LEAST_SLOPE: f64 = 0.3;
    const MOST_SLOPE: f64 = 3.0;
    const MEASURABLE_CHANGE: f64 = 0.3;
    let excess = excess_of(last);
    if (-2.0 * CLEARANCE..=0.0).contains(&excess) || before.is_some_and(|before| before.design == last.design) {
        return None;
    }
    let (gain, step) = before
        .map_or((0.0, 0.0), |before| (excess_of(before) - excess, libm::log(last.design.ratio / before.design.ratio)));
    // More speed would only cut a short epoch shorter.
    if excess > 0.0 && last.epoch_hint() == Some(1.0) {
        return Some(last.design.adjusted(Parameter::Epoch, 1.0, 0.0));
    } else if excess > 0.0 && step > 0.5 && gain < LEAST_GAIN {
        return None;
    }
    let is_slope_measurable = step.abs() > MEASURABLE_CHANGE || (step != 0.0 && gain.abs() > MEASURABLE_CHANGE);
    let slope = if is_slope_measurable { (gain / step).clamp(LEAST_SLOPE, MOST_SLOPE) } else { USUAL_SLOPE };
    Some(last.design.sped_up(libm::exp((excess + CLEARANCE) / slope).clamp(0.5 / LONGEST_STEP, LONGEST_STEP)))
}

impl<'a> Candidate<'a> {
    pub fn new(evaluator: Evaluator<'a>, design: Design) -> Self {
        Self {
            evaluator,
            design,
            outcome: None,
            is_too_costly: false,
            is_finished: false,
            last_reported: String::new(),
            nearest: None,
        }
    }

    pub fn excess(&self) -> f64 {
        self.outcome.as_ref().map_or(f64::INFINITY, |outcome| outcome.excess)
    }

    pub fn cost(&self) -> f64 {
        self.outcome.as_ref().map_or(f64::INFINITY, |outcome| outcome.cost)
    }

    pub fn is_confirmed(&self) -> bool {
        self.outcome.as_ref().is_some_and(|outcome| outcome.is_deciding && outcome.excess <= 0.0)
    }

    /// Whether its count is nearly always wrong. Such a protocol shows no gain for a long while.
    pub fn is_mostly_wrong(&self) -> bool {
        self.outcome.as_ref().is_some_and(|outcome| outcome.trial.summary.error_or_worst() > 0.7)
    }

    /// Estimates what it would send if it just met the goal.
    pub fn projected_cost(&self) -> f64 {
        self.cost() * libm::exp(self.excess() / ERROR_EXPONENT)
    }

    /// As [`Self::projected_cost`], but never far below the present cost, since [`Self::find_slowest_speed`] has ruled
    /// out a much slower design.
    pub fn final_projected_cost(&self) -> f64 {
        self.projected_cost().max(self.cost() * libm::exp(-2.0 * CLEARANCE / ERROR_EXPONENT))
    }

    fn adopt(&mut self, outcome: Outcome) {
        if self.nearest.as_ref().is_none_or(|nearest| outcome.excess < nearest.excess - LEAST_GAIN) {
            self.nearest = Some(outcome.clone());
        }
        self.design = outcome.design;
        self.outcome = Some(outcome);
    }

    pub fn return_to_nearest(&mut self) {
        if let Some(nearest) = self.nearest.clone() {
            self.is_too_costly &= nearest.design == self.design;
            self.adopt(nearest);
        }
    }

    /// Tries `design`, and returns whether that could be afforded.
    pub fn move_to(&mut self, design: Design, effort: Effort) -> Result<bool> {
        let outcome = self.evaluator.evaluate(design, effort)?;
        self.is_too_costly = outcome.is_none();
        outcome.into_iter().for_each(|outcome| self.adopt(outcome));
        Ok(!self.is_too_costly)
    }

    /// Changes the speed until a node sends about `budget`, as far as the speed decides that.
    pub fn match_budget(&mut self, budget: f64, effort: Effort) -> Result<()> {
        for _ in 0..3 {
            let before = self.cost();
            let factor = if before.is_finite() { (budget / before).clamp(0.1, 10.0) } else { 1.0 };
            let is_stuck =
                !self.move_to(self.design.sped_up(factor), effort)? || libm::log(self.cost() / before).abs() < 0.05;
            if is_stuck || libm::log(self.cost() / budget).abs() < NEAR_BUDGET {
                break;
            }
        }
        self.fit_epoch(effort)
    }

    /// Fits the epoch to the speed. Errors depend so strongly on the epoch that no design can be judged before that.
    fn fit_epoch(&mut self, effort: Effort) -> Result<()> {
        for _ in 0..MOST_STEPS {
            let hinted = self.outcome.as_ref().filter(|last| last.excess > 0.0 && !self.is_too_costly);
            let Some((last, stride)) = hinted.and_then(|last| Some((last, last.epoch_hint()?))) else { break };
            let error = last.trial.summary.error_or_worst();
            match self.evaluator.evaluate(self.design.adjusted(Parameter::Epoch, stride, 0.0), effort)? {
                Some(next) if next.trial.summary.error_or_worst() < 0.95 * error => self.adopt(next),
                _ => break,
            }
        }
        Ok(())
    }

    fn score(&self, outcome: &Outcome, error_exponent: f64) -> f64 {
        // A mean count can be right by errors that cancel, and no design must be chosen for that.
        let excess = match self.evaluator.contest.goal {
            Goal::Within(_) => outcome.excess,
            Goal::Accuracy(_) => {
                libm::log(outcome.trial.summary.error_or_worst().max(outcome.trial.shortfall).max(1e-6))
            }
        };
        excess + error_exponent * libm::log(outcome.cost)
    }

    /// Adjusts the design so that it has less error for its messages.
    pub fn tune(&mut self, stride: f64, effort: Effort) -> Result<()> {
        self.adjust_parameters(
            &[Parameter::Heartbeat, Parameter::Epoch, Parameter::Refresh, Parameter::HeartbeatsPerTimeout],
            stride,
            ERROR_EXPONENT,
            effort,
        )
    }

    /// Gets nearer to the goal at almost any cost. A short epoch misses some nodes, which offsets the failed
    /// ones that it counts, so there may be a best speed as well.
    pub fn tune_for_goal(&mut self, effort: Effort) -> Result<()> {
        self.adjust_parameters(
            &[Parameter::Speed, Parameter::Epoch, Parameter::Refresh],
            0.7,
            EXPONENT_AT_ANY_COST,
            effort,
        )
    }

    /// Adjusts each parameter for as long as that helps.
    fn adjust_parameters(
        &mut self,
        parameters: &[Parameter],
        stride: f64,
        error_exponent: f64,
        effort: Effort,
    ) -> Result<()> {
        let Some(mut best) = self.evaluator.evaluate(self.design, effort)? else { return Ok(()) };
        if best.counts() < FEWEST_COUNTS_TO_TUNE {
            return Ok(());
        }
        for &parameter in parameters {
            let start = best.design;
            for stride in [stride, -stride] {
                for _ in 0..MOST_STEPS {
                    let adjusted = best.design.adjusted(parameter, stride, best.heartbeats_per_message());
                    match self.evaluator.evaluate(adjusted, effort)? {
                        Some(next)
                            if self.score(&next, error_exponent) < self.score(&best, error_exponent) - LEAST_GAIN =>
                        {
                            best = next
                        }
                        _ => break,
                    }
                }
                if best.design != start {
                    break;
                }
            }
        }
        self.adopt(best);
        Ok(())
    }

    /// Looks for the slowest speed that meets the goal, in at most `trials` trials, and for no more than `budget`. A
    /// deciding trial is to meet it with its whole interval, unless that would take far more messages.
    pub fn find_slowest_speed(&mut self, trials: usize, budget: f64, effort: Effort) -> Result<()> {
        let excess_of = |outcome: &Outcome| if effort.is_deciding { outcome.worst_excess } else { outcome.excess };
        let penalised_cost =
            |outcome: &Outcome| outcome.cost * libm::exp(UNCERTAINTY_PENALTY * excess_of(outcome).max(0.0));
        let (mut design, mut made): (Design, Vec<Outcome>) = (self.design, Vec::new());
        let spare = |made: &[Outcome]| if made.iter().any(|one| one.excess <= 0.0) { 0 } else { SPARE_TRIALS };
        while made.len() < trials + spare(&made) && self.move_to(design, effort)? {
            let Some(last) = self.outcome.clone() else { break };
            let is_worth_trying = |next: &Design| match (excess_of(&last) <= 0.0, last.excess <= 0.0) {
                (true, _) => true,
                (false, true) => last.cost * next.ratio / last.design.ratio <= penalised_cost(&last).min(budget),
                (false, false) => last.cost <= budget,
            };
            let next = next_design(made.last(), &last, excess_of).filter(is_worth_trying);
            made.push(last);
            let Some(next) = next else { break };
            design = next;
        }
        let cheapest =
            made.iter().filter(|one| one.excess <= 0.0).min_by(|a, b| penalised_cost(a).total_cmp(&penalised_cost(b)));
        if let Some(best) = cheapest.or_else(|| made.iter().min_by(|a, b| a.excess.total_cmp(&b.excess))) {
            self.adopt(best.clone());
        }
        Ok(())
    }
}
