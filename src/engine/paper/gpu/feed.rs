//! Draws a replica's churn a segment at a time and packs it for the device.

use super::kernels::Kernels;
use super::layout::{
    COUNTED, DRAW_LINKS, ERROR_ONE, EXPORT_LOG, FIXED_ONE, JOIN, LARGEST_MEAN, MEASURE, NEW_SEGMENT, REBUILD, SAMPLE,
    Task,
};
use super::rebuild::Rebuilder;
use super::segments::Segments;
use crate::churn::{Change, Chunk, Links, Source, Start};
use crate::error::{Error, Result};
use crate::random::{Rng, poisson};
use crate::scenario::Rebuild;
use crate::scenario::{Job, Stop, Stream};
use crate::statistics::Tally;
use rand::RngExt;

/// What the host knows of a segment.
#[derive(Debug, Clone, Copy, Default)]
pub struct Segment {
    /// Its `feed_` offsets count from the start of the segment's own words.
    pub task: Task,
    pub lifetimes: f64,
    pub end: f64,
    /// The expected number of its cycles (or sweeps) and churn events.
    pub places: f64,
    /// The stop at its end, if a sample is wanted there.
    pub stop: Option<Stop>,
    pub size: u32,
    /// The length of the part that counts towards the averages over time, in lifetimes.
    pub measured: f64,
    pub component: Option<u32>,
}

pub struct Feeder<'a> {
    job: Job<'a>,
    kernels: Kernels,
    segments: Segments,
    task: Task,
    source: Source<'a>,
    start: Option<Start>,
    rebuilder: Option<Rebuilder>,
    rng: Rng,
    now: f64,
    next_stop: u32,
}

impl<'a> Feeder<'a> {
    /// `task_template` says where the replica lies on the device.
    pub fn new(job: Job<'a>, kernels: Kernels, task_template: Task) -> Self {
        let segments = Segments::new(job.network, job.point, kernels);
        let (source, start) = Source::begin(&job, segments.links);
        let mut rng = job.rng(Stream::Cycles);
        let key = std::array::from_fn(|_| rng.random());
        let tolerance = (job.tolerance * f64::from(ERROR_ONE)) as u32;
        let task = Task {
            key,
            tolerance,
            first_size: start.size(),
            degree: segments.degree,
            fraction: kernels.sweep_threshold(),
            ..task_template
        };
        let rebuilder = (kernels.rebuild == Rebuild::Host).then(Rebuilder::default);
        Self { job, kernels, segments, task, source, start: Some(start), rebuilder, rng, now: 0.0, next_stop: 0 }
    }

    /// Packs the next segment into `words`, if there is one. `chunk` is scratch space.
    pub fn next(&mut self, chunk: &mut Chunk, words: &mut Vec<u32>) -> Result<Option<Segment>> {
        let Some(stop) = self.job.point.stop(self.next_stop) else { return Ok(None) };
        let parts = ((stop.time - self.now) / self.segments.length - 1e-6).ceil();
        let until = if parts > 1.0 { self.now + (stop.time - self.now) / parts } else { stop.time };
        let stopped = self.source.fill(chunk, until, self.segments.chunk_limit) && parts <= 1.0;
        let sampled = (stopped && Tally::wants(&self.job, stop)).then_some(stop);

        self.task.segment = self.task.segment.wrapping_add(1);
        std::mem::swap(&mut self.task.old_links, &mut self.task.new_links);
        let mut task = Task {
            actions: NEW_SEGMENT
                | (DRAW_LINKS * u32::from(self.segments.links == Links::LeftToConsumer))
                | (REBUILD * u32::from(self.rebuilder.is_none()))
                | (SAMPLE * u32::from(sampled.is_some())),
            slots: chunk.slots,
            reject_below: chunk.slots.wrapping_neg() % chunk.slots,
            events: chunk.events.len() as u32,
            columns: self.task.old_links,
            ..self.task
        };
        self.task.first_size = chunk.size;
        let ticks = self.pack_events(chunk, words);
        let measured = self.pack_times(chunk, ticks, &mut task, words);
        self.pack_links(chunk, &mut task, words);
        let capacity = self.segments.capacity;
        if u64::from(task.slots) > capacity.slots || u64::from(task.listed_links) > capacity.links {
            return Err(out_of_space_error(&self.job));
        }
        self.next_stop += u32::from(stopped);
        Ok(Some(Segment {
            task,
            lifetimes: chunk.end - std::mem::replace(&mut self.now, chunk.end),
            end: chunk.end,
            places: ticks + f64::from(task.events),
            stop: sampled,
            size: chunk.size,
            measured,
            component: sampled.and_then(|_| self.source.component()),
        }))
    }

