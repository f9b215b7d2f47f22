//! All that is known of one parameter point.

use super::level::{LevelMoments, LevelSummary};
use super::node_load::LoadSums;
use super::over_time::OverTime;
use super::still::StillSums;
use super::time_series::TimeSeries;
use super::values::ValueSums;
use crate::scenario::{Clock, Measure, Outages, Point, ReadAt, Shock, Swing};
use crate::sorting::sort_by_number;
use crate::statistics::{
    Averages, BUCKETS, Durations, ErrorDistribution, EstimateAndTruth, Histogram, LISTED_LEVELS, Mean, Moments,
    Observation, Peak, RatioMoments, Tally,
};
use crate::theory::{Solution, inverse::Theory};
use indexmap::IndexMap;
use std::sync::OnceLock;

/// One replica's sums over its samples.
#[derive(Debug, Clone, Copy)]
pub struct ReplicaSums {
    pub replica: u32,
    pub size: u64,
    pub estimate: f64,
    pub averages: Option<Averages>,
    pub means: Option<EstimateAndTruth>,
    pub recovery: Option<f64>,
    pub peak: Option<Peak>,
    pub mean_size: Option<u64>,
    pub notice: Option<f64>,
    pub longest_miss: Option<f64>,
}

/// Every observation of one replica.
#[derive(Debug, Clone)]
pub struct WholeSeries {
    pub observations: Vec<Observation>,
    /// This has one for each of those, or none for a count.
    pub of_values: Vec<EstimateAndTruth>,
}

/// A theory's prediction over the simulated value, less 1.
#[derive(Debug, Clone, Copy)]
pub struct Miss {
    pub value: f64,
    /// The ends of its 95% interval, which takes two replicas.
    pub interval: Option<(f64, f64)>,
}

#[derive(Debug, Clone, Copy)]
pub struct Peaks {
    pub median: Peak,
    pub highest: Peak,
}

/// The result at one parameter point. See [`Study`](crate::Study) for an example.
#[derive(Debug, Clone)]
pub struct Summary {
    pub(crate) point: Point,
    /// Whether the network meets the theories' assumptions.
    has_theory: bool,
    /// Each theory is solved when it is first asked for.
    paper_theory: OnceLock<Option<Solution>>,
    token_theory: OnceLock<Option<Solution>>,
    pub(crate) replica_sums: Vec<ReplicaSums>,
    size: Moments,
    estimate: Moments,
    component: Option<Moments>,
    drift: Moments,
    /// Where this is given, it takes the place of `estimate`, `drift` and `still`.
    pub(super) values: Option<ValueSums>,
    pub(super) over_time: OverTime,
    /// The protocol's own measures.
    pub(crate) own: IndexMap<String, RatioMoments>,
    levels: Vec<LevelMoments>,
    pub(crate) accuracy_at_samples: Histogram,
    saturated: bool,
    pub(crate) capped: bool,
    pub(crate) time_series: TimeSeries,
    /// For `--series`, one for each replica.
    pub(crate) whole_series: Vec<WholeSeries>,
    pub(super) errors: ErrorDistribution,
    pub(super) load: LoadSums,
    pub(super) still: StillSums,
    /// The bytes of the largest message, with its header, in the replicas that were just computed.
    pub(crate) largest_message: u32,
    /// The share of the live nodes that the root can reach, wherever a replica has looked.
    pub(crate) reachable_shares: Histogram,
}

impl Summary {
    pub(crate) fn new(point: Point, has_theory: bool) -> Self {
        Self {
            point,
            has_theory,
            paper_theory: OnceLock::new(),
            token_theory: OnceLock::new(),
            values: None,
            over_time: Default::default(),
            own: IndexMap::new(),
            replica_sums: Vec::new(),
            size: Moments::default(),
            estimate: Moments::default(),
            component: None,
            drift: Moments::default(),
            levels: vec![Default::default(); BUCKETS],
            accuracy_at_samples: Histogram::default(),
            saturated: false,
            capped: false,
            time_series: TimeSeries::default(),
            whole_series: Vec::new(),
            errors: ErrorDistribution::default(),
            load: LoadSums::default(),
            still: StillSums::default(),
            largest_message: 0,
            reachable_shares: Histogram::default(),
        }
    }

