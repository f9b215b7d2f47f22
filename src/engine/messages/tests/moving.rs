//! Swings, outages and splits.

use super::conditions::{Conditions, paired_distance, under};
use super::*;
use crate::scenario::{Job, Outages, ReadAt, Shock, Swing};
use crate::statistics::Tally;

pub fn with_outages(point: Point, outages: Outages) -> Point {
    Point { messaging: point.messaging.map(|messaging| Messaging { outages, ..messaging }), ..point }
}

/// Each point has the error, within, messages, accuracy, heartbeats and suspicions of an independent simulator, with
/// their standard errors.
#[rustfmt::skip]
pub fn independent() -> [(Point, &'static [(f64, f64)]); 5] {
    let at = |nodes, ratio, protocol, clock, conditions, swing, outages| {
        let point = Point { swing, ..Point::sampled(nodes, 8.0, ratio, 2, 1.0, 2.0) };
        with_outages(under(point, protocol, clock, conditions), outages)
    };
    let mut sketch = at(200, 20.0, "sketch:m=128:epoch=6:refresh=0", Periodic, [0.0, 0.002, 0.2, 0.0, 0.0], Swing::new(0.5, 7.5), Outages::NONE);
    sketch.messaging = sketch.messaging.map(|messaging| Messaging { read_at: ReadAt::Everywhere, ..messaging });
    [
        (at(200, 20.0, "gap:refresh=0", Poisson, [0.0; 5], Swing::new(0.8, 5.0), Outages::NONE),
         &[(0.18081, 0.00208), (0.14337, 0.00243), (61.56301, 0.14663), (0.83662, 0.00151)]),
        (sketch, &[(0.20351, 0.00129), (0.12309, 0.00309), (181.95929, 0.14943), (1.19174, 0.00125)]),
        (at(150, 60.0, "gap:refresh=10", Periodic, [0.0, 0.001, 0.03, 0.0, 0.0], Swing::NONE, Outages::new(0.2, 0.05)),
         &[(0.13386, 0.00119), (0.29233, 0.00197), (192.12871, 0.36492), (0.91121, 0.00077)]),
        (at(150, 40.0, "gap:refresh=10", Periodic, [0.05, 0.001, 0.08, 0.04, 0.0], Swing::NONE, Outages::new(0.1, 0.1)),
         &[(0.10697, 0.00095), (0.35777, 0.00255), (116.85543, 0.19869), (0.93744, 0.0009), (199.46261, 0.19491), (4.5183, 0.00763)]),
        (at(150, 150.0, "push-sum:epoch=40", Periodic, [0.0, 0.001, 0.02, 0.0, 0.0], Swing::new(0.5, 3.0), Outages::new(0.02, 0.05)),
         &[(0.22426, 0.00205), (0.17867, 0.00345), (148.54076, 0.0037), (1.20321, 0.00679)]),
    ]
}

/// The GPU takes a protocol's options from their own field, as a study fills it in.
pub fn for_gpu(point: Point) -> Point {
    let resolve = |messaging: Messaging| Messaging {
        options: Label::new(messaging.protocol.0.split_once(':').unwrap().1),
        ..messaging
    };
    Point { messaging: point.messaging.map(resolve), ..point }
}

pub fn distance_from(figures: &[(f64, f64)], found: &Summary) -> f64 {
    let means = measures(found).into_iter().chain(found.heartbeats()).chain(found.suspicions());
    means.zip(figures).map(|(mean, &figure)| distance(mean, figure)).fold(0.0, f64::max)
}

#[test]
fn both_engines_match_the_independent_simulator() {
    for (point, figures) in independent() {
        let distance_of = |engine: Engine, point: Point| {
            let interval = if engine == Engine::Cpu { 15.0 } else { 2.0 };
            distance_from(figures, &summary(&runner(engine), &Network::PAPER, &Point { interval, ..point }, 1, 32))
        };
        for engine in ENGINES {
            let found = distance_of(engine, point);
            assert!(found < TOLERANCE, "{point} on {engine}: {found} standard errors off");
        }
        let outages = point.messaging.unwrap().outages;
        let wrong = match point.swing.is_none() {
            // The time whole would be L / s, and not L (1 - s) / s.
            true => with_outages(point, Outages::new(outages.share() / (1.0 + outages.share()), outages.length())),
            false => Point { swing: Swing::new(1.0, point.swing.period()), ..point },
        };
        assert!(distance_of(Engine::Cpu, wrong) > TOLERANCE, "{wrong} must fail");
    }
}

/// A split, with the median recovery and the median peak of 300 replicas of an independent simulator.
#[derive(Clone, Copy)]
pub struct SplitCase {
    clock: Clock,
    conditions: Conditions,
    share: f64,
    length: f64,
    recovery: f64,
    peak: f64,
}

#[rustfmt::skip]
pub const SPLITS: [SplitCase; 2] = [
    SplitCase { clock: Periodic, conditions: [0.0, 0.001, 0.03, 0.015, 0.0], share: 0.3, length: 0.2, recovery: 0.03804, peak: 3.08052 },
    SplitCase { clock: Poisson, conditions: [0.0, 0.0, 0.01, 0.0, 0.0], share: 0.5, length: 0.1, recovery: 0.04457, peak: 1.94833 },
];

pub fn distance_from_split(runner: &Runner, case: SplitCase, replicas: u32) -> f64 {
    let SplitCase { clock, conditions, share, length, recovery, peak } = case;
    let point = Point { shock: Shock::Split { share, length }, ..Point::sampled(300, 8.0, 200.0, 2, 0.5, 0.2) };
    let (point, network) = (under(point, "gap:refresh=10", clock, conditions), Network::PAPER);
    let point = if matches!(runner, Runner::MessagesGpu(_)) { for_gpu(point) } else { point };
    let jobs = jobs(&network, &point, 1, replicas).into_iter().map(|job| Job { tolerance: 0.1, ..job });
    let tallies = tallies(runner, &jobs.collect::<Vec<_>>());
    let of_recovery = distance_of_median(tallies.iter().map(|tally| tally.recovery.unwrap()), recovery);
    of_recovery.max(distance_of_median(tallies.iter().map(|tally| tally.peak.unwrap().ratio()), peak))
}

#[test]
fn splits_match_the_independent_simulator() {
    for case in SPLITS {
        for engine in ENGINES {
            let replicas = if engine == Engine::Cpu { 100 } else { 40 };
            assert!(distance_from_split(&runner(engine), case, replicas) < TOLERANCE, "{} on {engine}", case.clock);
        }
        let shorter = SplitCase { length: case.length / 5.0, ..case };
        assert!(
            distance_from_split(&runner(Engine::Cpu), shorter, 100) > TOLERANCE,
            "{}: a shorter split must fail",
            case.clock
        );
    }
}

/// Flow updating sends on every link in every cycle, so its messages measure how long links are kept. Both engines
/// have the same churn and the same cuts.
#[test]
fn the_engines_keep_cut_links_equally_long() {
    let cases: [(Conditions, Outages); 6] = [
        // Several cuts and fatal gaps are in flight at once.
        ([0.4, 0.6, 0.2, 0.1, 0.0], Outages::new(0.3, 0.1)),
        ([0.1, 0.0, 0.2, 0.2, 0.0], Outages::new(0.3, 0.1)),
        // Most cuts go unnoticed, unless heartbeats around them are lost.
        ([0.3, 0.02, 0.45, 0.1, 0.1], Outages::new(0.2, 0.1)),
        ([0.0, 0.01, 0.3, 0.1, 0.0], Outages::new(0.3, 0.4)),
        ([0.0, 0.3, 0.1, 0.0, 0.1], Outages::new(0.3, 0.1)),
        ([0.1, 0.3, 0.0, 0.0, 0.0], Outages::new(0.3, 0.1)),
    ];
    let models = every_model(20.0).into_iter().filter(|(_, _, point)| point.nodes < 100);
    for ((conditions, outages), (name, network, point)) in cases.into_iter().zip(models) {
        let shock = if network.trace().is_some() { Shock::None } else { Shock::Split { share: 0.3, length: 0.5 } };
        let run = |engine, conditions| -> Vec<Tally> {
            let point = under(Point { shock, samples: 4, warmup: 1.0, ..point }, "flow-updating", Periodic, conditions);
            tallies(&runner(engine), &jobs(&network, &with_outages(point, outages), 1, 150))
        };
        let expected = run(Engine::Reference, conditions);
        let found = paired_distance(&run(Engine::Cpu, conditions), &expected);
        assert!(found < TOLERANCE, "{name}, {conditions:?}: {found} standard errors off");
        let mut patient = conditions;
        patient[2] += 0.03;
        let found = paired_distance(&run(Engine::Cpu, patient), &expected);
        assert!(found > TOLERANCE, "{name}, {conditions:?}: a slightly longer timeout must fail, but is {found} off");
    }
}

#[test]
fn defaults_take_cuts_for_loss() {
    let plain = with(point(100, 8.0, 10.0, 2), "gap", Periodic, FLAWLESS);
    let options = |point: Point| {
        Registry::default().needs(&Network::PAPER, &point, point.messaging.unwrap()).unwrap().messaging.options.0
    };
    assert_eq!(options(Point { swing: Swing::new(0.5, 3.0), ..plain }), "refresh=0");
    assert_eq!(options(with_outages(plain, Outages::new(0.01, 0.1))), "refresh=10");
    assert_eq!(options(Point { shock: Shock::Split { share: 0.3, length: 1.0 }, ..plain }), "refresh=10");
}
