//! Draws a replica's churn an epoch at a time, and packs it for the device.

use super::layout::*;
use super::room::Room;
use super::ticks::{Ticks, lags};
use super::timetable::{Outgrown, Timetable};
use crate::churn::{Event, Links, Source, Start};
use crate::engine::messages::{driver::head_start, history::History, readings::Readings};
use crate::protocol::NodeId;
use crate::scenario::{Job, Messaging, Stop, Stream};
use crate::statistics::Tally;
use rand::RngExt;

/// What the host knows of an epoch.
#[derive(Debug, Clone, Default)]
pub struct Epoch {
    pub task: Task,
    pub churn: Vec<Event>,
    pub began: f64,
    pub end: f64,
    /// At its end.
    pub size: u32,
    /// The stop there, if a sample is wanted.
    pub stop: Option<Stop>,
    pub component: Option<u32>,
    /// Whether what is sent in it counts.
    pub is_measured: bool,
    /// The time and the size of each of its readings.
    pub readings: Vec<(f64, u32)>,
}

impl Epoch {
    pub fn is_founding(&self) -> bool {
        self.task.actions & FOUNDING != 0
    }

    pub fn lifetimes(&self) -> f64 {
        self.end - self.began
    }

    /// About how many events it has on the device, at so many cycles a lifetime.
    pub fn events(&self, ratio: f64) -> f64 {
        let Task { targets, joins, marks, .. } = self.task;
        f64::from(2 * targets + joins + marks) + (1.0 + self.lifetimes() * ratio) * f64::from(self.size)
    }
}

/// The starting network as joins, each with its links to the nodes before it. Takes the links out of `start`.
fn founding(start: &mut Start) -> (Vec<Event>, Vec<NodeId>) {
    let (mut links, mut brought) = (std::mem::take(&mut start.links), vec![0; start.registers.len()]);
    links.iter_mut().for_each(|link| *link = [link[0].max(link[1]), link[0].min(link[1])]);
    links.sort_unstable();
    links.iter().for_each(|link| brought[link[0] as usize] += 1);
    let joins = start.live_nodes().map(|node| Event { time: 0.0, node, links: brought[node as usize] });
    (joins.collect(), links.iter().map(|link| link[1]).collect())
}

pub struct Feeder<'a> {
    job: Job<'a>,
    room: Room,
    task: Task,
    history: History<'a>,
    timetable: Timetable,
    founders: Option<(Vec<Event>, Vec<NodeId>)>,
    head_start: u32,
    size: u32,
    next_stop: u32,
    /// Whether what is sent counts already at the instant at which measuring begins.
    counts_at_once: bool,
    pub readings: Option<Readings>,
}

/// What `judge_count` reads. `least` is the least size among the readings that are summed together.
fn reading(tick: u64, size: u32, least: u32, tolerance: f64) -> [u32; READING_WORDS] {
    let size = f64::from(size);
    let bits = |value: f64| (value as f32).to_bits();
    let weight = (WEIGHT_ONE * f64::from(least) / size).round() as u32;
    [tick as u32, bits(1.0 / size), bits(size - size * tolerance), bits(size + size * tolerance), weight]
}

impl<'a> Feeder<'a> {
    /// `regions` says where the replica lies on the device. Returns the starting network too, without its links.
    pub fn new(job: Job<'a>, messaging: Messaging, room: Room, regions: Task, epoch: Option<u32>) -> (Self, Start) {
        let (source, mut start) = Source::begin(&job, Links::Listed);
        let mut rng = job.rng(Stream::Cycles);
        let (key, head_start) = (std::array::from_fn(|_| rng.random()), head_start(&job, epoch, &mut rng));
        let lags = lags(job.network, job.point, messaging);
        let actions = regions.actions
            | (HAS_LAGS * u32::from(lags.are_in_use()))
            | NEW_EPOCH
            | (EVERYWHERE * u32::from(messaging.is_read_everywhere()))
            | (JOIN_TOGETHER * u32::from(job.network.trace().is_some()));
        let feeder = Self {
            job,
            room,
            task: Task { key, actions, ..regions },
            history: History::new(job, source, lags),
            timetable: Timetable::new(job.point, messaging, room, lags),
            founders: Some(founding(&mut start)),
            // Times further apart cannot be compared.
            head_start: head_start.min(1 << 30) as u32,
            size: start.size(),
            next_stop: 0,
            // As on the CPU, a trace that is measured from its start counts the founders' greetings.
            counts_at_once: job.point.warmup > 0.0 && job.network.measured_from(job.point) <= 0.0,
            readings: messaging.is_read_everywhere().then(|| Readings::new(&job)),
        };
        (feeder, start)
    }