    /// Adds a replica. Replicas must come in the order of their indices.
    pub(crate) fn add(&mut self, replica: u32, tally: Tally, keeps_band: bool) {
        self.replica_sums.push(ReplicaSums {
            replica,
            size: tally.size,
            estimate: tally.values.as_ref().map_or(tally.estimate as f64, |values| values.estimate),
            means: tally.means(),
            averages: tally.averages,
            recovery: tally.recovery,
            peak: tally.peak,
            mean_size: tally.mean_size(),
            notice: tally.notice,
            longest_miss: tally.longest_miss,
        });
        self.over_time.add(&tally, self.point.header);
        tally.errors.iter().for_each(|errors| self.errors.add(errors));
        tally.load.iter().for_each(|load| self.load.add(load, self.point.header));
        tally.still.iter().for_each(|still| self.still.add(still));
        tally.values.iter().for_each(|values| self.values.get_or_insert_default().add(values, self.point.samples));
        self.largest_message = self.largest_message.max(tally.largest_message.saturating_add(self.point.header));
        self.reachable_shares.merge(&tally.reachable_shares);
        tally.own.iter().for_each(|own| self.own.entry(own.name.clone()).or_default().add(own.sum, own.over));
        self.size.add(tally.size);
        self.estimate.add(tally.estimate);
        if let Some(component) = tally.component {
            self.component.get_or_insert_default().add(component);
        }
        self.drift.add(i128::from(tally.late) - i128::from(tally.early));
        for (bucket, moments) in (0..).zip(&mut self.levels) {
            moments.add(tally.levels.get(&bucket).copied().unwrap_or_default());
        }
        self.accuracy_at_samples.merge(&tally.accuracy);
        self.saturated |= tally.saturated;
        self.time_series.add(tally, self.point.against, keeps_band);
    }

    pub(crate) fn keep_whole_series(&mut self, tally: &Tally) {
        let of_values = tally.values.as_ref().map(|values| values.series.clone()).unwrap_or_default();
        self.whole_series.push(WholeSeries { observations: tally.series.clone(), of_values });
    }

    /// Returns `None` unless every replica has the measure. Its interval is cut off at `highest`.
    pub(super) fn mean_over_time(&self, moments: &RatioMoments, highest: f64) -> Option<Mean> {
        (moments.count() == self.replicas()).then(|| moments.mean(highest))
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

    /// The root's count, A_0, or its estimate of another [aggregate](Self::aggregate), at the samples.
    pub fn estimate(&self) -> Mean {
        match &self.values {
            Some(values) => values.estimate.mean(f64::INFINITY),
            None => self.estimate.mean(self.point.samples),
        }
    }

    /// The mean count over the mean true size, both averaged over time. This, [`Self::error`] and [`Self::within`] are
    /// `None` for replicas that were stored in format version 1.
    pub fn accuracy(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.accuracy, f64::INFINITY)
    }

