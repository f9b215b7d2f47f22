//! One replica's place in a batch: its epochs, the checks on what comes back, and its tally.

use super::feed::{Epoch, Feeder, outgrown};
use super::kernels::row_limits;
use super::layout::{
    DRAW_LINKS, FAULT_NO_ROOM, MEASURE, NEW_EPOCH, REBUILD, RESULT_WORDS, SAMPLE, SHORT_ROWS, Status, TALLY_WORDS,
    TRAIL, TRAIL_ENTRY_WORDS, Task,
};
use super::method::Method;
use super::outcome::Outcome;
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
    is_drawn_out: bool,
    /// The epoch on the device.
    running: Option<Epoch>,
    /// The epoch drawn ahead, whose words are `words`.
    ahead: Option<Epoch>,
    words: Vec<u32>,
    /// For a replica that is recorded: the churn of the running epoch, and of the one ahead.
    events: [Vec<Event>; 2],
    places_left: f64,
    /// The share of the running epoch that is done.
    done: f64,
    /// Recent places passed and rounds taken.
    pace: [f64; 2],
    outcome: Outcome,
}

impl<'a> Seat<'a> {
    pub fn new(job: Job<'a>, method: Method, regions: Task) -> Self {
        let feeder = Feeder::new(job, method, regions);
        let (running, ahead, words, outcome) = Default::default();
        Self {
            job,
            feeder,
            is_drawn_out: false,
            running,
            ahead,
            words,
            events: Default::default(),
            places_left: 0.0,
            done: 0.0,
            pace: [4.0, 1.0],
            outcome,
        }
    }

    /// Checks and takes in a submission's result. Returns the lifetimes gained.
    fn take_in(&mut self, gpu: &Gpu, asked: &Submission, status: &Status, results: &[u32]) -> Result<f64> {
        let Some(epoch) = &mut self.running else { return Ok(0.0) };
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
            self.pace =
                [0.5 * self.pace[0] + (before - left).max(1.0), 0.5 * self.pace[1] + f64::from(status.busy_rounds)];
        }
        self.places_left = left;
        epoch.task.actions &= SAMPLE | MEASURE | TRAIL;
        let done = if ended { 1.0 } else { f64::from(status.cursor) / f64::from(status.end.max(1)) };
        let gained = epoch.lifetimes * (done - std::mem::replace(&mut self.done, done));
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
        self.running = None;
        Ok(gained)
    }
}

impl device::Seat<Method> for Seat<'_> {
    fn job(&self) -> &Job<'_> {
        &self.job
    }

    fn needs_epoch(&self) -> bool {
        self.ahead.is_none() && !self.is_drawn_out
    }

    fn holds_its_start(&self) -> bool {
        self.ahead.is_some_and(|epoch| epoch.task.start_slots > 0)
    }

    fn is_running(&self) -> bool {
        self.running.is_some()
    }

    fn draw_ahead(&mut self, scratch: &mut Chunk) -> Result<f64> {
        if self.running.is_some_and(|epoch| epoch.task.start_slots > 0) {
            // The starting network was far larger than what follows.
            self.words = Vec::new();
        }
        self.ahead = self.feeder.next(scratch, &mut self.words)?;
        if self.job.is_recorded() {
            self.events[1].clone_from(&scratch.events);
        }
        self.is_drawn_out = self.ahead.is_none();
        Ok(self.ahead.map_or(0.0, |epoch| epoch.lifetimes * self.job.point.nodes as f64))
    }

    fn finish(&mut self) -> Option<Outcome> {
        (self.is_drawn_out && self.running.is_none()).then(|| std::mem::take(&mut self.outcome).finish())
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if self.running.is_none() {
            let epoch = self.running.insert(self.ahead.take_if(|_| self.words.len() <= feed.len())?);
            epoch.task.feed_events += feed.start;
            epoch.task.feed_start += feed.start;
            epoch.task.feed_links += feed.start;
            feed.start += self.words.len() as u32;
            self.events.swap(0, 1);
            (self.places_left, self.done) = (epoch.places, 0.0);
        }
        self.running.map(|epoch| epoch.task)
    }

    fn rounds_needed(&self) -> Option<f64> {
        self.running.map(|_| self.places_left * self.pace[1] / self.pace[0])
    }

    fn upload(&self) -> Option<Upload<'_>> {
        let epoch = self.running.filter(|epoch| epoch.task.actions & NEW_EPOCH != 0)?;
        let node_lifetimes = epoch.lifetimes * self.job.point.nodes as f64;
        Some(Upload { words: &self.words, node_lifetimes, is_start: epoch.task.start_slots > 0 })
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
    let counters = [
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
    ];
    match counters.into_iter().find(|(_, counted, expected)| counted != expected) {
        Some((name, counted, expected)) => {
            Err(format!("its {name} is {counted}, not {expected}, so work was cut short"))
        }
        None => Ok(()),
    }
}
