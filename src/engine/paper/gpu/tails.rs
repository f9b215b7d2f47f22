//! Adds up the tails of the error, which the device finds for each segment.

use super::error_bins::{bin_of, ends};
use super::feed::Segment;
use super::layout::{NEVER, SegmentIntegrals};
use crate::statistics::{ErrorTimes, Tally};

/// A bin of the device covers a few of those that are stored, so its time is spread over this many errors.
const ERRORS_PER_BIN: u32 = 8;

/// All times are in lifetimes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tails {
    size_bits: u32,
    /// The time in each of the device's bins, up to that of the highest error.
    times: Vec<f64>,
    highest_error: Option<f64>,
    present_miss: f64,
    longest_miss: f64,
}

impl Tails {
    /// `bins` has the time in each bin, in the unit of the segment.
    pub fn add(&mut self, segment: &Segment, integrals: &SegmentIntegrals, bins: &[u32]) {
        let &SegmentIntegrals { time, worst_distance, worst_size, first_miss, last_miss, longest_miss, .. } = integrals;
        // The device leaves the size at 0 if no error lasted for any time.
        if worst_size == 0 {
            return;
        }
        let unit = segment.measured / time as f64;
        self.size_bits = segment.task.size_bits;
        let used_bins = &bins[..=bin_of(worst_distance as u32, worst_size as u32, self.size_bits)];
        self.times.resize(self.times.len().max(used_bins.len()), 0.0);
        self.times.iter_mut().zip(used_bins).for_each(|(total, &time)| *total += unit * f64::from(time));
        self.highest_error = Some((worst_distance as f64 / worst_size as f64).max(self.highest_error.unwrap_or(0.0)));

        // A miss is a stretch outside the tolerance. The segment's first one continues the present one, and may never end.
        let is_all_missed = first_miss == u64::from(NEVER);
        let continued_miss = self.present_miss + unit * (if is_all_missed { last_miss } else { first_miss }) as f64;
        self.present_miss = if is_all_missed { continued_miss } else { unit * last_miss as f64 };
        self.longest_miss = self.longest_miss.max(continued_miss).max(unit * longest_miss as f64);
    }

    /// Writes the tails into `tally`. A run of no length has only its `last_error`.
    pub fn finish(&self, last_error: f64, tally: &mut Tally) {
        let highest = self.highest_error.unwrap_or(last_error);
        let mut error_times = ErrorTimes::default();
        for (bin, &time) in self.times.iter().enumerate().filter(|&(_, &time)| time > 0.0) {
            let (low, high) = ends(bin, self.size_bits);
            for part in 0..ERRORS_PER_BIN {
                let error = low + (high.min(highest) - low) * (f64::from(part) + 0.5) / f64::from(ERRORS_PER_BIN);
                error_times.add(time / f64::from(ERRORS_PER_BIN), error.min(highest));
            }
        }
        tally.errors = Some(error_times.into_shares(highest));
        tally.longest_miss = Some(self.longest_miss);
    }
}
