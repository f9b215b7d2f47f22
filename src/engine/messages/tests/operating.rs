//! Noticing, tails, load, and a root that restarts.

use super::conditions::{Conditions, paired_distance, under};
use super::moving::with_outages;
use super::*;
use crate::scenario::{Job, Outages, Shock};
use crate::statistics::{RatioMoments, Tally};

/// A wave without delay counts at once, so the notice is the wait for the next one: uniform up to a period.
#[test]
fn echo_notices_a_failure_in_a_median_of_half_its_period() {
    const REPLICAS: u32 = 1000;
    let point = Point { shock: Shock::Fail(0.5), ..Point::sampled(60, 8.0, 200.0, 2, 0.02, 0.02) };
    for engine in ENGINES {
        let distance_from_half_a_period = |clock: Clock| {
            let (network, point) = (Network::PAPER, with(point, "echo", clock, FLAWLESS));
            let tallies = tallies(&runner(engine), &jobs(&network, &point, 1, REPLICAS));
            let early = tallies.iter().filter(|tally| tally.notice.unwrap() * point.ratio <= 0.5).count();
            (early as f64 / f64::from(REPLICAS) - 0.5).abs() / (0.25 / f64::from(REPLICAS)).sqrt()
        };
        assert!(distance_from_half_a_period(Periodic) < TOLERANCE, "{engine}");
        assert!(distance_from_half_a_period(Poisson) > TOLERANCE, "{engine}: exponential waits must fail");
    }
}

#[test]
fn every_protocol_recovers_from_a_restart_with_its_defaults() {
    // The neighbours notice at once, or never, or by heartbeats. The network is still, so no churn wakes a node.
    let detectors: [(f64, Conditions); 4] = [
        (0.0, [0.0; 5]),
        (5.0, [0.0, 0.1, 0.0, 0.0, 0.0]),
        (5.0, [0.0, 0.1, 50.0, 0.0, 0.0]),
        (5.0, [0.0, 0.1, 3.0, 1.0, 0.0]),
    ];
    let ring_with_chords = topology((0..30).flat_map(|node| (1..4).map(move |step| (node, (node + step * step) % 30))));
    let network = on_off(ring_with_chords, Lifetimes::Exponential, 1.0);
    // The warm-up holds far more waves and epochs than the time after it, so a root that counted from 1 again would
    // not catch up.
    let steady = Point::sampled(30, 6.0, 1.0, 2, 600.0, 1500.0);
    let protocols = Registry::default().names().into_iter().chain(["gap:tell=parent"]);
    for (protocol, (length, conditions)) in protocols.flat_map(|name| detectors.map(|case| (name, case))) {
        let point = under(Point { shock: Shock::Restart { length }, ..steady }, protocol, Periodic, conditions);
        // A root that has not recovered counts 1 of 30. Extrema scatters by 13% however well it runs.
        let job = Job { tolerance: 0.6, ..Job::new(&network, &point, 1, 0) };
        for engine in ENGINES {
            let tally = tallies(&runner(engine), &[job]).remove(0);
            let recovery = tally.recovery.unwrap();
            let (count, case) = (tally.late, format!("{protocol}, {conditions:?}, {engine}"));
            assert!(recovery > 0.0 && recovery < 150.0, "{case}: a recovery of {recovery}");
            assert!(count == 30 || ["extrema", "sketch", "rings"].contains(&protocol), "{case}: a count of {count}");
        }
    }
}

/// How far the root's traffic differs between two ensembles on the same churn, in standard errors.
fn paired_distance_at_root(found: &[Tally], expected: &[Tally]) -> f64 {
    let traffic = |tally: &Tally| tally.load.as_ref().unwrap().root_traffic + 1.0;
    let mut ratio = RatioMoments::default();
    found.iter().zip(expected).for_each(|(found, expected)| ratio.add(traffic(found), traffic(expected)));
    distance(ratio.mean(f64::INFINITY), (1.0, 0.0))
}

/// Flow updating sends on every link in every cycle, so the root's traffic measures how long it keeps its links.
#[test]
fn the_engines_agree_on_the_links_of_a_root_that_has_restarted() {
    let cases: [(Conditions, Outages, f64); 4] = [
        ([0.4, 0.05, 0.2, 0.1, 0.0], Outages::NONE, 0.15),
        ([0.3, 0.3, 0.2, 0.1, 0.0], Outages::new(0.3, 0.2), 0.3),
        ([0.3, 0.0, 0.1, 0.1, 0.05], Outages::new(0.3, 0.1), 0.0),
        ([0.1, 0.02, 0.2, 0.0, 0.0], Outages::new(0.3, 0.3), 0.1),
    ];
    for (conditions, outages, length) in cases {
        let run = |engine, shock| {
            let point = Point { shock, ..Point::sampled(12, 6.0, 40.0, 2, 0.6, 0.5) };
            let (network, point) =
                (Network::PAPER, with_outages(under(point, "flow-updating", Periodic, conditions), outages));
            tallies(&runner(engine), &jobs(&network, &point, 1, 1500))
        };
        let restart = Shock::Restart { length };
        let (found, expected) = (run(Engine::Cpu, restart), run(Engine::Reference, restart));
        let off = paired_distance_at_root(&found, &expected).max(paired_distance(&found, &expected));
        assert!(off < TOLERANCE, "{conditions:?}: {off} standard errors off");
        let off = paired_distance_at_root(&run(Engine::Cpu, Shock::Restart { length: length + 0.15 }), &expected);
        assert!(off > TOLERANCE, "{conditions:?}: a longer absence must fail, but is {off} off");
    }
}
