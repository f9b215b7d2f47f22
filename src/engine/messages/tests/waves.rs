//! `kept-tree` and `rings` do what their descriptions say.

use super::conditions::{paired_distance, under};
use super::*;
use crate::scenario::{Job, Shock, Swing};
use crate::statistics::RatioMoments;

/// Each of its nodes has six links.
fn ring_with_chords(nodes: u32) -> Network {
    let links = (0..nodes).flat_map(|node| [1, 7, 30].map(|step| (node, (node + step) % nodes)));
    on_off(topology(links), Lifetimes::Exponential, 1.0)
}

#[test]
fn without_churn_a_kept_tree_is_exact_for_two_messages_a_node() {
    let network = ring_with_chords(100);
    let point = Point::sampled(100, 6.0, 1.0, 101, 1.0, 5.0);
    for engine in ENGINES {
        let run = |protocol, loss| {
            summary(&runner(engine), &network, &under(point, protocol, Poisson, [loss, 1e-4, 0.0, 0.0, 1e-4]), 1, 2)
        };
        let flawless = run("kept-tree", 0.0);
        assert_eq!(flawless.error_max(), Some(0.0), "{engine}");
        assert!((flawless.messages().unwrap().value() - 1.98).abs() < 0.02, "{engine}: {:?}", flawless.messages());
        assert_eq!(run("kept-tree:tries=40", 0.3).error_max(), Some(0.0), "{engine}");
        assert!(run("kept-tree:tries=1", 0.3).error_max() > Some(0.0), "{engine}: too few tries must fail");
    }
}

/// The detector notices nothing here, so the protocols must mend their structure themselves.
#[test]
fn the_first_waves_after_a_split_count_everyone_again() {
    let network = ring_with_chords(100);
    let point =
        Point { shock: Shock::Split { share: 0.4, length: 10.0 }, ..Point::sampled(100, 6.0, 1.0, 2, 30.0, 10.0) };
    for (protocol, most_waves) in [("kept-tree", 2.0), ("rings", 5.0)] {
        let point = under(point, protocol, Periodic, [0.0, 1e-3, 90.0, 0.0, 0.0]);
        for engine in ENGINES {
            for tally in tallies(&runner(engine), &jobs(&network, &point, 1, 8)) {
                let (notice, recovery) = (tally.notice.unwrap(), tally.recovery.unwrap());
                assert!(notice < 1.1 && recovery <= most_waves, "{protocol} on {engine}: {notice}, {recovery}");
            }
        }
    }
}

/// Linear counting of n nodes in m bits, with the chance q, has the relative variance (e^t − t − 1) / (m t²) +
/// (1 − q) / (q n), where t = q n / m.
#[test]
fn rings_is_unbiased_with_the_spread_of_linear_counting() {
    const NODES: f64 = 600.0;
    let network = ring_with_chords(NODES as u32);
    let variance = |bits: f64| {
        let chance = (1.6 * bits / NODES).min(1.0);
        let load = chance * NODES / bits;
        (load.exp() - load - 1.0) / (bits * load * load) + (1.0 - chance) / (chance * NODES)
    };
    // The logarithm in the estimate makes it a little too high.
    let bias = |bits: f64| variance(bits) * (NODES / bits).min(1.6) / 2.0;
    let misses = |bits: u32, expected_of: f64| {
        let point = with(Point::sampled(600, 6.0, 1.0, 1, 1.0, 2.0), &format!("rings:bits={bits}"), Periodic, FLAWLESS);
        let found = tallies(&runner(Engine::Cpu), &jobs(&network, &point, 1, 500));
        [(1, bias(expected_of)), (2, variance(expected_of))].map(|(power, expected)| {
            let mut moments = RatioMoments::default();
            for sums in found.iter().map(|tally| tally.averages.unwrap()) {
                moments.add(1.0 + (sums.count as f64 / sums.size as f64 - 1.0).powi(power), 1.0);
            }
            distance(moments.mean(f64::INFINITY), (1.0 + expected, 0.0))
        })
    };
    for bits in [200, 2000] {
        let found = misses(bits, bits.into());
        assert!(found.iter().all(|&miss| miss < TOLERANCE), "{bits} bits: {found:?}");
    }
    assert!(misses(2000, 1000.0)[1] > TOLERANCE, "half as many bits must fail");
}

#[test]
fn the_engines_agree_under_churn_and_every_flaw() {
    let point = Point { swing: Swing::new(0.5, 3.0), ..Point::sampled(40, 5.0, 10.0, 2, 2.0, 1.0) };
    for protocol in ["kept-tree", "rings"] {
        let run = |engine, loss| {
            let point = under(point, protocol, Periodic, [loss, 2e-4, 0.4, 0.2, 2e-4]);
            tallies(
                &runner(engine),
                &(0..200).map(|replica| Job::new(&Network::PAPER, &point, 1, replica)).collect::<Vec<_>>(),
            )
        };
        let expected = run(Engine::Reference, 0.1);
        assert!(paired_distance(&run(Engine::Cpu, 0.1), &expected) < TOLERANCE, "{protocol}");
        assert!(paired_distance(&run(Engine::Cpu, 0.2), &expected) > TOLERANCE, "{protocol}: more loss must fail");
    }
}

/// Each is held to its target at N = 1,000, which the rival that it replaces misses.
#[test]
fn under_a_swing_they_beat_echo_and_the_sketch_for_a_traffic_of_110() {
    let run = |protocol, ratio, delay| {
        let point = Point { swing: Swing::new(0.5, 12.0), ..Point::sampled(1000, 8.0, ratio, 2, 12.0, 3.0) };
        let point = under(point, protocol, Periodic, [0.01, delay, 3.0, 1.5, 0.0]);
        let found = summary(&runner(Engine::Cpu), &Network::PAPER, &point, 1, 10);
        assert!(found.traffic().unwrap().value() <= 110.0, "{protocol}: {:?}", found.traffic());
        let (error, standard_error) = with_error(found.error().unwrap());
        (error - TOLERANCE * standard_error, error + TOLERANCE * standard_error)
    };
    assert!(run("kept-tree", 28.0, 1e-5).1 < 0.009 && run("echo", 6.5, 1e-5).0 > 0.009);
    assert!(run("rings", 8.0, 0.01).1 < 0.033 && run("sketch:m=1024:epoch=4:refresh=2", 5.5, 0.01).0 > 0.033);
}
