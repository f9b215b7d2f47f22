//! One protocol on its way through a contest, stage by stage.

use super::accounts::Purpose;
use super::design::Design;
use super::evaluator::{Evaluator, Shared};
use super::outcome::Outcome;
use super::tuner::{CLEARANCE, ERROR_EXPONENT, Tuner};
use crate::error::Result;
use crate::scenario::Point;
use crate::study::planner::Goal;
use statrs::distribution::{ContinuousCDF, Normal};

/// The share of the tolerance that a protocol's own scatter may take. Churn needs the rest.
const SCATTER_SHARE: f64 = 0.7;
/// Below this excess a design is near the goal.
const NEAR_GOAL: f64 = 0.4;
/// A design whose excess is above this is not tuned with care.
const FAR_FROM_GOAL: f64 = 1.0;
/// A protocol levels off after this many rounds of screening in which its excess fell by no more than the noise.
const MOST_IDLE_ROUNDS: u32 = 3;
const NOISE: f64 = 0.05;
/// It does so after this many rounds in any case. Tuning may undo a round's speed, and trials that repeat cost nothing.
const MOST_ROUNDS: u32 = 24;
/// A tuned design with this many times the bytes that are allowed gets no deciding trial.
const FAR_OVER_LIMIT: f64 = 1.3;
/// A count with more error than this is nearly always wrong, and shows no gain for a long while.
const MOSTLY_WRONG: f64 = 0.7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// It has had no trial yet.
    Entering,
    /// It has had one, and is still untuned.
    Entered,
    /// It gets two to four times the speed in each round, until it is near the goal.
    Screening,
    Tuning,
    /// Its next trials have the user's seed.
    Deciding,
    /// It leaves the stand-in for the true size.
    Checking,
    Finished,
}

pub struct Candidate<'a> {
    pub tuner: Tuner<'a>,
    pub stage: Stage,
    /// Its rounds of screening, and how many of the last ones gained nothing.
    rounds: u32,
    idle_rounds: u32,
    /// Whether more speed has stopped helping it.
    pub has_levelled_off: bool,
    /// The cost with which it left the stand-in, or else 0.
    cost_on_stand_in: f64,
}

impl<'a> Candidate<'a> {
    pub fn new(shared: Shared<'a>, point: Point) -> Self {
        let request = shared.runner.request;
        let deviations = Normal::standard().inverse_cdf(0.5 + request.goal.share() / 2.0);
        let is_sized = shared.tuning.options && matches!(request.goal, Goal::Within(_));
        let scatter = is_sized.then(|| SCATTER_SHARE * request.settings.tolerance.get() / deviations);
        let loss = request.network.on_average(point.messaging.unwrap_or_default()).loss;
        let evaluator = Evaluator::new(shared, Point { nodes: shared.accounts.tuning_nodes, ..point });
        Self {
            tuner: Tuner::new(evaluator, Design::first(request, loss, scatter, shared.tuning.detector)),
            stage: Stage::Entering,
            rounds: 0,
            idle_rounds: 0,
            has_levelled_off: false,
            cost_on_stand_in: 0.0,
        }
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        self.tuner.outcome.as_ref()
    }

    fn true_nodes(&self) -> u64 {
        self.tuner.evaluator.shared.accounts.true_nodes
    }

    pub fn is_at_true_size(&self) -> bool {
        self.tuner.evaluator.point.nodes == self.true_nodes()
    }

    pub fn sends_too_much(&self) -> bool {
        self.outcome()
            .is_some_and(|outcome| self.tuner.evaluator.request().limits.sends_too_much(&outcome.trial.summary))
    }

    /// Whether a deciding trial at the true size has met the goal and all limits.
    pub fn is_confirmed(&self) -> bool {
        let has_passed = self.outcome().is_some_and(|outcome| outcome.purpose.confirms() && outcome.excess <= 0.0);
        has_passed && self.is_at_true_size() && !self.sends_too_much()
    }

