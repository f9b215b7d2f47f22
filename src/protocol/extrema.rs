//! Extrema propagation, after Baquero, Almeida, Menezes and Jesus. Each node draws k exponential numbers, and all
//! keep the least at each index. The least of N such numbers has the mean 1 / N.

use super::flooding::{Estimator, Flooding};
use super::serial::Serial;
use super::{Clock, Error, Node, Options};

pub type Extrema = Flooding<Minima>;

const MOST_REGISTERS: u32 = 65_536;

pub struct Minima {
    k: u32,
}

impl Estimator for Minima {
    const NAME: &'static str = "extrema";
    type Register = f32;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        Ok(Self { k: options.whole("k", 64, 3..=MOST_REGISTERS)? })
    }

    fn round_trip(options: &Options) -> f64 {
        let without_loss = if options.clock() == Clock::Periodic { 0.45 } else { 0.65 };
        let cycles_per_hop = without_loss / (1.0 - options.loss()).max(0.05) + options.delay_in_cycles();
        2.0 * options.depth() * cycles_per_hop
    }

    fn write_entry(&self, minima: &mut Vec<f32>, _: Serial, node: &mut Node<'_, Extrema>) {
        minima.extend((0..self.k).map(|_| node.random_exponential() as f32));
    }

    #[inline(always)]
    fn merge(own: &mut [f32], theirs: &[f32]) -> bool {
        // Positive floats sort as their bits do, and a loop over integers vectorises better.
        let mut changed_bits = 0;
        for (own, theirs) in own.iter_mut().zip(theirs) {
            let least = own.to_bits().min(theirs.to_bits());
            changed_bits |= least ^ own.to_bits();
            *own = f32::from_bits(least);
        }
        changed_bits != 0
    }

    fn count(&self, minima: &[f32]) -> f64 {
        f64::from(self.k - 1) / minima.iter().copied().map(f64::from).sum::<f64>()
    }

    fn bytes(&self) -> usize {
        size_of::<f32>() * self.k as usize
    }

    /// The count's relative standard deviation is 1 / √(k − 2).
    fn options_for(scatter: f64) -> String {
        format!("k={}", (2.0 + scatter.powi(-2)).ceil().min(MOST_REGISTERS.into()))
    }
}
