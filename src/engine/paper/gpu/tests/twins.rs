use super::{EXACT, device_pool, open};
use crate::engine::Runner;
use crate::engine::device::{checks::outcomes, gpu::Gpu};
use crate::engine::paper::gpu::check::{HARD_POINTS, brief};
use crate::engine::paper::gpu::{KernelOptions, check_fit, twin};
use crate::engine::paper::gpu::{outcome::Outcome, stages::variant};
use crate::random::Rng;
use crate::scenario::{Attach, Job, Lifetimes, Network, Point, Rebuild, SeriesLength, Shock, StartKind, Swing};
use crate::testing::*;
use rand::{RngExt, SeedableRng};
use std::sync::LazyLock;

static GPUS: LazyLock<Vec<Gpu>> = LazyLock::new(|| adapters().iter().map(open).collect());

const SWEEP: KernelOptions = KernelOptions { sweep_fraction: Some(0.25), ..EXACT };
const ON_HOST: KernelOptions = KernelOptions { rebuild: Rebuild::Host, ..EXACT };

/// Runs `jobs` as one batch on every device. Returns the twin's outcomes.
fn assert_twins(jobs: &[Job<'_>], methods: &[KernelOptions]) -> Vec<Outcome> {
    assert_twins_on(&GPUS, jobs, methods)
}

fn assert_twins_on(gpus: &[Gpu], jobs: &[Job<'_>], methods: &[KernelOptions]) -> Vec<Outcome> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let mut expected = Vec::new();
    for &kernels in methods {
        expected = jobs.iter().map(|&job| twin::run(job, kernels).unwrap()).collect();
        for gpu in gpus {
            let found =
                outcomes(gpu, &threads, &kernels, variant(kernels.device.lanes.unwrap_or(8), false), jobs).unwrap();
            for ((job, found), expected) in jobs.iter().zip(found).zip(&expected) {
                assert!(
                    found == *expected,
                    "{:?} differs from its twin on {} with {kernels:?}",
                    job.point,
                    gpu.description.name()
                );
            }
        }
    }
    expected
}

fn paper_jobs<'a>(network: &'a Network, points: &'a [Point]) -> Vec<Job<'a>> {
    points.iter().map(|point| Job { series: SeriesLength::Whole, ..Job::new(network, point, 5, 0) }).collect()
}

#[test]
fn random_points_in_one_batch() {
    let mut rng = Rng::seed_from_u64(1);
    let mut log_uniform = |low: f64, high: f64| low * (high / low).powf(rng.random());
    let points: Vec<_> = (0..24)
        .map(|_| {
            brief(
                log_uniform(2.0, 700.0) as u64,
                log_uniform(0.5, 20.0),
                log_uniform(0.05, 60.0),
                log_uniform(0.3, 2.0),
            )
        })
        .collect();
    assert_twins(
        &paper_jobs(&Network::PAPER, &points),
        &[EXACT, ON_HOST, SWEEP, KernelOptions { sweep_fraction: Some(0.3), ..ON_HOST }],
    );
}

#[test]
fn hard_cases() {
    let points = HARD_POINTS;
    let outcomes = assert_twins(
        &paper_jobs(&Network::PAPER, &points),
        &[KernelOptions { sweep_fraction: Some(1.0), ..EXACT }, SWEEP, ON_HOST, EXACT],
    );
    assert!(outcomes[5].tally.levels.contains_key(&64) && outcomes[5].tally.levels.contains_key(&65));
}

#[test]
fn wide_windows_as_on_hardware() {
    let points = [
        brief(5, 2.0, 3.0, 3.0),
        brief(400, 4.0, 30.0, 0.5),
        brief(3000, 8.0, 1.0, 0.4),
        brief(300, 8.0, 2000.0, 0.05),
    ];
    let methods = [
        super::choosing(Some(32), None),
        super::choosing(Some(256), None),
        KernelOptions { sweep_fraction: SWEEP.sweep_fraction, ..super::choosing(Some(64), None) },
    ];
    assert_twins(&paper_jobs(&Network::PAPER, &points), &methods);
}

/// wgpu's runtime checks can hide a driver's mistakes, and the kernels must not lean on them.
#[test]
fn without_runtime_checks() {
    let gpus: Vec<_> = adapters().iter().take(1).map(open).collect();
    gpus.iter().for_each(|gpu| gpu.fault.unchecked.set(()).unwrap());
    let points = [&HARD_POINTS[..], &[brief(1000, 8.0, 100.0, 0.5), brief(600, 6.0, 1000.0, 0.2)]].concat();
    let paper = Network::PAPER;
    let jobs = paper_jobs(&paper, &points);
    assert_twins_on(&gpus, &jobs, &[EXACT, ON_HOST, super::choosing(Some(32), None)]);
    assert_twins_on(&gpus, &jobs[..8], &[SWEEP]);
    assert_twins_on(&gpus, &paper_jobs(&paper, &[brief(100, 70.0, 3.0, 0.4)]), &[EXACT, SWEEP]);
}

#[test]
fn saturated_and_scrambled_starts() {
    let (network, point) = (Network::PAPER, brief(90, 2.5, 20.0, 0.6));
    let starts = [StartKind::NearlySaturated, StartKind::Scrambled];
    let jobs = starts.map(|start| Job { start, ..Job::new(&network, &point, 1, 0) });
    assert!(assert_twins(&jobs, &[SWEEP, EXACT])[0].tally.saturated);
}

#[test]
fn every_churn_model_with_either_rebuild() {
    let mut models = every_model(4.0);
    // More rows at one instant than a segment has room for.
    models.push(("burst", traced(None, 12_000, 6000), brief(45, 3.0, 2.0, 400.0)));
    models[8].2 = brief(45, 3.0, 2.0, 1.01 * models[8].1.trace().unwrap().duration);
    models.push(("hubs", arrivals(Lifetimes::Pareto(1.2), Attach::Preferential), brief(800, 10.0, 2.0, 1.0)));
    // The device draws the links of this one.
    models.push(("swing", Network::PAPER, Point { swing: Swing::new(0.6, 8.0), ..brief(700, 4.0, 1.0, 8.0) }));
    let jobs: Vec<_> = models.iter().map(|(_, network, point)| Job::new(network, point, 1, 0)).collect();
    assert_twins(&jobs, &[EXACT, ON_HOST, SWEEP, KernelOptions { rebuild: Rebuild::Host, ..SWEEP }]);
}

/// The crowd is larger than a segment has room for.
#[test]
fn shocks_and_the_course_of_the_count() {
    let (paper, ringed) = (Network::PAPER, on_off(ring(), Lifetimes::Weibull(0.6), 0.9));
    let cases = [(&paper, 400, Shock::Join(10.0)), (&paper, 400, Shock::Fail(1.0)), (&ringed, 62, Shock::Fail(0.3))];
    let points = cases.map(|(_, nodes, shock)| Point { shock, ..Point::sampled(nodes, 4.0, 30.0, 2, 0.2, 0.3) });
    let shown = |index: usize| Job { is_shown: true, ..Job::new(cases[index].0, &points[index], 1, 0) };
    for outcome in assert_twins(&[0, 1, 2].map(shown), &[EXACT, ON_HOST, SWEEP]) {
        let courses = outcome.tally.courses;
        assert!(courses.whole.len() == 400 && courses.since_shock.iter().any(|bin| bin.low < bin.high));
    }
}

/// One segment here is millions of loop passes, and one row is longer than the whole budget.
#[test]
fn work_far_beyond_lavapipes_loop_budget() {
    let star = on_off(topology((1..=70_000).map(|leaf| (leaf, 0))), Lifetimes::Exponential, 0.99);
    let (paper, points) =
        (Network::PAPER, [brief(70_001, 2.0, 2.0, 0.3), brief(200, 8.0, 20_000.0, 0.5), brief(400, 300.0, 5.0, 0.5)]);
    let outcomes = assert_twins(
        &[Job::new(&star, &points[0], 1, 0)],
        &[KernelOptions { sweep_fraction: Some(0.9), ..ON_HOST }, super::choosing(Some(64), None)],
    );
    assert!(outcomes[0].tally.size > 2 * 65_535);
    assert_twins(&paper_jobs(&paper, &points[1..]), &[EXACT]);
    assert_twins(&paper_jobs(&paper, &points[2..]), &[SWEEP]);
}

#[test]
fn a_hundred_thousand_nodes_on_default_limits() {
    assert_twins(&paper_jobs(&Network::PAPER, &[brief(100_000, 8.0, 1.0, 0.1)]), &[EXACT, SWEEP]);
}

/// More than one dispatch has workgroups for.
#[test]
fn a_hundred_thousand_replicas_on_default_limits() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, Point { samples: 1, ..brief(100, 1.0, 1.0, 0.01) });
    let jobs = jobs(&network, &point, 1, 100_000);
    let found = tallies(&Runner::PaperGpu(Box::new(device_pool(vec![open(adapter)], ON_HOST))), &jobs);
    for replica in (0..jobs.len()).step_by(997) {
        assert_eq!(found[replica], twin::run(jobs[replica], EXACT).unwrap().tally);
    }
}

#[test]
fn batch_size_and_devices_change_no_bit() {
    let (network, point) = (Network::PAPER, brief(260, 5.0, 3.0, 1.0));
    let jobs = jobs(&network, &point, 1, 11);
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    for batch_size in [1, 4].into_iter().filter(|_| !adapters().is_empty()) {
        let mut device_pool = device_pool(adapters().iter().map(open).collect(), EXACT);
        device_pool.batch_size = Some(batch_size);
        assert_eq!(tallies(&Runner::PaperGpu(Box::new(device_pool)), &jobs), expected);
    }
}

#[test]
fn what_a_device_cannot_hold_is_refused() {
    for adapter in adapters() {
        let refusal = |network, point| check_fit(adapter, network, &point, EXACT).unwrap_err().to_string();
        let paper = Network::PAPER;
        assert!(refusal(&paper, brief(50_000_000, 8.0, 1.0, 1.0)).contains("max_storage_buffer_binding_size"));
        let star = on_off(topology((1..=140_000).map(|leaf| (0, leaf))), Lifetimes::Exponential, 0.9);
        assert!(refusal(&star, brief(140_001, 2.0, 1.0, 1.0)).contains("limit is 131072: use --engine cpu"));
    }
}
