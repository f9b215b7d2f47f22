//! Draws a replica's churn a segment at a time, and packs it for the device.

use super::capacity::Capacity;
use super::churn_lists::{ChurnLists, OutOfSpace};
use super::layout::*;
use super::readings::{self, Reading};
use super::ticks::{Ticks, lags};
use crate::churn::{self, Change, Event, Links, Source, Start, TrueSize};
use crate::engine::measuring::Sizes;
use crate::engine::messages::driver::{ChurnSlices, NetworkWatch, Readings, Slice, early_root_cycles};
use crate::protocol::NodeId;
use crate::random::Rng;
use crate::scenario::{Job, Messaging, Stop, Stream};
use crate::statistics::Tally;
use rand::RngExt;

/// What the host knows of a segment.
#[derive(Debug, Clone, Default)]
pub struct Segment {
    pub task: Task,
    pub churn: Vec<Event>,
    pub reach_changes: Vec<Event>,
    pub began: f64,
    pub end: f64,
    /// The true size at the segment's end.
    pub size: u32,
    /// The stop at its end, if a sample is wanted there.
    pub stop: Option<Stop>,
    pub component: Option<u32>,
    /// Whether the messages that are sent in it are measured.
    pub is_measured: bool,
    pub readings: Vec<Reading>,
}

impl Segment {
    pub fn is_founding(&self) -> bool {
        self.task.actions & FOUNDING != 0
    }

    pub fn lifetimes(&self) -> f64 {
        self.end - self.began
    }

    /// About how many events it has on the device, at this many cycles a lifetime.
    pub fn events(&self, ratio: f64) -> f64 {
        let Task { targets, joins, failure_times, .. } = self.task;
        f64::from(2 * targets + joins + failure_times) + (1.0 + self.lifetimes() * ratio) * f64::from(self.size)
    }
}

/// The starting network as joins, each with its links to the nodes before it.
struct Founders {
    joins: Vec<Event>,
    targets: Vec<NodeId>,
}

impl Founders {
    fn new(mut start: Start) -> Self {
        let mut links = std::mem::take(&mut start.links);
        links.iter_mut().for_each(|link| link.sort_unstable_by(|a, b| b.cmp(a)));
        links.sort_unstable();
        let mut links_brought = vec![0; start.slots()];
        links.iter().for_each(|&[joiner, _]| links_brought[joiner as usize] += 1);
        let joins = start.live_nodes().map(|node| Event { time: 0.0, node, links: links_brought[node as usize] });
        Self { joins: joins.collect(), targets: links.iter().map(|&[_, target]| target).collect() }
    }
}

pub struct Feeder<'a> {
    job: Job<'a>,
    capacity: Capacity,
    task: Task,
    slices: ChurnSlices<'a>,
    churn_lists: ChurnLists,
    founders: Option<Founders>,
    early_cycles: u32,
    size: TrueSize,
    pub watch: NetworkWatch<'a>,
    exports_rng: Rng,
    next_stop: u32,
    /// Whether messages are measured already in the instant at which measuring begins.
    is_measuring_from_this_instant: bool,
    pub readings: Option<Readings>,
}

impl<'a> Feeder<'a> {
    /// `task_template` says where the replica lies on the device. Returns the sizes of the starting network too.
    pub fn new(
        job: Job<'a>,
        messaging: Messaging,
        capacity: Capacity,
        task_template: Task,
        epoch: Option<u32>,
    ) -> (Self, Sizes) {
        let (source, start) = Source::begin(&job, Links::Listed);
        let mut rng = job.rng(Stream::Cycles);
        let (key, early_cycles) = (std::array::from_fn(|_| rng.random()), early_root_cycles(&job, epoch, &mut rng));
        let lags = lags(job.network, job.point, messaging);
        let actions = task_template.actions
            | (HAS_LAGS * u32::from(lags.are_in_use()))
            | NEW_SEGMENT
            | (READ_EVERYWHERE * u32::from(messaging.is_read_everywhere()))
            | (JOIN_TOGETHER * u32::from(job.network.trace().is_some()));
        let watch = NetworkWatch::new(&job, &start, source.members(), &[]);
        let sizes = Sizes::at_start(&start, watch.reach.as_ref());
        let feeder = Self {
            job,
            capacity,
            task: Task { key, actions, ..task_template },
            slices: ChurnSlices::new(job, source, lags),
            churn_lists: ChurnLists::new(job.point, messaging, capacity, lags),
            founders: Some(Founders::new(start)),
            // The device could not compare times that lie further apart.
            early_cycles: early_cycles.min(1 << 30) as u32,
            size: TrueSize::new(sizes.live),
            watch,
            exports_rng: job.rng(Stream::Exports),
            next_stop: 0,
            // As on the CPU, a trace that is measured from its start counts the founders' greetings.
            is_measuring_from_this_instant: job.point.warmup > 0.0 && job.measured_from() <= 0.0,
            readings: Readings::new(&job),
        };
        (feeder, sizes)
    }