    /// The cost that its rivals have to beat, once it is confirmed. They are still on the stand-in, if there is one.
    pub fn cost_to_beat(&self) -> Option<f64> {
        self.outcome().filter(|_| self.is_confirmed()).map(|outcome| outcome.cost().max(self.cost_on_stand_in))
    }

    /// The least cost with which it may yet meet the goal. The earlier its stage, the more this hopes for.
    pub fn hoped_cost(&self) -> f64 {
        // Screening hopes that the error falls faster with the traffic than it usually does.
        const HOPED_EXPONENT: f64 = 1.3;
        let Some(outcome) = self.outcome() else {
            return if self.stage == Stage::Entering { 0.0 } else { f64::INFINITY };
        };
        // Tuning may save some of the cost, and deciding adds a margin to it.
        let factor = match self.stage {
            Stage::Entering | Stage::Entered => 0.5,
            Stage::Screening => 0.75,
            Stage::Tuning => 0.7,
            Stage::Deciding => 1.1,
            Stage::Checking | Stage::Finished => 1.0,
        };
        // A design that does better than it must may yet slow down, by so much.
        let least_excess = match self.stage {
            _ if outcome.speed_bound.is_some() => 0.0,
            Stage::Entered | Stage::Tuning => -FAR_FROM_GOAL,
            Stage::Deciding => -2.0 * CLEARANCE,
            _ => 0.0,
        };
        let is_screened = matches!(self.stage, Stage::Entered | Stage::Screening);
        let error_exponent = if is_screened { HOPED_EXPONENT } else { ERROR_EXPONENT };
        factor * outcome.cost() * libm::exp(outcome.excess.max(least_excess) / error_exponent)
    }

    /// Runs its present stage, or one round of it. Nothing is gained by a design above `cost_to_beat`.
    pub fn advance(&mut self, cost_to_beat: f64) -> Result<()> {
        self.stage = match self.stage {
            Stage::Entering => self.enter()?,
            Stage::Entered => self.screen(1.0)?,
            Stage::Screening => self.screen(libm::exp(self.tuner.excess()).clamp(2.0, 4.0))?,
            Stage::Tuning => self.tune(2.0 * cost_to_beat)?,
            Stage::Deciding => self.decide(cost_to_beat)?,
            Stage::Checking => self.check()?,
            Stage::Finished => Stage::Finished,
        };
        Ok(())
    }

    /// Gives it one trial with about `cost`, which shows how it compares with the winner. If it then comes near the
    /// goal after all, it is tuned.
    pub fn compare_at(&mut self, cost: f64) -> Result<()> {
        const NEARLY_AS_MUCH: f64 = 1.15;
        let speed_up = self.outcome().map_or(1.0, |outcome| cost / outcome.cost());
        if matches!(self.stage, Stage::Entered | Stage::Screening)
            && speed_up > NEARLY_AS_MUCH
            && self.tuner.move_to(self.tuner.design.sped_up(speed_up), Purpose::Screening)?
        {
            self.tuner.fit_epoch(Purpose::Screening)?;
            self.stage = if self.tuner.excess() < NEAR_GOAL { Stage::Tuning } else { self.stage };
        }
        Ok(())
    }

    fn enter(&mut self) -> Result<Stage> {
        self.tuner.move_to(self.tuner.design, Purpose::Screening)?;
        self.tuner.fit_epoch(Purpose::Screening)?;
        Ok(Stage::Entered)
    }

