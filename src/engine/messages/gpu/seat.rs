//! One replica's place in a batch: its epochs, and the checks on what comes back.

use super::feed::{Epoch, Feeder};
use super::layout::*;
use super::model::{Kernels, Setup, Stage};
use super::outcome::{Ledger, Outcome};
use crate::churn::{Chunk, Event};
use crate::engine::device::relay::{Pace, Relay, compare_counters};
use crate::engine::device::{self, Progress, Upload, gpu::Gpu};
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::ops::Range;
use std::sync::Arc;

type Submission = device::Submission<Kernels>;

pub struct Seat<'a> {
    job: Job<'a>,
    setup: Arc<Setup>,
    feeder: Feeder<'a>,
    relay: Relay<Epoch>,
    /// Of the last epoch that has ended.
    spare_churn: Vec<Event>,
    /// Rounds, and passes of loops, over events.
    rounds: Pace,
    passes: Pace,
    /// The items of all steps that have opened an epoch.
    opened: u32,
    /// None once it has been closed.
    ledger: Option<Ledger>,
}

impl<'a> Seat<'a> {
    pub fn new(job: Job<'a>, setup: Arc<Setup>, regions: Task) -> Self {
        let (feeder, start) = Feeder::new(job, setup.messaging, setup.room, regions, setup.protocol.epoch);
        let ledger = Some(Ledger::new(&job, &start));
        Self {
            job,
            setup,
            feeder,
            relay: Relay::new(),
            spare_churn: Vec::new(),

            rounds: Pace::new(1.0, 4.0),
            passes: Pace::new(50.0, 1.0),
            opened: 0,
            ledger,
        }
    }

    /// The error for a status that has faults.
    fn fault(&self, status: &Status) -> Error {
        let too_long = format!(
            "one event took more than the {MOST_PASSES} passes of loops that the GPU allows. Either a loop never ends, or a node has too many links: then use a sparser network{}",
            self.setup.way_out
        );
        let causes = [
            (NO_SUCH_LINK, "it used a link that the node does not have. Links are numbered from 0 to links() - 1"),
            (NO_SUCH_WORD, "it used a word that the table does not have. Words are numbered from 0 to TABLE_WORDS - 1"),
            (
                TOO_MUCH_MAIL,
                "a link had no place for more mail. A cycle may send one message on each link, and `link_up` one on its own",
            ),
            (TOO_LONG, &too_long),
            (TOO_MANY_COUNTS, "the root's count changed more often than the GPU can log. Set it in `cycle`"),
        ];
        let Some((fault, cause)) = causes.into_iter().find(|cause| status.faults & cause.0 != 0) else {
            return outgrown(&self.job, &self.setup);
        };
        let line = if fault == TOO_LONG { status.longest_loop as u16 } else { 0 };
        let cause = format!("in replica {} of {}, {cause}", self.job.replica, self.job.point);
        Error::failed(self.setup.program.at_line(line.into(), &cause))
    }
}

fn outgrown(job: &Job<'_>, setup: &Setup) -> Error {
    let (Job { replica, point, .. }, way_out) = (job, setup.way_out);
    Error::failed(format!(
        "replica {replica} of {point} outgrew its room on the device: use a steadier network{way_out}"
    ))
}

/// Compares the kernels' counters with the work that was sent.
fn verify(epoch: &Epoch, asked: &Submission, status: &Status, opened: u32) -> std::result::Result<(), String> {
    let (task, has_ended) = (&epoch.task, has_ended(status));
    let size = if has_ended { epoch.size } else { status.live };
    compare_counters(&[
        ("submission number", status.serial, asked.serial),
        ("count of items", status.opened, opened),
        ("count of rounds", status.lane_rounds, asked.total_rounds() * asked.shape.lanes),
        ("count of log entries", status.logged, status.logged.min(task.log_room)),
        ("count of live nodes", status.live, size),
        ("count of events run", status.commits, status.commits.max(status.busy_rounds)),
        (
            "count of busy rounds",
            status.busy_rounds,
            status.busy_rounds.max((!has_ended && asked.total_rounds() > 0).into()),
        ),
    ])
}

