//! The host's side of one replica in a batch: its segments, the checks on what comes back, and its tally.

use super::feed::{Feeder, Segment, out_of_space_error};
use super::layout::{
    DRAW_LINKS, EXPORT_LOG, FAULT_OUT_OF_SPACE, MEASURE, NEW_SEGMENT, REBUILD, RESULT_WORDS, SAMPLE, SHORT_ROWS,
    SegmentIntegrals, Status, TIMED_LOG_ENTRY_WORDS, Task, error_bins,
};
use super::options::KernelOptions;
use super::outcome::Outcome;
use super::stages::row_limits;
use crate::churn::{Chunk, Event};
use crate::engine::device::counters::{Counter, compare_counters};
use crate::engine::device::double_buffer::DoubleBuffer;
use crate::engine::device::layout::{SAMPLE_WORDS, sample_from, wide_sums};
use crate::engine::device::recent_ratio::RecentRatio;
use crate::engine::device::{self, Progress, Upload, gpu::Failure, gpu::Gpu};
use crate::engine::measuring::{ByTruth, SizeChanges};
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::ops::Range;

type Submission = device::Submission<Task>;

pub struct Replica<'a> {
    job: Job<'a>,
    feeder: Feeder<'a>,
    segments: DoubleBuffer<Segment>,
    /// A replica that is recorded keeps the changes of the sizes in the running segment, and in the next one.
    running_changes: ByTruth<Vec<Event>>,
    changes_ahead: ByTruth<Vec<Event>>,
    places_left: f64,
    /// How many rounds the kernel has lately needed for each place of a segment.
    rounds_per_place: RecentRatio,
    outcome: Outcome,
}

impl<'a> Replica<'a> {
    pub fn new(job: Job<'a>, kernels: KernelOptions, task_template: Task) -> Self {
        let feeder = Feeder::new(job, kernels, task_template);
        Self {
            job,
            outcome: Outcome::new(&job, feeder.sizes_at_start),
            feeder,
            segments: DoubleBuffer::new(),
            running_changes: ByTruth::default(),
            changes_ahead: ByTruth::default(),
            places_left: 0.0,
            // The first guess is that a round runs four places.
            rounds_per_place: RecentRatio::new(1.0, 4.0),
        }
    }

    /// Checks what a submission has done of the running `segment`.
    fn check_status(&self, gpu: &Gpu, segment: &Segment, submission: &Submission, status: &Status) -> Result<()> {
        let has_ended = has_ended(submission, status);
        match status.faults {
            0 => {}
            FAULT_OUT_OF_SPACE => return Err(out_of_space_error(&self.job)),
            _ => return Err(gpu.wrong_result_error("it found no live node to link a joiner to")),
        }
        if !rows_fit(submission, status) && submission.variant.hubs {
            return Err(Error::failed(format!(
                "a node of {} has {} links in one segment, more than the GPU engines can read: use --engine cpu",
                self.job.point, status.longest_row
            )));
        }
        // A busy round of the exact kernel commits at least one event. Checking that keeps a run from going on forever.
        let is_too_slow = !segment.task.is_sweep() && self.places_run(segment, status) < f64::from(status.busy_rounds);
        let should_have_run = !has_ended && rows_fit(submission, status) && submission.total_rounds() > 0;
        if should_have_run && (status.busy_rounds == 0 || is_too_slow) {
            return Err(gpu.wrong_result_error("a replica made no progress"));
        }
        // The number of places is Poisson, and this allows ten standard deviations, and more for a short segment.
        let most_deviation = 10.0 * segment.places.sqrt() + 30.0;
        if (f64::from(status.end) - segment.places).abs() > most_deviation {
            return Err(gpu.wrong_result_error(format!(
                "it drew {} events where about {:.0} belong",
                status.end, segment.places
            )));
        }
        Ok(())
    }

    /// The places of `segment` that the last submission has run.
    fn places_run(&self, segment: &Segment, status: &Status) -> f64 {
        let left_before =
            if segment.task.actions & NEW_SEGMENT == 0 { self.places_left } else { f64::from(status.end) };
        left_before - f64::from(status.end - status.cursor)
    }

    /// Checks a submission's result, and moves on by as much. Returns the lifetimes that it simulated.
    fn advance(&mut self, gpu: &Gpu, submission: &Submission, status: &Status, results: &[u32]) -> Result<f64> {
        let Some(mut segment) = self.segments.running else { return Ok(0.0) };
        self.check_status(gpu, &segment, submission, status)?;
        if status.busy_rounds > 0 {
            self.rounds_per_place.observe(status.busy_rounds.into(), self.places_run(&segment, status).max(1.0));
        }
        self.places_left = f64::from(status.end - status.cursor);
        // Only the actions for the segment's end are left to later submissions.
        segment.task.actions &= SAMPLE | MEASURE | EXPORT_LOG;
        self.segments.running = Some(segment);

        let has_ended = has_ended(submission, status);
        let done = if has_ended { 1.0 } else { f64::from(status.cursor) / f64::from(status.end.max(1)) };
        let done_before = std::mem::replace(&mut self.segments.done, done);
        if has_ended {
            self.end_segment(gpu, status, results)?;
        }
        Ok(segment.lifetimes * (done - done_before))
    }

