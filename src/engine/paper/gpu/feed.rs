//! Draws a replica's churn a segment at a time and packs it for the device.

use super::layout::{
    DRAW_LINKS, ERROR_ONE, EVENT_WORDS, EXPORT_LOG, FIXED_ONE, FRACTION_BITS, IS_EXACT_COUNT, JOIN, LARGEST_MEAN,
    MEASURE, NEW_SEGMENT, REBUILD, SAMPLE, Task,
};
use super::options::KernelOptions;
use super::rebuild::Rebuilder;
use super::segment_sizes::SegmentSizes;
use crate::churn::{Change, Chunk, Links, Reach, Source, Start};
use crate::engine::measuring::{SizeChanges, Sizes, StillCount};
use crate::error::{Error, Result};
use crate::random::{Rng, poisson};
use crate::scenario::Rebuild;
use crate::scenario::{Job, Stop, Stream};
use crate::statistics::Tally;
use rand::RngExt;

/// What the host knows of a segment.
#[derive(Debug, Clone, Copy, Default)]
pub struct Segment {
    /// Its offsets in the feed count from the start of the segment's own words.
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
    kernels: KernelOptions,
    sizes: SegmentSizes,
    task: Task,
    source: Source<'a>,
    start: Option<Start>,
    pub sizes_at_start: Sizes,
    /// It holds the changes of the segment that was drawn last.
    pub reach: Option<Reach>,
    pub still_count: StillCount,
    rebuilder: Option<Rebuilder>,
    rng: Rng,
    now: f64,
    next_stop: u32,
}

impl<'a> Feeder<'a> {
    /// `task_template` says where the replica lies on the device.
    pub fn new(job: Job<'a>, kernels: KernelOptions, task_template: Task) -> Self {
        let sizes = SegmentSizes::new(job.network, job.point, kernels);
        let (source, start) = Source::begin(&job, sizes.links);
        let mut rng = job.rng(Stream::Cycles);
        let key = std::array::from_fn(|_| rng.random());
        let tolerance = (job.tolerance * f64::from(ERROR_ONE)) as u32;
        let task = Task {
            key,
            tolerance,
            first_size: start.size(),
            degree: sizes.degree,
            fraction: kernels.sweep_fraction_in_fixed_point(),
            size_bits: sizes.capacity.size_bits(),
            ..task_template
        };
        let rebuilder = (kernels.rebuild == Rebuild::Host).then(Rebuilder::default);
        let reach = Reach::if_needed(&job, &start, |_| false);
        let sizes_at_start = Sizes::at_start(&start, reach.as_ref());
        Self {
            job,
            kernels,
            sizes,
            task,
            source,
            start: Some(start),
            sizes_at_start,
            reach,
            still_count: StillCount::new(&job, sizes_at_start.of(job.point.against)),
            rebuilder,
            rng,
            now: 0.0,
            next_stop: 0,
        }
    }

    /// Packs the next segment into `words`, if there is one. `chunk` is scratch space.
    pub fn next(&mut self, chunk: &mut Chunk, words: &mut Vec<u32>) -> Result<Option<Segment>> {
        let Some(stop) = self.job.point.stop(self.next_stop) else { return Ok(None) };
        let parts = ((stop.time - self.now) / self.sizes.length - 1e-6).ceil();
        let until = if parts > 1.0 { self.now + (stop.time - self.now) / parts } else { stop.time };
        let stopped = self.source.fill(chunk, until, self.sizes.chunk_limit) && parts <= 1.0;
        let sampled = (stopped && Tally::wants(&self.job, stop)).then_some(stop);
        if let Some(reach) = &mut self.reach {
            reach.apply_all(chunk);
        }
        let changes = SizeChanges::new(&chunk.events, self.reach.as_ref());
        self.still_count.extend_to(chunk.end, changes.of(self.job.point.against));

        self.task.segment = self.task.segment.wrapping_add(1);
        std::mem::swap(&mut self.task.old_links_at, &mut self.task.new_links_at);
        let mut task = Task {
            actions: NEW_SEGMENT
                | (DRAW_LINKS * u32::from(self.sizes.links == Links::LeftToConsumer))
                | (REBUILD * u32::from(self.rebuilder.is_none()))
                | (SAMPLE * u32::from(sampled.is_some())),
            slots: chunk.slots,
            // This is 2³² modulo the slots, the threshold of Lemire's unbiased draw.
            reject_below: chunk.slots.wrapping_neg() % chunk.slots,
            churn_events: chunk.events.len() as u32,
            entries_at: self.task.old_links_at,
            ..self.task
        };
        self.task.first_size = chunk.size;
        let ticks = match self.kernels.sweep_spacing(self.job.point.ratio) {
            Some(spacing) => self.pack_with_sweeps(chunk, words, spacing),
            None => self.pack_with_cycles(chunk, words),
        };
        let measured = self.pack_times(chunk, ticks, &mut task, words);
        self.pack_links(chunk, &mut task, words);
        let capacity = self.sizes.capacity;
        if u64::from(task.slots) > capacity.slots || u64::from(task.listed_links) > capacity.links {
            return Err(out_of_space_error(&self.job));
        }
        self.next_stop += u32::from(stopped);
        Ok(Some(Segment {
            task,
            lifetimes: chunk.end - std::mem::replace(&mut self.now, chunk.end),
            end: chunk.end,
            places: ticks + f64::from(task.churn_events),
            stop: sampled,
            size: chunk.size,
            measured,
            component: sampled.and_then(|_| self.source.component(self.reach.as_ref())),
        }))
    }

