//! One suite that every engine must pass.

use super::gpu::{DevicePool, KernelOptions};
use crate::engine::Runner;
use crate::results::Summary;
use crate::scenario::{Job, Lifetimes, Network, Point, Shock, StartKind, Swing};
use crate::statistics::Mean;
use crate::testing::*;
use std::sync::LazyLock;

const CPU: Runner = Runner::PaperCpu { threads: 2 };
const REFERENCE: Runner = Runner::PaperReference { threads: 2 };

fn device_pool(sweep_fraction: Option<f64>) -> Option<Runner> {
    let kernels = KernelOptions { sweep_fraction, ..KernelOptions::EXACT };
    Some(Runner::PaperGpu(Box::new(DevicePool::open(adapters().get(..1)?, kernels, 2).unwrap())))
}

type Figure = (f64, f64);
/// A degree, a ratio, and the expected figures for them.
type Case = (f64, f64, &'static [[Figure; 3]]);

/// Population, aggregate and unstable nodes by level, each with its standard error, from an
/// independent exact simulator (N=1000, 20,000 lifetimes).
const D4_R1: [[Figure; 3]; 8] = [
    [(1.0, 0.0), (17.0774, 0.18), (0.0, 0.0)],
    [(3.98268, 0.02), (16.108, 0.14), (0.0, 0.0)],
    [(15.6894, 0.094), (36.6532, 0.27), (5.2085, 0.025)],
    [(59.0783, 0.36), (111.638, 0.65), (23.4149, 0.14)],
    [(191.091, 1.0), (320.273, 1.4), (70.1338, 0.31)],
    [(375.995, 0.9), (546.976, 1.0), (118.482, 0.2)],
    [(271.629, 1.3), (356.397, 1.9), (104.771, 0.28)],
    [(57.4154, 0.87), (69.0717, 1.1), (32.1984, 0.38)],
];
const D8_R10: [[Figure; 3]; 6] = [
    [(1.0, 0.0), (587.168, 0.87), (0.0, 0.0)],
    [(7.95627, 0.029), (585.615, 0.87), (0.0, 0.0)],
    [(61.0778, 0.24), (694.472, 0.63), (4.9565, 0.022)],
    [(350.347, 0.92), (895.402, 0.43), (38.6268, 0.063)],
    [(529.486, 0.81), (810.721, 2.4), (50.2943, 0.093)],
    [(49.9329, 0.47), (72.513, 0.79), (15.7436, 0.13)],
];

fn distance_from(summary: &Summary, figures: &[[Figure; 3]]) -> f64 {
    let levels = summary.levels().into_iter().zip(figures);
    let pairs = levels.flat_map(|(level, figures)| {
        [level.population(), level.aggregate(), level.unstable()].into_iter().zip(*figures)
    });
    pairs.map(|(mean, figure)| distance(mean, figure)).fold(0.0, f64::max)
}

fn matches_the_independent_simulator(runner: &Runner, cases: &[Case], samples: u32) {
    for &(degree, ratio, figures) in cases {
        let run = |runner, ratio| summary(runner, &Network::PAPER, &point(1000, degree, ratio, samples), 1, 32);
        let found = distance_from(&run(runner, ratio), figures);
        assert!(found < TOLERANCE, "d={degree}, r={ratio}: {found} standard errors off");
        assert!(distance_from(&run(&CPU, 1.15 * ratio), figures) > TOLERANCE, "a protocol 15% too fast must fail");
    }
}

/// The largest distance from `figures`, in standard errors, among the accuracy, the error and the time within the
/// tolerance.
fn distance_over_time(summary: &Summary, figures: [Figure; 3]) -> f64 {
    over_time(summary).into_iter().zip(figures).map(|(mean, figure)| distance(mean, figure)).fold(0.0, f64::max)
}

fn over_time(summary: &Summary) -> [Mean; 3] {
    [summary.accuracy(), summary.error(), summary.within()].map(Option::unwrap)
}

/// The averages over time from a second independent simulator, at N=300 and d=8.
const OVER_TIME: [(f64, [Figure; 3]); 2] = [
    (10.0, [(0.68389, 0.00215), (0.31657, 0.00214), (0.01802, 0.00117)]),
    (100.0, [(0.96059, 0.0004), (0.04881, 0.00053), (0.7034, 0.00246)]),
];

fn averages_match_the_independent_simulator(runner: &Runner, cases: &[Case], samples: u32) {
    // An engine is given as many of these cases as it was given cases by level, so that slow engines stay quick.
    for &(ratio, figures) in &OVER_TIME[..cases.len()] {
        let run = |runner, ratio| summary(runner, &Network::PAPER, &point(300, 8.0, ratio, samples / 3), 1, 32);
        let found = distance_over_time(&run(runner, ratio), figures);
        assert!(found < TOLERANCE, "r={ratio}: {found} standard errors off");
        assert!(distance_over_time(&run(&CPU, 1.25 * ratio), figures) > TOLERANCE, "a protocol 25% too fast must fail");
    }
}

/// A point with what `reference` gives for it. All engines are compared with the same run, which is made once.
struct Baseline {
    name: &'static str,
    network: Network,
    point: Point,
    expected: Summary,
}

impl Baseline {
    fn new(name: &'static str, network: Network, point: Point, replicas: u32) -> Self {
        Self { name, expected: summary(&REFERENCE, &network, &point, 2, replicas), network, point }
    }
}

static STEADY: LazyLock<Vec<Baseline>> = LazyLock::new(|| {
    every_model(3.0).into_iter().map(|(name, network, point)| Baseline::new(name, network, point, 2000)).collect()
});

static SHOCKED: LazyLock<Vec<Baseline>> = LazyLock::new(|| {
    let models = every_model(10.0).into_iter().enumerate().filter(|(_, (_, network, _))| network.trace().is_none());
    let shocked = models.map(|(index, (name, network, point))| {
        let shock = if network.topology().is_some() || index % 2 == 1 { Shock::Fail(0.4) } else { Shock::Join(1.0) };
        let point = Point { shock, ..Point::sampled(point.nodes, point.degree, point.ratio, 2, 0.5, 0.7) };
        Baseline::new(name, network, point, 1000)
    });
    shocked.collect()
});

fn agrees_with_reference_on_every_churn_model(runner: &Runner) {
    for &Baseline { name, ref network, point, ref expected } in STEADY.iter() {
        let replicas = 30_000 / point.nodes as u32;
        let (found, averages) = (summary(runner, network, &point, 3, replicas), over_time(expected).map(with_error));
        let found = largest_distance(&found, expected).max(distance_over_time(&found, averages));
        assert!(found < TOLERANCE, "{name}: {found} standard errors off");
    }
}

#[test]
fn a_wrong_speed_shock_or_swing_fails_the_comparisons_with_reference() {
    for &Baseline { name, ref network, point, ref expected } in STEADY.iter() {
        let too_fast =
            summary(&CPU, network, &Point { ratio: 1.3 * point.ratio, ..point }, 3, 30_000 / point.nodes as u32);
        assert!(largest_distance(&too_fast, expected) > TOLERANCE, "{name}: a protocol 30% too fast must fail");
    }
    for baseline in SHOCKED.iter() {
        assert!(
            distance_after_shock(&CPU, baseline, Shock::Fail(0.2)) > TOLERANCE,
            "{}: another shock must fail",
            baseline.name
        );
    }
    let steady = distances_under_swing(&CPU, Swing::NONE);
    assert!(steady.iter().all(|&distance| distance > TOLERANCE), "a steady network must fail: {steady:?}");
}

fn recovers_as_in_the_independent_simulator(runner: &Runner) {
    let distance_at = |runner, ratio| {
        let point = Point { shock: Shock::Fail(0.3), ..Point::sampled(500, 8.0, ratio, 2, 0.06, 0.1) };
        distance_of_recovery(runner, &point, 150, 0.01996)
    };
    assert!(distance_at(runner, 300.0) < TOLERANCE);
    assert!(distance_at(&CPU, 450.0) > TOLERANCE, "a protocol half as fast again must fail");
}

fn distance_after_shock(runner: &Runner, baseline: &Baseline, shock: Shock) -> f64 {
    let &Baseline { ref network, point, ref expected, .. } = baseline;
    let found = summary(runner, network, &Point { shock, ..point }, 3, 10_000 / point.nodes as u32);
    largest_distance(&found, expected).max(distance_over_time(&found, over_time(expected).map(with_error)))
}

fn agrees_with_reference_after_a_shock_on_every_churn_model(runner: &Runner) {
    for baseline in SHOCKED.iter() {
        assert!(distance_after_shock(runner, baseline, baseline.point.shock) < TOLERANCE, "{}", baseline.name);
    }
}

/// The size falls to a few nodes in the swing's trough.
static SWINGING: LazyLock<Baseline> = LazyLock::new(|| {
    let point = Point { swing: Swing::new(1.0, 6.0), ..Point::sampled(60, 4.0, 5.0, 4, 2.0, 1.0) };
    Baseline::new("swing", Network::PAPER, point, 1000)
});

/// The distances in the averages over time, and in the peak.
fn distances_under_swing(runner: &Runner, swing: Swing) -> [f64; 2] {
    let &Baseline { ref network, point, ref expected, .. } = &*SWINGING;
    let found = summary(runner, network, &Point { swing, ..point }, 3, 150);
    let peaks = found.replica_sums.iter().map(|sums| sums.peak.unwrap().ratio());
    [
        distance_over_time(&found, over_time(expected).map(with_error)),
        distance_of_median(peaks, expected.peak().unwrap()),
    ]
}

fn agrees_with_reference_under_a_swing_and_in_its_peaks(runner: &Runner) {
    let found = distances_under_swing(runner, SWINGING.point.swing);
    assert!(found.iter().all(|&distance| distance < TOLERANCE), "{found:?}");
}

fn any_start_converges_without_churn(runner: &Runner) {
    let topology = ring();
    let mut depths = [0; 62];
    topology.graph.walk(0, |node, from| {
        depths[node as usize] = depths[from as usize] + 1;
        true
    });
    let network = on_off(topology, Lifetimes::Exponential, 1.0);
    let point = Point::sampled(62, 2.6, 1.0, 1, 1.0, 200.0);
    let scrambled: Vec<_> =
        jobs(&network, &point, 1, 8).into_iter().map(|job| Job { start: StartKind::Scrambled, ..job }).collect();
    for tally in tallies(runner, &scrambled) {
        assert_eq!((tally.size, tally.estimate, tally.component), (62, 60, Some(60)));
        for level in 0..=*depths.iter().max().unwrap() {
            let count = tally.levels[&level];
            let nodes = |is_counted: &dyn Fn(u8) -> bool| {
                depths[..60].iter().filter(|&&depth| is_counted(depth)).count() as u64
            };
            assert_eq!(
                (count.population, count.aggregate, count.unstable),
                (nodes(&|at| at == level), nodes(&|at| at >= level), 0)
            );
        }
        assert_eq!(tally.levels[&64].population, 2, "the pair that is cut off counts to infinity");
    }
}

fn saturation_is_reported_and_never_wraps(runner: &Runner) {
    let network = on_off(topology([(0, 1), (1, 2), (1, 3), (1, 4), (5, 6)]), Lifetimes::Exponential, 1.0);
    let point = Point::sampled(7, 1.4, 1.0, 1, 1.0, 40.0);
    let plain = Job::new(&network, &point, 1, 0);
    let [plain, extreme] =
        &tallies(runner, &[plain, Job { replica: 1, start: StartKind::NearlySaturated, ..plain }])[..]
    else {
        panic!()
    };
    assert!(!plain.saturated && extreme.saturated);
    assert_eq!(extreme.estimate, 5);
    let cut_off = extreme.levels[&64];
    assert_eq!(cut_off.population, 2);
    assert!(cut_off.aggregate <= 2 * u64::from(u32::MAX) && cut_off.aggregate >= 2);
}

fn a_replica_does_not_depend_on_its_company(runner: &Runner) {
    let (network, points) = (Network::PAPER, [point(30, 3.0, 5.0, 3), point(280, 6.0, 1.0, 2)]);
    let all: Vec<_> = points.iter().flat_map(|point| jobs(&network, point, 9, 3)).collect();
    let together = tallies(runner, &all);
    assert_ne!(together[0], together[1]);
    for index in [1, 5] {
        assert_eq!(tallies(runner, &all[index..=index])[0], together[index]);
    }
}

fn degenerate_networks_give_the_obvious_answers(runner: &Runner) {
    let isolated = summary(runner, &Network::PAPER, &point(20, 0.0, 5.0, 4), 1, 4);
    assert_eq!(isolated.estimate().value(), 1.0);
    assert_eq!(isolated.levels().iter().map(|level| level.level()).collect::<Vec<_>>(), [Some(0), None]);
    // In a complete graph, the root misses a joiner until its next cycle, and counts a failed node for as long.
    let complete = summary(runner, &Network::PAPER, &point(2, 100.0, 2.0, 20), 1, 200);
    assert_eq!(complete.levels().len(), 2);
    assert!(distance(complete.estimate(), (3.0, 0.0)) < TOLERANCE);
    assert!(distance(complete.estimate(), (2.0, 0.0)) > TOLERANCE, "a root that forgets itself must fail");
}

macro_rules! conformance {
    ($engine:ident, $runner:expr, $cases:expr, $samples:expr) => {
        mod $engine {
            use super::*;

            static RUNNER: LazyLock<Option<Runner>> = LazyLock::new(|| $runner);

            #[test]
            fn matches_the_independent_simulator() {
                RUNNER.iter().for_each(|runner| super::matches_the_independent_simulator(runner, $cases, $samples));
            }

            #[test]
            fn averages_match_the_independent_simulator() {
                RUNNER.iter().for_each(|runner| super::averages_match_the_independent_simulator(runner, $cases, $samples));
            }

            conformance!(@each
                agrees_with_reference_on_every_churn_model,
                recovers_as_in_the_independent_simulator,
                agrees_with_reference_after_a_shock_on_every_churn_model,
                agrees_with_reference_under_a_swing_and_in_its_peaks,
                any_start_converges_without_churn,
                saturation_is_reported_and_never_wraps,
                a_replica_does_not_depend_on_its_company,
                degenerate_networks_give_the_obvious_answers
            );
        }
    };
    (@each $($check:ident),*) => {
        $(#[test]
        fn $check() {
            RUNNER.iter().for_each(super::$check);
        })*
    };
}

conformance!(reference, Some(REFERENCE), &[(4.0, 1.0, &D4_R1), (8.0, 10.0, &D8_R10)], 200);
conformance!(cpu, Some(CPU), &[(4.0, 1.0, &D4_R1), (8.0, 10.0, &D8_R10)], 400);
conformance!(gpu, device_pool(None), &[(4.0, 1.0, &D4_R1), (8.0, 10.0, &D8_R10)], 30);
// At this fraction the bias is far below the tests' standard errors.
conformance!(gpu_sweep, device_pool(Some(1.0 / 64.0)), &[(4.0, 1.0, &D4_R1)], 30);

#[test]
fn sweeps_converge_as_their_fraction_falls() {
    let point = point(300, 8.0, 1.0, 30);
    let exact = summary(&CPU, &Network::PAPER, &point, 1, 320);
    let sweep = |fraction| Some(summary(&device_pool(Some(fraction))?, &Network::PAPER, &point, 1, 48));
    let [Some(coarse), Some(medium), Some(fine)] = [1.0, 0.25, 1.0 / 32.0].map(sweep) else { return };
    let distances = [&coarse, &medium, &fine].map(|swept| largest_distance(swept, &exact));
    assert!(distances[0] > distances[1] && distances[1] > TOLERANCE && TOLERANCE > distances[2], "{distances:?}");
    assert!(distance(coarse.estimate(), with_error(exact.estimate())) > TOLERANCE, "whole sweeps bias the count");
}

/// At high ratios most cycles are skipped. The figures are the independent simulator's.
#[test]
fn the_cpu_engine_is_right_at_high_ratios() {
    let cases = [
        (8.0, 100.0, (950.508, 0.48), (7.93895, 0.034)),
        (6.0, 1000.0, (989.714, 0.67), (0.999625, 0.012)),
        (4.0, 100.0, (895.693, 3.4), (4.83757, 0.035)),
    ];
    for (degree, ratio, estimate, unstable_at_level_4) in cases {
        let distance_at = |ratio| {
            let found = summary(&CPU, &Network::PAPER, &point(1000, degree, ratio, 100), 1, 32);
            distance(found.estimate(), estimate).max(distance(found.levels()[4].unstable(), unstable_at_level_4))
        };
        assert!(distance_at(ratio) < TOLERANCE, "d={degree}, r={ratio}");
        assert!(distance_at(0.8 * ratio) > TOLERANCE, "slow clocks must fail at d={degree}, r={ratio}");
    }
    let point = point(50, 3.0, 200.0, 10);
    let expected = summary(&REFERENCE, &Network::PAPER, &point, 1, 300);
    assert!(largest_distance(&summary(&CPU, &Network::PAPER, &point, 2, 3000), &expected) < TOLERANCE);
}
