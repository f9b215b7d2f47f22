//! The token theory: the root's count as what is left of each node's 1 after its walk up the tree.
//! `docs/theory.md` gives the idea. These are the equations for a root with k neighbours, whose numbers the comments
//! use. A token's state is its parent's level m, and the level j of the nearest break in its route, with j = 0 for none.
//! Row vectors run over j = 0 … m − 1, and ρ = r / (r + 2).
//!
//! ```text
//! (1) p₁ = min(k/N, 1)     p_x = (1 − p₁ − … − p_{x−1}) (1 − exp(−λ_{x−1}))     λ_x = d p_x
//!
//! (2) Q_m:  j → i    at rate 1                        for i > j              an ancestor fails
//!           j → j+1  at rate r α_{j+1}                for 1 ≤ j ≤ m − 2      the break travels
//!           j → i    at rate r (1 − α_{j+1}) π_j(i)   for those j, i < j     it is mended
//!
//! (3) π₁ = (1)     π_m = (π_{m−1}, 0) (I − Q_m / (r+1))⁻¹     W_m = (I − Q_m / (r+2))⁻¹
//!
//! (4) c_{m−1} = (π_m W_m)(m−1)     α_m = h(λ_{m−1}, c_{m−1})     h(λ, c) = (1 − exp(−cλ)) / (c (exp(λ) − 1))
//!
//! (5) n₀ = 1     n_y = n_{y−1} exp(−λ_y c_y)     b_y = n_{y−1} − n_y
//!
//! (6) v_m = ρ w_m W_m     z_m = n_{m−2} v_m(m−1)
//!     w_m = f_m π_m + g_m e_{m−1} + n_{m−1} (v_{m+1}(0), …, v_{m+1}(m−1))
//!     f_m = N p_{m+1} + b_m Σ_{y≥m+2} Σ_j v_y(j) + z_{m+1} (1 − α_{m+1}) + z_m α_m (1 − exp(−λ_m))
//!     g_{m+1} = z_m α_m exp(−λ_m)
//!
//! (7) N_x = N p_x     A_x = Σ_j w_{x−1}(j)     A₁ = N p₁ + ρ A₂     s_x = π_x(x−1)
//!     N_x^us = N_x [1 − (1 − s_x h(λ_{x−1}, s_x)) exp(−Σ_{y=1}^{x−2} λ_y s_{y+1})]
//!
//! (8) average over k ≥ 1 with Poisson(d) weights; for aggregates, add exp(−d) d / (d+2) to that of k = 1; A₀ = 1 + A₁
//! ```
//!
//! | Symbol | Meaning |
//! |---|---|
//! | p_x | The share of the nodes at level x, followed until it falls below 1e-7 |
//! | π_m, W_m | The state of a typical route at level m, and its change while a token waits |
//! | c, α | The chance that a parent is lost meanwhile, and that no spare is at hand then |
//! | n_y, b_y | The chance that no new neighbour of level y or less has turned up, and that the best is at y |
//! | w_m, v_m, z_m | The tokens whose parent is at level m; those that it reads; and those of them that find it orphaned |
//! | f_m, g_m | Tokens that have just taken a fresh route, or been handed to an orphan's own child: counting to infinity |
//!
//! (6) is a linear system in f and g, with two unknowns for each level. The extra weight in (8) is the tokens that circle
//! while the root has no neighbour, and arrive as a spike when it gets one. The populations leave out the nodes that are
//! cut off.
//!
//! Vectors by level are indexed by the level itself, so their first entries are unused.

use super::linear::Factors;
use super::solution::{ModelLevel, Solution, check_range};
use crate::error::{Result, refuse};
use libm::{exp, expm1};
use rayon::prelude::*;

/// Levels and degrees of the root that are rarer than this are left out.
const NEGLIGIBLE: f64 = 1e-7;
/// The cost grows with the fourth power of the depth.
pub const MOST_LEVELS: usize = 96;

/// Equation (1): the share of the nodes at each level, below a root with `neighbours`. It is `None` if there are too
/// many levels.
fn level_shares(size: f64, degree: f64, neighbours: f64) -> Option<Vec<f64>> {
    let mut shares = vec![0.0, (neighbours / size).min(1.0)];
    let mut left = 1.0 - shares[1];
    while shares.len() <= MOST_LEVELS {
        let above = shares[shares.len() - 1];
        let share = left * -expm1(-degree * above);
        left *= exp(-degree * above);
        shares.push(share);
        if shares.len() > 3 && share <= NEGLIGIBLE && share <= above {
            return Some(shares);
        }
    }
    None
}

/// h of (4): the chance of no spare parent, where `mean` neighbours are expected and `turnover` of them are new.
fn no_spare(mean: f64, turnover: f64) -> f64 {
    match (mean, turnover * mean) {
        (0.0, _) => 1.0,
        (_, 0.0) => mean / expm1(mean),
        (_, renewed) => -expm1(-renewed) / renewed * mean / expm1(mean),
    }
}

