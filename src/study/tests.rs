use super::*;
use super::{execute, prepare};
use crate::engine::device::faults::Fault;
use crate::engine::paper::gpu::tests::faults::failing;
use crate::scenario::{Engine, Lifetimes, Shard};
use crate::testing::{TOLERANCE, adapters, distance, largest_distance, with_error};
use crate::theory::inverse::Theory;
use crate::{Clock, Mean, Measure, Shock, Summary};

fn small() -> Study {
    Study::new().nodes([60]).degrees([6.0]).ratios([5.0]).samples(8).engine(Engine::Cpu)
}

fn one(study: Study) -> Summary {
    study.run().unwrap().points.remove(0)
}

static SMALL_MEAN_COUNT: std::sync::LazyLock<f64> =
    std::sync::LazyLock::new(|| one(small().replicas(20_000).seed(0)).estimate().value());

/// Whether `covered` of `trials` is within chance of 95%.
fn is_95_percent(covered: usize, trials: usize) -> bool {
    (covered as f64 - 0.95 * trials as f64).abs() < TOLERANCE * (0.95 * 0.05 * trials as f64).sqrt()
}

#[test]
fn intervals_cover_95_percent_of_the_time() {
    let truth = *SMALL_MEAN_COUNT;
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
    let truth = *SMALL_MEAN_COUNT;
    let means: Vec<Mean> =
        (1..=400).map(|seed| one(small().precision(0.035).seed(seed).threads(1)).estimate()).collect();
    let covered = |share: f64| {
        means.iter().filter(|mean| (mean.value() - truth).abs() <= share * mean.half_width(0.95).unwrap()).count()
    };
    assert!(is_95_percent(covered(1.0), means.len()));
    assert!(!is_95_percent(covered(0.7), means.len()), "narrower intervals must fail");
}

/// At degree 4 the root is now and then cut off for long, which few replicas see.
#[test]
fn intervals_of_averages_cover_where_replicas_are_skewed() {
    use crate::statistics::{Averages, RatioMoments};
    use rand::{RngExt, SeedableRng};
    // Ensembles are drawn from one pool, whose mean is then the truth.
    let pool = one(Study::new().nodes([150]).degrees([4.0]).ratios([100.0]).replicas(2000).engine(Engine::Cpu));
    let mut rng = crate::random::Rng::seed_from_u64(1);
    let error: fn(Averages) -> u64 = |sums| sums.error;
    for (truth, of, precision) in [
        (pool.error(), error, 1e9),
        (pool.error(), error, 0.05),
        (pool.within(), |sums| sums.within, 1e9),
        (pool.within(), |sums| sums.within, 0.02),
    ] {
        let (truth, mut covered) = (truth.unwrap().value(), [0; 2]);
        for _ in 0..2000 {
            let mut moments = RatioMoments::default();
            let is_precise = |mean: Mean| mean.margin().unwrap() <= precision * mean.value();
            while moments.count() < 32 || !is_precise(moments.mean(1.0)) {
                moments.add(
                    of(pool.replica_sums[rng.random_range(0..2000)].averages.unwrap()) as f64,
                    f64::from(Averages::ONE),
                );
            }
            let (mean, (low, high)) = (moments.mean(1.0), moments.mean(1.0).interval().unwrap());
            covered[0] += usize::from((low..=high).contains(&truth));
            covered[1] += usize::from((mean.value() - truth).abs() <= 0.8 * mean.half_width(0.95).unwrap());
        }
        assert!(
            covered[0] >= 1860 && covered[1] < 1860,
            "93% must be covered, and not by narrower intervals: {covered:?}"
        );
    }
}

