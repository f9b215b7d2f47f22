//! Draws a replica's churn an epoch at a time, and packs its timetable for the device.

use super::layout::*;
use super::room::Room;
use super::timetable::{Outgrown, Timetable};
use crate::churn::{Event, Links, Source, Start};
use crate::engine::messages::{driver::head_start, history::History, readings::Readings};
use crate::protocol::{NodeId, ROOT};
use crate::scenario::{Job, Messaging, Stop, Stream};
use crate::statistics::Tally;
use rand::RngExt;
use std::collections::VecDeque;

/// A stretch of history that is drawn in one go. It takes several epochs if it has more events than one holds.
#[derive(Debug, Clone, Default)]
pub struct Stretch {
    pub churn: Vec<Event>,
    pub began: f64,
    pub end: f64,
    pub size: u32,
    /// The stop at its end, if a sample is wanted there.
    pub stop: Option<Stop>,
    pub component: Option<u32>,
}

/// What the host knows of an epoch.
#[derive(Debug, Clone, Default)]
pub struct Epoch {
    pub task: Task,
    /// The ticks at its start and its end, before they wrap around.
    pub ticks: [u64; 2],
    /// About how many events it has, cycles included.
    pub events: f64,
    /// Whether what is sent in it counts.
    pub is_measured: bool,
    /// The size at each of its readings.
    pub sizes: Vec<u32>,
    /// The stretch that it ends.
    pub stretch: Option<Stretch>,
}

/// The nodes of the starting network that are still to be founded, with their degrees, and their links, each from its
/// later node. The last come first.
struct Founders {
    nodes: Vec<(NodeId, u32)>,
    links: Vec<[NodeId; 2]>,
}

impl Founders {
    /// Takes the links out of `start`.
    fn of(start: &mut Start) -> Self {
        let (mut links, mut degrees) = (std::mem::take(&mut start.links), vec![0; start.registers.len()]);
        links.as_flattened().iter().for_each(|&node| degrees[node as usize] += 1);
        links.iter_mut().for_each(|link| *link = [link[0].max(link[1]), link[0].min(link[1])]);
        links.sort_unstable_by(|a, b| b.cmp(a));
        let mut nodes: Vec<(NodeId, u32)> = start.live_nodes().map(|node| (node, degrees[node as usize])).collect();
        nodes.reverse();
        Self { nodes, links }
    }
}

pub struct Feeder<'a> {
    job: Job<'a>,
    messaging: Messaging,
    room: Room,
    task: Task,
    history: History<'a>,
    timetable: Timetable,
    founders: Founders,
    head_start: usize,
    size: u32,
    next_stop: u32,
    /// The one whose events are being sent, and how far.
    stretch: Option<Stretch>,
    sent_until: u64,
    is_measuring: bool,
    has_struck: bool,
    /// The heartbeats and the false suspicions before measuring began.
    unmeasured: [f64; 2],
    pub readings: Option<Readings>,
    /// The tick and the size of the readings that have not been sent yet.
    coming_readings: VecDeque<(u64, u32)>,
}