    /// Adds the results of the running segment, which is complete, to the outcome.
    fn end_segment(&mut self, gpu: &Gpu, status: &Status, results: &[u32]) -> Result<()> {
        let Some(segment) = self.segments.running.take() else { return Ok(()) };
        self.outcome.tally.saturated |= status.saturated != 0;
        let (levels, integrals) = results[..RESULT_WORDS].split_at(SAMPLE_WORDS);
        let (bins, after_bins) = results[RESULT_WORDS..].split_at(error_bins(segment.task.size_bits));
        if segment.task.actions & MEASURE != 0 {
            let sums: [u64; size_of::<SegmentIntegrals>() / size_of::<u64>()] = wide_sums(integrals);
            self.outcome.measure(&segment, bytemuck::cast(sums), bins);
        }
        let has_timed_log = segment.task.actions & EXPORT_LOG != 0;
        let timed_log =
            &after_bins[..if has_timed_log { 1 + TIMED_LOG_ENTRY_WORDS * status.logged as usize } else { 0 }];
        let ByTruth { live, reachable } = &self.running_changes;
        self.outcome.follow(&segment, SizeChanges { live, reachable }, timed_log);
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
            self.changes_ahead.live.clone_from(&scratch.events);
        }
        if let Some(reach) = &mut self.feeder.reach {
            std::mem::swap(&mut self.changes_ahead.reachable, &mut reach.changes);
        }
        Ok(lifetimes * self.job.point.nodes as f64)
    }

    fn finish(&mut self) -> Option<Outcome> {
        use std::mem::take;
        self.segments
            .is_finished()
            .then(|| take(&mut self.outcome).finish(&self.job, take(&mut self.feeder.still_count)))
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if let Some((segment, feed_at)) = self.segments.begin(feed) {
            segment.task.feed_events_at += feed_at;
            segment.task.start_registers_at += feed_at;
            segment.task.feed_links_at += feed_at;
            std::mem::swap(&mut self.running_changes, &mut self.changes_ahead);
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
    ) -> std::result::Result<Progress, Failure> {
        if let Some(segment) = self.segments.running.as_ref().filter(|_| status.faults == 0) {
            verify(&segment.task, submission, status, has_ended(submission, status))
                .map_err(|finding| gpu.cut_short(finding))?;
        }
        // A lane's event touches about this many words besides its row, of which each entry costs two more.
        const WORDS_PER_EVENT: u64 = 20;
        let lanes = u64::from(status.busy_rounds) * u64::from(submission.variant.lanes);
        Ok(Progress {
            lifetimes: self.advance(gpu, submission, status, results)?,
            busy_rounds: status.busy_rounds,
            commits: status.commits,
            words_touched: WORDS_PER_EVENT * lanes + 2 * u64::from(status.row_reads) + u64::from(status.scanned),
            needs_hubs: status.longest_row > SHORT_ROWS.longest,
        })
    }
}

/// Whether this variant of the kernels can read the segment's rows. If not, it has run nothing.
fn rows_fit(submission: &Submission, status: &Status) -> bool {
    status.longest_row <= row_limits(submission.variant).longest
}

fn has_ended(submission: &Submission, status: &Status) -> bool {
    status.cursor == status.end && rows_fit(submission, status)
}

/// The items that the kernels other than the exact one and the sweep must have counted.
fn expected_items(task: &Task, status: &Status, has_ended: bool) -> u32 {
    let when = |action: u32, items: u32| if task.actions & action == 0 { 0 } else { items };
    let gaps = task.churn_events + 1;
    let reset = task.slots;
    let schedule_and_places = when(NEW_SEGMENT, 2 * gaps);
    let compact = status.old_links.wrapping_add(task.listed_links);
    let attach = when(DRAW_LINKS, task.churn_events);
    let (rows, fill) = (task.slots, status.links);
    let rebuild = when(REBUILD, [compact, attach, rows, fill].into_iter().fold(0, u32::wrapping_add));
    let sample_and_measure = if has_ended { when(SAMPLE, task.slots) + when(MEASURE, gaps) } else { 0 };
    (reset + schedule_and_places + sample_and_measure).wrapping_add(rebuild)
}

/// Compares the kernels' work counters with the work that was sent.
fn verify(task: &Task, submission: &Submission, status: &Status, has_ended: bool) -> std::result::Result<(), String> {
    let row_entries = if task.actions & REBUILD == 0 { 0 } else { status.links.wrapping_mul(2) };
    let churn_counter = if has_ended { Counter::exactly } else { Counter::at_most };
    compare_counters(&[
        Counter::exactly("submission number", status.submission_number, submission.number),
        Counter::exactly("count of items", status.items, expected_items(task, status, has_ended)),
        Counter::exactly("count of row entries", status.row_entries, row_entries),
        Counter::exactly("count of rounds", status.lane_rounds, submission.total_rounds() * submission.variant.lanes),
        Counter::at_most("count of log entries", status.logged, task.log_capacity),
        Counter::at_most("place in the segment", status.cursor, status.end),
        churn_counter("count of churn events", status.next_churn, task.churn_events),
    ])
}