/// How the routes to the root break and heal.
struct Routes {
    /// lambda: a node's expected neighbours at each level.
    neighbours: Vec<f64>,
    /// pi: the state of the route above a random node.
    states: Vec<Vec<f64>>,
    /// The inverse of W, which changes that state during a token's wait.
    waits: Vec<Factors>,
    /// alpha: the chance that a node which lost its parent has no spare.
    stranded: Vec<f64>,
    /// n: the chance of no new neighbour at this level or lower.
    no_better: Vec<f64>,
}

impl Routes {
    fn new(shares: &[f64], degree: f64, ratio: f64) -> Self {
        let still = || Factors::new(1, |_, _| 1.0);
        let neighbours = shares.iter().map(|share| degree * share).collect();
        let mut routes = Self {
            neighbours,
            states: vec![Vec::new(), vec![1.0]],
            waits: vec![still(), still()],
            stranded: vec![1.0; 2],
            no_better: vec![1.0],
        };
        (2..shares.len()).for_each(|level| routes.add_level(level, ratio));
        routes
    }

    /// (2): the rates at which the lowest break moves in a route of `level`, row by row.
    fn generator(&self, level: usize, ratio: f64) -> Vec<f64> {
        let mut rates = vec![0.0; level * level];
        for (from, row) in rates.chunks_exact_mut(level).enumerate() {
            row[from + 1..].fill(1.0);
            if (1..level - 1).contains(&from) {
                let stranded = self.stranded[from + 1];
                row[from + 1] += ratio * stranded;
                row.iter_mut()
                    .zip(&self.states[from])
                    .for_each(|(rate, fresh)| *rate = ratio * (1.0 - stranded) * fresh);
            }
            row[from] = -row.iter().sum::<f64>();
        }
        rates
    }

    /// Adds one level by equations (3) to (5).
    fn add_level(&mut self, level: usize, ratio: f64) {
        let rates = self.generator(level, ratio);
        let after_wait =
            |rate: f64| Factors::new(level, |from, to| f64::from(from == to) - rates[from * level + to] / rate);
        let (mut state, wait) = ([&self.states[level - 1][..], &[0.0]].concat(), after_wait(ratio + 2.0));
        after_wait(ratio + 1.0).solve_one(&mut state);
        let mut when_read = state.clone();
        wait.solve_one(&mut when_read);
        let (above, turnover) = (self.neighbours[level - 1], when_read[level - 1]);
        self.stranded.push(no_spare(above, turnover));
        self.no_better.push(self.no_better[level - 2] * exp(-above * turnover));
        self.states.push(state);
        self.waits.push(wait);
    }

    /// (7): the share of a level that is unstable.
    fn unstable_share(&self, level: usize) -> f64 {
        let broken = |level: usize| self.states[level][level - 1];
        let attracting: f64 = (1..level - 1).map(|lower| self.neighbours[lower] * broken(lower + 1)).sum();
        let orphaned = broken(level) * no_spare(self.neighbours[level - 1], broken(level));
        -expm1(-attracting) + orphaned * exp(-attracting)
    }
}

/// Equation (6) is linear in f and g. These are its coefficients, by level and by unknown. The unknowns are f and g of
/// the deepest level, then of the next, so that those which reach a level come first.
struct Coefficients {
    /// Those of the sum of w.
    held: Vec<Vec<f64>>,
    /// Those of the sum of v.
    read: Vec<Vec<f64>>,
    /// Those of z.
    orphaned: Vec<Vec<f64>>,
}

impl Coefficients {
    fn new(routes: &Routes, survival: f64) -> Self {
        let deepest = routes.states.len() - 1;
        let nothing = vec![vec![0.0; 2 * deepest]; deepest + 2];
        let mut coefficients = Self { held: nothing.clone(), read: nothing.clone(), orphaned: nothing };
        // This is v of the level below, indexed by state and then by unknown.
        let mut below: Vec<f64> = Vec::new();
        for level in (1..=deepest).rev() {
            let count = 2 * (deepest - level + 1);
            let mut tokens = vec![0.0; level * count];
            for (state, row) in tokens.chunks_exact_mut(count).enumerate() {
                let passed_up = below.iter().skip(state * (count - 2)).take(count - 2);
                row.iter_mut().zip(passed_up).for_each(|(entry, read)| *entry = routes.no_better[level - 1] * read);
                (row[count - 2], row[count - 1]) = (routes.states[level][state], f64::from(state == level - 1));
            }
            let add_rows = |tokens: &[f64], sums: &mut [f64]| {
                tokens
                    .chunks_exact(count)
                    .for_each(|row| sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry));
            };
            add_rows(&tokens, &mut coefficients.held[level]);
            routes.waits[level].solve(&mut tokens);
            tokens.iter_mut().for_each(|entry| *entry *= survival);
            add_rows(&tokens, &mut coefficients.read[level]);
            if level > 1 {
                let broken = &tokens[(level - 1) * count..];
                coefficients.orphaned[level]
                    .iter_mut()
                    .zip(broken)
                    .for_each(|(entry, read)| *entry = routes.no_better[level - 2] * read);
            }
            below = tokens;
        }
        coefficients
    }
}

