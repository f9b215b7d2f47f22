//! Searches for the slowest speed that meets a goal. The odds of the shortfall fall about as a power of the speed, so
//! it steps on logarithms.

use super::prober::Prober;
use crate::error::Result;
use crate::scenario::limits;
use crate::study::planner::{Goal, Status, Trial};

const MOST_TRIALS: usize = 14;
/// The most that one step changes the speed.
const LONGEST_STEP: f64 = 6.0;
/// The search ends once the goal lies between two speeds that differ by less than this factor.
const NARROW_BRACKET: f64 = 1.03;
/// Only a trial that is this many times slower can show that more speed does not help.
const MUCH_SLOWER: f64 = 3.9;
/// That slower trial must have at least this ratio.
const LEAST_RATIO_TO_COMPARE: f64 = 30.0;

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

/// Simulates and corrects until the goal lies within a trial's interval. Returns that trial, or else the best one.
pub fn search(prober: &mut Prober<'_>, first: f64) -> Result<(Status, Trial)> {
    let (goal, least_ratio) = (prober.request.goal, prober.request.limits.least_ratio.unwrap_or(0.0));
    let allowance = goal.allowance();
    let near = 0.02 * allowance.min(goal.share());
    let (mut trials, mut ratio, mut levels_off): (Vec<Trial>, f64, bool) = (Vec::new(), first.max(least_ratio), false);
    while trials.len() < MOST_TRIALS && !levels_off && prober.can_go_on() {
        let trial = prober.simulate(ratio)?;
        if (trial.shortfall - allowance).abs() <= trial.margin.max(near) {
            if trial.margin <= 0.08 * allowance || !prober.can_go_on() || !prober.try_harder() {
                return Ok((Status::Reached, trial));
            }
            // This trial says where to look, but not on which side of the goal it lies.
            ratio = next_ratio(&[trial], allowance).max(least_ratio);
            continue;
        }
        levels_off = has_levelled_off(&trials, &trial, goal);
        trials.push(trial);
        let next = next_ratio(&trials, allowance).max(least_ratio);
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
        Some(enough) => (Status::Reached, enough.clone()),
        None if prober.was_cut_short => (Status::TooCostly, best.clone()),
        None => (Status::LevelsOff, best.clone()),
    })
}
