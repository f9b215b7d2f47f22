//! A distribution that merges exactly.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Counts of positive numbers, each rounded to 13 significant bits (within 0.013%).
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram(BTreeMap<u32, u64>);

impl Histogram {
    const DROPPED_BITS: u32 = 40;

    fn bin_of(value: f64) -> u32 {
        ((value.to_bits() + (1 << (Self::DROPPED_BITS - 1))) >> Self::DROPPED_BITS) as u32
    }

    pub fn add(&mut self, value: f64) {
        *self.0.entry(Self::bin_of(value)).or_default() += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        for (&bin, &count) in &other.0 {
            *self.0.entry(bin).or_default() += count;
        }
    }

    /// Each value in rising order, with the share of the counts at or below it.
    pub fn cumulative(&self) -> impl Iterator<Item = (f64, f64)> {
        let total: u64 = self.0.values().sum();
        self.0.iter().scan(0, move |below, (&bin, &count)| {
            *below += count;
            Some((f64::from_bits(u64::from(bin) << Self::DROPPED_BITS), *below as f64 / total as f64))
        })
    }

    /// How many of the values are below `limit`, and how many there are in all.
    pub fn count_below(&self, limit: f64) -> (u64, u64) {
        (self.0.range(..Self::bin_of(limit)).map(|(_, count)| count).sum(), self.0.values().sum())
    }

    pub fn quantile(&self, share: f64) -> f64 {
        self.cumulative().find(|&(_, below)| below >= share).map_or(f64::NAN, |(value, _)| value)
    }
}
