//! What is observed of a replica, and the integer tallies that it leaves.

use crate::protocol::{INFINITE, ROOT, Registers};
use crate::scenario::{Job, SeriesLength, Stop};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Levels below this have a bucket each.
pub const LISTED_LEVELS: usize = 64;
pub const HIGHER_BUCKET: usize = LISTED_LEVELS;
pub const INFINITE_BUCKET: usize = LISTED_LEVELS + 1;
pub const BUCKETS: usize = LISTED_LEVELS + 2;
/// How many samples the report shows over time.
const OPENING_SAMPLES: u32 = 500;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LevelCount {
    pub population: u64,
    pub aggregate: u64,
    pub unstable: u64,
}

impl LevelCount {
    pub fn add(&mut self, other: Self) {
        self.population += other.population;
        self.aggregate = self.aggregate.saturating_add(other.aggregate);
        self.unstable += other.unstable;
    }
}

/// A replica at one instant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample {
    pub levels: [LevelCount; BUCKETS],
}

impl Sample {
    pub const EMPTY: Self = Self { levels: [LevelCount { population: 0, aggregate: 0, unstable: 0 }; BUCKETS] };

    /// Counts the live ones of `registers`, which are indexed by slot.
    pub fn of(registers: &[Registers], is_unstable: impl Fn(u32) -> bool) -> Self {
        let mut sample = Self::EMPTY;
        for (node, own) in (0..).zip(registers).skip(ROOT as usize).filter(|(_, own)| own.is_live()) {
            let unstable = u64::from(is_unstable(node));
            sample.at(own.level).add(LevelCount { population: 1, aggregate: u64::from(own.aggregate), unstable });
        }
        sample
    }

    #[inline]
    pub fn at(&mut self, level: u32) -> &mut LevelCount {
        &mut self.levels[if level == INFINITE { INFINITE_BUCKET } else { (level as usize).min(HIGHER_BUCKET) }]
    }

    pub fn size(&self) -> u64 {
        self.levels.iter().map(|level| level.population).sum()
    }
}

/// Counts of positive numbers, each rounded to 13 significant bits (within 0.013%).
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram(BTreeMap<u32, u64>);

impl Histogram {
    const DROPPED_BITS: u32 = 40;

    pub fn add(&mut self, value: f64) {
        let bin = (value.to_bits() + (1 << (Self::DROPPED_BITS - 1))) >> Self::DROPPED_BITS;
        *self.0.entry(bin as u32).or_default() += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        for (&bin, &count) in &other.0 {
            *self.0.entry(bin).or_default() += count;
        }
    }

    /// Each value, rising, with the share of the counts at or below it.
    pub fn cumulative(&self) -> impl Iterator<Item = (f64, f64)> {
        let total: u64 = self.0.values().sum();
        self.0.iter().scan(0, move |below, (&bin, &count)| {
            *below += count;
            Some((f64::from_bits(u64::from(bin) << Self::DROPPED_BITS), *below as f64 / total as f64))
        })
    }

    pub fn quantile(&self, share: f64) -> f64 {
        self.cumulative().find(|&(_, below)| below >= share).map_or(f64::NAN, |(value, _)| value)
    }
}

/// The size and the root's count at one stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Observation {
    pub size: u32,
    pub estimate: u32,
    pub component: Option<u32>,
}

/// A finished replica: sums over its samples. This is stored, so its fields are a format.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub size: u64,
    pub estimate: u64,
    pub component: Option<u64>,
    /// The root's count over the first and the last eighth of the samples, to show drift.
    pub early: u64,
    pub late: u64,
    pub saturated: bool,
    /// By bucket, without the empty ones.
    pub levels: BTreeMap<u8, LevelCount>,
    pub accuracy: Histogram,
    /// The first stops, one by one.
    pub series: Vec<Observation>,
}

impl Tally {
    /// Whether `job` needs a sample at `stop`.
    pub fn wants(job: &Job<'_>, stop: Stop) -> bool {
        stop.sample.is_some() || job.series != SeriesLength::None
    }

    pub fn record(&mut self, job: &Job<'_>, stop: Stop, sample: &Sample, component: Option<u32>) {
        let (size, estimate) = (sample.size(), sample.levels[0].aggregate);
        let in_series = match job.series {
            SeriesLength::None => false,
            SeriesLength::Opening => stop.sample < Some(OPENING_SAMPLES),
            SeriesLength::Whole => true,
        };
        if in_series {
            self.series.push(Observation { size: size as u32, estimate: estimate as u32, component });
        }
        let Some(index) = stop.sample else { return };
        self.size += size;
        self.estimate += estimate;
        self.component = component.map(|now| self.component.unwrap_or(0) + u64::from(now));
        let eighth = job.point.samples.div_ceil(8);
        self.early += if index < eighth { estimate } else { 0 };
        self.late += if index >= job.point.samples - eighth { estimate } else { 0 };
        self.accuracy.add(estimate as f64 / size as f64);
        for (bucket, &count) in (0..).zip(&sample.levels).filter(|(_, count)| count.population > 0) {
            let sum = self.levels.entry(bucket).or_default();
            sum.add(count);
            self.saturated |= sum.aggregate == u64::MAX;
        }
    }
}