    /// Follows the sizes through the present slice, and notes them at each reading in it.
    fn follow_slice(&mut self, segment: &mut Segment) {
        let mut passed = 0;
        let mut passed_targets = 0;
        loop {
            let reading_time =
                self.readings.as_ref().map(|readings| readings.next_time).filter(|&time| time <= self.slices.now);
            let Slice { events, targets } = self.slices.slice();
            let until = reading_time.map_or(events.len(), |time| events.partition_point(|event| event.time < time));
            let events = &events[passed..until];
            self.size.apply_all(events);
            if self.watch.is_active() {
                for (time, change) in churn::changes(events, &targets[passed_targets..]) {
                    self.watch.apply(time, change, self.slices.source.members(), &[]);
                    if let Change::Join { links, .. } = change {
                        passed_targets += links.len();
                    }
                }
            }
            if let Some(reach) = &mut self.watch.reach {
                segment.reach_changes.append(&mut reach.changes);
            }
            passed = until;
            let Some(time) = reading_time else { return };
            self.add_reading(time, segment);
        }
    }

    fn add_reading(&mut self, time: f64, segment: &mut Segment) {
        let reading = Reading::new(time, self.size.nodes(), &self.churn_lists, &mut self.exports_rng);
        let reach = self.watch.reach.as_ref().filter(|_| !self.job.point.against.is_live());
        segment.readings.push(reach.map_or(reading, |reach| reading.of_reachable(reach, &self.churn_lists)));
        self.readings.iter_mut().for_each(Readings::pass);
    }

    fn is_measuring(&self) -> bool {
        let from = self.job.measured_from();
        self.is_measuring_from_this_instant
            || self.slices.now > from
            || (self.job.point.shock.is_none() && self.slices.has_reached(from))
    }

    /// Draws churn up to `stop`, or as far as a segment reaches. Measuring can begin only between two segments.
    fn draw(&mut self, stop: Stop, segment: &mut Segment, words: &mut Vec<u32>) {
        let (began, from) = (self.slices.now, self.job.measured_from());
        (segment.began, segment.is_measured) = (began, self.is_measuring());
        let boundary = if segment.is_measured { stop.time } else { stop.time.min(from) };
        let parts = ((boundary - began) / self.capacity.length - 1e-6).ceil();
        let limit = if parts > 1.0 { began + (boundary - began) / parts } else { boundary };
        self.churn_lists.begin_segment(began);
        self.slices.source.warm();
        while !self.slices.has_reached(limit)
            && !self.churn_lists.is_full()
            && segment.is_measured == self.is_measuring()
        {
            self.slices.advance(stop, limit);
            let slice = self.slices.slice();
            self.churn_lists.list(slice, self.slices.source.members(), words);
            segment.churn.extend_from_slice(slice.events);
            self.follow_slice(segment);
            self.is_measuring_from_this_instant |= self.slices.has_shock_begun();
        }
        let has_stopped = self.slices.has_reached(stop.time);
        self.next_stop += u32::from(has_stopped);
        segment.end = self.slices.now;
        segment.stop = (has_stopped && Tally::wants(&self.job, stop)).then_some(stop);
        segment.component = segment.stop.and_then(|_| self.slices.source.component(self.watch.reach.as_ref()));
        // A run of no length is read at its end.
        let is_last = self.job.point.stop(self.next_stop).is_none();
        if is_last && self.readings.as_ref().is_some_and(|readings| !readings.has_passed_any()) {
            self.add_reading(segment.end, segment);
        }
    }

    /// Draws the next segment, if there is one, and replaces `words` with its own. The segment reuses the memory of
    /// `churn`.
    pub fn next(&mut self, words: &mut Vec<u32>, mut churn: Vec<Event>) -> Result<Option<Segment>, OutOfSpace> {
        churn.clear();
        let (mut segment, mut actions) = (Segment { churn, ..Segment::default() }, self.task.actions);
        words.clear();
        if let Some(Founders { joins, targets }) = self.founders.take() {
            self.churn_lists.list(Slice { events: &joins, targets: &targets }, self.slices.source.members(), words);
            self.churn_lists.start_root_early(self.early_cycles);
            (actions, segment.is_measured) = (actions | FOUNDING, self.is_measuring_from_this_instant);
            // Later segments reuse its memory.
            segment.churn = joins;
            segment.churn.clear();
            segment.churn.shrink_to(2 * self.capacity.joins as usize);
        } else if let Some(stop) = self.job.point.stop(self.next_stop) {
            self.draw(stop, &mut segment, words);
            actions |= SAMPLE * u32::from(segment.stop.is_some());
        } else {
            return Ok(None);
        }
        self.task.segment = self.task.segment.wrapping_add(1);
        let ticks = Ticks::of(self.job.point);
        // The segment starts in the tick in which the last one ended.
        let task =
            Task { actions, start_tick: self.task.end_tick, readings: segment.readings.len() as u32, ..self.task };
        (segment.task, segment.size) =
            (self.churn_lists.end_segment(self.slices.simulated_until, words, task)?, self.size.nodes());
        self.task.end_tick = segment.task.end_tick;
        self.task.first_link = self.task.first_link.wrapping_add(segment.task.targets);
        words.extend(readings::pack(&segment.readings, ticks, self.job.tolerance));
        (u64::from(task.readings) <= self.capacity.readings).then_some(Some(segment)).ok_or(OutOfSpace)
    }
}
