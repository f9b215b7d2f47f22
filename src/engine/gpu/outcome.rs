//! What a replica leaves, on a device and in the twin alike.

use super::feed::Epoch;
use super::layout::{ERROR_ONE, Integrals};
use super::twin::random::scramble;
use crate::engine::gauge::Sums;
use crate::scenario::Job;
use crate::statistics::{Sample, Tally};

/// A replica's tally, and a digest of all its registers at every sample.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcome {
    pub tally: Tally,
    digest: u32,
    sums: Sums,
}

impl Outcome {
    /// Takes in the integrals of an epoch that is measured.
    pub fn measure(&mut self, epoch: &Epoch, [time, count, size, error, within]: Integrals) {
        if time > 0 {
            let integrals = [count as f64, size as f64, error as f64 / f64::from(ERROR_ONE), within as f64];
            self.sums.add(epoch.measured, integrals.map(|integral| integral / time as f64));
        }
    }

    /// Takes in the sample at an epoch's end, after its integrals.
    pub fn sample(&mut self, job: &Job<'_>, epoch: &Epoch, sample: &Sample, digest: u32) {
        let Some(stop) = epoch.stop else { return };
        self.tally.record(job, stop, sample, epoch.component);
        self.tally.averages =
            Some(self.sums.averages(sample.levels[0].aggregate as f64, sample.size() as f64, job.tolerance));
        self.digest = scramble(self.digest).wrapping_add(digest);
    }
}
