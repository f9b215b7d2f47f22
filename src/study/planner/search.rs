//! Searches for the slowest speed that meets a goal. The odds of the shortfall fall about as a power of the speed, so
//! it steps on logarithms.

use super::{Goal, Prober, Trial};
use crate::error::Result;
use crate::scenario::limits;

const MOST_TRIALS: usize = 14;
/// The most that one step changes the speed.
const LONGEST_STEP: f64 = 6.0;
/// The search ends once the goal lies between two speeds that differ by less than this factor.
const NARROW_BRACKET: f64 = 1.03;
/// Only a trial that is this many times slower can show that more speed does not help.
const MUCH_SLOWER: f64 = 3.9;
/// That slower trial must have at least this ratio.
const LEAST_RATIO_TO_COMPARE: f64 = 30.0;
const EPOCH_STEP: f64 = 1.25;
const MOST_EPOCH_STEPS: usize = 5;

#[derive(Debug, Clone)]
pub enum Finding {
    /// The goal is met, and this is the slowest speed that meets it.
    Reached(Trial),
    /// More speed no longer helps. This is the best trial.
    LevelsOff(Trial),
    /// More speed still helps, but would take too long to simulate. This is the best trial.
    TooFast(Trial),
    /// Another protocol is cheaper, for this reason.
    Dropped(Trial, String),
}

impl Finding {
    pub fn trial(&self) -> &Trial {
        let (Self::Reached(trial) | Self::LevelsOff(trial) | Self::TooFast(trial) | Self::Dropped(trial, _)) = self;
        trial
    }
}

struct Bracket<'a> {
    /// The fastest trial that misses the goal, below any that meets it.
    too_slow: Option<&'a Trial>,
    /// The slowest trial that meets the goal.
    fast_enough: Option<&'a Trial>,
}

fn bracket(trials: &[Trial], allowance: f64) -> Bracket<'_> {
    let by_ratio = |a: &&Trial, b: &&Trial| a.ratio().total_cmp(&b.ratio());
    let enough = trials.iter().filter(|trial| trial.shortfall <= allowance).min_by(by_ratio);
    let is_slower = |trial: &&Trial| enough.is_none_or(|enough| trial.ratio() < enough.ratio());
    Bracket { too_slow: trials.iter().filter(is_slower).max_by(by_ratio), fast_enough: enough }
}

fn next_ratio(trials: &[Trial], allowance: f64) -> f64 {
    let log_odds = |shortfall: f64| {
        let shortfall = shortfall.clamp(allowance / 50.0, 1.0 - (1.0 - allowance) / 200.0);
        (shortfall / (1.0 - shortfall)).ln()
    };
    let excess = |trial: &Trial| log_odds(trial.shortfall) - log_odds(allowance);
    let guess = match (bracket(trials, allowance), trials) {
        (Bracket { too_slow: Some(slow), fast_enough: Some(fast) }, _) => {
            let share = excess(slow) / (excess(slow) - excess(fast));
            slow.ratio() * (fast.ratio() / slow.ratio()).powf(share.clamp(0.05, 0.95))
        }
        (_, [earlier @ .., last]) => {
            let is_apart = |before: &&Trial| (last.ratio() / before.ratio()).ln().abs() > 0.1;
            let slope_from = |before: &Trial| (excess(before) - excess(last)) / (last.ratio() / before.ratio()).ln();
            let slope = earlier.iter().rfind(is_apart).map_or(1.2, slope_from).clamp(0.1, 3.0);
            last.ratio() * (excess(last) / slope).exp().clamp(1.0 / LONGEST_STEP, LONGEST_STEP)
        }
        (_, []) => 1.0,
    };
    let rounded: f64 = format!("{guess:.3e}").parse().unwrap_or(guess);
    rounded.clamp(*limits::RATIO.start(), *limits::RATIO.end())
}

