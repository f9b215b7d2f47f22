//! The distribution of the error over time. Here the error has no cap.
//!
//! Errors are sorted into bins by the leading bits of their floating-point form, so a bin is at most 1/64 as wide as
//! its errors are large. A count that is far too low has errors just below 1. From 1/2 to 1 the bins therefore go by
//! the distance from 1, and get narrower towards it. The numbers of the bins are stored, so they are a format.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A bin keeps the exponent of a number and this many bits of its mantissa.
const KEPT_BITS: u32 = 6;
const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 1 - KEPT_BITS;
/// Smaller errors count as 0, and larger ones share the last bin.
const LEAST_ERROR: f64 = 1.0 / (1_u64 << 40) as f64;
const GREATEST_ERROR: f64 = (1_u64 << 32) as f64;
const LEAST_DISTANCE_FROM_1: f64 = 1.0 / (1_u64 << 28) as f64;

/// The first bins of the errors from 1/2, and from 1.
const BIN_OF_HALF: usize = step(0.5) - step(LEAST_ERROR);
const BIN_OF_1: usize = BIN_OF_HALF + step(0.5) - step(LEAST_DISTANCE_FROM_1);
const BINS: usize = BIN_OF_1 + step(GREATEST_ERROR) - step(1.0);

/// The leading bits of a `number` that is not negative. They rise with it.
const fn step(number: f64) -> usize {
    (number.to_bits() >> DROPPED_BITS) as usize
}

fn least_number_of(step: usize) -> f64 {
    f64::from_bits((step as u64) << DROPPED_BITS)
}

#[inline(always)]
fn bin_of(error: f64) -> usize {
    if error <= 0.5 {
        step(error).saturating_sub(step(LEAST_ERROR))
    } else if error < 1.0 {
        BIN_OF_1 - 1 - step(1.0 - error).saturating_sub(step(LEAST_DISTANCE_FROM_1))
    } else {
        (BIN_OF_1 + step(error) - step(1.0)).min(BINS - 1)
    }
}

fn lower_end(bin: usize) -> f64 {
    match bin {
        ..BIN_OF_HALF => least_number_of(step(LEAST_ERROR) + bin),
        BIN_OF_HALF..BIN_OF_1 => 1.0 - least_number_of(step(LEAST_DISTANCE_FROM_1) + BIN_OF_1 - bin),
        _ => least_number_of(step(1.0) + bin - BIN_OF_1),
    }
}

/// The least and the greatest error of a `bin`.
fn ends(bin: u16) -> (f64, f64) {
    if bin == 0 { (0.0, 0.0) } else { (lower_end(bin.into()), lower_end(usize::from(bin) + 1)) }
}

/// The time that a running replica has spent in each bin.
#[derive(Debug, Clone, PartialEq)]
pub struct ErrorTimes(Box<[f64; BINS]>);

impl Default for ErrorTimes {
    fn default() -> Self {
        Self(vec![0.0; BINS].try_into().expect("the vector has the length of the array"))
    }
}

impl ErrorTimes {
    /// The memory that it takes.
    pub const BYTES: usize = size_of::<[f64; BINS]>();

    #[inline(always)]
    pub fn add(&mut self, time: f64, error: f64) {
        self.0[bin_of(error)] += time;
    }

    /// The `highest` error is given apart, because it leaves out those that last no time.
    pub fn into_shares(self, highest: f64) -> ErrorShares {
        // Most bins are empty, and a short replica would spend much of its time on them if it looked at each.
        const BLOCK: usize = 64;
        let blocks = (0..).step_by(BLOCK).zip(self.0[..=bin_of(highest)].chunks(BLOCK));
        let used_blocks = blocks.filter(|(_, times)| times.iter().fold(0, |bits, time| bits | time.to_bits()) != 0);
        let used_bins = used_blocks.flat_map(|(first, times)| (first..).zip(times)).filter(|&(_, &time)| time > 0.0);
        let mut times: Vec<(u16, f64)> = used_bins.map(|(bin, &time)| (bin, time)).collect();
        // A run of no length has only its last error.
        if times.is_empty() {
            times.push((bin_of(highest) as u16, 1.0));
        }
        let total: f64 = times.iter().map(|&(_, time)| time).sum();
        ErrorShares { shares: times.into_iter().map(|(bin, time)| (bin, (time / total) as f32)).collect(), highest }
    }
}

/// The share of a finished replica's measured time in each bin that is not empty.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ErrorShares {
    shares: Vec<(u16, f32)>,
    highest: f64,
}