#[test]
fn intervals_of_eight_replicas_cover() {
    use crate::statistics::{Averages, RatioMoments};
    use rand::{RngExt, SeedableRng};
    const TRIALS: usize = 2000;
    let pool =
        one(Study::new().nodes([50]).degrees([4.0]).ratios([30.0]).samples(4).replicas(2000).engine(Engine::Cpu));
    let (truth, mut rng) = (pool.error().unwrap().value(), crate::random::Rng::seed_from_u64(1));
    let mut ensemble = || {
        let mut moments = RatioMoments::default();
        for _ in 0..8 {
            moments.add(Averages::to_float(pool.replica_sums[rng.random_range(0..2000)].averages.unwrap().error), 1.0);
        }
        moments.mean(1.0)
    };
    let means: Vec<Mean> = (0..TRIALS).map(|_| ensemble()).collect();
    let covered = |covers: &dyn Fn(&Mean) -> bool| means.iter().filter(|mean| covers(mean)).count();
    let by_interval = covered(&|mean| mean.interval().is_some_and(|(low, high)| (low..=high).contains(&truth)));
    let by_normal = covered(&|mean| (mean.value() - truth).abs() <= 1.96 * mean.standard_error().unwrap());
    assert!(is_95_percent(by_interval, TRIALS), "{by_interval}");
    assert!(!is_95_percent(by_normal, TRIALS), "normal intervals must fail: {by_normal}");
}

#[test]
fn a_precision_can_apply_to_any_measure() {
    for (measure, goal) in [(Measure::Accuracy, 0.01), (Measure::Error, 0.02), (Measure::Within, 0.1)] {
        let stopped = one(small().precision(goal).precision_of(measure));
        let before = one(small().replicas(u64::from(stopped.replicas()) - 1));
        assert!(stopped.precision(measure).unwrap() <= goal && before.precision(measure).unwrap() > goal, "{measure}");
    }
}

/// The theory claims 5% for the count, and twice that down to the fullest level. It overfills those below.
#[test]
fn the_token_theory_matches_the_engine_where_the_papers_model_does_not() {
    for (nodes, degree, ratio, replicas) in
        [(5000, 7.0, 0.7, 100), (3000, 5.0, 15.0, 40), (20_000, 12.0, 2.0, 24), (400, 3.5, 12.0, 400)]
    {
        let found =
            one(Study::new().nodes([nodes]).degrees([degree]).ratios([ratio]).replicas(replicas).engine(Engine::Cpu));
        let fits = |predicted: f64, mean: Mean, share: f64| {
            (predicted - mean.value()).abs() <= share * mean.value() + 3.0 * mean.standard_error().unwrap()
        };
        let fits_all = |theory: Theory| {
            let solution = found.theory(theory).unwrap();
            let levels = found.levels();
            let fullest =
                levels.windows(2).position(|pair| pair[1].population().value() < pair[0].population().value()).unwrap();
            let mut levels = levels[1..=fullest].iter().zip(&solution.levels()[1..]);
            fits(solution.estimate() / (nodes as f64 + 1.0), found.accuracy_or_sampled(), 0.05)
                && levels.all(|(level, own)| {
                    fits(own.population(), level.population(), 0.1)
                        && fits(own.aggregate(), level.aggregate(), 0.1)
                        && fits(own.unstable(), level.unstable(), 0.1)
                })
        };
        assert!(fits_all(Theory::Tokens) && !fits_all(Theory::Paper), "{}", found.point);
    }
}

#[test]
fn doubling_a_protocols_default_warmup_changes_nothing() {
    for (protocol, ratio) in [("gap", 3.0), ("push-sum", 30.0), ("extrema:k=16", 4.0), ("flow-updating", 10.0)] {
        let study = small()
            .protocols([protocol])
            .ratios([ratio])
            .clocks([Clock::Periodic])
            .losses([0.01])
            .delays([0.02])
            .timeouts([0.03])
            .samples(5)
            .replicas(300);
        let default = one(study.clone());
        let distance_with = |factor: f64| {
            let other = one(study.clone().warmup(factor * default.point.warmup).seed(2));
            [Summary::error, Summary::messages]
                .map(|measure| distance(measure(&default).unwrap(), with_error(measure(&other).unwrap())))
                .into_iter()
                .fold(0.0, f64::max)
        };
        assert!(distance_with(2.0) < TOLERANCE, "{protocol}");
        assert!(distance_with(0.0) > TOLERANCE, "no warm-up must fail for {protocol}");
    }
}