    /// Writes each event's code and the ticks since the event before. Returns the segment's ticks.
    fn pack_events(&mut self, chunk: &Chunk, words: &mut Vec<u32>) -> f64 {
        fn pack(chunk: &Chunk, words: &mut Vec<u32>, mut ticks_until: impl FnMut(f64) -> u32) {
            words.resize(2 * chunk.events.len(), 0);
            for (pair, event) in words.chunks_exact_mut(2).zip(&chunk.events) {
                pair[0] = event.node | (JOIN * (1 - event.failure_bit()));
                pair[1] = ticks_until(event.time);
            }
            words.extend([0, ticks_until(chunk.end)]);
        }
        let (began, ratio) = (self.now, self.job.point.ratio);
        if let Some(spacing) = self.kernels.sweep_spacing(ratio) {
            let mut sweeps = (began / spacing) as i64;
            pack(chunk, words, |time| {
                let before = std::mem::replace(&mut sweeps, (time / spacing) as i64);
                COUNTED | (sweeps - before) as u32
            });
            return (chunk.end - began) / spacing;
        }
        // Every slot, empty or not, draws cycles at rate r. The rate is raised to make up for the few random words that
        // are rejected.
        let rate = ratio * 2f64.powi(32) / ((1u64 << 32) / u64::from(chunk.slots)) as f64;
        // Adding 2^52 leaves the nearest whole number in the low bits, far quicker than a cast.
        let rounded = |time: f64| ((time - began) * (rate * FIXED_ONE) + 2f64.powi(52)).to_bits();
        let (mut passed, too_large) = (rounded(began), u64::from(LARGEST_MEAN) << 16);
        pack(chunk, words, |time| match rounded(time).wrapping_sub(std::mem::replace(&mut passed, rounded(time))) {
            mean if mean < too_large => mean as u32,
            mean => COUNTED | poisson(mean as f64 / FIXED_ONE, &mut self.rng) as u32,
        });
        (chunk.end - began) * rate
    }

    /// Sets the segment's unit of time and, for sweeps, appends each event's wait in it. Returns the lifetimes measured.
    fn pack_times(&self, chunk: &Chunk, ticks: f64, task: &mut Task, words: &mut Vec<u32>) -> f64 {
        const MOST_UNITS: f64 = (1 << 30) as f64;
        let (began, length) = (self.now, chunk.end - self.now);
        let skipped = (self.job.measured_from() - began).max(0.0).min(length);
        if length == 0.0 || (skipped == length && !self.job.is_recorded()) {
            return 0.0;
        }
        task.time_shift = ((FIXED_ONE * ticks / MOST_UNITS) as u32).checked_ilog2().map_or(0, |bits| bits + 1);
        let units = if task.fraction == 0 { FIXED_ONE * ticks / f64::from(1 << task.time_shift) } else { MOST_UNITS };
        let in_units = |lifetimes: f64| (lifetimes / length * units) as u32;
        task.measured_from = in_units(skipped);
        task.actions |= MEASURE | (EXPORT_LOG * u32::from(self.job.is_recorded()));
        if task.fraction != 0 {
            let (times, mut passed) = (chunk.events.iter().map(|event| event.time).chain([chunk.end]), 0);
            words.extend(
                times.map(|time| in_units(time - began)).map(|time| time - std::mem::replace(&mut passed, time)),
            );
        }
        length - skipped
    }

    /// Appends the starting registers, if this is the first segment, and the new links or all rows.
    fn pack_links(&mut self, chunk: &Chunk, task: &mut Task, words: &mut Vec<u32>) {
        task.feed_start = words.len() as u32;
        let start = self.start.take();
        for registers in start.iter().flat_map(|start| &start.registers) {
            words.extend([registers.level, registers.parent, registers.aggregate]);
            task.start_slots += 1;
        }
        task.feed_links = words.len() as u32;
        words.extend_from_slice(start.as_ref().map_or(&[], |start| start.links.as_flattened()));
        if !chunk.links.is_empty() {
            for (_, change) in chunk.changes() {
                if let Change::Join { node, links } = change {
                    words.extend(links.iter().flat_map(|&target| [node, target]));
                }
            }
        }
        task.listed_links = (words.len() as u32 - task.feed_links) / 2;
        if let Some(rebuilder) = &mut self.rebuilder {
            let rows = rebuilder.rebuild(task, words);
            words.truncate(task.feed_links as usize);
            words.extend(&rows.offsets);
            words.extend(&rows.columns);
            task.listed_links = rows.links() as u32;
            (task.row_ends, task.columns) = (task.row_starts + 1, task.row_starts + task.slots + 1);
            task.longest_row = rows.longest_row();
        }
    }
}

pub fn out_of_space_error(job: &Job<'_>) -> Error {
    Error::failed(format!("replica {} of {} outgrew its room on the device: use --engine cpu", job.replica, job.point))
}
