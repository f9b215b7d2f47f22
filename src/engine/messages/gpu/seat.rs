//! One replica's place in a batch: its epochs, and the checks on what comes back.

use super::feed::{Epoch, Feeder};
use super::layout::*;
use super::model::{Kernels, Setup, Stage};
use super::outcome::{Ledger, Outcome};
use crate::churn::{Chunk, Event};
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
    is_drawn_out: bool,
    /// The epoch on the device.
    running: Option<Epoch>,
    /// The epoch drawn ahead, whose words are `words`.
    ahead: Option<Epoch>,
    words: Vec<u32>,
    /// Of the last epoch that has ended.
    spare_churn: Vec<Event>,
    /// The share of the running epoch that is done.
    done: f64,
    /// Recent events finished, rounds taken, and passes of loops.
    pace: [f64; 3],
    /// The items of all steps that have opened an epoch.
    opened: u32,
    /// None once it has been closed.
    ledger: Option<Ledger>,
}

impl<'a> Seat<'a> {
    pub fn new(job: Job<'a>, setup: Arc<Setup>, regions: Task) -> Self {
        let (feeder, start) = Feeder::new(job, setup.messaging, setup.room, regions, setup.protocol.epoch);
        let ((running, ahead, words), ledger) = (Default::default(), Some(Ledger::new(&job, &start)));
        Self {
            job,
            setup,
            feeder,
            is_drawn_out: false,
            running,
            ahead,
            words,
            spare_churn: Vec::new(),
            done: 0.0,
            pace: [4.0, 1.0, 200.0],
            opened: 0,
            ledger,
        }
    }

    fn node_lifetimes_of(&self, epoch: &Epoch) -> f64 {
        (epoch.end - epoch.began) * self.job.point.nodes as f64
    }

    fn outgrown(&self) -> Error {
        let Job { replica, point, .. } = self.job;
        Error::failed(format!(
            "replica {replica} of {point} outgrew its room on the device: use a steadier network{}",
            self.setup.way_out
        ))
    }

    /// The error for a status that has faults.
    fn fault(&self, status: &Status) -> Error {
        let too_long = format!(
            "one event took more than the {MOST_PASSES} passes of loops that the GPU allows. Either a loop never ends, or a node has too many links{}",
            self.setup.way_out.replace(", or use", ": then use")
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
            return self.outgrown();
        };
        let line = if fault == TOO_LONG { status.longest_loop as u16 } else { 0 };
        let cause = format!("in replica {} of {}, {cause}", self.job.replica, self.job.point);
        Error::failed(self.setup.program.at_line(line.into(), &cause))
    }
}

/// Compares the kernels' counters with the work that was sent.
fn verify(epoch: &Epoch, asked: &Submission, status: &Status, opened: u32) -> std::result::Result<(), String> {
    let (task, has_ended) = (&epoch.task, has_ended(status));
    let size = if has_ended { epoch.size } else { status.live };
    let counters = [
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
    ];
    match counters.into_iter().find(|(_, counted, expected)| counted != expected) {
        Some((name, counted, expected)) => Err(format!("its {name} is {counted}, not {expected}")),
        None => Ok(()),
    }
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
        self.ahead.is_none() && !self.is_drawn_out
    }

    fn holds_its_start(&self) -> bool {
        self.ahead.as_ref().is_some_and(Epoch::is_founding)
    }

    fn is_running(&self) -> bool {
        self.running.is_some()
    }

    fn draw_ahead(&mut self, _: &mut Chunk) -> Result<f64> {
        if self.running.as_ref().is_some_and(Epoch::is_founding) {
            // The starting network was far larger than what follows.
            self.words = Vec::new();
        }
        self.ahead =
            self.feeder.next(&mut self.words, std::mem::take(&mut self.spare_churn)).map_err(|_| self.outgrown())?;
        self.is_drawn_out = self.ahead.is_none();
        Ok(self.ahead.as_ref().map_or(0.0, |epoch| self.node_lifetimes_of(epoch)))
    }

    fn task(&mut self, feed: &mut Range<u32>) -> Option<Task> {
        if self.running.is_none() {
            let epoch = self.running.insert(self.ahead.take_if(|_| self.words.len() <= feed.len())?);
            (epoch.task.feed_at, self.done) = (feed.start, 0.0);
            feed.start += self.words.len() as u32;
        }
        self.running.as_ref().map(|epoch| Task { usual_passes: (self.pace[2] / self.pace[0]) as u32 + 1, ..epoch.task })
    }

    fn upload(&self) -> Option<Upload<'_>> {
        let epoch = self.running.as_ref().filter(|epoch| epoch.task.actions & NEW_EPOCH != 0)?;
        let node_lifetimes = self.node_lifetimes_of(epoch);
        Some(Upload { words: &self.words, node_lifetimes, is_start: epoch.is_founding() })
    }

    /// Generously, since a round without work costs far less than a further submission.
    fn rounds_needed(&self) -> Option<f64> {
        let events = self.running.as_ref()?.events(self.job.point.ratio) * (1.0 - self.done);
        Some(1.2 * events * self.pace[1] / self.pace[0])
    }

    fn absorb(&mut self, gpu: &Gpu, asked: &Submission, status: &Status, results: &[u32]) -> Result<Progress> {
        let Some(mut epoch) = self.running.take() else { return Ok(Progress::default()) };
        if status.faults != 0 {
            return Err(self.fault(status));
        }
        self.opened = Stage::openings().fold(self.opened, |sum, stage| sum.wrapping_add(stage.items(&epoch.task)));
        verify(&epoch, asked, status, self.opened).map_err(|finding| gpu.distrust(finding))?;
        let has_ended = has_ended(status);
        if status.busy_rounds > 0 {
            // A dispatch may stop early, and then its other rounds are needed again.
            let rounds = if has_ended { status.busy_rounds } else { asked.total_rounds() };
            let news = [status.commits, rounds, status.passes];
            self.pace = std::array::from_fn(|index| 0.5 * self.pace[index] + f64::from(news[index]));
        }
        let done =
            if has_ended { 1.0 } else { (f64::from(status.taken) / epoch.events(self.job.point.ratio)).min(0.99) };
        let lifetimes = (epoch.end - epoch.began) * (done - std::mem::replace(&mut self.done, done));
        epoch.task.actions &= !NEW_EPOCH;
        match &mut self.ledger {
            Some(ledger) if has_ended => {
                ledger.enter(&self.job, &epoch, status, results, self.feeder.readings.as_mut());
                self.spare_churn = epoch.churn;
            }
            _ => self.running = Some(epoch),
        }
        Ok(Progress { lifetimes, busy_rounds: status.turns, commits: status.commits, ..Progress::default() })
    }

    fn finish(&mut self) -> Option<Outcome> {
        let ledger = self.ledger.take_if(|_| self.is_drawn_out && self.running.is_none())?;
        Some(ledger.close(&self.job, &mut self.feeder, &self.setup.protocol))
    }
}
