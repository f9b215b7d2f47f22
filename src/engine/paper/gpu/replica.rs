//! The host's side of one replica in a batch: its segments, the checks on what comes back, and its tally.

use super::feed::{Feeder, Segment, out_of_space_error};
use super::kernels::Kernels;
use super::layout::{
    DRAW_LINKS, EXPORT_LOG, FAULT_OUT_OF_SPACE, MEASURE, NEW_SEGMENT, REBUILD, RESULT_WORDS, SAMPLE, SHORT_ROWS,
    SegmentIntegrals, Status, TALLY_WORDS, TIMED_LOG_ENTRY_WORDS, Task,
};
use super::outcome::Outcome;
use super::stages::row_limits;
use crate::engine::device::double_buffer::DoubleBuffer;
use crate::engine::device::progress::{RecentRatio, compare_counters};
use crate::engine::device::{self, Progress, Upload, gpu::Gpu};

use crate::churn::{Chunk, Event};
use crate::engine::device::layout::{sample_from, wide_sums};
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::ops::Range;

type Submission = device::Submission<Task>;

pub struct Replica<'a> {
    job: Job<'a>,
    feeder: Feeder<'a>,
    segments: DoubleBuffer<Segment>,
    /// A replica that is recorded keeps the churn of its running segment, and of the next one.
    running_churn: Vec<Event>,
    churn_ahead: Vec<Event>,
    places_left: f64,
    /// How many rounds the kernel has lately needed for each place of a segment.
    rounds_per_place: RecentRatio,
    outcome: Outcome,
}

impl<'a> Replica<'a> {
    pub fn new(job: Job<'a>, kernels: Kernels, task_template: Task) -> Self {
        let feeder = Feeder::new(job, kernels, task_template);
        Self {
            job,
            feeder,
            segments: DoubleBuffer::new(),
            running_churn: Vec::new(),
            churn_ahead: Vec::new(),
            places_left: 0.0,
            rounds_per_place: RecentRatio::new(1.0, 4.0),
            outcome: Outcome::default(),
        }
    }

    /// Checks a submission's result, and counts its work. Returns the lifetimes that it simulated.
    fn check_and_count(&mut self, gpu: &Gpu, submission: &Submission, status: &Status, results: &[u32]) -> Result<f64> {
        let Some(segment) = &mut self.segments.running else { return Ok(0.0) };
        let rows_fit = status.longest_row <= row_limits(submission.variant).longest;
        let ended = status.cursor == status.end && rows_fit;
        match status.faults {
            0 => verify(&segment.task, submission, status, ended).map_err(|finding| gpu.wrong_result_error(finding))?,
            FAULT_OUT_OF_SPACE => return Err(out_of_space_error(&self.job)),
            _ => return Err(gpu.wrong_result_error("it found no live node to link a joiner to")),
        }
        if !rows_fit && submission.variant.hubs {
            return Err(Error::failed(format!(
                "a node of {} has {} links in one segment, more than the GPU engines can read: use --engine cpu",
                self.job.point, status.longest_row
            )));
        }
        let left = f64::from(status.end - status.cursor);
        let before = if segment.task.actions & NEW_SEGMENT == 0 { self.places_left } else { f64::from(status.end) };
        // A busy round of the exact kernel commits at least one event. Checking that keeps a run from going on forever.
        let stalled =
            status.busy_rounds == 0 || (segment.task.fraction == 0 && before - left < f64::from(status.busy_rounds));
        if !ended && rows_fit && stalled && submission.total_rounds() > 0 {
            return Err(gpu.wrong_result_error("a replica made no progress"));
        }
        if (f64::from(status.end) - segment.places).abs() > 10.0 * segment.places.sqrt() + 30.0 {
            return Err(gpu.wrong_result_error(format!(
                "it drew {} events where about {:.0} belong",
                status.end, segment.places
            )));
        }
        if status.busy_rounds > 0 {
            self.rounds_per_place.observe(status.busy_rounds.into(), (before - left).max(1.0));
        }
        self.places_left = left;
        segment.task.actions &= SAMPLE | MEASURE | EXPORT_LOG;
        let done = if ended { 1.0 } else { f64::from(status.cursor) / f64::from(status.end.max(1)) };
        let gained = segment.lifetimes * (done - std::mem::replace(&mut self.segments.done, done));
        if ended {
            self.end_segment(gpu, status, results)?;
        }
        Ok(gained)
    }

