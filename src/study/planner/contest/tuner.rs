//! The moves by which one protocol's design gets better: its speed, and one parameter at a time.

use super::accounts::Purpose;
use super::design::{Design, Parameter};
use super::evaluator::Evaluator;
use super::outcome::Outcome;
use crate::error::Result;
use crate::study::planner::Goal;

/// The error is about proportional to the traffic to the power of minus this. That lets designs of different cost be
/// compared.
pub const ERROR_EXPONENT: f64 = 0.8;
/// This replaces [`ERROR_EXPONENT`] while a design has to meet the goal at any cost.
const EXPONENT_AT_ANY_COST: f64 = 0.1;
/// A step must gain this much, so that noise alone does not move the design far.
const LEAST_GAIN: f64 = 0.02;
const MOST_STEPS: usize = 4;
/// A trial with fewer counts cannot tell one step from the next. Trials of large messages may have so few.
const FEWEST_COUNTS_TO_TUNE: f64 = 12.0;
/// The search aims for an excess of minus this, and accepts any from minus twice this to 0.
pub const CLEARANCE: f64 = 0.03;
/// The largest factor by which one step changes the speed.
const LONGEST_STEP: f64 = 5.0;
/// The extra trials that a search for the speed gets while none has met the goal.
const SPARE_TRIALS: usize = 2;
/// A deciding trial whose interval reaches past the goal counts as more costly: by this factor, and by this power of
/// how far it does.
const UNCERTAINTY_FACTOR: f64 = 1.2;
const UNCERTAINTY_POWER: f64 = 2.5;

pub struct Tuner<'a> {
    pub evaluator: Evaluator<'a>,
    pub design: Design,
    /// The trial of that design, or `None` until one could be made.
    pub outcome: Option<Outcome>,
    /// Of all its designs, the one that came nearest to the goal.
    nearest: Option<Outcome>,
}

/// A trial that confirms a design is to meet the goal with its whole interval.
fn judged_excess(outcome: &Outcome) -> f64 {
    if outcome.purpose.confirms() { outcome.worst_excess } else { outcome.excess }
}

fn penalised_cost(outcome: &Outcome) -> f64 {
    let excess = judged_excess(outcome);
    outcome.cost() * if excess > 0.0 { UNCERTAINTY_FACTOR * libm::exp(UNCERTAINTY_POWER * excess) } else { 1.0 }
}

/// The design to try after the `last` trial, given the one `before`. It is `None` if the last is near enough, or if
/// another speed does not help.
fn next_design(before: Option<&Outcome>, last: &Outcome) -> Option<Design> {
    // The slope is how fast the excess falls with the logarithm of the speed.
    const USUAL_SLOPE: f64 = 0.7;
    const LEAST_SLOPE: f64 = 0.3;
    const MOST_SLOPE: f64 = 3.0;
    const MEASURABLE_CHANGE: f64 = 0.3;
    let excess = judged_excess(last);
    if (-2.0 * CLEARANCE..=0.0).contains(&excess) || before.is_some_and(|before| before.design == last.design) {
        return None;
    }
    // At the lowest speed only the heartbeats can slow down further.
    let saves_nothing =
        |before: &Outcome| before.speed_bound.is_some() && before.cost() < (1.0 + LEAST_GAIN) * last.cost();
    if excess < 0.0 && last.speed_bound.is_some() && before.is_some_and(saves_nothing) {
        return None;
    }
    let (gain, step) = before.map_or((0.0, 0.0), |before| {
        (judged_excess(before) - excess, libm::log(last.design.ratio / before.design.ratio))
    });
    // More speed would only cut a short epoch shorter.
    let longer_epoch = last.design.adjusted(Parameter::Epoch, 1.0, 0.0);
    if last.epoch_hint() == Some(1.0) && longer_epoch != last.design {
        return Some(longer_epoch);
    } else if excess > 0.0 && step > 0.5 && gain < LEAST_GAIN {
        return None;
    }
    let is_slope_measurable = step.abs() > MEASURABLE_CHANGE || (step != 0.0 && gain.abs() > MEASURABLE_CHANGE);
    let slope = if is_slope_measurable { (gain / step).clamp(LEAST_SLOPE, MOST_SLOPE) } else { USUAL_SLOPE };
    Some(last.design.sped_up(libm::exp((excess + CLEARANCE) / slope).clamp(1.0 / LONGEST_STEP, LONGEST_STEP)))
}

impl<'a> Tuner<'a> {
    pub fn new(evaluator: Evaluator<'a>, design: Design) -> Self {
        Self { evaluator, design, outcome: None, nearest: None }
    }

    pub fn excess(&self) -> f64 {
        self.outcome.as_ref().map_or(f64::INFINITY, |outcome| outcome.excess)
    }

    fn adopt(&mut self, outcome: Outcome) {
        if self.nearest.as_ref().is_none_or(|nearest| outcome.excess < nearest.excess - LEAST_GAIN) {
            self.nearest = Some(outcome.clone());
        }
        self.design = outcome.design;
        self.outcome = Some(outcome);
    }

    pub fn return_to_nearest(&mut self) {
        self.nearest.clone().into_iter().for_each(|nearest| self.adopt(nearest));
    }

    /// Tries `design`, and returns whether that could be done.
    pub fn move_to(&mut self, design: Design, purpose: Purpose) -> Result<bool> {
        Ok(self.evaluator.evaluate(design, purpose)?.map(|outcome| self.adopt(outcome)).is_some())
    }