    /// Notes the size at each reading in the present slice of the history.
    fn take_readings(&mut self, epoch: &mut Epoch) {
        let (mut events, mut size) = (self.history.slice().0, self.size);
        while let Some(readings) = self.readings.as_mut().filter(|readings| readings.next_time <= self.history.now) {
            let before = events.partition_point(|event| event.time < readings.next_time);
            let before = events.split_off(..before).unwrap_or_default();
            size = size + 2 * before.iter().filter(|event| event.is_join()).count() as u32 - before.len() as u32;
            epoch.readings.push((readings.next_time, size));
            readings.pass();
        }
    }

    fn is_measuring(&self) -> bool {
        let from = self.job.network.measured_from(self.job.point);
        self.counts_at_once
            || self.history.now > from
            || (self.job.point.shock.is_none() && self.history.has_reached(from))
    }

    /// Draws on to `stop`, or as far as an epoch reaches. Measuring begins only between two epochs.
    fn draw(&mut self, stop: Stop, epoch: &mut Epoch, words: &mut Vec<u32>) {
        let (began, from) = (self.history.now, self.job.network.measured_from(self.job.point));
        (epoch.began, epoch.is_measured) = (began, self.is_measuring());
        let mark = if epoch.is_measured { stop.time } else { stop.time.min(from) };
        let parts = ((mark - began) / self.room.length - 1e-6).ceil();
        let limit = if parts > 1.0 { began + (mark - began) / parts } else { mark };
        self.timetable.begin_epoch(began);
        self.history.source.warm();
        while !self.history.has_reached(limit) && !self.timetable.is_full() && epoch.is_measured == self.is_measuring()
        {
            self.history.advance(stop, limit);
            self.take_readings(epoch);
            let (events, targets) = self.history.slice();
            let joins = self.timetable.list((events, targets), self.history.source.members(), words);
            self.size = self.size + 2 * joins as u32 - events.len() as u32;
            epoch.churn.extend_from_slice(events);
            let is_shocked = !self.job.point.shock.is_none() && !self.history.source.is_threatened();
            self.counts_at_once |= is_shocked && self.history.now >= from;
        }
        let has_stopped = self.history.has_reached(stop.time);
        self.next_stop += u32::from(has_stopped);
        epoch.end = self.history.now;
        epoch.stop = (has_stopped && Tally::wants(&self.job, stop)).then_some(stop);
        epoch.component = epoch.stop.and_then(|_| self.history.source.component());
        // A run of no length is read at its end.
        let is_last = self.job.point.stop(self.next_stop).is_none();
        if let Some(readings) = self.readings.as_mut().filter(|readings| is_last && !readings.has_passed_any()) {
            readings.pass();
            epoch.readings.push((epoch.end, self.size));
        }
    }

    /// Replaces `words` with those of the next epoch, if there is one. That reuses the room of `churn`.
    pub fn next(&mut self, words: &mut Vec<u32>, mut churn: Vec<Event>) -> Result<Option<Epoch>, Outgrown> {
        churn.clear();
        let (mut epoch, mut actions) = (Epoch { churn, ..Epoch::default() }, self.task.actions);
        words.clear();
        if let Some((joins, targets)) = self.founders.take() {
            self.timetable.list((&joins, &targets), self.history.source.members(), words);
            self.timetable.start_root_early(self.head_start);
            (actions, epoch.is_measured) = (actions | FOUNDING, self.counts_at_once);
            // Later epochs reuse its memory.
            epoch.churn = joins;
            epoch.churn.clear();
            epoch.churn.shrink_to(2 * self.room.joins as usize);
        } else if let Some(stop) = self.job.point.stop(self.next_stop) {
            self.draw(stop, &mut epoch, words);
            actions |= SAMPLE * u32::from(epoch.stop.is_some());
        } else {
            return Ok(None);
        }
        self.task.epoch = self.task.epoch.wrapping_add(1);
        let ticks = Ticks::of(self.job.point);
        // It starts in the tick in which the last epoch ended.
        let task = Task { actions, start: self.task.end, readings: epoch.readings.len() as u32, ..self.task };
        (epoch.task, epoch.size) = (self.timetable.end_epoch(self.history.simulated_until, words, task)?, self.size);
        self.task.end = epoch.task.end;
        self.task.first_link = self.task.first_link.wrapping_add(epoch.task.targets);
        let least = epoch.readings.iter().map(|reading| reading.1).min();
        let packed = |&(time, size): &(f64, u32)| reading(ticks.at(time), size, least.unwrap_or(1), self.job.tolerance);
        words.extend(epoch.readings.iter().flat_map(packed));
        (u64::from(task.readings) <= self.room.readings).then_some(Some(epoch)).ok_or(Outgrown)
    }
}
