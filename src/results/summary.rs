//! All that is known of one parameter point.

use crate::scenario::Point;
use crate::statistics::{BUCKETS, Histogram, INFINITE_BUCKET, LISTED_LEVELS, Mean, Moments, Observation, Tally};
use crate::theory::Solution;

/// One replica's sums over its samples.
#[derive(Debug, Clone, Copy)]
pub struct ReplicaSums {
    pub replica: u32,
    pub size: u64,
    pub estimate: u64,
}

/// The simulated counts at one level. They are absolute, not divided by N.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LevelSummary {
    pub(crate) bucket: usize,
    counts: [Mean; 3],
}

impl LevelSummary {
    /// The level, or none for infinite levels. Level 64 stands for all finite levels from 64 up.
    pub fn level(&self) -> Option<u32> {
        (self.bucket != INFINITE_BUCKET).then_some(self.bucket as u32)
    }

    /// The number of nodes, N_x.
    pub fn population(&self) -> Mean {
        self.counts[0]
    }

    /// The sum of their aggregates, A_x.
    pub fn aggregate(&self) -> Mean {
        self.counts[1]
    }

    /// How many of them are unstable, N_x^us.
    pub fn unstable(&self) -> Mean {
        self.counts[2]
    }
}

/// The result at one parameter point. See [`Study`](crate::Study) for an example.
#[derive(Debug, Clone)]
pub struct Summary {
    pub(crate) point: Point,
    pub(crate) model: Option<Solution>,
    pub(crate) replica_sums: Vec<ReplicaSums>,
    size: Moments,
    estimate: Moments,
    component: Option<Moments>,
    drift: Moments,
    levels: Vec<[Moments; 3]>,
    pub(crate) accuracy: Histogram,
    saturated: bool,
    pub(crate) capped: bool,
    /// The stops of the first replica that keeps them.
    pub(crate) series: Vec<Observation>,
    /// The root's count at each stop, over all replicas that keep their stops.
    pub(crate) band: Vec<Histogram>,
}

impl Summary {
    pub(crate) fn new(point: Point, model: Option<Solution>) -> Self {
        Self {
            point,
            model,
            replica_sums: Vec::new(),
            size: Moments::default(),
            estimate: Moments::default(),
            component: None,
            drift: Moments::default(),
            levels: vec![Default::default(); BUCKETS],
            accuracy: Histogram::default(),
            saturated: false,
            capped: false,
            series: Vec::new(),
            band: Vec::new(),
        }
    }

    /// Replicas must come in the order of their indices.
    pub(crate) fn add(&mut self, replica: u32, tally: Tally, keeps_band: bool) {
        self.replica_sums.push(ReplicaSums { replica, size: tally.size, estimate: tally.estimate });
        self.size.add(tally.size);
        self.estimate.add(tally.estimate);
        if let Some(component) = tally.component {
            self.component.get_or_insert_default().add(component);
        }
        self.drift.add(i128::from(tally.late) - i128::from(tally.early));
        for (bucket, [population, aggregate, unstable]) in (0..).zip(&mut self.levels) {
            let count = tally.levels.get(&bucket).copied().unwrap_or_default();
            population.add(count.population);
            aggregate.add(count.aggregate);
            unstable.add(count.unstable);
        }
        self.accuracy.merge(&tally.accuracy);
        self.saturated |= tally.saturated;
        if keeps_band {
            self.band.resize(tally.series.len(), Histogram::default());
            self.band.iter_mut().zip(&tally.series).for_each(|(counts, seen)| counts.add(f64::from(seen.estimate)));
        }
        if self.series.is_empty() {
            self.series = tally.series;
        }
    }

    /// The expected number of nodes, N.
    pub fn nodes(&self) -> u64 {
        self.point.nodes
    }

    /// The mean degree, d.
    pub fn degree(&self) -> f64 {
        self.point.degree
    }

    /// Cycles per mean lifetime, r.
    pub fn ratio(&self) -> f64 {
        self.point.ratio
    }

    /// How many replicas the result rests on.
    pub fn replicas(&self) -> u32 {
        self.replica_sums.len() as u32
    }

    /// The true number of nodes, the root included.
    pub fn size(&self) -> Mean {
        self.size.mean(self.point.samples)
    }

    /// The root's count, A_0.
    pub fn estimate(&self) -> Mean {
        self.estimate.mean(self.point.samples)
    }

    /// The number of nodes connected to the root. Known on a given topology only.
    pub fn component(&self) -> Option<Mean> {
        self.component.map(|moments| moments.mean(self.point.samples))
    }

    /// The value of count over size that `share` (0 to 1) of all samples do not exceed.
    pub fn accuracy_quantile(&self, share: f64) -> f64 {
        self.accuracy.quantile(share)
    }

    /// The counts by level, down to the deepest that was ever seen. Populations add up to the size.
    pub fn levels(&self) -> Vec<LevelSummary> {
        let summarise = |(bucket, moments): (usize, &[Moments; 3])| LevelSummary {
            bucket,
            counts: moments.map(|sum| sum.mean(self.point.samples)),
        };
        let mut levels: Vec<LevelSummary> = self.levels.iter().enumerate().map(summarise).collect();
        let is_used = |level: &LevelSummary| level.population().value() > 0.0;
        let deepest = levels[..LISTED_LEVELS].iter().rposition(is_used).unwrap_or(0);
        levels.retain(|level| level.bucket <= deepest || is_used(level));
        levels
    }

    /// The analytic model at this point, where its assumptions hold.
    pub fn model(&self) -> Option<&Solution> {
        self.model.as_ref()
    }

    /// Whether a level or an aggregate reached its largest value, so that means are too low.
    pub fn saturated(&self) -> bool {
        self.saturated
    }

    /// Whether the replica cap was reached before the precision asked for.
    pub fn capped(&self) -> bool {
        self.capped
    }

    /// Whether the count's first and last samples differ by more than chance (at odds of 1 in 1000),
    /// which calls for a longer warm-up.
    pub fn drifts(&self) -> bool {
        let drift = self.drift.mean(1);
        self.band.is_empty()
            && self.replicas() >= 4
            && drift.half_width(0.999).is_some_and(|half| drift.value().abs() > half)
    }

    /// The model's count over the simulated one, less 1.
    pub(crate) fn model_error(&self) -> Option<f64> {
        self.model().map(|model| model.estimate() / self.estimate().value() - 1.0)
    }

    /// The 95% half-width of the count, as a share of it.
    pub(crate) fn precision(&self) -> Option<f64> {
        let estimate = self.estimate();
        estimate.half_width(0.95).map(|half| half / estimate.value())
    }
}