/// What `judge_count` reads. `least` is the least size among the readings that are summed together.
fn reading(tick: u64, size: u32, least: u32, tolerance: f64) -> Entry {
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
        let founders = Founders::of(&mut start);
        let feeder = Self {
            job,
            messaging,
            room,
            task: Task { key, ..regions },
            history: History::new(job, source),
            timetable: Timetable::new(&job, messaging, room, regions.delay, rng),
            founders,
            head_start,
            size: start.size(),
            next_stop: 0,
            stretch: None,
            sent_until: 0,
            is_measuring: false,
            has_struck: false,
            unmeasured: [0.0; 2],
            readings: messaging.is_read_everywhere().then(|| Readings::new(&job)),
            coming_readings: VecDeque::new(),
        };
        (feeder, start)
    }

    /// The heartbeats and the false suspicions while measuring, and how long that took.
    pub fn detected(&self) -> ([f64; 2], f64) {
        let (all, from) = (self.timetable.detected(self.history.now), self.job.network.measured_from(self.job.point));
        ([all[0] - self.unmeasured[0], all[1] - self.unmeasured[1]], self.history.now - from)
    }

    fn has_room(&self) -> bool {
        (self.timetable.events.len() as u64) < self.room.events
    }

    fn found_some(&mut self) -> Result<(), Outgrown> {
        let mut earlier = Vec::new();
        while self.has_room()
            && let Some((node, degree)) = self.founders.nodes.pop()
        {
            earlier.clear();
            earlier
                .extend(std::iter::from_fn(|| self.founders.links.pop_if(|link| link[0] == node)).map(|link| link[1]));
            self.timetable.found(node, degree as usize, &earlier, self.history.source.members())?;
            self.timetable.give_head_start(if node == ROOT { self.head_start } else { 0 });
        }
        self.founders.links.shrink_to_fit();
        Ok(())
    }

    /// Passes the readings up to `time`.
    #[inline(always)]
    fn read_until(readings: &mut Option<Readings>, time: f64, mut list: impl FnMut(f64)) {
        while let Some(readings) = readings.as_mut().filter(|readings| readings.next_time <= time) {
            list(readings.next_time);
            readings.pass();
        }
    }

    fn play_slice(&mut self, churn: &mut Vec<Event>) -> Result<(), Outgrown> {
        let ((events, targets), members) = (self.history.slice(), self.history.source.members());
        let (rate, coming) = (self.timetable.ticks_per_lifetime, &mut self.coming_readings);
        for ((time, change), event) in crate::churn::changes(events, targets).zip(events) {
            Self::read_until(&mut self.readings, time, |time| coming.push_back(((time * rate) as u64, self.size)));
            self.timetable.apply(time, change, members)?;
            self.size = self.size + 2 * u32::from(event.is_join()) - 1;
        }
        let now = self.history.now;
        Self::read_until(&mut self.readings, now, |time| coming.push_back(((time * rate) as u64, self.size)));
        self.timetable.run_before(now.next_up());
        churn.extend_from_slice(events);
        self.timetable.check_room()
    }

    /// Draws on to `stop`, or as far as an epoch reaches. Measuring begins only between two stretches.
    fn draw_stretch(&mut self, stop: Stop) -> Result<Stretch, Outgrown> {
        let (began, from) = (self.history.now, self.job.network.measured_from(self.job.point));
        self.timetable.reclaim(began);
        let is_measuring = |this: &Self| {
            this.has_struck
                || this.history.now > from
                || (this.job.point.shock.is_none() && this.history.has_reached(from))
        };
        self.is_measuring = is_measuring(self);
        let mark = if self.is_measuring { stop.time } else { stop.time.min(from) };
        let parts = ((mark - began) / self.room.length - 1e-6).ceil();
        let (limit, mut churn) = (if parts > 1.0 { began + (mark - began) / parts } else { mark }, Vec::new());
        while !self.history.has_reached(limit) && self.has_room() && self.is_measuring == is_measuring(self) {
            self.history.advance(stop, limit);
            self.play_slice(&mut churn)?;
            let is_shocked = !self.job.point.shock.is_none() && !self.history.source.is_threatened();
            self.has_struck = is_shocked && self.history.now >= from;
        }
        let (end, has_stopped) = (self.history.now, self.history.has_reached(stop.time));
        self.next_stop += u32::from(has_stopped);
        if !self.is_measuring {
            self.unmeasured = self.timetable.detected(end);
        }
        // A run of no length is read at its end.
        let is_last = self.job.point.stop(self.next_stop).is_none();
        if let Some(readings) = self.readings.as_mut().filter(|readings| is_last && !readings.has_passed_any()) {
            readings.pass();
            self.coming_readings.push_back((self.timetable.now, self.size));
        }
        let stop = (has_stopped && Tally::wants(&self.job, stop)).then_some(stop);
        Ok(Stretch {
            churn,
            began,
            end,
            size: self.size,
            stop,
            component: stop.and_then(|_| self.history.source.component()),
        })
    }

    /// Puts the events and the readings of the next epoch into `entries`, if there is one.
    pub fn next(&mut self, entries: &mut Vec<Entry>) -> Result<Option<Epoch>, Outgrown> {
        if !self.founders.nodes.is_empty() {
            self.found_some()?;
        } else if self.stretch.is_none() && self.timetable.events.is_empty() {
            let Some(stop) = self.job.point.stop(self.next_stop) else { return Ok(None) };
            self.stretch = Some(self.draw_stretch(stop)?);
        }
        // A joiner stays with the links before it.
        let events = &mut self.timetable.events;
        let fitting = &events[..events.len().min(self.room.events as usize)];
        let count = fitting.len() - fitting.iter().rev().take_while(|event| event[1] >> SLOT_BITS == LINK).count();
        let end = match events.get(count) {
            Some(_) if count == 0 => return Err(Outgrown),
            Some(next) => self.timetable.now - u64::from((self.timetable.now as u32).wrapping_sub(next[0])),
            None => self.timetable.now,
        };
        std::mem::swap(entries, events);
        events.clear();
        events.extend(entries.drain(count..));

        let is_whole = events.is_empty();
        let due = self.coming_readings.partition_point(|reading| is_whole || reading.0 < end);
        let (ticks, sizes): (Vec<u64>, Vec<u32>) = self.coming_readings.drain(..due).unzip();
        if due as u64 > self.room.readings {
            return Err(Outgrown);
        }
        let least = sizes.iter().copied().min().unwrap_or(1);
        entries.extend(
            ticks.into_iter().zip(&sizes).map(|(tick, &size)| reading(tick.min(end), size, least, self.job.tolerance)),
        );

        let (stretch, began) = (self.stretch.take_if(|_| is_whole), std::mem::replace(&mut self.sent_until, end));
        let is_sampled = stretch.as_ref().is_some_and(|stretch| stretch.stop.is_some());
        self.task.epoch = self.task.epoch.wrapping_add(1);
        let task = Task {
            actions: self.task.actions
                | NEW_EPOCH
                | (SAMPLE * u32::from(is_sampled))
                | (EVERYWHERE * u32::from(self.messaging.is_read_everywhere())),
            end: end as u32,
            slots: self.timetable.slots(),
            events: count as u32,
            readings: due as u32,
            ..self.task
        };
        let events = f64::from(task.events + task.slots) + (end - began) as f64 / f64::from(LAP) * f64::from(self.size);
        Ok(Some(Epoch { task, ticks: [began, end], events, is_measured: self.is_measuring, sizes, stretch }))
    }
}
