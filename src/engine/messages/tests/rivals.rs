//! The stronger protocols, and a count at every node.

use super::conditions::{Conditions, under};
use super::*;
use crate::scenario::ReadAt::{self, Everywhere, Root};
use crate::scenario::Shock;
use crate::statistics::RatioMoments;

fn read(point: Point, read_at: ReadAt) -> Point {
    Point { messaging: point.messaging.map(|messaging| Messaging { read_at, ..messaging }), ..point }
}

/// Error, within, messages and, where it means anything, accuracy, each with its standard error, from an independent
/// simulator. The second protocol is a wrong model; where it is the same, reading the root alone is.
#[rustfmt::skip]
#[allow(clippy::type_complexity)]
const INDEPENDENT: [([&str; 2], (u64, f64, f64), Clock, Conditions, ReadAt, &[(f64, f64)]); 12] = [
    (["gap:refresh=0:tell=parent", "gap:refresh=0"], (200, 8.0, 30.0), Periodic, [0.0, 0.001, 0.02, 0.0, 0.0], Root,
     &[(0.06657, 0.00089), (0.58714, 0.00299), (37.05433, 0.13227), (0.95625, 0.0006)]),
    (["gap:refresh=10:tell=parent", "gap:refresh=10:tell=parent"], (200, 8.0, 50.0), Periodic, [0.05, 0.001, 0.02, 0.0, 0.0], Everywhere,
     &[(0.0537, 0.00062), (0.65769, 0.00296), (354.50054, 0.4085), (0.97372, 0.00046)]),
    (["push-sum:epoch=40", "push-sum:epoch=100"], (200, 8.0, 150.0), Periodic, [0.0, 0.001, 0.0, 0.0, 0.0], Everywhere,
     &[(0.07396, 0.00137), (0.50251, 0.0048), (148.59319, 0.00477)]),
    (["extrema:k=32:epoch=8:refresh=0", "extrema:k=32:epoch=9:refresh=0"], (200, 8.0, 40.0), Periodic, [0.0, 0.002, 0.1, 0.05, 0.0], Everywhere,
     &[(0.18224, 0.00168), (0.19196, 0.00426), (226.82356, 0.55658), (1.11414, 0.00186)]),
    (["flow-updating", "flow-updating"], (100, 8.0, 150.0), Periodic, [0.1, 0.001, 0.04, 0.02, 0.0], Everywhere,
     &[(0.14158, 0.00047), (0.2699, 0.00084), (1225.03404, 1.9706)]),
    (["push-pull:epoch=30", "push-sum:epoch=30"], (200, 8.0, 150.0), Periodic, [0.0, 0.0, 0.2, 0.0, 0.0], Root,
     &[(0.06922, 0.00111), (0.56522, 0.00484), (231.74044, 0.0935), (1.01588, 0.00207)]),
    (["push-pull:epoch=40", "push-pull:epoch=30"], (200, 8.0, 150.0), Poisson, [0.02, 0.001, 0.1, 0.0, 0.001], Everywhere,
     &[(0.10993, 0.00207), (0.34652, 0.00342), (227.07865, 0.17094)]),
    (["sketch:m=128:epoch=8:refresh=4", "sketch:m=64:epoch=8:refresh=4"], (200, 8.0, 40.0), Periodic, [0.1, 0.002, 0.2, 0.0, 0.0], Root,
     &[(0.13826, 0.00146), (0.2067, 0.00452), (342.60872, 0.41838), (1.12688, 0.00162)]),
    (["sketch:m=16:epoch=8:refresh=0", "sketch:m=32:epoch=8:refresh=0"], (200, 8.0, 40.0), Periodic, [0.0, 0.0, 0.0, 0.0, 0.0], Everywhere,
     &[(0.22574, 0.00246), (0.1506, 0.00356), (133.1321, 0.50529), (1.0806, 0.00335)]),
    (["echo:tries=1:patience=0.001", "gap:refresh=0"], (200, 8.0, 10.0), Periodic, [0.0, 0.0, 0.0, 0.0, 0.0], Root,
     &[(0.01741, 0.00041), (0.96241, 0.0008), (79.82686, 0.08489), (0.99881, 0.00042)]),
    (["echo:tries=3:patience=0.02", "echo:tries=1:patience=0.02"], (200, 8.0, 10.0), Periodic, [0.02, 0.0005, 1.0, 0.25, 0.0002], Root,
     &[(0.03602, 0.00085), (0.81719, 0.0025), (135.84496, 0.148), (0.97354, 0.00088)]),
    (["echo:tries=10:patience=0.0025", "echo:tries=4:patience=0.0025"], (200, 6.0, 5.0), Poisson, [0.2, 0.0002, 0.3, 0.0, 0.0], Everywhere,
     &[(0.06575, 0.00191), (0.56844, 0.00652), (101.82208, 0.75199), (0.96282, 0.00195)]),
];

