//! The host's random numbers.

pub mod draws;
pub mod geometric;

/// The host's generator. Its output is fixed by its definition, so seeds outlive upgrades.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

#[inline]
pub fn index_below(bound: usize, rng: &mut Rng) -> usize {
    draws::below(bound, rand::Rng::next_u64(rng))
}

/// A Poisson count.
#[inline(never)]
pub fn poisson(mean: f64, rng: &mut Rng) -> u64 {
    use rand_distr::Distribution;
    rand_distr::Poisson::new(mean).map_or(0, |poisson| poisson.sample(rng) as u64)
}
