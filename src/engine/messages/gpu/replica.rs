//! The host's side of one replica on a device: its segments, and the checks on what comes back.

use super::feed::{Feeder, Segment};
use super::layout::*;
use super::outcome::{Accumulator, Outcome};
use super::setups::Setup;
use super::stages::OpeningStep;
use crate::churn::{Chunk, Event};
use crate::engine::device::counters::{Counter, compare_counters};
use crate::engine::device::double_buffer::DoubleBuffer;
use crate::engine::device::recent_ratio::RecentRatio;
use crate::engine::device::{self, Progress, Upload, gpu::Gpu};
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::ops::Range;
use std::sync::Arc;

type Submission = device::Submission<Task>;

pub struct Replica<'a> {
    job: Job<'a>,
    setup: Arc<Setup>,
    feeder: Feeder<'a>,
    segments: DoubleBuffer<Segment>,
    /// The churn of the last segment that has ended, whose memory the next one reuses.
    spare_churn: Vec<Event>,
    /// The rounds that an event has recently taken. `passes` has the same for the passes of loops.
    rounds: RecentRatio,
    passes: RecentRatio,
    /// The items of all opening steps so far, which the device must have counted too.
    opened: u32,
    /// This is `None` once the replica has finished.
    accumulator: Option<Accumulator>,
}

impl<'a> Replica<'a> {
    pub fn new(job: Job<'a>, setup: Arc<Setup>, task_template: Task) -> Self {
        let (feeder, at_start) = Feeder::new(job, setup.messaging, setup.capacity, task_template, setup.protocol.epoch);
        let accumulator = Some(Accumulator::new(&job, at_start));
        Self {
            job,
            setup,
            feeder,
            segments: DoubleBuffer::new(),
            spare_churn: Vec::new(),

            // The first guesses are four events in a round, and 50 passes in an event.
            rounds: RecentRatio::new(1.0, 4.0),
            passes: RecentRatio::new(50.0, 1.0),
            opened: 0,
            accumulator,
        }
    }

    /// The error for a status that has faults.
    fn fault(&self, status: &Status) -> Error {
        let too_long = format!(
            "one event took more than the {MOST_PASSES} passes of loops that the GPU allows. Either a loop never ends, or a node has too many links: then use a sparser network{}",
            self.setup.cpu_advice
        );
        let causes = [
            (NO_SUCH_LINK, "it used a link that the node does not have. Links are numbered from 0 to links() - 1"),
            (NO_SUCH_WORD, "it used a word that the table does not have. Words are numbered from 0 to TABLE_WORDS - 1"),
            (
                TOO_MANY_PACKETS,
                "a link had no place for another message. A cycle may send one message on each link, and `link_up` one on its own",
            ),
            (TOO_LONG, &too_long),
            (TOO_MANY_COUNTS, "the root's count changed more often than the GPU can log. Set it in `cycle`"),
        ];
        let Some((fault, cause)) = causes.into_iter().find(|(fault, _)| status.faults & fault != 0) else {
            return out_of_space_error(&self.job, &self.setup);
        };
        let line = if fault == TOO_LONG { status.longest_loop as u16 } else { 0 };
        let cause = format!("in replica {} of {}, {cause}", self.job.replica, self.job.point);
        Error::failed(self.setup.program.at_line(line.into(), &cause))
    }
}

fn out_of_space_error(job: &Job<'_>, setup: &Setup) -> Error {
    let (Job { replica, point, .. }, cpu_advice) = (job, setup.cpu_advice);
    Error::failed(format!(
        "replica {replica} of {point} outgrew its room on the device: use a steadier network{cpu_advice}"
    ))
}

/// Compares the kernels' counters with the work that was sent.
fn verify(segment: &Segment, submission: &Submission, status: &Status, opened: u32) -> std::result::Result<(), String> {
    let (task, has_ended) = (&segment.task, has_ended(status));
    let size = if has_ended { segment.size } else { status.live };
    let should_have_run = !has_ended && submission.total_rounds() > 0;
    compare_counters(&[
        Counter::exactly("submission number", status.submission_number, submission.number),
        Counter::exactly("count of items", status.opened, opened),
        Counter::exactly("count of rounds", status.lane_rounds, submission.total_rounds() * submission.variant.lanes),
        Counter::at_most("count of log entries", status.logged, task.log_capacity),
        Counter::exactly("count of live nodes", status.live, size),
        Counter::at_least("count of events run", status.events_run, status.busy_rounds),
        Counter::at_least("count of busy rounds", status.busy_rounds, should_have_run.into()),
    ])
}

