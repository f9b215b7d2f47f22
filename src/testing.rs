//! What the unit tests share.

use crate::engine::device::adapters::{self, Adapter};
use crate::engine::{Observer, Runner};
use crate::error::Result;
use crate::input::{Text, topology, trace};
use crate::random::Rng;
use crate::results::Summary;
use crate::scenario::{Attach, Job, Lifetimes, Network, Point, Topology, Turnover, Wiring};
use crate::statistics::{Mean, Tally};
use rand::{RngExt, SeedableRng};
use statrs::distribution::{ChiSquared, ContinuousCDF, DiscreteCDF, Poisson};
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex};

/// Two means agree if they are within this many standard errors. A few hundred comparisons are made, so chance alone
/// would fail the suite about once in fifty reseedings.
pub const TOLERANCE: f64 = 4.2;

/// Every adapter, or none if the user opted out of GPU tests.
pub fn adapters() -> &'static [Adapter] {
    static ADAPTERS: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
        if std::env::var_os("CHURNSIM_SKIP_GPU_TESTS").is_some() {
            return Vec::new();
        }
        let found = adapters::all().unwrap();
        let wanted = std::env::var("CHURNSIM_TEST_DEVICES").map_or(1, |count| count.parse().unwrap());
        assert!(
            found.len() >= wanted,
            "the GPU tests need {wanted} adapter(s). Run scripts/test, which installs one, or set CHURNSIM_SKIP_GPU_TESTS=1"
        );
        found
    });
    &ADAPTERS
}

/// The processor's AVX2, or `None` if the user opted out of the tests that compare it with portable code.
#[cfg(target_arch = "x86_64")]
pub fn avx2() -> Option<crate::machine::Avx2> {
    if std::env::var_os("CHURNSIM_SKIP_AVX2_TESTS").is_some() {
        return None;
    }
    let found = crate::machine::Avx2::detect();
    assert!(found.is_some(), "this test needs a processor with AVX2. To leave it out, set CHURNSIM_SKIP_AVX2_TESTS=1");
    found
}

pub fn point(nodes: u64, degree: f64, ratio: f64, samples: u32) -> Point {
    Point::sampled(nodes, degree, ratio, samples, 1.0, Network::PAPER.default_warmup(nodes, degree, ratio))
}

pub fn text(content: &str) -> Text {
    Text::from_bytes("file".into(), content.into()).unwrap()
}

pub fn topology(links: impl IntoIterator<Item = (u32, u32)>) -> Arc<Topology> {
    let lines: String = links.into_iter().map(|(a, b)| format!("{a} {b}\n")).collect();
    Arc::new(topology::read(&text(&lines), topology::Hints { format: Some("edges"), ..Default::default() }).unwrap())
}

/// A ring of 60 with a few chords, and two nodes apart from it.
pub fn ring() -> Arc<Topology> {
    topology(
        (0..60)
            .map(|node| (node, (node + 1) % 60))
            .chain((0..20).map(|node| (3 * node, (21 * node + 7) % 60)))
            .chain([(60, 61)]),
    )
}

pub fn on_off(topology: Arc<Topology>, lifetimes: Lifetimes, availability: f64) -> Network {
    Network { turnover: Turnover::OnOff { lifetimes, availability }, wiring: Wiring::Fixed(topology) }
}

pub fn arrivals(lifetimes: Lifetimes, attach: Attach) -> Network {
    Network { turnover: Turnover::Arrivals(lifetimes), wiring: Wiring::Random(attach) }
}

/// The nodes 1 to 59 come and go `rows` times, `burst` of them at the same instant.
pub fn traced(topology: Option<Arc<Topology>>, rows: u32, burst: u32) -> Network {
    let (mut rng, mut is_up) = (Rng::seed_from_u64(7), [false; 60]);
    let mut lines = String::new();
    for row in 0..rows {
        // Nodes are up for three quarters of the time.
        let node = std::iter::repeat_with(|| (rng.random_range(1..60), rng.random_ratio(1, 3)))
            .find(|&(node, may_go)| !is_up[node] || may_go)
            .unwrap()
            .0;
        is_up[node] = !is_up[node];
        lines += &format!("{},{},{node}\n", row / burst, if is_up[node] { "up" } else { "down" });
    }
    let trace = trace::read(&text(&lines), trace::Hints { unit: Some(1.0), ..Default::default() }, topology.as_deref())
        .unwrap();
    Network {
        turnover: Turnover::Trace(Arc::new(trace)),
        wiring: topology.map_or(Wiring::Random(Attach::Poisson), Wiring::Fixed),
    }
}

/// One small case of every churn model.
pub fn every_model(ratio: f64) -> Vec<(&'static str, Network, Point)> {
    let case = |name, network, nodes, degree| (name, network, Point::sampled(nodes, degree, ratio, 8, 0.5, 2.0));
    vec![
        case("paper", Network::PAPER, 60, 3.0),
        case("weibull", arrivals(Lifetimes::Weibull(0.6), Attach::Poisson), 260, 4.0),
        case("pareto, fixed", arrivals(Lifetimes::Pareto(1.8), Attach::Fixed), 60, 3.0),
        case("fixed", arrivals(Lifetimes::Exponential, Attach::Fixed), 260, 3.0),
        case("lognormal, preferential", arrivals(Lifetimes::LogNormal(1.0), Attach::Preferential), 60, 3.0),
        case("topology", on_off(ring(), Lifetimes::Weibull(0.6), 0.9), 62, 2.6),
        case("trace", traced(None, 600, 3), 45, 3.0),
        case("trace on a topology", traced(Some(ring()), 600, 3), 62, 2.6),
    ]
}

