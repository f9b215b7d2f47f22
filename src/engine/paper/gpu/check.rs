//! Checks a device against the CPU twins: each variant of the kernels before its first use, and the hard cases on
//! request.

use super::layout::WIDE_FROM_LANES;
use super::options::KernelOptions;
use super::{stages, twin};
use crate::engine::device::checks::{CheckResult, check_once, outcomes};
use crate::engine::device::gpu::{Failure, Gpu, SOFTWARE_LANES, limits_for};
use crate::engine::device::{KernelVariant, adapters::Adapter};
use crate::error::Result;
use crate::scenario::{Attach, Job, Lifetimes, Network, Point, Rebuild, Shock, StartKind, Turnover, Wiring};

pub const fn brief(nodes: u64, degree: f64, ratio: f64, lifetimes: f64) -> Point {
    Point::sampled(nodes, degree, ratio, 2, lifetimes / 2.0, lifetimes / 2.0)
}

fn compare(
    gpu: &Gpu,
    threads: &rayon::ThreadPool,
    kernels: KernelOptions,
    variant: KernelVariant,
    jobs: &[Job<'_>],
) -> std::result::Result<(), Failure> {
    for (&job, outcome) in jobs.iter().zip(outcomes(gpu, threads, &kernels, variant, jobs)?) {
        if outcome != twin::run(job, kernels)? {
            let finding = format!(
                "its kernels ({}) differ from their CPU twins at {}",
                variant_name(kernels, variant),
                job.point
            );
            return Err(gpu.wrong_result_error(finding).into());
        }
    }
    Ok(())
}

fn variant_name(kernels: KernelOptions, variant: KernelVariant) -> String {
    let kernel = if kernels.sweep_fraction.is_some() { "sweep" } else { "exact" };
    format!(
        "{kernel}, {} lanes, {}rebuild {}",
        variant.lanes,
        if variant.hubs { "hubs, " } else { "" },
        kernels.rebuild
    )
}

/// Small replicas that between them reach every part of a variant.
fn points_for(variant: KernelVariant) -> Vec<Point> {
    // The first has links from the host, falls apart and counts to infinity. The second has its links drawn by the
    // device.
    let mut points = vec![brief(40, 2.0, 20.0, 1.0), brief(300, 5.5, 3.0, 1.0)];
    // The last lanes commit only where conflicts are rare, so the network must be large for its lanes.
    let lanes = u64::from(variant.lanes);
    points.extend((lanes >= WIDE_FROM_LANES.into()).then(|| brief(2 * lanes * lanes, 3.0, 1.0, 5.0 / lanes as f64)));
    points.extend(variant.hubs.then(|| brief(100, 70.0, 3.0, 0.4)));
    points
}

/// Checks a variant, unless this device has passed with it before.
pub(super) fn check_variant(
    gpu: &Gpu,
    threads: &rayon::ThreadPool,
    kernels: KernelOptions,
    variant: KernelVariant,
) -> std::result::Result<(), Failure> {
    check_once(gpu, format!("{} {}", variant_name(kernels, variant), kernels.sweep_fraction_in_fixed_point()), || {
        let (network, points) = (Network::PAPER, points_for(variant));
        let jobs: Vec<Job<'_>> =
            points.iter().map(|point| Job { is_shown: true, ..Job::new(&network, point, 0, 0) }).collect();
        compare(gpu, threads, kernels, variant, &jobs)
    })
}

pub const HARD_POINTS: [Point; 10] = [
    brief(1, 1.0, 3.0, 30.0),
    brief(2, 8.0, 10.0, 40.0),
    brief(65, 0.0, 5.0, 2.0),
    brief(300, 0.0, 5.0, 1.0),
    brief(17, 500.0, 5.0, 4.0),
    // Here the root is mostly isolated, and the rest counts to infinity.
    brief(63, 0.8, 150.0, 3.0),
    // Here each slot is reused many times.
    brief(33, 3.0, 0.5, 60.0),
    Point { warmup: 0.0, ..brief(257, 16.0, 2.0, 1.0) },
    Point { shock: Shock::Fail(0.99), ..brief(280, 4.0, 9.0, 1.0) },
    Point { shock: Shock::Join(3.0), ..brief(60, 4.0, 9.0, 1.0) },
];

/// Checks the exact kernel on each number of lanes that the tuner may choose, and sweeps and the host's rebuild on the
/// fewest. Those variants get the hard cases. A software device also gets a short check of one wide variant.
pub fn thoroughly(adapter: &Adapter) -> Result<Vec<CheckResult>> {
    let gpu = Gpu::open(adapter, limits_for(adapter))?;
    let threads = rayon::ThreadPoolBuilder::new().build().map_err(crate::engine::threads::no_threads)?;
    let paper = Network::PAPER;
    let hubs =
        Network { turnover: Turnover::Arrivals(Lifetimes::Pareto(1.2)), wiring: Wiring::Random(Attach::Preferential) };
    let (small, hub_point) = (brief(90, 2.5, 20.0, 0.6), brief(400, 10.0, 2.0, 0.5));
    let mut hard: Vec<Job<'_>> = HARD_POINTS.iter().map(|point| Job::new(&paper, point, 5, 0)).collect();
    hard.extend(
        [StartKind::Scrambled, StartKind::NearlySaturated].map(|start| Job { start, ..Job::new(&paper, &small, 1, 0) }),
    );

    let is_hardware = adapter.device.is_hardware();
    let usual = if is_hardware { WIDE_FROM_LANES } else { SOFTWARE_LANES };
    let (exact, sweep) = (KernelOptions::EXACT, KernelOptions { sweep_fraction: Some(0.25), ..KernelOptions::EXACT });
    let mut variants = vec![
        (KernelOptions { rebuild: Rebuild::Host, ..exact }, usual, false),
        (sweep, usual, false),
        (sweep, usual, true),
    ];
    let tuned_lanes = [8, 32, 64, 128, 256].into_iter().filter(|&lanes| (usual..=gpu.most_lanes).contains(&lanes));
    variants.extend(tuned_lanes.flat_map(|lanes| [(exact, lanes, false), (exact, lanes, true)]));
    let judge = |(kernels, lanes, has_hubs): (KernelOptions, u32, bool)| {
        let variant = stages::variant(lanes, has_hubs);
        let jobs = if has_hubs { vec![Job::new(&hubs, &hub_point, 1, 0)] } else { hard.clone() };
        // With many lanes, the hard cases would take a software device minutes.
        let takes_hard = is_hardware || lanes == usual;
        CheckResult::of(variant_name(kernels, variant), || {
            check_variant(&gpu, &threads, kernels, variant)?;
            if takes_hard { compare(&gpu, &threads, kernels, variant, &jobs) } else { Ok(()) }
        })
    };
    // A software device is slow to compile, and never uses the wide variants unless told to.
    Ok(variants
        .into_iter()
        .filter(|&(_, lanes, has_hubs)| is_hardware || lanes == usual || (lanes == WIDE_FROM_LANES && !has_hubs))
        .map(judge)
        .collect())
}
