//! The number of failures before the first success, drawn in one step.

use super::Rng;
use rand::RngExt;
use rand_distr::Exp1;

#[derive(Debug, Clone, Copy)]
pub struct Geometric {
    /// An exponential number times this, rounded down, has the distribution.
    pub scale: f64,
}

impl Geometric {
    /// Draws are capped at this. It is far more than any run counts to, and small enough to add to.
    pub const LARGEST: i64 = 1 << 60;

    /// Each trial succeeds with this `chance`.
    pub fn new(chance: f64) -> Self {
        Self { scale: 1.0 / libm::log1p(-chance).abs() }
    }

    #[inline(always)]
    pub fn draw(self, rng: &mut Rng) -> i64 {
        self.scale_up(rng.sample(Exp1))
    }

    /// The value that this share of all draws stays below.
    pub fn quantile(self, share: f64) -> i64 {
        self.scale_up(-libm::log1p(-share))
    }

    #[inline(always)]
    fn scale_up(self, exponential: f64) -> i64 {
        ((exponential * self.scale) as i64).min(Self::LARGEST)
    }
}