impl ErrorShares {
    /// The share of the time in which the error is at most `tolerance`.
    pub fn within(&self, tolerance: f64) -> f64 {
        let mut errors = ErrorDistribution::default();
        errors.add(self);
        1.0 - errors.share_above(tolerance)
    }
}

/// The errors of one or more replicas, which all weigh the same. Inside a bin, they are taken as evenly spread.
#[derive(Debug, Clone, Default)]
pub struct ErrorDistribution {
    weights: BTreeMap<u16, f64>,
    highest: f64,
    replicas: u32,
}

impl ErrorDistribution {
    pub fn add(&mut self, replica: &ErrorShares) {
        for &(bin, share) in &replica.shares {
            *self.weights.entry(bin).or_default() += f64::from(share);
        }
        self.highest = self.highest.max(replica.highest);
        self.replicas += 1;
    }

    pub fn replicas(&self) -> u32 {
        self.replicas
    }

    pub fn highest(&self) -> f64 {
        self.highest
    }

    /// The least error that is not 0, to within a bin.
    pub fn lowest_positive(&self) -> Option<f64> {
        self.weights.range(1..).next().map(|(&bin, _)| ends(bin).0)
    }

    /// Each bin's least and greatest error and its share of the time, in rising order.
    fn bins(&self) -> impl DoubleEndedIterator<Item = (f64, f64, f64)> {
        let total: f64 = self.weights.values().sum();
        self.weights.iter().map(move |(&bin, weight)| {
            let (low, high) = ends(bin);
            (low.min(self.highest), high.min(self.highest), weight / total)
        })
    }

    /// The error that is not exceeded for `share` of the time.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut missing = share;
        for (low, high, share_of_bin) in self.bins() {
            if missing <= share_of_bin {
                return low + (high - low) * missing / share_of_bin;
            }
            missing -= share_of_bin;
        }
        self.highest
    }

    /// The share of the time in which the error is above `error`.
    pub fn share_above(&self, error: f64) -> f64 {
        let part_above = |low: f64, high: f64| if low > error { 1.0 } else { (high - error) / (high - low) };
        let higher_bins = self.bins().rev().take_while(|&(_, high, _)| high > error);
        higher_bins.fold(0.0, |sum, (low, high, share)| sum + share * part_above(low, high)).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distribution(errors: impl IntoIterator<Item = f64>) -> ErrorDistribution {
        let (mut times, mut highest) = (ErrorTimes::default(), 0.0);
        for error in errors {
            times.add(1.0, error);
            highest = error.max(highest);
        }
        let mut distribution = ErrorDistribution::default();
        distribution.add(&times.into_shares(highest));
        distribution
    }

    #[test]
    fn every_error_lies_in_a_narrow_bin() {
        let ordinary = (-2700..2200).map(|hundredths| (f64::from(hundredths) / 100.0).exp());
        let near_1 = (1..60).map(|bits| 1.0 - 0.5_f64.powi(bits));
        for error in ordinary.chain(near_1).chain([0.5_f64.next_up(), 0.5_f64.next_down()]) {
            let (low, high) = ends(bin_of(error) as u16);
            assert!(low <= error && error <= high && high - low <= error / 64.0, "{error} in {low} to {high}");
        }
        assert_eq!([0.0, 1e-20, 1e30, f64::INFINITY].map(bin_of), [0, 0, BINS - 1, BINS - 1]);
    }

    #[test]
    fn quantiles_and_shares_are_those_of_the_errors() {
        // The second kind lies within one hundredth of 1, as when a count is far too low.
        for error_at in [|share: f64| 30.0 * share.powi(4), |share: f64| 0.99 + 0.009 * share] {
            let errors = distribution((0..100_000).map(|index| error_at(f64::from(index) / 1e5)));
            for share in [0.1, 0.5, 0.95, 0.999] {
                assert!((errors.quantile(share) / error_at(share) - 1.0).abs() < 1e-3);
                assert!((errors.share_above(error_at(share)) - (1.0 - share)).abs() < 1e-4);
            }
            assert_eq!(errors.share_above(errors.highest()), 0.0);
        }
    }

    #[test]
    fn an_exact_count_has_no_error() {
        let errors = distribution([0.0, 0.0, 0.0, 1.0]);
        assert_eq!([errors.quantile(0.75), errors.quantile(0.8), errors.share_above(0.0)], [0.0, 1.0, 0.25]);
    }
}
