use super::*;
use crate::engine::gpu::tests::faults::{Fault, failing};
use crate::scenario::{Engine, Lifetimes, Shard};
use crate::testing::{TOLERANCE, adapters, distance, largest_distance, with_error};
use crate::{Mean, Summary};

fn small() -> Study {
    Study::new().nodes([60]).degrees([6.0]).ratios([5.0]).samples(8).engine(Engine::Cpu)
}

fn one(study: Study) -> Summary {
    study.run().unwrap().points.remove(0)
}

/// Whether `covered` of `trials` is within chance of 95%.
fn is_95_percent(covered: usize, trials: usize) -> bool {
    (covered as f64 - 0.95 * trials as f64).abs() < TOLERANCE * (0.95 * 0.05 * trials as f64).sqrt()
}

#[test]
fn intervals_cover_95_percent_of_the_time() {
    let truth = one(small().replicas(20_000).seed(0)).estimate().value();
    let means: Vec<Mean> = (1..=1500).map(|seed| one(small().replicas(4).seed(seed).threads(1)).estimate()).collect();
    let covered =
        |half: fn(&Mean) -> f64| means.iter().filter(|mean| (mean.value() - truth).abs() <= half(mean)).count();
    assert!(is_95_percent(covered(|mean| mean.half_width(0.95).unwrap()), means.len()));
    assert!(
        !is_95_percent(covered(|mean| 1.96 * mean.standard_error().unwrap()), means.len()),
        "normal intervals must fail"
    );
}

#[test]
fn intervals_still_cover_after_stopping_at_a_precision() {
    let truth = one(small().replicas(20_000).seed(0)).estimate().value();
    let means: Vec<Mean> =
        (1..=400).map(|seed| one(small().precision(0.035).seed(seed).threads(1)).estimate()).collect();
    let covered = |share: f64| {
        means.iter().filter(|mean| (mean.value() - truth).abs() <= share * mean.half_width(0.95).unwrap()).count()
    };
    assert!(is_95_percent(covered(1.0), means.len()));
    assert!(!is_95_percent(covered(0.7), means.len()), "narrower intervals must fail");
}

#[test]
fn a_precision_stops_at_the_first_replica_that_reaches_it() {
    let stopped = one(small().precision(0.02).threads(3));
    let fixed = |replicas| one(small().replicas(u64::from(replicas)).threads(1));
    assert!(stopped.replicas() > 32 && !stopped.capped());
    assert_eq!(stopped.estimate(), fixed(stopped.replicas()).estimate());
    assert!(
        stopped.precision(crate::Measure::Count).unwrap() <= 0.02
            && fixed(stopped.replicas() - 1).precision(crate::Measure::Count).unwrap() > 0.02
    );
    let capped = one(small().precision(0.001).max_replicas(50));
    assert!(capped.capped() && capped.replicas() == 50);
}

#[test]
fn doubling_the_default_warmup_changes_nothing() {
    for (degree, ratio, lifetimes) in [
        (4.0, 1.0, Lifetimes::Exponential),
        (8.0, 10.0, Lifetimes::Exponential),
        (3.0, 100.0, Lifetimes::Exponential),
        (6.0, 2.0, Lifetimes::Weibull(0.6)),
    ] {
        let study =
            small().nodes([200]).degrees([degree]).ratios([ratio]).lifetimes(lifetimes).samples(1).replicas(1000);
        let default = one(study.clone());
        let other = |factor: f64| one(study.clone().warmup(factor * default.point.warmup).seed(2));
        assert!(largest_distance(&default, &other(2.0)) < TOLERANCE, "d={degree}, r={ratio}");
        assert!(
            largest_distance(&default, &other(0.01)) > TOLERANCE,
            "next to no warm-up must fail at d={degree}, r={ratio}"
        );
    }
}

#[test]
fn drift_is_flagged_only_without_a_warmup() {
    let study = small().nodes([300]).samples(16);
    assert!(one(study.clone().warmup(0.0)).drifts());
    assert!((1..=20).all(|seed| !one(study.clone().seed(seed)).drifts()));
}

#[test]
fn weibull_of_shape_one_is_exponential() {
    let run = |lifetimes| one(small().nodes([200]).lifetimes(lifetimes).replicas(600));
    let exponential = run(Lifetimes::Exponential);
    assert!(largest_distance(&run(Lifetimes::Weibull(1.0)), &exponential) < TOLERANCE);
    assert!(
        distance(run(Lifetimes::Weibull(0.6)).estimate(), with_error(exponential.estimate())) > TOLERANCE,
        "another shape must fail"
    );
}

#[test]
fn a_run_carries_on_after_its_device_is_lost() {
    let Some(adapter) = adapters().first() else { return };
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    // The first point's replicas end before the loss, and the second's do not.
    let study = Study::new()
        .nodes([10, 300])
        .ratios([2.0])
        .warmup(0.0)
        .interval(2.0)
        .samples(3)
        .replicas(4)
        .engine(Engine::Gpu);
    let plan = Plan::new(&study.clone().out(folders[0].path()).settings, &Silent).unwrap();
    let error = plan.run_on(&Silent, || Ok(failing(&[adapter], Fault::Lose, 8))).unwrap_err();
    assert!(error.to_string().contains("lost"), "{error}");
    let computed = plan.run(&Silent).unwrap().manifest.timings.unwrap().replicas_computed;
    assert!((4..8).contains(&computed), "{computed}");
    study.out(folders[1].path()).run().unwrap();
    for name in ["summary.csv", "levels.csv", "replicas.csv"] {
        let [resumed, unbroken] = folders.each_ref().map(|folder| std::fs::read(folder.path().join(name)).unwrap());
        assert_eq!(resumed, unbroken);
    }
}

#[test]
fn shards_are_balanced_and_cover_every_replica_once() {
    let shares: Vec<Vec<(usize, u32)>> = (1..=4)
        .map(|index| {
            let mut study = small().ratios([1.0, 2.0, 3.0]).replicas(5).settings;
            study.shard.set(Shard { index, count: 4 });
            let manifest = Plan::new(&study, &Silent).unwrap().manifest;
            (0..3).flat_map(|point| manifest.replica_indices(point).map(move |replica| (point, replica))).collect()
        })
        .collect();
    assert_eq!(shares.iter().map(Vec::len).collect::<Vec<_>>(), [4, 4, 4, 3]);
    assert_eq!(shares.concat().into_iter().collect::<std::collections::BTreeSet<_>>().len(), 15);
}