#[test]
fn a_precision_stops_at_the_first_replica_that_reaches_it() {
    let stopped = one(small().precision(0.02).threads(3));
    let fixed = |replicas| one(small().replicas(u64::from(replicas)).threads(1));
    assert!(stopped.replicas() > 32 && !stopped.capped());
    assert_eq!(stopped.estimate(), fixed(stopped.replicas()).estimate());
    assert!(
        stopped.precision(Measure::Count).unwrap() <= 0.02
            && fixed(stopped.replicas() - 1).precision(Measure::Count).unwrap() > 0.02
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
fn a_run_carries_on_after_its_device_has_failed() {
    let Some(adapter) = adapters().first() else { return };
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    // The first point's replicas end before the fault, and the second's do not.
    let study = Study::new()
        .nodes([10, 300])
        .ratios([2.0])
        .warmup(0.0)
        .interval(2.0)
        .samples(3)
        .replicas(4)
        .engine(Engine::Gpu);
    let prepared = prepare::study(&study.clone().out(folders[0].path()).settings, &Silent).unwrap();
    let runner = failing(&[adapter], Fault::Abort, 8);
    let crate::engine::Runner::PaperGpu(pool) = &runner else { unreachable!() };
    pool.first_gpu().fault.fails_for_good.set(()).unwrap();
    let error = execute::run_on(&prepared, &Silent, || Ok(&runner)).unwrap_err();
    assert!(error.to_string().contains("wrong result"), "{error}");
    let computed = execute::run(&prepared, &Silent).unwrap().manifest.timings.unwrap().replicas_computed;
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
            let manifest = prepare::study(&study, &Silent).unwrap().manifest;
            (0..3).flat_map(|point| manifest.replica_indices(point).map(move |replica| (point, replica))).collect()
        })
        .collect();
    assert_eq!(shares.iter().map(Vec::len).collect::<Vec<_>>(), [4, 4, 4, 3]);
    assert_eq!(shares.concat().into_iter().collect::<std::collections::BTreeSet<_>>().len(), 15);
}

#[test]
fn after_a_shock_the_size_drifts_back() {
    for (shock, jump) in [(Shock::Fail(0.4), -80.0), (Shock::Join(1.5), 300.0)] {
        for study in [Study::new(), Study::new().protocols(["gap"])] {
            // The samples are just after the shock, and a lifetime later.
            let size =
                one(study.nodes([200]).shocks([shock]).duration(1.0).samples(2).replicas(200).engine(Engine::Cpu))
                    .size();
            assert!(distance(size, (201.0 + jump * (1.0 + (-1.0f64).exp()) / 2.0, 0.0)) < TOLERANCE, "{shock}");
            assert!(distance(size, (201.0 + jump, 0.0)) > TOLERANCE, "a size that stays must fail");
        }
    }
}

#[test]
fn many_short_replicas_agree_with_long_ones() {
    let paper = Study::new().nodes([100]).ratios([100.0]).engine(Engine::Cpu);
    let deployed = paper.clone().clocks([Clock::Periodic]).losses([0.1]).heartbeats([0.02]).timeouts([0.06]);
    for study in [
        paper.clone(),
        deployed,
        paper.clone().protocols(["push-sum:epoch=28"]),
        paper.lifetimes(Lifetimes::Weibull(0.7)),
    ] {
        let measures = |study: Study| {
            let found = one(study);
            [found.accuracy(), found.error(), found.within(), found.messages()].into_iter().flatten()
        };
        let long: Vec<Mean> = measures(study.clone().samples(16)).collect();
        let distance_of = |study: Study| {
            let short = measures(study.duration(0.3).samples(2).replicas(400).seed(2));
            short.zip(&long).map(|(short, &long)| distance(short, with_error(long))).fold(0.0, f64::max)
        };
        assert!(distance_of(study.clone()) < TOLERANCE);
        assert!(distance_of(study.warmup(0.01)) > TOLERANCE, "too short a warm-up must fail");
    }
}

#[test]
fn a_shock_strikes_at_any_stage_of_an_epoch() {
    let study = Study::new().nodes([100]).ratios([2000.0]).protocols(["push-sum:epoch=60"]).clocks([Clock::Periodic]);
    let study = study.shocks([Shock::Join(1.0)]).tolerance(0.2).duration(0.15).samples(2).replicas(200);
    // Joiners count from the end of the first whole epoch after they came, so recoveries spread evenly over one.
    let found = one(study);
    let [early, late] = [0.25, 0.75].map(|share| found.recovery_quantile(share).unwrap() * 2000.0 / 60.0);
    let error = 0.5 / 200.0f64.sqrt();
    assert!((late - early - 0.5).abs() < TOLERANCE * error, "{early} to {late}");
    assert!(late - early > TOLERANCE * error, "epochs that all replicas begin together must fail");
}
