//! Draws how many links a joiner asks for.

use crate::random::Rng;
use crate::scenario::Attach;
use rand::RngExt;
use statrs::distribution::{Discrete, Poisson};

/// Turns a random word into a count by inversion.
pub struct Degrees {
    /// A random word gives the first count whose threshold it does not exceed.
    thresholds: Vec<u64>,
    /// For each top byte of a word, the threshold at which the search begins.
    guide: [u16; 256],
}

const TOP_BYTE_SHIFT: u32 = u64::BITS - u8::BITS;

impl Degrees {
    pub fn new(attach: Attach, mean: f64) -> Self {
        let mut thresholds = match Poisson::new(mean) {
            Ok(poisson) if attach != Attach::Fixed => {
                // The table ends where less than 1e-20 of the mass is left.
                let counts = 0..(mean + 10.0 * mean.sqrt() + 20.0) as u64;
                let cumulate = |below: &mut f64, count: u64| {
                    *below += poisson.pmf(count);
                    Some((*below * 2f64.powi(64)) as u64)
                };
                counts.scan(0.0, cumulate).collect()
            }
            _ => vec![0; mean as usize],
        };
        thresholds.push(u64::MAX);
        let guide = std::array::from_fn(|byte| {
            thresholds.partition_point(|&top| top == 0 || top < (byte as u64) << TOP_BYTE_SHIFT) as u16
        });
        Self { thresholds, guide }
    }

    #[inline(always)]
    pub fn of(&self, word: u64) -> usize {
        let mut count = usize::from(self.guide[(word >> TOP_BYTE_SHIFT) as usize]);
        while word > self.thresholds[count] {
            count += 1;
        }
        count
    }

    pub fn draw(&self, rng: &mut Rng) -> usize {
        self.of(rng.random())
    }
}