/// Whether `last` misses the goal, and a much slower trial shows that no speed will meet it.
fn has_levelled_off(trials: &[Trial], last: &Trial, goal: Goal) -> bool {
    let connected = last.summary.connected_share();
    let is_cut_off = matches!(goal, Goal::Accuracy(share) if connected.is_some_and(|connected| connected < share));
    let error = last.summary.error_or_worst();
    let is_no_better_than = |slower: &Trial| {
        // This is what more speed can still gain, if the shortfall falls about as 1 / r.
        let possible_gain = (slower.shortfall - last.shortfall).max(0.0) / (last.ratio() / slower.ratio() - 1.0);
        // A count that is nearly always wrong stays so for a while, and then only the error shows progress.
        let error_stays = error >= 0.6 * slower.summary.error_or_worst() && (error < 0.9 || last.ratio() >= 3000.0);
        error_stays
            && possible_gain < 0.25 * last.shortfall
            && last.shortfall - 1.5 * possible_gain - last.margin / 2.0 > goal.allowance()
    };
    is_cut_off
        || trials
            .iter()
            .filter(|slower| slower.ratio() >= LEAST_RATIO_TO_COMPARE && MUCH_SLOWER * slower.ratio() <= last.ratio())
            .any(is_no_better_than)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Precision {
    Rough,
    Full,
}

/// Simulates and corrects until the goal lies within a trial's interval. A rough search stops near it.
fn search(prober: &mut Prober<'_>, first: f64, precision: Precision) -> Result<Finding> {
    let is_rough = precision == Precision::Rough;
    let (goal, allowance) = (prober.goal, prober.goal.allowance());
    let near = if is_rough { 0.3 } else { 0.02 } * allowance.min(goal.share());
    let (mut trials, mut ratio, mut levels_off): (Vec<Trial>, f64, bool) = (Vec::new(), first, false);
    while trials.len() < MOST_TRIALS && !levels_off {
        let Some(trial) = prober.simulate(ratio, trials.is_empty())? else { break };
        if (trial.shortfall - allowance).abs() <= trial.margin.max(near) {
            if is_rough || trial.margin <= 0.08 * allowance || !prober.try_harder() {
                return Ok(Finding::Reached(trial));
            }
            // This trial says where to look, but not on which side of the goal it lies.
            ratio = next_ratio(&[trial], allowance);
            continue;
        }
        levels_off = has_levelled_off(&trials, &trial, goal);
        trials.push(trial);
        let next = next_ratio(&trials, allowance);
        let Bracket { too_slow, fast_enough } = bracket(&trials, allowance);
        let is_narrow =
            too_slow.zip(fast_enough).is_some_and(|(slow, fast)| fast.ratio() < NARROW_BRACKET * slow.ratio());
        if next == ratio || is_narrow {
            break;
        }
        ratio = next;
    }
    let best =
        trials.iter().min_by(|a, b| a.shortfall.total_cmp(&b.shortfall)).expect("the first trial is always made");
    Ok(match bracket(&trials, allowance).fast_enough {
        Some(enough) => Finding::Reached(enough.clone()),
        None if levels_off => Finding::LevelsOff(best.clone()),
        None => Finding::TooFast(best.clone()),
    })
}

/// Lengthens the epoch as long as that helps at the speed of `start`, or else shortens it. Returns the best trial.
fn tune_epoch(prober: &mut Prober<'_>, start: &Trial) -> Result<Trial> {
    // A mean count can be right by errors that cancel, and an epoch must not be chosen for that.
    let is_within = matches!(prober.goal, Goal::Within(_));
    let badness = |trial: &Trial| if is_within { trial.shortfall } else { trial.summary.error_or_worst() };
    let (mut best_scale, mut best) = (1.0, start.clone());
    for step in [EPOCH_STEP, 1.0 / EPOCH_STEP] {
        for _ in 0..MOST_EPOCH_STEPS {
            prober.epoch_scale = best_scale * step;
            match prober.simulate(start.ratio(), false)? {
                Some(trial) if badness(&trial) < badness(&best) => (best_scale, best) = (prober.epoch_scale, trial),
                _ => break,
            }
        }
        if best_scale != 1.0 {
            break;
        }
    }
    prober.epoch_scale = best_scale;
    Ok(best)
}

/// Finds the slowest speed that meets the prober's goal, beginning at the ratio `first`.
pub fn find(mut prober: Prober<'_>, first: f64) -> Result<Finding> {
    if prober.default_epoch_if_unset(first)?.is_none() {
        return search(&mut prober, first, Precision::Full);
    }
    let rough = search(&mut prober, first, Precision::Rough)?;
    let allowance = prober.goal.allowance();
    let tuned = tune_epoch(&mut prober, rough.trial())?;
    let is_still_short = tuned.shortfall - tuned.margin > allowance;
    match rough {
        Finding::LevelsOff(_) if is_still_short => Ok(Finding::LevelsOff(tuned)),
        Finding::TooFast(_) if is_still_short => Ok(Finding::TooFast(tuned)),
        _ => search(&mut prober, next_ratio(&[tuned], allowance), Precision::Full),
    }
}
