//! One replica's place in a batch: its epochs, the checks on what comes back, and its tally.

use super::feed::{Epoch, Feeder, outgrown};
use super::kernels::row_limits;
use super::layout::{
    DRAW_LINKS, FAULT_NO_ROOM, MEASURE, NEW_EPOCH, REBUILD, RESULT_WORDS, SAMPLE, SHORT_ROWS, Status, TALLY_WORDS,
    TRAIL, TRAIL_ENTRY_WORDS, Task,
};
use super::method::Method;
use super::outcome::Outcome;
use crate::engine::device::relay::{Pace, Relay, compare_counters};
use crate::engine::device::{self, Progress, Upload, gpu::Gpu};

use crate::churn::{Chunk, Event};
use crate::engine::device::layout::sample_from;
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::ops::Range;

type Submission = device::Submission<Method>;

pub struct Seat<'a> {
    job: Job<'a>,
    feeder: Feeder<'a>,
    relay: Relay<Epoch>,
    /// For a replica that is recorded: the churn of the running epoch, and of the one ahead.
    events: [Vec<Event>; 2],
    places_left: f64,
    /// Rounds over places passed.
    pace: Pace,
    outcome: Outcome,
}

impl<'a> Seat<'a> {
    pub fn new(job: Job<'a>, method: Method, regions: Task) -> Self {
        let feeder = Feeder::new(job, method, regions);
        Self {
            job,
            feeder,
            relay: Relay::new(),
            events: Default::default(),
            places_left: 0.0,
            pace: Pace::new(1.0, 4.0),
            outcome: Outcome::default(),
        }
    }

    /// Checks and takes in a submission's result. Returns the lifetimes gained.
    fn take_in(&mut self, gpu: &Gpu, asked: &Submission, status: &Status, results: &[u32]) -> Result<f64> {
        let Some(epoch) = &mut self.relay.running else { return Ok(0.0) };
        let rows_fit = status.longest_row <= row_limits(asked.shape).longest;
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
        if !ended && rows_fit && stalled && asked.total_rounds() > 0 {
            return Err(gpu.distrust("a replica made no progress"));
        }
        if (f64::from(status.end) - epoch.places).abs() > 10.0 * epoch.places.sqrt() + 30.0 {
            return Err(gpu.distrust(format!("it drew {} events where about {:.0} belong", status.end, epoch.places)));
        }
        if status.busy_rounds > 0 {
            self.pace.observe(status.busy_rounds.into(), (before - left).max(1.0));
        }
        self.places_left = left;
        epoch.task.actions &= SAMPLE | MEASURE | TRAIL;
        let done = if ended { 1.0 } else { f64::from(status.cursor) / f64::from(status.end.max(1)) };
        let gained = epoch.lifetimes * (done - std::mem::replace(&mut self.relay.done, done));
        if !ended {
            return Ok(gained);
        }
        self.outcome.tally.saturated |= status.saturated != 0;
        let (tally, integrals) = results.split_at(TALLY_WORDS);
        if epoch.task.actions & MEASURE != 0 {
            let integral = |index: usize| u64::from(integrals[2 * index + 1]) << 32 | u64::from(integrals[2 * index]);
            self.outcome.measure(epoch, std::array::from_fn(integral));
        }
        let trail_words =
            if epoch.task.actions & TRAIL == 0 { 0 } else { 1 + TRAIL_ENTRY_WORDS * status.logged as usize };
        self.outcome.follow(&self.job, epoch, &self.events[0], &results[RESULT_WORDS..][..trail_words]);
        if epoch.stop.is_some() {
            let sample = sample_from(tally);
            if sample.size() != u64::from(epoch.size) {
                return Err(gpu.distrust(format!("it counted {} nodes where {} live", sample.size(), epoch.size)));
            }
            self.outcome.sample(&self.job, epoch, &sample, status.digest);
        }
        self.relay.running = None;
        Ok(gained)
    }
}

