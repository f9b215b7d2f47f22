//! The paper's analytic model. `docs/theory.md` gives the equations and three corrections to them.

use super::solution::{ModelLevel, Solution, check_range};
use crate::error::{Result, refuse};

/// Levels end where their expected population falls below this many nodes.
const SMALLEST_POPULATION: f64 = 1e-9;
const MOST_LEVELS: usize = 100_000;

/// Solves the paper's analytic model for `nodes` nodes of mean degree `degree`, each running `ratio`
/// cycles in a mean lifetime.
///
/// ```
/// let solution = churnsim::solve(100_000, 8.0, 1.0)?;
/// assert!((solution.estimate() - 201.7).abs() < 0.05);
/// assert_eq!(solution.levels()[0].population(), 1.0);
/// # Ok::<(), churnsim::Error>(())
/// ```
///
/// # Errors
/// Returns an error where the model does not apply: at a degree of 1 or less there is no giant component.
pub fn solve(nodes: u64, degree: f64, ratio: f64) -> Result<Solution> {
    let size = nodes as f64;
    check_range(nodes, degree, ratio)?;
    let shares = level_shares(size, degree);
    let unstable = unstable_shares(&shares, size, degree, ratio);
    let Some(aggregates) = aggregate_shares(&shares, &unstable, ratio) else {
        refuse!(
            "the analytic model has no steady state at N={nodes}, d={degree}, r={ratio}: simulate this point instead"
        );
    };
    let level = |x: usize| ModelLevel {
        population: if x == 0 { 1.0 } else { size * shares[x] },
        aggregate: size * aggregates[x],
        unstable: size * shares[x] * unstable[x],
    };
    Ok(Solution { levels: (0..shares.len()).map(level).collect() })
}

/// p_x = exp(-d S_{x-2}) - exp(-d S_{x-1}), in a form that does not cancel.
fn level_shares(size: f64, degree: f64) -> Vec<f64> {
    let (mut shares, mut two_above) = (vec![1.0 / size], 0.0);
    loop {
        let above = shares[shares.len() - 1];
        let share = libm::exp(-degree * two_above) * -libm::expm1(-degree * above);
        if share * size < SMALLEST_POPULATION || shares.len() == MOST_LEVELS {
            return shares;
        }
        two_above += above;
        shares.push(share);
    }
}

/// u_x, the share of each level that is unstable.
fn unstable_shares(shares: &[f64], size: f64, degree: f64, ratio: f64) -> Vec<f64> {
    let mut sums = shares.to_vec();
    (1..sums.len()).for_each(|x| sums[x] += sums[x - 1]);
    let mut unstable = vec![0.0; shares.len()];
    // The sum of u_i p_i for i up to x - 2.
    let mut unstable_above = 0.0;
    for x in 2..shares.len() {
        unstable_above += unstable[x - 2] * shares[x - 2];
        let single_parent = degree * shares[x - 1] * libm::exp(-degree * sums[x - 1]) / shares[x];
        let parent_lost = single_parent * (1.0 + ratio * unstable[x - 1]) / (1.0 + ratio);
        let better_joiner = x.checked_sub(3).map_or(0.0, |last| {
            let levels_between = -libm::expm1(-degree * (sums[last] - sums[0]));
            degree * libm::exp(-degree / size) * (degree / size + levels_between) / (1.0 + ratio)
        });
        // The shares add up to as much as 1 + 1/N.
        let better_neighbour = ratio / (1.0 + ratio) * degree * (1.0 - sums[x - 2]).max(0.0) * unstable_above;
        // At high degrees the formula passes 1 in the nearly empty last levels, which no share can.
        unstable[x] = ((parent_lost + better_joiner + better_neighbour) / (1.0 + parent_lost + better_joiner)).min(1.0);
    }
    unstable
}

/// a_x. Each excess a_x - p_x is linear in T, their sum over x >= 2, so one pass up the tree
/// gives both coefficients and T follows.
fn aggregate_shares(shares: &[f64], unstable: &[f64], ratio: f64) -> Option<Vec<f64>> {
    let q = ratio / (1.0 + ratio);
    let mut excess = vec![[0.0; 2]; shares.len() + 1];
    for x in (1..shares.len()).rev() {
        let (share_below, unstable_below) = shares.get(x + 1).map_or((0.0, 0.0), |&share| (share, unstable[x + 1]));
        let passed_up = q * (1.0 - unstable[x]) * (1.0 - unstable_below);
        let moved_in = q * unstable[x] * shares[x];
        let [constant, slope] = excess[x + 1];
        excess[x] =
            [passed_up * (share_below + constant), passed_up * slope + moved_in].map(|term| term / (1.0 + moved_in));
    }
    let [constant, slope] = [0, 1].map(|term| excess.iter().skip(2).map(|pair| pair[term]).sum::<f64>());
    let total = constant / (1.0 - slope);
    let mut aggregates: Vec<f64> =
        shares.iter().zip(&excess).map(|(share, pair)| share + pair[0] + pair[1] * total).collect();
    aggregates[0] += aggregates.get(1).copied().unwrap_or(0.0);
    (slope < 1.0).then_some(aggregates)
}
