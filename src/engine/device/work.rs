//! Measures where the effort of a run on a GPU goes.

use super::model::Progress;
use super::variant::KernelVariant;
use crate::scenario::Point;
use cpu_time::ThreadTime;
use serde::Serialize;

/// Runs `work`. Returns its value, and the processor time that this thread has spent in it.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = ThreadTime::now();
    (work(), began.elapsed().as_secs_f64())
}

/// The host has drawn the churn of the given number of `node_lifetimes`, in so much processor time.
#[derive(Debug, Clone, Copy, Default)]
pub struct Drawn {
    pub seconds: f64,
    pub node_lifetimes: f64,
}

impl std::ops::Add for Drawn {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { seconds: self.seconds + other.seconds, node_lifetimes: self.node_lifetimes + other.node_lifetimes }
    }
}

/// What the host has sent in one submission, and the processor time that this took.
pub struct Uploaded {
    pub seconds: f64,
    pub bytes: u64,
    pub node_lifetimes: f64,
    /// Whether it held a starting network.
    pub is_start: bool,
}

/// Totals over a run. Times are processor time of the host's own threads.
#[derive(Debug, Clone, Copy, Default)]
pub struct GpuWork {
    node_lifetimes: f64,
    /// The node-lifetimes whose churn has been drawn, without those of each replica's first segment.
    drawn_node_lifetimes: f64,
    /// The same for uploads.
    uploaded_node_lifetimes: f64,
    /// The time for drawing and uploading the starting networks and their first segments.
    start_seconds: f64,
    /// The time for drawing churn, rebuilding graphs on the host, packing, and averaging over time.
    draw_seconds: f64,
    upload_seconds: f64,
    readback_seconds: f64,
    uploaded_bytes: u64,
    /// Each submission is read back once.
    submissions: u64,
    events: f64,
    /// The busy rounds, each counted once for every lane.
    lane_rounds: u64,
    commits: u64,
    words_touched: u64,
    last_lanes: u32,
}

/// [`GpuWork`] as it is reported. Each figure is per node-lifetime, unless its name says otherwise.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct GpuRates {
    /// The steady cost of feeding the device, which is the sum of the next three.
    pub feed_ns: f64,
    pub draw_ns: f64,
    pub upload_ns: f64,
    pub readback_ns: f64,
    /// This is paid once for each replica, so it fades in a long run.
    pub start_ns: f64,
    pub uploaded_bytes: f64,
    pub submissions: f64,
    pub readbacks: f64,
    pub share_of_lanes_committing: f64,
    pub bytes_touched_per_event: f64,
    /// The lanes of the last submission.
    pub lanes: u32,
    pub replicas_at_once: usize,
    pub device_bytes: u64,
}

impl GpuWork {
    pub fn count_start(&mut self, seconds: f64) {
        self.start_seconds += seconds;
    }

    pub fn count_draw(&mut self, Drawn { seconds, node_lifetimes }: Drawn) {
        self.draw_seconds += seconds;
        self.drawn_node_lifetimes += node_lifetimes;
    }

    pub fn count_submission(&mut self, variant: KernelVariant, uploaded: Uploaded) {
        let Uploaded { seconds, bytes, node_lifetimes, is_start } = uploaded;
        self.submissions += 1;
        self.last_lanes = variant.lanes;
        if is_start {
            return self.count_start(seconds);
        }
        self.upload_seconds += seconds;
        self.uploaded_bytes += bytes;
        self.uploaded_node_lifetimes += node_lifetimes;
    }

    pub fn count_readback(&mut self, seconds: f64) {
        self.readback_seconds += seconds;
    }

    pub fn count_progress(&mut self, progress: Progress, variant: KernelVariant, point: &Point) {
        self.lane_rounds += u64::from(progress.busy_rounds) * u64::from(variant.lanes);
        self.commits += u64::from(progress.commits);
        self.words_touched += progress.words_touched;
        let node_lifetimes = point.nodes as f64 * progress.lifetimes;
        self.node_lifetimes += node_lifetimes;
        // A node's life has its cycles, its join and its failure.
        self.events += node_lifetimes * (point.ratio + 2.0);
    }

    pub fn add(&mut self, other: &Self) {
        macro_rules! add {
            ($($field:ident),*) => { $(self.$field += other.$field;)* };
        }
        add!(node_lifetimes, start_seconds, draw_seconds, upload_seconds, readback_seconds, uploaded_bytes);
        add!(drawn_node_lifetimes, uploaded_node_lifetimes, submissions, events, lane_rounds, commits, words_touched);
        self.last_lanes = other.last_lanes;
    }

    pub fn rates(&self, replicas_at_once: usize, device_bytes: u64) -> Option<GpuRates> {
        let per = |total: f64| total / self.node_lifetimes;
        let draw_ns = 1e9 * self.draw_seconds / self.drawn_node_lifetimes.max(1.0);
        // A short run can end within its first segment, whose upload counts as its start.
        let uploaded =
            if self.uploaded_node_lifetimes > 0.0 { self.uploaded_node_lifetimes } else { self.node_lifetimes };
        let upload_ns = 1e9 * self.upload_seconds / uploaded;
        let readback_ns = per(1e9 * self.readback_seconds);
        (self.node_lifetimes > 0.0).then(|| GpuRates {
            feed_ns: draw_ns + upload_ns + readback_ns,
            start_ns: per(1e9 * self.start_seconds),
            draw_ns,
            lanes: self.last_lanes,
            replicas_at_once,
            device_bytes,
            upload_ns,
            readback_ns,
            uploaded_bytes: self.uploaded_bytes as f64 / uploaded,
            submissions: per(self.submissions as f64),
            readbacks: per(self.submissions as f64),
            share_of_lanes_committing: self.commits as f64 / self.lane_rounds.max(1) as f64,
            bytes_touched_per_event: 4.0 * self.words_touched as f64 / self.events.max(1.0),
        })
    }
}
