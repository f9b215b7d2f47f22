//! One replica's place in a batch: its epochs, the checks on what comes back, and its tally.

use super::device::Gpu;
use super::feed::{Epoch, Feeder, outgrown};
use super::kernels::Shape;
use super::layout::{DRAW_LINKS, FAULT_NO_ROOM, NEW_EPOCH, REBUILD, SAMPLE, Status, TALLY_WORDS, Task};
use super::{Method, Outcome};
use crate::churn::Chunk;
use crate::error::{Error, Result};
use crate::scenario::Job;
use crate::statistics::{LevelCount, Sample};

/// What the host asked of every seat in a submission.
#[derive(Clone, Copy)]
pub struct Asked {
    pub serial: u32,
    pub rounds: u32,
    pub shape: Shape,
}

pub struct Seat<'a> {
    pub job: Job<'a>,
    feeder: Feeder<'a>,
    /// The epoch on the device.
    pub running: Option<Epoch>,
    /// The epoch drawn ahead, whose words are `words`.
    ahead: Option<Epoch>,
    pub words: Vec<u32>,
    places_left: f64,
    /// Recent places passed and rounds taken.
    pace: [f64; 2],
    pub outcome: Outcome,
}

impl<'a> Seat<'a> {
    pub fn new(job: Job<'a>, method: Method, regions: Task) -> Self {
        let feeder = Feeder::new(job, method, regions);
        let outcome = Outcome::default();
        Self { job, feeder, running: None, ahead: None, words: Vec::new(), places_left: 0.0, pace: [4.0, 1.0], outcome }
    }

    /// Returns the node-lifetimes drawn.
    pub fn draw_ahead(&mut self, scratch: &mut Chunk) -> Result<f64> {
        if self.ahead.is_some() {
            return Ok(0.0);
        }
        self.ahead = self.feeder.next(scratch, &mut self.words)?;
        Ok(self.ahead.map_or(0.0, |epoch| epoch.lifetimes * self.job.point.nodes as f64))
    }

    /// After [`Self::draw_ahead`], whether nothing is left to run.
    pub fn is_finished(&self) -> bool {
        self.running.is_none() && self.ahead.is_none()
    }

    /// The task for the next submission. A new epoch's words will lie at `feed_at`.
    pub fn task(&mut self, feed_at: u32) -> Option<Task> {
        if self.running.is_none() {
            let epoch = self.running.insert(self.ahead.take()?);
            epoch.task.feed_events += feed_at;
            epoch.task.feed_start += feed_at;
            epoch.task.feed_links += feed_at;
            self.places_left = epoch.places;
        }
        self.running.map(|epoch| epoch.task)
    }

    pub fn rounds_needed(&self) -> f64 {
        self.places_left * self.pace[1] / self.pace[0]
    }

    /// Checks and takes in a submission's result. Returns the epoch, if it has ended.
    pub fn absorb(
        &mut self,
        gpu: &Gpu,
        asked: Asked,
        status: &Status,
        tally: &[u32; TALLY_WORDS],
    ) -> Result<Option<Epoch>> {
        let Some(epoch) = &mut self.running else { return Ok(None) };
        let rows_fit = status.longest_row <= asked.shape.rows().longest;
        let ended = status.cursor == status.end && rows_fit;
        match status.faults {
            0 => verify(&epoch.task, asked, status, ended).map_err(|finding| gpu.distrust(finding))?,
            FAULT_NO_ROOM => return Err(outgrown(&self.job)),
            _ => return Err(gpu.distrust("it found no live node to link a joiner to")),
        }
        if !rows_fit && asked.shape.hubs {
            return Err(Error::failed(format!(
                "a node of {} has {} links in one epoch, more than the GPU engines can read: use --engine cpu",
                self.job.point, status.longest_row
            )));
        }
        let left = f64::from(status.end - status.cursor);
        let before = if epoch.task.actions & NEW_EPOCH == 0 { self.places_left } else { f64::from(status.end) };
        // A busy round of the exact kernel commits one event at least, so no run can go on forever.
        let stalled =
            status.busy_rounds == 0 || (epoch.task.fraction == 0 && before - left < f64::from(status.busy_rounds));
        if !ended && rows_fit && stalled {
            return Err(gpu.distrust("a replica made no progress"));
        }
        if (f64::from(status.end) - epoch.places).abs() > 10.0 * epoch.places.sqrt() + 30.0 {
            return Err(gpu.distrust(format!("it drew {} events where about {:.0} belong", status.end, epoch.places)));
        }
        self.pace = [0.5 * self.pace[0] + (before - left).max(1.0), 0.5 * self.pace[1] + f64::from(status.busy_rounds)];
        self.places_left = left;
        epoch.task.actions &= SAMPLE;
        if !ended {
            return Ok(None);
        }
        self.outcome.tally.saturated |= status.saturated != 0;
        if let Some(stop) = epoch.stop {
            let sample = sample_from(tally);
            if sample.size() != u64::from(epoch.size) {
                return Err(gpu.distrust(format!("it counted {} nodes where {} live", sample.size(), epoch.size)));
            }
            self.outcome.record(&self.job, stop, &sample, epoch.component, status.digest);
        }
        Ok(self.running.take())
    }
}

/// Compares the kernels' work counters with the work that was sent.
fn verify(task: &Task, asked: Asked, status: &Status, ended: bool) -> std::result::Result<(), String> {
    let when = |action: u32, items: u32| if task.actions & action == 0 { 0 } else { items };
    let rebuilt = [status.old_links, task.listed_links, task.slots, status.links, when(DRAW_LINKS, task.events)];
    let rebuilt = when(REBUILD, rebuilt.into_iter().fold(0, u32::wrapping_add));
    let columns = when(REBUILD, status.links.wrapping_mul(2));
    let items = task.slots + when(NEW_EPOCH, 2 * (task.events + 1)) + if ended { when(SAMPLE, task.slots) } else { 0 };
    let counters = [
        ("submission number", status.serial, asked.serial),
        ("count of items", status.items, items.wrapping_add(rebuilt)),
        ("count of row entries", status.columns, columns),
        ("count of rounds", status.lane_rounds, asked.rounds * asked.shape.lanes),
        ("place in the epoch", status.cursor, status.cursor.min(status.end)),
        (
            "count of churn events",
            status.next_event,
            if ended { task.events } else { status.next_event.min(task.events) },
        ),
    ];
    match counters.into_iter().find(|(_, counted, expected)| counted != expected) {
        Some((name, counted, expected)) => {
            Err(format!("its {name} is {counted}, not {expected}, so work was cut short"))
        }
        None => Ok(()),
    }
}

fn sample_from(tally: &[u32; TALLY_WORDS]) -> Sample {
    let levels = std::array::from_fn(|bucket| {
        let [population, unstable, low, high] = std::array::from_fn(|word| u64::from(tally[4 * bucket + word]));
        LevelCount { population, unstable, aggregate: high << 32 | low }
    });
    Sample { levels }
}