impl device::Seat<Method> for Seat<'_> {
    fn job(&self) -> &Job<'_> {
        &self.job
    }

    fn needs_epoch(&self) -> bool {
        self.relay.needs_epoch()
    }

    fn holds_its_start(&self) -> bool {
        self.relay.ahead.is_some_and(|epoch| epoch.task.start_slots > 0)
    }

    fn is_running(&self) -> bool {
        self.relay.running.is_some()
    }

    fn draw_ahead(&mut self, scratch: &mut Chunk) -> Result<f64> {
        if self.relay.running.is_some_and(|epoch| epoch.task.start_slots > 0) {
            // The starting network was far larger than what follows.
            self.relay.words = Vec::new();
        }
        let lifetimes = self.relay.draw(|words| self.feeder.next(scratch, words))?.map_or(0.0, |epoch| epoch.lifetimes);
        if self.job.is_recorded() {
            self.events[1].clone_from(&scratch.events);
        }

        Ok(lifetimes * self.job.point.nodes as f64)
    }

    fn finish(&mut self) -> Option<Outcome> {
        self.relay.is_finished().then(|| std::mem::take(&mut self.outcome).finish())
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if let Some((epoch, feed_at)) = self.relay.begin(feed) {
            epoch.task.feed_events += feed_at;
            epoch.task.feed_start += feed_at;
            epoch.task.feed_links += feed_at;
            self.events.swap(0, 1);
            self.places_left = epoch.places;
        }
        self.relay.running.map(|epoch| epoch.task)
    }

    fn rounds_needed(&self) -> Option<f64> {
        self.relay.running.map(|_| self.pace.cost_of(self.places_left))
    }

    fn upload(&self) -> Option<Upload<'_>> {
        let epoch = self.relay.running.filter(|epoch| epoch.task.actions & NEW_EPOCH != 0)?;
        let node_lifetimes = epoch.lifetimes * self.job.point.nodes as f64;
        Some(Upload { words: &self.relay.words, node_lifetimes, is_start: epoch.task.start_slots > 0 })
    }

    fn absorb(&mut self, gpu: &Gpu, asked: &Submission, status: &Status, results: &[u32]) -> Result<Progress> {
        // A lane's event touches about this many words besides its row, which costs two an entry.
        const WORDS_PER_EVENT: u64 = 20;
        let lanes = u64::from(status.busy_rounds) * u64::from(asked.shape.lanes);
        Ok(Progress {
            lifetimes: self.take_in(gpu, asked, status, results)?,
            busy_rounds: status.busy_rounds,
            commits: status.commits,
            words_touched: WORDS_PER_EVENT * lanes + 2 * u64::from(status.row_reads) + u64::from(status.scanned),
            needs_hubs: status.longest_row > SHORT_ROWS.longest,
        })
    }
}

/// Compares the kernels' work counters with the work that was sent.
fn verify(task: &Task, asked: &Submission, status: &Status, ended: bool) -> std::result::Result<(), String> {
    let when = |action: u32, items: u32| if task.actions & action == 0 { 0 } else { items };
    let rebuilt = [status.old_links, task.listed_links, task.slots, status.links, when(DRAW_LINKS, task.events)];
    let rebuilt = when(REBUILD, rebuilt.into_iter().fold(0, u32::wrapping_add));
    let columns = when(REBUILD, status.links.wrapping_mul(2));
    let items = task.slots
        + when(NEW_EPOCH, 2 * (task.events + 1))
        + if ended { when(SAMPLE, task.slots) + when(MEASURE, task.events + 1) } else { 0 };
    compare_counters(&[
        ("submission number", status.serial, asked.serial),
        ("count of items", status.items, items.wrapping_add(rebuilt)),
        ("count of row entries", status.columns, columns),
        ("count of rounds", status.lane_rounds, asked.total_rounds() * asked.shape.lanes),
        ("count of log entries", status.logged, status.logged.min(task.log_room)),
        ("place in the epoch", status.cursor, status.cursor.min(status.end)),
        (
            "count of churn events",
            status.next_event,
            if ended { task.events } else { status.next_event.min(task.events) },
        ),
    ])
}