/// The node with the earliest event is always ready.
fn has_ended(status: &Status) -> bool {
    status.taken == status.listed
}

impl device::Seat<Kernels> for Seat<'_> {
    fn job(&self) -> &Job<'_> {
        &self.job
    }

    fn needs_epoch(&self) -> bool {
        self.relay.needs_epoch()
    }

    fn holds_its_start(&self) -> bool {
        self.relay.ahead.as_ref().is_some_and(Epoch::is_founding)
    }

    fn is_running(&self) -> bool {
        self.relay.running.is_some()
    }

    fn draw_ahead(&mut self, _: &mut Chunk) -> Result<f64> {
        if self.relay.running.as_ref().is_some_and(Epoch::is_founding) {
            // The starting network was far larger than what follows.
            self.relay.words.clear();
            self.relay.words.shrink_to(self.setup.room.usual_feed as usize);
        }
        let churn = std::mem::take(&mut self.spare_churn);
        let next = |words: &mut Vec<u32>| self.feeder.next(words, churn).map_err(|_| outgrown(&self.job, &self.setup));
        Ok(self.relay.draw(next)?.map_or(0.0, Epoch::lifetimes) * self.job.point.nodes as f64)
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if let Some((epoch, feed_at)) = self.relay.begin(feed) {
            epoch.task.feed_at = feed_at;
        }
        let usual_passes = self.passes.cost_of(1.0) as u32 + 1;
        self.relay.running.as_ref().map(|epoch| Task { usual_passes, ..epoch.task })
    }

    fn upload(&self) -> Option<Upload<'_>> {
        let epoch = self.relay.running.as_ref().filter(|epoch| epoch.task.actions & NEW_EPOCH != 0)?;
        let node_lifetimes = epoch.lifetimes() * self.job.point.nodes as f64;
        Some(Upload { words: &self.relay.words, node_lifetimes, is_start: epoch.is_founding() })
    }

    /// Generously, since a round without work costs far less than a further submission.
    fn rounds_needed(&self) -> Option<f64> {
        let events = self.relay.running.as_ref()?.events(self.job.point.ratio) * (1.0 - self.relay.done);
        Some(1.2 * self.rounds.cost_of(events))
    }

    fn absorb(&mut self, gpu: &Gpu, asked: &Submission, status: &Status, results: &[u32]) -> Result<Progress> {
        let Some(mut epoch) = self.relay.running.take() else { return Ok(Progress::default()) };
        if status.faults != 0 {
            return Err(self.fault(status));
        }
        self.opened = Stage::openings().fold(self.opened, |sum, stage| sum.wrapping_add(stage.items(&epoch.task)));
        verify(&epoch, asked, status, self.opened).map_err(|finding| gpu.distrust(finding))?;
        let has_ended = has_ended(status);
        if status.busy_rounds > 0 {
            // A dispatch may stop early, and then its other rounds are needed again.
            let rounds = if has_ended { status.busy_rounds } else { asked.total_rounds() };
            self.rounds.observe(rounds.into(), status.commits.into());
            self.passes.observe(status.passes.into(), status.commits.into());
        }
        let done =
            if has_ended { 1.0 } else { (f64::from(status.taken) / epoch.events(self.job.point.ratio)).min(0.99) };
        let lifetimes = epoch.lifetimes() * (done - std::mem::replace(&mut self.relay.done, done));
        epoch.task.actions &= !NEW_EPOCH;
        match &mut self.ledger {
            Some(ledger) if has_ended => {
                ledger.enter(&self.job, &epoch, status, results, self.feeder.readings.as_mut());
                self.spare_churn = epoch.churn;
            }
            _ => self.relay.running = Some(epoch),
        }
        Ok(Progress { lifetimes, busy_rounds: status.turns, commits: status.commits, ..Progress::default() })
    }

    fn finish(&mut self) -> Option<Outcome> {
        let ledger = self.ledger.take_if(|_| self.relay.is_finished())?;
        Some(ledger.close(&self.job, self.feeder.readings.take(), &self.setup.protocol))
    }
}
