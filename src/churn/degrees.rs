//! How many links a joiner asks for.

use crate::scenario::{Attach, Rng};
use rand_distr::{Distribution, weighted::WeightedAliasIndex};
use statrs::distribution::{Discrete, Poisson};

pub enum Degrees {
    Fixed(usize),
    Poisson(WeightedAliasIndex<f64>),
}

impl Degrees {
    pub fn new(attach: Attach, mean: f64) -> Self {
        match Poisson::new(mean) {
            Ok(poisson) if attach != Attach::Fixed => {
                // The table ends where less than 1e-20 of the mass is left.
                let end = (mean + 10.0 * mean.sqrt() + 20.0) as u64;
                let weights = (0..end).map(|count| poisson.pmf(count)).collect();
                Self::Poisson(WeightedAliasIndex::new(weights).expect("probabilities are valid weights"))
            }
            _ => Self::Fixed(mean as usize),
        }
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> usize {
        match self {
            Self::Fixed(count) => *count,
            Self::Poisson(table) => table.sample(rng),
        }
    }
}