#[test]
fn both_engines_match_the_independent_simulator() {
    for ([right, wrong], (nodes, degree, ratio), clock, conditions, read_at, figures) in INDEPENDENT {
        let distance_of = |engine: Engine, protocol: &str, read_at: ReadAt| {
            let messages = if engine == Engine::Cpu { 2e7 } else { 2e6 };
            let lifetimes = (messages / (32.0 * nodes as f64 * figures[2].0)).max(1.0);
            let point = under(Point::sampled(nodes, degree, ratio, 2, lifetimes, 2.0), protocol, clock, conditions);
            let found = measures(&summary(&runner(engine), &Network::PAPER, &read(point, read_at), 1, 32));
            found.into_iter().zip(figures).map(|(mean, &figure)| distance(mean, figure)).fold(0.0, f64::max)
        };
        for engine in ENGINES {
            let found = distance_of(engine, right, read_at);
            assert!(found < TOLERANCE, "{right} at {read_at} on {engine}: {found} standard errors off");
        }
        let found = distance_of(Engine::Cpu, wrong, if wrong == right { Root } else { read_at });
        assert!(found > TOLERANCE, "a wrong model of {right} at {read_at} must fail, but is {found} off");
    }
}

#[test]
fn echo_recovers_as_in_the_independent_simulator() {
    let distance_of = |engine, clock, ratio| {
        let point = Point { shock: Shock::Fail(0.5), ..Point::sampled(500, 8.0, ratio, 2, 0.1, 0.5) };
        let point = under(point, "echo:tries=1:patience=0.005", clock, [0.0, 0.0001, 0.5, 0.0, 0.0]);
        distance_of_recovery(&runner(engine), &point, 200, 0.0349)
    };
    assert!(ENGINES.into_iter().all(|engine| distance_of(engine, Poisson, 20.0) < TOLERANCE));
    assert!(distance_of(Engine::Cpu, Poisson, 8.0) > TOLERANCE, "rarer waves must fail");
}

#[test]
fn without_churn_echo_is_exact_if_it_has_the_tries() {
    for engine in ENGINES {
        for (protocol, loss, is_exact) in
            [("echo", 0.0, true), ("echo:tries=40", 0.3, true), ("echo:tries=2", 0.3, false)]
        {
            let point =
                under(Point::sampled(62, 2.6, 1.0, 200, 1.0, 5.0), protocol, Periodic, [loss, 0.001, 0.0, 0.0, 0.002]);
            let count = summary(&runner(engine), &still(), &point, 1, 2).estimate().value();
            assert_eq!(count == 60.0, is_exact, "{protocol}, loss {loss} on {engine}: {count}");
        }
    }
}

#[test]
fn without_churn_every_connected_node_learns_the_size() {
    let protocols =
        ["gap", "gap:tell=parent", "echo", "push-sum:epoch=900", "push-pull:epoch=700", "flow-updating", "kept-tree"];
    for (protocol, engine) in protocols.into_iter().zip(ENGINES.into_iter().cycle()) {
        let point = read(with(Point::sampled(62, 2.6, 1.0, 2, 5.0, 3000.0), protocol, Periodic, FLAWLESS), Everywhere);
        let within = summary(&runner(engine), &still(), &point, 1, 1).within().unwrap().value();
        assert!((within - 60.0 / 62.0).abs() < 1e-6, "{protocol} on {engine}: {within}");
    }
}

/// Flajolet, Fusy, Gandouet and Meunier give 1.04 / √m for large m, and 1.054 / √m at m = 64.
#[test]
fn the_sketch_is_unbiased_with_its_known_spread() {
    // A tree in which each node has 25 children.
    let network = on_off(topology((1..651).map(|node| ((node - 1) / 25, node))), Lifetimes::Exponential, 1.0);
    let misses = |engine, m: u32, epoch: u32| {
        let point = Point::sampled(651, 2.0, 1.0, 2, 1.0, f64::from(epoch) + 0.5);
        let point = with(point, &format!("sketch:m={m}:epoch={epoch}"), Periodic, FLAWLESS);
        let shares: Vec<f64> = tallies(&runner(engine), &jobs(&network, &point, 1, 1000))
            .iter()
            .map(|tally| tally.averages.map(|sums| sums.count as f64 / sums.size as f64).unwrap())
            .collect();
        [(1, 0.0), (2, 1.054f64.powi(2) / 64.0)].map(|(power, expected)| {
            let mut moments = RatioMoments::default();
            shares.iter().for_each(|share| moments.add(1.0 + (share - 1.0).powi(power), 1.0));
            distance(moments.mean(f64::INFINITY), (1.0 + expected, 0.0))
        })
    };
    for engine in ENGINES {
        assert!(misses(engine, 64, 5).iter().all(|&miss| miss < TOLERANCE), "{engine}: {:?}", misses(engine, 64, 5));
    }
    assert!(misses(Engine::Cpu, 128, 5)[1] > TOLERANCE && misses(Engine::Cpu, 64, 2)[0] > TOLERANCE);
}