/// (6): the total aggregate whose parent is at each level.
fn tokens_by_level(shares: &[f64], routes: &Routes, size: f64, survival: f64) -> Vec<f64> {
    let (deepest, coefficients) = (shares.len() - 1, Coefficients::new(routes, survival));
    let (count, fresh) = (2 * deepest, |level: usize| 2 * (deepest - level));
    // This is indexed by the unknown that receives, and then by the one that gives.
    let mut feeds = vec![vec![0.0; count]; count];
    let (mut unknowns, mut read_far_below) = (vec![0.0; count], vec![0.0; count]);
    for level in (1..=deepest).rev() {
        let mut feed = |unknown: usize, share: f64, source: &[f64]| {
            feeds[unknown].iter_mut().zip(source).for_each(|(entry, amount)| *entry += share * amount);
        };
        if level < deepest {
            unknowns[fresh(level)] = size * shares[level + 1];
            feed(fresh(level), routes.no_better[level - 1] - routes.no_better[level], &read_far_below);
            feed(fresh(level), 1.0 - routes.stranded[level + 1], &coefficients.orphaned[level + 1]);
        }
        let (stranded, peers) = (routes.stranded[level], routes.neighbours[level]);
        feed(fresh(level), stranded * -expm1(-peers), &coefficients.orphaned[level]);
        feed(fresh(deepest.min(level + 1)) + 1, stranded * exp(-peers), &coefficients.orphaned[level]);
        read_far_below.iter_mut().zip(&coefficients.read[level + 1]).for_each(|(sum, read)| *sum += read);
    }
    Factors::new(count, |from, to| f64::from(from == to) - feeds[to][from]).solve_one(&mut unknowns);
    coefficients
        .held
        .iter()
        .map(|held| held.iter().zip(&unknowns).map(|(per_unit, units)| per_unit * units).sum())
        .collect()
}

/// (7): levels 1 and up, for one degree of the root.
fn levels_below(shares: &[f64], size: f64, degree: f64, ratio: f64) -> Vec<ModelLevel> {
    let (routes, survival) = (Routes::new(shares, degree, ratio), ratio / (ratio + 2.0));
    let tokens = tokens_by_level(shares, &routes, size, survival);
    let level = |level: usize| {
        let population = size * shares[level];
        match level {
            1 => ModelLevel { population, aggregate: population + survival * tokens[1], unstable: 0.0 },
            _ => ModelLevel {
                population,
                aggregate: tokens[level - 1],
                unstable: population * routes.unstable_share(level),
            },
        }
    };
    (1..shares.len()).map(level).collect()
}

/// Solves the token theory, which is far closer to simulation than the paper's model of [`solve`](crate::solve).
/// It is this project's own, and has not been peer-reviewed.
///
/// ```
/// let solution = churnsim::solve_tokens(1000, 8.0, 1.0)?;
/// assert!((solution.estimate() - 60.62).abs() < 0.01);
/// # Ok::<(), churnsim::Error>(())
/// ```
///
/// # Errors
/// Returns an error at a degree of 1 or less, and close to it, where the tree has more than 96 levels.
pub fn solve_tokens(nodes: u64, degree: f64, ratio: f64) -> Result<Solution> {
    check_range(nodes, degree, ratio)?;
    let size = nodes as f64;
    let chance = |neighbours: f64| exp(neighbours * libm::log(degree) - degree - libm::lgamma(neighbours + 1.0));
    // By equation (8), some tokens outlive a time in which the root has no neighbour.
    let outliving = exp(-degree) * degree / (degree + 2.0);
    let mut levels = vec![ModelLevel { population: 1.0, aggregate: 1.0, unstable: 0.0 }];
    let degrees = (1..(degree + 7.0 * degree.sqrt() + 12.0) as u32).map(f64::from);
    let degrees: Vec<f64> = degrees.filter(|&neighbours| chance(neighbours) >= NEGLIGIBLE).collect();
    let Some(trees) =
        degrees.iter().map(|&neighbours| level_shares(size, degree, neighbours)).collect::<Option<Vec<Vec<f64>>>>()
    else {
        refuse!(
            "at N={nodes}, d={degree} the tree has more than {MOST_LEVELS} levels, too many for the token theory: simulate this point"
        );
    };
    let solved: Vec<Vec<ModelLevel>> =
        trees.par_iter().map(|shares| levels_below(shares, size, degree, ratio)).collect();
    for (neighbours, below) in degrees.into_iter().zip(solved) {
        let (weight, more) = (chance(neighbours), if neighbours == 1.0 { outliving } else { 0.0 });
        levels.resize(levels.len().max(below.len() + 1), ModelLevel { population: 0.0, aggregate: 0.0, unstable: 0.0 });
        for (sum, level) in levels[1..].iter_mut().zip(below) {
            sum.population += weight * level.population;
            sum.aggregate += (weight + more) * level.aggregate;
            sum.unstable += weight * level.unstable;
        }
    }
    levels[0].aggregate += levels[1].aggregate;
    Ok(Solution { levels })
}