    fn screen(&mut self, speed_up: f64) -> Result<Stage> {
        let excess_before = if speed_up > 1.0 { self.tuner.excess() } else { f64::INFINITY };
        if !self.tuner.move_to(self.tuner.design.sped_up(speed_up), Purpose::Screening)? {
            // The later stages may afford longer trials.
            return Ok(Stage::Tuning);
        }
        self.tuner.fit_epoch(Purpose::Screening)?;
        let is_mostly_wrong = self.outcome().is_some_and(|outcome| outcome.error() > MOSTLY_WRONG);
        if !is_mostly_wrong {
            self.tuner.tune(1.0, Purpose::Screening)?;
        }
        let has_gained = self.tuner.excess() < excess_before - NOISE || is_mostly_wrong;
        self.rounds += 1;
        self.idle_rounds = if has_gained { 0 } else { self.idle_rounds + 1 };
        self.has_levelled_off =
            self.idle_rounds == MOST_IDLE_ROUNDS || self.rounds == MOST_ROUNDS || self.tuner.design.is_fastest();
        if self.has_levelled_off {
            self.tuner.return_to_nearest();
        }
        Ok(match self.tuner.excess() {
            ..NEAR_GOAL => Stage::Tuning,
            // More speed would only send more.
            _ if self.sends_too_much() => Stage::Finished,
            ..FAR_FROM_GOAL if self.has_levelled_off => Stage::Tuning,
            _ if self.has_levelled_off => self.stage_after_stand_in(),
            _ => Stage::Screening,
        })
    }

    fn tune(&mut self, most_cost: f64) -> Result<Stage> {
        for stride in [1.0, 0.5] {
            self.tuner.find_slowest_speed(3, most_cost, Purpose::Tuning)?;
            self.tuner.tune(stride, Purpose::Tuning)?;
        }
        self.tuner.find_slowest_speed(3, most_cost, Purpose::Tuning)?;
        // Tuning may have led past a narrow peak.
        if self.tuner.excess() > NOISE && self.outcome().is_some_and(|outcome| outcome.cost() < most_cost) {
            self.tuner.return_to_nearest();
            self.tuner.tune_for_goal(Purpose::Tuning)?;
        }
        // Without any trial so far, the longest kind is its last chance.
        let is_worth_deciding = self.tuner.excess() < NEAR_GOAL || self.outcome().is_none();
        let limits = self.tuner.evaluator.request().limits;
        let is_far_over = |outcome: &Outcome| {
            limits.share_of_bytes(&outcome.trial.summary) > FAR_OVER_LIMIT
                || limits.has_too_large_message(&outcome.trial.summary)
        };
        if self.outcome().is_some_and(is_far_over) && self.is_at_true_size() {
            return Ok(Stage::Finished);
        }
        Ok(if is_worth_deciding { Stage::Deciding } else { self.stage_after_stand_in() })
    }

    fn decide(&mut self, most_cost: f64) -> Result<Stage> {
        self.tuner.find_slowest_speed(3, most_cost, Purpose::Deciding)?;
        Ok(self.stage_after_stand_in())
    }

    /// The size of a larger network varies less, by the root of the sizes' ratio. So it may meet a goal that the
    /// stand-in has missed by no more than that.
    fn stage_after_stand_in(&self) -> Stage {
        let possible_gain = libm::log(self.true_nodes() as f64 / self.tuner.evaluator.point.nodes as f64) / 2.0;
        if !self.is_at_true_size() && self.tuner.excess() < possible_gain { Stage::Checking } else { Stage::Finished }
    }

    fn check(&mut self) -> Result<Stage> {
        let Some(on_stand_in) = self.tuner.outcome.clone() else { return Ok(Stage::Finished) };
        let evaluator = self.tuner.evaluator.at_true_size(self.true_nodes(), &on_stand_in);
        let mut at_size = Tuner::new(evaluator, on_stand_in.design.untried());
        at_size.find_slowest_speed(4, f64::INFINITY, Purpose::Locating)?;
        at_size.find_slowest_speed(2, f64::INFINITY, Purpose::Checking)?;
        if at_size.outcome.is_some() {
            (self.tuner, self.cost_on_stand_in) = (at_size, on_stand_in.cost());
        } else {
            self.tuner.evaluator.was_cut_short = true;
            self.tuner.evaluator.refusal = at_size.evaluator.refusal;
        }
        Ok(Stage::Finished)
    }
}