#[derive(Default)]
pub struct TallyCollector(Mutex<BTreeMap<([u64; 4], u32), Tally>>);

impl Observer for TallyCollector {
    fn finished(&self, job: &Job<'_>, tally: Tally) -> Result<()> {
        assert!(
            self.0.lock().unwrap().insert((job.point.key(), job.replica), tally).is_none(),
            "a replica ended twice"
        );
        Ok(())
    }
}

pub fn jobs<'a>(network: &'a Network, point: &'a Point, seed: u64, replicas: u32) -> Vec<Job<'a>> {
    (0..replicas).map(|replica| Job::new(network, point, seed, replica)).collect()
}

pub fn try_tallies(runner: &Runner, jobs: &[Job<'_>]) -> Result<Vec<Tally>> {
    let collector = TallyCollector::default();
    runner.run(jobs, &collector)?;
    let mut kept = collector.0.into_inner().unwrap();
    Ok(jobs.iter().map(|job| kept.remove(&(job.point.key(), job.replica)).unwrap()).collect())
}

pub fn tallies(runner: &Runner, jobs: &[Job<'_>]) -> Vec<Tally> {
    try_tallies(runner, jobs).unwrap()
}

pub fn summary(runner: &Runner, network: &Network, point: &Point, seed: u64, replicas: u32) -> Summary {
    let mut summary = Summary::new(*point, false);
    for (replica, tally) in (0..).zip(tallies(runner, &jobs(network, point, seed, replicas))) {
        assert!(
            tally.levels.is_empty() || tally.levels.values().map(|level| level.population).sum::<u64>() == tally.size
        );
        summary.add(replica, tally, false);
    }
    summary
}

/// The distance of `mean` from a value with its own standard error, in standard errors.
pub fn distance(mean: Mean, (value, error): (f64, f64)) -> f64 {
    if mean.value() == value { 0.0 } else { (mean.value() - value).abs() / mean.standard_error().unwrap().hypot(error) }
}

pub fn with_error(mean: Mean) -> (f64, f64) {
    (mean.value(), mean.standard_error().unwrap())
}

/// The largest distance in A_0 and in N_x, A_x and N_x^us, over the levels that are well filled.
pub fn largest_distance(a: &Summary, b: &Summary) -> f64 {
    let counts = |level: crate::LevelSummary| [level.population(), level.aggregate(), level.unstable()];
    let levels = a
        .levels()
        .into_iter()
        .zip(b.levels())
        .filter(|(a, b)| a.level() == b.level() && a.population().value() + b.population().value() >= 2.0);
    levels
        .flat_map(|(a, b)| counts(a).into_iter().zip(counts(b)))
        .map(|(a, b)| distance(a, with_error(b)))
        .fold(0.0, f64::max)
}

/// Pearson's statistic against Poisson(`mean`), over the value that chance exceeds once in 10,000.
pub fn poisson_misfit(counts: &[u64], mean: f64) -> f64 {
    let (law, total) = (Poisson::new(mean).unwrap(), counts.len() as f64);
    let mut sorted = counts.to_vec();
    sorted.sort_unstable();
    let (mut statistic, mut bins, mut before) = (0.0, 0.0, (0.0, 0.0));
    for count in 0.. {
        // Each bin expects at least 2% of the counts.
        let last = law.cdf(count) > 0.98;
        let below = if last {
            (total, total)
        } else {
            (sorted.partition_point(|&seen| seen <= count) as f64, total * law.cdf(count))
        };
        if last || below.1 - before.1 >= 0.02 * total {
            statistic += (below.0 - before.0 - (below.1 - before.1)).powi(2) / (below.1 - before.1);
            (bins, before) = (bins + 1.0, below);
        }
        if last {
            break;
        }
    }
    statistic / ChiSquared::new(bins - 1.0).unwrap().inverse_cdf(0.9999)
}

pub fn assert_poisson(counts: &[u64], mean: f64) {
    let misfit = poisson_misfit(counts, mean);
    assert!(misfit < 1.0, "counts are not Poisson({mean}): misfit {misfit}");
}

/// How far from a half the share of the replicas is that recover, to within 10%, by the `median` of 300 others.
pub fn distance_of_recovery(runner: &Runner, point: &Point, replicas: u32, median: f64) -> f64 {
    let network = Network::PAPER;
    let jobs: Vec<_> =
        jobs(&network, point, 1, replicas).into_iter().map(|job| Job { tolerance: 0.1, ..job }).collect();
    distance_of_median(tallies(runner, &jobs).iter().map(|tally| tally.recovery.unwrap()), median)
}

/// How far from a half the share of `values` is that do not exceed the `median` of 300 others, in standard errors.
pub fn distance_of_median(values: impl ExactSizeIterator<Item = f64>, median: f64) -> f64 {
    let count = values.len() as f64;
    let share_below = values.filter(|&value| value <= median).count() as f64 / count;
    (share_below - 0.5).abs() / (0.25 / count + 0.25 / 300.0).sqrt()
}
