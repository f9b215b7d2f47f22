//! Finds by simulation the ratio at which the mean count reaches a share of the size.

use super::{Listener, Plan, settings::Settings};
use crate::error::{Result, refuse};
use crate::results::Summary;
use crate::scenario::{Network, limits};
use crate::statistics::Mean;
use crate::theory::inverse;
use crate::units::format::{percent, short};

const MOST_TRIALS: usize = 12;

/// A simulated ratio.
#[derive(Debug, Clone, Copy)]
pub struct Trial {
    pub ratio: f64,
    /// The mean count over the mean size.
    pub accuracy: f64,
    /// The 95% half-width of that.
    pub margin: f64,
    /// The share of the nodes that are connected to the root, where known.
    pub connected: Option<f64>,
}

impl Trial {
    /// Count and size rise and fall together, so their ratio is far surer than either.
    fn of(summary: &Summary) -> Self {
        let size = summary.size().value();
        let accuracy = summary.estimate().value() / size;
        let mut residuals = crate::statistics::Moments::default();
        for sums in &summary.replica_sums {
            residuals.add((1024.0 * (sums.estimate as f64 - accuracy * sums.size as f64)) as i128);
        }
        let margin = residuals.mean(summary.point.samples).half_width(0.95).unwrap_or(0.0) / 1024.0 / size;
        Self {
            ratio: summary.ratio(),
            accuracy,
            margin,
            connected: summary.component().as_ref().map(Mean::value).map(|nodes| nodes / size),
        }
    }
}

/// The ratio at which the paper's network of this size and degree would be as accurate.
/// As a function of the true ratio this is nearly proportional, so it makes a good scale to correct on.
fn equivalent_ratio(nodes: u64, degree: f64, accuracy: f64) -> f64 {
    let modelled = inverse::ratio_for(nodes.max(100), degree.max(2.0), accuracy).ok().flatten();
    modelled.unwrap_or(*limits::RATIO.end())
}

fn next_ratio(trials: &[Trial], (nodes, degree): (u64, f64), target: f64) -> f64 {
    let last = trials[trials.len() - 1];
    let shortfall = |accuracy: f64| (1.0 - accuracy).max(1e-9);
    let factor = match [target, last.accuracy].map(|accuracy| equivalent_ratio(nodes, degree, accuracy)) {
        [wanted, reached] if wanted.max(reached) < *limits::RATIO.end() => wanted / reached,
        _ => shortfall(last.accuracy) / shortfall(target),
    };
    let guess = last.ratio * factor.clamp(0.1, 10.0);
    let too_slow = trials.iter().filter(|trial| trial.accuracy < target).map(|trial| trial.ratio).reduce(f64::max);
    let too_fast = trials.iter().filter(|trial| trial.accuracy >= target).map(|trial| trial.ratio).reduce(f64::min);
    let guess = match (too_slow, too_fast) {
        (Some(low), Some(high)) if guess <= low || guess >= high => (low * high).sqrt(),
        // Far from the paper's network the correction falls short, so it grows until it overshoots.
        (None, _) | (_, None) if trials.len() > 2 => last.ratio * factor.powi(trials.len() as i32 - 1).clamp(0.1, 10.0),
        _ => guess,
    };
    let tidy: f64 = format!("{guess:.3e}").parse().unwrap_or(guess);
    tidy.clamp(*limits::RATIO.start(), *limits::RATIO.end())
}

/// Simulates and corrects, from `first` on, until the target lies within a trial's interval.
pub fn search(
    settings: &Settings,
    network: &Network,
    (nodes, degree, first): (u64, f64, f64),
    target: f64,
    listener: &dyn Listener,
) -> Result<Trial> {
    let (mut trials, mut ratio) = (Vec::new(), first);
    while trials.len() < MOST_TRIALS {
        let points = vec![settings.point(network, (nodes, degree, ratio))?];
        let trial = Trial::of(&Plan::of_points(settings, network.clone(), points, listener)?.run(listener)?.points[0]);
        listener.notice(&format!(
            "simulated r={}: {} ± {}",
            short(ratio),
            percent(trial.accuracy),
            percent(trial.margin)
        ));
        if let Some(connected) = trial.connected.filter(|&connected| connected < target) {
            refuse!(
                "the target cannot be reached: on average only {} of the nodes are connected to the root. Add links, choose another --root, or lower --accuracy",
                percent(connected)
            );
        }
        trials.push(trial);
        let next = next_ratio(&trials, (nodes, degree), target);
        let miss = trial.accuracy - target;
        if miss.abs() <= trial.margin.max(0.002 * target.min(1.0 - target)) || (next == ratio && miss > 0.0) {
            return Ok(trial);
        }
        // Where ten times the speed no longer helps, the rest of the nodes are cut off.
        let slower = trials
            .iter()
            .filter(|other| 10.0 * other.ratio <= 1.001 * ratio && other.ratio >= 100.0)
            .map(|other| other.accuracy)
            .reduce(f64::max);
        if next == ratio
            || slower.is_some_and(|slower| {
                miss < 0.0 && trial.accuracy + (trial.accuracy - slower).abs() + trial.margin < target
            })
        {
            break;
        }
        ratio = next;
    }
    let reaching = trials.iter().filter(|trial| trial.accuracy >= target).min_by(|a, b| a.ratio.total_cmp(&b.ratio));
    match reaching {
        Some(&trial) => Ok(trial),
        None => refuse!(
            "the target cannot be reached: the simulated accuracy levels off near {}. Raise the degree, or lower --accuracy",
            percent(trials.iter().map(|trial| trial.accuracy).fold(0.0, f64::max))
        ),
    }
}
