//! What a replica leaves, on a device and in the twin alike.

use super::feed::Epoch;
use super::layout::{ERROR_ONE, Integrals, TRAIL_ENTRY_WORDS, WHOLE_GAP};
use super::twin::random::scramble;
use crate::churn::Event;
use crate::engine::gauge::{CountChange, Sums};
use crate::engine::recorder::Recorder;
use crate::scenario::Job;
use crate::statistics::{Sample, Tally};

/// A replica's tally, and a digest of all its registers at every sample.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcome {
    pub tally: Tally,
    digest: u32,
    sums: Sums,
    recorder: Option<Recorder>,
}

impl Outcome {
    /// Takes in the integrals of an epoch that is measured.
    pub fn measure(&mut self, epoch: &Epoch, [time, count, size, error, within]: Integrals) {
        if time > 0 {
            let integrals = [count as f64, size as f64, error as f64 / f64::from(ERROR_ONE), within as f64];
            self.sums.add(epoch.measured, integrals.map(|integral| integral / time as f64));
        }
    }

    /// Shows an epoch to the recorder, if `job` has one. The trail is empty where no time passed.
    pub fn follow(&mut self, job: &Job<'_>, epoch: &Epoch, events: &[Event], trail: &[u32]) {
        if epoch.task.start_slots > 0 {
            self.recorder = Recorder::new(job, epoch.task.first_size);
        }
        let Some(recorder) = &mut self.recorder else { return };
        let entries = trail.get(1..).unwrap_or_default().as_chunks::<TRAIL_ENTRY_WORDS>().0;
        let later_counts = entries.iter().skip(1).map(|&[_, _, count]| count).chain(trail.first().copied());
        let change = |(&[event, share, _], count): (&[u32; TRAIL_ENTRY_WORDS], u32)| {
            let before =
                events.get((event as usize).wrapping_sub(1)).map_or(epoch.end - epoch.lifetimes, |event| event.time);
            let after = events.get(event as usize).map_or(epoch.end, |event| event.time);
            let time = before + (after - before) * f64::from(share) / f64::from(WHOLE_GAP);
            CountChange { time: time.min(after), count: count.into() }
        };
        recorder.follow(events, &entries.iter().zip(later_counts).map(change).collect::<Vec<CountChange>>(), epoch.end);
    }

    pub fn finish(mut self) -> Self {
        self.tally.deployed = self.recorder.take().map(Recorder::finish).unwrap_or_default();
        self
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

impl From<Outcome> for Tally {
    fn from(outcome: Outcome) -> Self {
        outcome.tally
    }
}