    /// The mean over time of |count / size − 1|, taken as 1 where it is more.
    pub fn error(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.error, 1.0)
    }

    /// The share of the time in which the count is within the tolerance of the true size.
    pub fn within(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.within, 1.0)
    }

    /// In the message model, the messages sent per live node per lifetime, without heartbeats.
    pub fn messages(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.messages, f64::INFINITY)
    }

    /// In the message model, the bytes sent per live node per lifetime, with the headers of messages and heartbeats.
    pub fn bytes(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.bytes, f64::INFINITY)
    }

    /// With heartbeats, those that are sent between live neighbours, per live node per lifetime.
    pub fn heartbeats(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.heartbeats, f64::INFINITY)
    }

    /// With heartbeats, how often a link to a live neighbour is dropped, per live node per lifetime.
    pub fn suspicions(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.suspicions, f64::INFINITY)
    }

    /// The protocol's [own measure](crate::Protocol::MEASURES) of this `name`. It is `None` unless every replica kept
    /// it, and for a mean of no values.
    pub fn own(&self, name: &str) -> Option<Mean> {
        self.own.get(name).filter(|moments| moments.count() == self.replicas())?.signed_mean()
    }

    /// In the message model, the messages and the heartbeats together, per live node per lifetime.
    pub fn traffic(&self) -> Option<Mean> {
        self.mean_over_time(&self.over_time.traffic, f64::INFINITY)
    }

    /// About how many nodes failed in the measured time of all replicas, where each lives for a lifetime on average.
    pub(crate) fn expected_failures(&self) -> f64 {
        let measured = self.point.duration() - self.point.warmup;
        f64::from(self.replicas()) * (self.size().value() - 1.0) * measured
    }

    pub(crate) fn recoveries(&self) -> Option<Durations> {
        Durations::new(self.replica_sums.iter().filter_map(|sums| sums.recovery).collect())
    }

    /// The lifetimes within which `share` (0 to 1) of the replicas recover. It is infinite if fewer ever do.
    ///
    /// A replica's recovery is the least t such that the count is within the tolerance from t to 2t. That time counts
    /// from a shock, from the healing of a split, from a restart, or from the last event of a trace that the run outlasts. Other points
    /// have no recovery.
    pub fn recovery_quantile(&self, share: f64) -> Option<f64> {
        self.recoveries().map(|times| times.quantile(share))
    }

    /// The 95% interval of the median time to recover. It takes at least six replicas.
    pub fn recovery_interval(&self) -> Option<(f64, f64)> {
        self.recoveries()?.median_interval()
    }

    /// The share of the replicas that recover before their end.
    pub fn recovered(&self) -> Option<f64> {
        self.recoveries().map(|times| times.finite_share())
    }

    /// The median and the highest of the replicas' peaks. It is `None` unless every replica has one.
    pub(crate) fn peaks(&self) -> Option<Peaks> {
        let mut peaks: Vec<Peak> = self.replica_sums.iter().map(|sums| sums.peak).collect::<Option<_>>()?;
        sort_by_number(&mut peaks, |peak| peak.ratio());
        let highest = *peaks.last()?;
        Some(Peaks { median: peaks[(peaks.len() - 1) / 2], highest })
    }

    /// The median of the replicas' peaks. A replica's peak is the highest ratio of the root's count to the true size in
    /// its measured time. This and [`Self::peak_max`] are `None` for replicas that were stored before format version 4.
    pub fn peak(&self) -> Option<f64> {
        self.peaks().map(|peaks| peaks.median.ratio())
    }

    /// The highest of the replicas' peaks.
    pub fn peak_max(&self) -> Option<f64> {
        self.peaks().map(|peaks| peaks.highest.ratio())
    }

    /// The rhythm of the arrivals.
    pub fn swing(&self) -> Swing {
        self.point.swing
    }

    /// The shock that happens as measuring begins.
    pub fn shock(&self) -> Shock {
        self.point.shock
    }

    /// The protocol as it was given. Like the conditions of the message model, it is `None` outside that model.
    pub fn protocol(&self) -> Option<&str> {
        self.point.messaging.map(|messaging| messaging.protocol.0)
    }

    /// The nodes' kind of clock.
    pub fn clock(&self) -> Option<Clock> {
        self.point.messaging.map(|messaging| messaging.clock)
    }

    /// The chance that a message is lost.
    pub fn loss(&self) -> Option<f64> {
        self.point.messaging.map(|messaging| messaging.loss)
    }

    /// The lifetimes that a message takes.
    pub fn delay(&self) -> Option<f64> {
        self.point.messaging.map(|messaging| messaging.delay)
    }

    /// The lifetimes after which a node notices that a neighbour has failed.
    pub fn timeout(&self) -> Option<f64> {
        self.point.messaging.map(|messaging| messaging.timeout)
    }

    /// The lifetimes between two heartbeats, or 0 for a free detector.
    pub fn heartbeat(&self) -> Option<f64> {
        self.point.messaging.map(|messaging| messaging.heartbeat)
    }

    /// The most lifetimes that a message takes beyond the delay.
    pub fn jitter(&self) -> Option<f64> {
        self.point.messaging.map(|messaging| messaging.jitter)
    }

    /// Whose count is judged by the accuracy, the error and the time within the tolerance.
    pub fn read_at(&self) -> Option<ReadAt> {
        self.point.messaging.map(|messaging| messaging.read_at)
    }

    /// The random outages of links.
    pub fn outages(&self) -> Option<Outages> {
        self.point.messaging.map(|messaging| messaging.outages)
    }

    /// The number of nodes that the root can reach. It is known on a given topology, under a split, and against the
    /// reachable nodes.
    pub fn component(&self) -> Option<Mean> {
        self.component.map(|moments| moments.mean(self.point.samples))
    }

    /// The value of count over size that `share` (0 to 1) of all samples do not exceed.
    pub fn accuracy_quantile(&self, share: f64) -> f64 {
        self.accuracy_at_samples.quantile(share)
    }

    /// The counts by level, down to the deepest that was ever seen. Populations add up to the size.
    /// A protocol that builds no tree has none.
    pub fn levels(&self) -> Vec<LevelSummary> {
        let summarise = |(bucket, moments): (usize, &LevelMoments)| moments.summary(bucket, self.point.samples);
        let mut levels: Vec<LevelSummary> = self.levels.iter().enumerate().map(summarise).collect();
        let is_used = |level: &LevelSummary| level.population().value() > 0.0;
        let deepest = levels[..LISTED_LEVELS].iter().rposition(is_used).unwrap_or(0);
        let has_tree = levels.iter().any(is_used);
        levels.retain(|level| (has_tree && level.bucket <= deepest) || is_used(level));
        levels
    }

    pub(crate) fn has_tree(&self) -> bool {
        !self.levels().is_empty()
    }

    /// Whether the count itself reached its largest value, so that its mean says nothing.
    pub(crate) fn has_saturated_count(&self) -> bool {
        self.saturated && !self.has_tree()
    }

    /// Whether the mean count is far nearer to the size than the count usually is, or has saturated.
    pub(crate) fn mean_count_misleads(&self) -> bool {
        let bias = (self.accuracy_or_sampled().value() - 1.0).abs();
        self.has_saturated_count() || self.error().is_some_and(|error| error.value() > (2.0 * bias).max(bias + 0.01))
    }

    /// On a topology, the share of the nodes that the root can reach.
    pub(crate) fn connected_share(&self) -> Option<f64> {
        self.component().map(|nodes| nodes.value() / self.size().value())
    }

    /// The paper's analytic model at this point, where its assumptions hold.
    pub fn model(&self) -> Option<&Solution> {
        self.theory(Theory::Paper)
    }

    /// The token theory at this point, where its assumptions hold and the tree is not too deep.
    pub fn tokens(&self) -> Option<&Solution> {
        self.theory(Theory::Tokens)
    }

    pub(crate) fn theory(&self, theory: Theory) -> Option<&Solution> {
        let solve = || self.has_theory.then(|| theory.solve(self.nodes(), self.degree(), self.ratio()).ok()).flatten();
        let kept = match theory {
            Theory::Paper => &self.paper_theory,
            Theory::Tokens => &self.token_theory,
        };
        // Solving runs other tasks of the thread pool meanwhile, so it must not hold the cell's lock.
        if kept.get().is_none() {
            _ = kept.set(solve());
        }
        kept.get()?.as_ref()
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
        let drift = self.values.as_ref().and_then(|values| values.drift.signed_mean()).unwrap_or(self.drift.mean(1));
        self.time_series.band.is_empty()
            && self.point.shock.is_none()
            && self.replicas() >= 4
            && drift.half_width(0.999).is_some_and(|half| drift.value().abs() > half)
    }

    /// A theory's count over the simulated one at the samples, less 1.
    pub(crate) fn theory_error_at_samples(&self, theory: Theory) -> Option<f64> {
        self.theory(theory).map(|solution| solution.estimate() / self.estimate().value() - 1.0)
    }

    /// The accuracy, or for old runs the count at the samples over the size.
    pub(crate) fn accuracy_or_sampled(&self) -> Mean {
        self.accuracy().unwrap_or_else(|| self.estimate().over(self.size().value()))
    }

    /// Whether the interval of the mean that an overview leads with reaches past every replica's own value. That mean is
    /// the error in the message model, and the accuracy in the register model.
    pub(crate) fn interval_passes_replicas(&self) -> bool {
        let is_error = self.protocol().is_some();
        let own = |sums: &ReplicaSums| match is_error {
            true => sums.averages.map(|averages| Averages::to_float(averages.error)),
            false => sums.means.map(|means| means.ratio()),
        };
        let values = || self.replica_sums.iter().filter_map(own);
        let interval = if is_error { self.error() } else { self.accuracy() }.and_then(|mean| mean.interval());
        interval
            .is_some_and(|(low, high)| low < high && (values().all(|own| own > low) || values().all(|own| own < high)))
    }

    /// The error, or the worst one where it was not measured.
    pub(crate) fn error_or_worst(&self) -> f64 {
        self.error().map_or(1.0, |error| error.value())
    }

    /// A theory's count over the mean size, which is the nodes and the root.
    pub(crate) fn theory_accuracy(&self, theory: Theory) -> Option<f64> {
        Some(self.theory(theory)?.estimate() / (self.nodes() as f64 + 1.0))
    }

    /// A theory's accuracy over [`Self::accuracy_or_sampled`], less 1, with the ends of its interval.
    pub(crate) fn theory_error_of_accuracy(&self, theory: Theory) -> Option<Miss> {
        let (size, share) = (self.nodes() as f64 + 1.0, self.accuracy_or_sampled());
        let predicted = self.theory_accuracy(theory)?;
        // The count is never below 1, wherever a wide interval ends.
        let miss = |simulated: f64| predicted / simulated.max(1.0 / size) - 1.0;
        Some(Miss { value: miss(share.value()), interval: share.interval().map(|(low, high)| (miss(high), miss(low))) })
    }

    /// Half the length of the 95% interval of `measure`, as a share of its value.
    pub(crate) fn precision(&self, measure: Measure) -> Option<f64> {
        let mean = match measure {
            Measure::Count => self.estimate(),
            Measure::Accuracy => self.accuracy()?,
            Measure::Error => self.error()?,
            Measure::Within => self.within()?,
        };
        mean.margin().map(|half| if half == 0.0 { 0.0 } else { half / mean.value() })
    }
}
