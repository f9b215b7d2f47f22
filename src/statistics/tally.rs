//! The integer sums that a replica leaves.

use super::{Courses, Histogram, LevelCount, Sample};
use crate::scenario::{Job, SeriesLength, Stop};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How many samples the report shows over time.
const OPENING_SAMPLES: u32 = 500;

/// The size and the root's count at one stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Observation {
    pub size: u32,
    pub estimate: u32,
    pub component: Option<u32>,
}

/// A replica's averages over time, in 2^-30ths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Averages {
    pub count: u64,
    pub size: u64,
    pub error: u64,
    pub within: u64,
}

impl Averages {
    pub const ONE: u32 = 1 << 30;

    pub fn to_float(average: u64) -> f64 {
        average as f64 / f64::from(Self::ONE)
    }

    /// Of the count, the size, the error and the share of the time within the tolerance.
    pub fn new(means: [f64; 4]) -> Self {
        let [count, size, error, within] = means.map(|mean| (mean * f64::from(Self::ONE)).round() as u64);
        Self { count, size, error, within }
    }
}

/// What all nodes of a replica send in a lifetime, in 1024ths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
}

impl Traffic {
    pub const ONE: f64 = 1024.0;

    /// From the messages and the bytes `sent` in some `lifetimes`, if that is any time at all.
    pub fn new(sent: [u64; 2], lifetimes: f64) -> Option<Self> {
        let [messages, bytes] = sent.map(|total| (total as f64 / lifetimes * Self::ONE).round() as u64);
        (lifetimes > 0.0).then_some(Self { messages, bytes })
    }
}

/// The heartbeats and the false suspicions of all nodes of a replica in a lifetime, in 65,536ths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Detection {
    pub heartbeats: u64,
    pub suspicions: u64,
}

impl Detection {
    pub const ONE: f64 = 65_536.0;

    /// From their `totals` in some `lifetimes`, if that is any time at all.
    pub fn new(totals: [f64; 2], lifetimes: f64) -> Option<Self> {
        let [heartbeats, suspicions] = totals.map(|total| (total / lifetimes * Self::ONE).round() as u64);
        (lifetimes > 0.0).then_some(Self { heartbeats, suspicions })
    }
}

/// What format version 3 adds to a tally.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Deployed {
    pub detection: Option<Detection>,
    /// Under a shock: in lifetimes, and infinite if the count never recovered.
    pub recovery: Option<f64>,
    pub courses: Courses,
}

/// One of a protocol's own measures in one replica. Its mean is the sum over the node-lifetimes, or over the values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OwnSum {
    pub name: String,
    pub sum: f64,
    pub over: f64,
}

/// A finished replica: sums over its samples. This is stored, so its fields are a format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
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
    /// Format version 1 has nothing from here on, so the log stores them apart.
    #[serde(skip)]
    pub averages: Option<Averages>,
    #[serde(skip)]
    pub traffic: Option<Traffic>,
    #[serde(skip)]
    pub deployed: Deployed,
    #[serde(skip)]
    pub own: Vec<OwnSum>,
}

impl Tally {
    /// The mean error, or the worst one where it was not measured.
    pub fn error(&self) -> f64 {
        self.averages.map_or(1.0, |averages| averages.error as f64 / f64::from(Averages::ONE))
    }

    /// Whether two runs of a replica went the same way. Setting a count anew to its old value moves only
    /// the rounding of the averages, and a protocol may have gained or lost a measure of its own.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let averages = |tally: &Self| tally.averages.map_or([0; 3], |own| [own.count, own.error, own.within]);
        let is_close = |(a, b): (u64, u64)| a.abs_diff(b) <= 1 + (a >> 36);
        let is_same_if_shared = |own: &OwnSum| other.own.iter().all(|theirs| theirs.name != own.name || theirs == own);
        (self.estimate, self.traffic, &self.levels) == (other.estimate, other.traffic, &other.levels)
            && averages(self).into_iter().zip(averages(other)).all(is_close)
            && self.own.iter().all(is_same_if_shared)
    }

    /// Whether `job` needs a sample at `stop`.
    pub fn wants(job: &Job<'_>, stop: Stop) -> bool {
        stop.sample.is_some() || job.series != SeriesLength::None
    }

    pub fn record(&mut self, job: &Job<'_>, stop: Stop, sample: &Sample, component: Option<u32>) {
        self.record_counts(job, stop, [sample.size(), sample.levels[0].aggregate], component);
        if stop.sample.is_some() {
            self.record_levels(sample);
        }
    }

    pub fn record_counts(&mut self, job: &Job<'_>, stop: Stop, [size, estimate]: [u64; 2], component: Option<u32>) {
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
    }

    pub fn record_levels(&mut self, sample: &Sample) {
        for (bucket, &count) in (0..).zip(&sample.levels).filter(|(_, count)| count.population > 0) {
            let sum = self.levels.entry(bucket).or_default();
            sum.add(count);
            self.saturated |= sum.aggregate == u64::MAX;
        }
    }
}