    /// Adds the results of the running segment, which is complete, to the outcome.
    fn end_segment(&mut self, gpu: &Gpu, status: &Status, results: &[u32]) -> Result<()> {
        let Some(segment) = self.segments.running.take() else { return Ok(()) };
        self.outcome.tally.saturated |= status.saturated != 0;
        let (levels, integrals) = results.split_at(TALLY_WORDS);
        if segment.task.actions & MEASURE != 0 {
            let [time, count, size, error, within] = wide_sums(integrals);
            self.outcome.measure(&segment, SegmentIntegrals { time, count, size, error, within });
        }
        let has_timed_log = segment.task.actions & EXPORT_LOG != 0;
        let timed_log_words = if has_timed_log { 1 + TIMED_LOG_ENTRY_WORDS * status.logged as usize } else { 0 };
        self.outcome.follow(&self.job, &segment, &self.running_churn, &results[RESULT_WORDS..][..timed_log_words]);
        if segment.stop.is_some() {
            let sample = sample_from(levels);
            if sample.size() != u64::from(segment.size) {
                let finding = format!("it counted {} nodes where {} live", sample.size(), segment.size);
                return Err(gpu.wrong_result_error(finding));
            }
            self.outcome.sample(&self.job, &segment, &sample, status.digest);
        }
        Ok(())
    }
}

impl device::DeviceReplica for Replica<'_> {
    type Task = Task;
    type Status = Status;
    type Outcome = Outcome;

    fn job(&self) -> &Job<'_> {
        &self.job
    }

    fn needs_segment(&self) -> bool {
        self.segments.needs_segment()
    }

    fn has_unsent_start(&self) -> bool {
        self.segments.ahead.is_some_and(|segment| segment.task.start_slots > 0)
    }

    fn is_running(&self) -> bool {
        self.segments.running.is_some()
    }

    fn draw_ahead(&mut self, scratch: &mut Chunk) -> Result<f64> {
        if self.segments.running.is_some_and(|segment| segment.task.start_slots > 0) {
            // The starting network was far larger than later segments, so its memory is freed.
            self.segments.words = Vec::new();
        }
        let lifetimes =
            self.segments.draw(|words| self.feeder.next(scratch, words))?.map_or(0.0, |segment| segment.lifetimes);
        if self.job.is_recorded() {
            self.churn_ahead.clone_from(&scratch.events);
        }

        Ok(lifetimes * self.job.point.nodes as f64)
    }

    fn finish(&mut self) -> Option<Outcome> {
        self.segments.is_finished().then(|| std::mem::take(&mut self.outcome).finish())
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if let Some((segment, feed_at)) = self.segments.begin(feed) {
            segment.task.feed_events += feed_at;
            segment.task.feed_start += feed_at;
            segment.task.feed_links += feed_at;
            std::mem::swap(&mut self.running_churn, &mut self.churn_ahead);
            self.places_left = segment.places;
        }
        self.segments.running.map(|segment| segment.task)
    }

    fn rounds_needed(&self) -> Option<f64> {
        self.segments.running.map(|_| self.rounds_per_place.cost_of(self.places_left))
    }

    fn upload(&self) -> Option<Upload<'_>> {
        let segment = self.segments.running.filter(|segment| segment.task.actions & NEW_SEGMENT != 0)?;
        let node_lifetimes = segment.lifetimes * self.job.point.nodes as f64;
        Some(Upload { words: &self.segments.words, node_lifetimes, is_start: segment.task.start_slots > 0 })
    }

    fn take_result(
        &mut self,
        gpu: &Gpu,
        submission: &Submission,
        status: &Status,
        results: &[u32],
    ) -> Result<Progress> {
        // A lane's event touches about this many words besides its row, of which each entry costs two more.
        const WORDS_PER_EVENT: u64 = 20;
        let lanes = u64::from(status.busy_rounds) * u64::from(submission.variant.lanes);
        Ok(Progress {
            lifetimes: self.check_and_count(gpu, submission, status, results)?,
            busy_rounds: status.busy_rounds,
            commits: status.commits,
            words_touched: WORDS_PER_EVENT * lanes + 2 * u64::from(status.row_reads) + u64::from(status.scanned),
            needs_hubs: status.longest_row > SHORT_ROWS.longest,
        })
    }
}

/// Compares the kernels' work counters with the work that was sent.
fn verify(task: &Task, submission: &Submission, status: &Status, ended: bool) -> std::result::Result<(), String> {
    let when = |action: u32, items: u32| if task.actions & action == 0 { 0 } else { items };
    let rebuilt = [status.old_links, task.listed_links, task.slots, status.links, when(DRAW_LINKS, task.events)];
    let rebuilt = when(REBUILD, rebuilt.into_iter().fold(0, u32::wrapping_add));
    let columns = when(REBUILD, status.links.wrapping_mul(2));
    let items = task.slots
        + when(NEW_SEGMENT, 2 * (task.events + 1))
        + if ended { when(SAMPLE, task.slots) + when(MEASURE, task.events + 1) } else { 0 };
    compare_counters(&[
        ("submission number", status.submission_number, submission.number),
        ("count of items", status.items, items.wrapping_add(rebuilt)),
        ("count of row entries", status.columns, columns),
        ("count of rounds", status.lane_rounds, submission.total_rounds() * submission.variant.lanes),
        ("count of log entries", status.logged, status.logged.min(task.log_capacity)),
        ("place in the segment", status.cursor, status.cursor.min(status.end)),
        (
            "count of churn events",
            status.next_event,
            if ended { task.events } else { status.next_event.min(task.events) },
        ),
    ])
}