    /// Fits the epoch to the speed. Errors depend so strongly on the epoch that no design can be judged before that.
    pub fn fit_epoch(&mut self, purpose: Purpose) -> Result<()> {
        for _ in 0..MOST_STEPS {
            let Some((error, stride)) = self.outcome.as_ref().and_then(|last| Some((last.error(), last.epoch_hint()?)))
            else {
                break;
            };
            match self.evaluator.evaluate(self.design.adjusted(Parameter::Epoch, stride, 0.0), purpose)? {
                Some(next) if next.error() < 0.95 * error => self.adopt(next),
                _ => break,
            }
        }
        Ok(())
    }

    /// The lower this is, the less traffic `outcome` would need to meet the goal and the limits.
    fn score(&self, outcome: &Outcome, error_exponent: f64) -> f64 {
        let request = self.evaluator.request();
        let excess = match request.goal {
            // A mean count can be right by errors that cancel, and no design must be chosen for that.
            Goal::Accuracy(_) => libm::log(outcome.error() / request.goal.allowance()).max(outcome.excess),
            Goal::Within(_) => outcome.excess,
        };
        // At the lowest speed, accuracy beyond the goal cannot be traded for traffic.
        let excess = if outcome.speed_bound.is_some() { excess.max(-2.0 * CLEARANCE) } else { excess };
        // The bytes are those with which it would meet the goal.
        let excess_of_bytes =
            libm::log(request.limits.share_of_bytes(&outcome.trial.summary)) + excess / ERROR_EXPONENT;
        excess + error_exponent * libm::log(outcome.cost()) + excess_of_bytes.max(0.0)
    }

    /// Adjusts the design so that it has less error for its traffic.
    pub fn tune(&mut self, stride: f64, purpose: Purpose) -> Result<()> {
        let has_idle_cycles = self.outcome.as_ref().is_some_and(Outcome::has_idle_cycles);
        let parameters = [
            (Parameter::Heartbeat, true),
            (Parameter::Epoch, true),
            (Parameter::Refresh, true),
            (Parameter::HeartbeatsPerTimeout, true),
            (Parameter::Speed, has_idle_cycles && self.evaluator.shared.tuning.detector),
            // Bytes cost nothing unless they are limited.
            (Parameter::Scatter, self.evaluator.request().limits.most_bytes.is_some()),
        ];
        let parameters: Vec<Parameter> = parameters.iter().filter_map(|&(one, counts)| counts.then_some(one)).collect();
        self.adjust(&parameters, stride, ERROR_EXPONENT, purpose)
    }

    /// Gets nearer to the goal at almost any cost. A short epoch misses some nodes, which offsets the failed
    /// ones that it counts, so there may be a best speed as well.
    pub fn tune_for_goal(&mut self, purpose: Purpose) -> Result<()> {
        self.adjust(&[Parameter::Speed, Parameter::Epoch, Parameter::Refresh], 0.7, EXPONENT_AT_ANY_COST, purpose)
    }

    /// Adjusts each parameter for as long as that helps.
    fn adjust(&mut self, parameters: &[Parameter], stride: f64, error_exponent: f64, purpose: Purpose) -> Result<()> {
        let Some(mut best) = self.evaluator.evaluate(self.design, purpose)? else { return Ok(()) };
        if best.counts() < FEWEST_COUNTS_TO_TUNE {
            return Ok(());
        }
        for &parameter in parameters {
            let start = best.design;
            for stride in [stride, -stride] {
                for _ in 0..MOST_STEPS {
                    // A design at the lowest speed that meets the goal has no use for more cycles.
                    let is_ample = best.speed_bound.is_some() && best.excess <= 0.0;
                    let heartbeats_per_message = if is_ample { 0.0 } else { best.heartbeats_per_message() };
                    let adjusted = best.design.adjusted(parameter, stride, heartbeats_per_message);
                    let to_beat = self.score(&best, error_exponent) - LEAST_GAIN;
                    match self.evaluator.evaluate(adjusted, purpose)? {
                        Some(next) if self.score(&next, error_exponent) < to_beat => best = next,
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

    /// Looks for the slowest speed that meets the goal, in about `trials` trials, and for no more than `most_cost`.
    pub fn find_slowest_speed(&mut self, trials: usize, most_cost: f64, purpose: Purpose) -> Result<()> {
        let (mut design, mut made): (Design, Vec<Outcome>) = (self.design, Vec::new());
        let spare = |made: &[Outcome]| if made.iter().any(|one| one.excess <= 0.0) { 0 } else { SPARE_TRIALS };
        while made.len() < trials + spare(&made) {
            let Some(last) = self.evaluator.evaluate(design, purpose)? else { break };
            let is_worth_trying = |next: &Design| match (judged_excess(&last) <= 0.0, last.excess <= 0.0) {
                (true, _) => true,
                (false, true) => last.cost() * next.ratio / last.design.ratio <= penalised_cost(&last).min(most_cost),
                (false, false) => last.cost() <= most_cost,
            };
            let next = next_design(made.last(), &last).filter(is_worth_trying);
            made.push(last);
            let Some(next) = next else { break };
            design = next;
        }
        // Where fixed heartbeats are most of the traffic, its noise must not outweigh the speed.
        let merit = |one: &Outcome| penalised_cost(one) * one.design.ratio.powf(0.1);
        let limits = self.evaluator.request().limits;
        let rank = |one: &Outcome| match one.excess <= 0.0 {
            true => (u8::from(limits.sends_too_much(&one.trial.summary)), merit(one)),
            false => (2, one.excess),
        };
        let best = made.into_iter().min_by(|a, b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)));
        best.into_iter().for_each(|best| self.adopt(best));
        Ok(())
    }
}