    /// Writes the churn events, each with the number of sweeps before it. Returns the segment's sweeps.
    fn pack_with_sweeps(&self, chunk: &Chunk, words: &mut Vec<u32>, spacing: f64) -> f64 {
        let mut sweeps = (self.now / spacing) as i64;
        pack_events(chunk, words, |time| {
            let before = std::mem::replace(&mut sweeps, (time / spacing) as i64);
            IS_EXACT_COUNT | (sweeps - before) as u32
        });
        (chunk.end - self.now) / spacing
    }

    /// Writes the churn events, each with the mean number of cycles before it. Returns that of the whole segment.
    fn pack_with_cycles(&mut self, chunk: &Chunk, words: &mut Vec<u32>) -> f64 {
        const ALL_WORDS: u64 = 1 << u32::BITS;
        const TWO_TO_THE_52: f64 = (1u64 << 52) as f64;
        // Every slot, empty or not, draws cycles at rate r. The rate is raised to make up for the few random words that
        // are rejected.
        let words_per_slot = ALL_WORDS / u64::from(chunk.slots);
        let ticks_per_lifetime = self.job.point.ratio * ALL_WORDS as f64 / words_per_slot as f64;
        // Adding 2⁵² leaves the nearest whole number in the low bits, far quicker than a cast.
        let began = self.now;
        let fixed_ticks_at = |time: f64| ((time - began) * (ticks_per_lifetime * FIXED_ONE) + TWO_TO_THE_52).to_bits();
        let mut passed = fixed_ticks_at(began);
        pack_events(chunk, words, |time| {
            let mean = fixed_ticks_at(time).wrapping_sub(passed);
            passed = fixed_ticks_at(time);
            if mean < u64::from(LARGEST_MEAN) << FRACTION_BITS {
                mean as u32
            } else {
                IS_EXACT_COUNT | poisson(mean as f64 / FIXED_ONE, &mut self.rng) as u32
            }
        });
        (chunk.end - began) * ticks_per_lifetime
    }

    /// Sets the segment's unit of time and, for sweeps, appends each event's wait in it. Returns the lifetimes
    /// measured.
    fn pack_times(&self, chunk: &Chunk, ticks: f64, task: &mut Task, words: &mut Vec<u32>) -> f64 {
        const MOST_UNITS: f64 = (1 << 30) as f64;
        let (began, length) = (self.now, chunk.end - self.now);
        let skipped = (self.job.measured_from() - began).max(0.0).min(length);
        if length == 0.0 || (skipped == length && !self.job.is_recorded()) {
            return 0.0;
        }
        // The shift is the least that keeps the segment under `MOST_UNITS`.
        let excess = (FIXED_ONE * ticks / MOST_UNITS) as u32;
        task.time_shift = excess.checked_ilog2().map_or(0, |bits| bits + 1);
        let units = if task.is_sweep() { MOST_UNITS } else { FIXED_ONE * ticks / f64::from(1 << task.time_shift) };
        let in_units = |lifetimes: f64| (lifetimes / length * units) as u32;
        task.measured_from = in_units(skipped);
        task.actions |= MEASURE | (EXPORT_LOG * u32::from(self.job.is_recorded()));
        if task.is_sweep() {
            let (times, mut passed) = (chunk.events.iter().map(|event| event.time).chain([chunk.end]), 0);
            words.extend(
                times.map(|time| in_units(time - began)).map(|time| time - std::mem::replace(&mut passed, time)),
            );
        }
        length - skipped
    }

    /// Appends the starting registers, if this is the first segment, and the new links or all rows.
    fn pack_links(&mut self, chunk: &Chunk, task: &mut Task, words: &mut Vec<u32>) {
        task.start_registers_at = words.len() as u32;
        let start = self.start.take();
        for registers in start.iter().flat_map(|start| &start.registers) {
            words.extend([registers.level, registers.parent, registers.aggregate]);
            task.start_slots += 1;
        }
        task.feed_links_at = words.len() as u32;
        words.extend_from_slice(start.as_ref().map_or(&[], |start| start.links.as_flattened()));
        if !chunk.links.is_empty() {
            for (_, change) in chunk.changes() {
                if let Change::Join { node, links } = change {
                    words.extend(links.iter().flat_map(|&target| [node, target]));
                }
            }
        }
        task.listed_links = (words.len() as u32 - task.feed_links_at) / 2;
        if let Some(rebuilder) = &mut self.rebuilder {
            let rows = rebuilder.rebuild(task, words);
            words.truncate(task.feed_links_at as usize);
            words.extend(&rows.offsets);
            words.extend(&rows.columns);
            task.listed_links = rows.links() as u32;
            (task.row_ends_at, task.entries_at) = (task.row_starts_at + 1, task.row_starts_at + task.slots + 1);
            task.longest_row = rows.longest_row();
        }
    }
}

/// Writes each event's code and the ticks since the event before. One more entry has the ticks up to the chunk's end.
fn pack_events(chunk: &Chunk, words: &mut Vec<u32>, mut ticks_until: impl FnMut(f64) -> u32) {
    words.resize(EVENT_WORDS * chunk.events.len(), 0);
    for ([code, ticks], event) in words.as_chunks_mut::<EVENT_WORDS>().0.iter_mut().zip(&chunk.events) {
        *code = event.node | (JOIN * (1 - event.failure_bit()));
        *ticks = ticks_until(event.time);
    }
    words.extend([0, ticks_until(chunk.end)]);
}

pub fn out_of_space_error(job: &Job<'_>) -> Error {
    Error::failed(format!("replica {} of {} outgrew its room on the device: use --engine cpu", job.replica, job.point))
}