/// While any event is left, the node with the earliest one is ready. So the segment is over when no ready node is left.
fn has_ended(status: &Status) -> bool {
    status.ring_head == status.ring_tail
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
        self.segments.ahead.as_ref().is_some_and(Segment::is_founding)
    }

    fn is_running(&self) -> bool {
        self.segments.running.is_some()
    }

    fn draw_ahead(&mut self, _: &mut Chunk) -> Result<f64> {
        if self.segments.running.as_ref().is_some_and(Segment::is_founding) {
            // The starting network was far larger than what follows.
            self.segments.words.clear();
            self.segments.words.shrink_to(self.setup.capacity.usual_feed as usize);
        }
        let churn = std::mem::take(&mut self.spare_churn);
        let next = |words: &mut Vec<u32>| {
            self.feeder.next(words, churn).map_err(|_| out_of_space_error(&self.job, &self.setup))
        };
        Ok(self.segments.draw(next)?.map_or(0.0, Segment::lifetimes) * self.job.point.nodes as f64)
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if let Some((segment, feed_at)) = self.segments.begin(feed) {
            segment.task.feed_at = feed_at;
        }
        let usual_passes = self.passes.cost_of(1.0) as u32 + 1;
        self.segments.running.as_ref().map(|segment| Task { usual_passes, ..segment.task })
    }

    fn upload(&self) -> Option<Upload<'_>> {
        let segment = self.segments.running.as_ref().filter(|segment| segment.task.actions & NEW_SEGMENT != 0)?;
        let node_lifetimes = segment.lifetimes() * self.job.point.nodes as f64;
        Some(Upload { words: &self.segments.words, node_lifetimes, is_start: segment.is_founding() })
    }

    /// The estimate is generous, since a round without work costs far less than a further submission.
    fn rounds_needed(&self) -> Option<f64> {
        let events = self.segments.running.as_ref()?.events(self.job.point.ratio) * (1.0 - self.segments.done);
        Some(1.2 * self.rounds.cost_of(events))
    }

    fn take_result(
        &mut self,
        gpu: &Gpu,
        submission: &Submission,
        status: &Status,
        results: &[u32],
    ) -> Result<Progress> {
        let Some(mut segment) = self.segments.running.take() else { return Ok(Progress::default()) };
        if status.faults != 0 {
            return Err(self.fault(status));
        }
        self.opened =
            OpeningStep::ALL.iter().fold(self.opened, |sum, step| sum.wrapping_add(step.items(&segment.task)));
        verify(&segment, submission, status, self.opened).map_err(|finding| gpu.wrong_result_error(finding))?;
        let has_ended = has_ended(status);
        if status.busy_rounds > 0 {
            // A dispatch may stop early, and then its other rounds are needed again.
            let rounds = if has_ended { status.busy_rounds } else { submission.total_rounds() };
            self.rounds.observe(rounds.into(), status.events_run.into());
            self.passes.observe(status.passes.into(), status.events_run.into());
        }
        let done = if has_ended {
            1.0
        } else {
            (f64::from(status.ring_head) / segment.events(self.job.point.ratio)).min(0.99)
        };
        let lifetimes = segment.lifetimes() * (done - std::mem::replace(&mut self.segments.done, done));
        segment.task.actions &= !NEW_SEGMENT;
        match &mut self.accumulator {
            Some(accumulator) if has_ended => {
                accumulator.add_segment(&self.job, &segment, status, results, self.feeder.readings.as_mut());
                self.spare_churn = segment.churn;
            }
            _ => self.segments.running = Some(segment),
        }
        Ok(Progress { lifetimes, turns: status.turns, commits: status.events_run, ..Progress::default() })
    }

    fn finish(&mut self) -> Option<Outcome> {
        let accumulator = self.accumulator.take_if(|_| self.segments.is_finished())?;
        Some(accumulator.finish(&self.job, self.feeder.readings.take(), &self.feeder.watch.load, &self.setup.protocol))
    }
}
