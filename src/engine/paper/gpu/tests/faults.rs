use super::{EXACT, device_pool, open};
use crate::engine::Runner;
use crate::engine::device::checks::outcomes;
use crate::engine::device::faults::Fault;
use crate::engine::device::gpu::{Failure, Gpu};
use crate::engine::device::{Model, adapters::Adapter, batch_buffers::BatchBuffers};
use crate::engine::paper::gpu::{DevicePool, KernelOptions, check::brief, stages::variant, twin};
use crate::scenario::{Network, Point, Rebuild};
use crate::testing::*;

/// Has the first device pass its check, and then sets its fault.
fn arm(device_pool: &DevicePool, fault: Option<(Fault, u32)>) {
    let (gpu, threads) = (device_pool.devices[0].usage().gpu.clone(), rayon::ThreadPoolBuilder::new().build().unwrap());
    *gpu.fault.armed.lock().unwrap() = None;
    EXACT
        .check_variant(&gpu, &threads, variant(8, false), &jobs(&Network::PAPER, &brief(9, 2.0, 1.0, 1.0), 1, 1)[0])
        .unwrap();
    *gpu.fault.armed.lock().unwrap() = fault;
}

/// The error of a run of `point` on miscompiled kernels, if there is one.
fn miscompiled(
    adapter: &Adapter,
    miscompile: (&'static str, &'static str),
    kernels: KernelOptions,
    point: Point,
) -> Option<String> {
    let mut gpu = open(adapter);
    gpu.fault.miscompile = Some(miscompile);
    let runner = Runner::PaperGpu(Box::new(device_pool(vec![gpu], kernels)));
    try_tallies(&runner, &jobs(&Network::PAPER, &point, 1, 1)).err().map(|error| error.to_string())
}

/// A device pool whose first device passes its start-up check and then fails.
pub fn failing(adapters: &[&Adapter], fault: Fault, from: u32) -> Runner {
    let mut device_pool = device_pool(adapters.iter().map(|adapter| open(adapter)).collect(), EXACT);
    arm(&device_pool, Some((fault, from)));
    device_pool.batch_size = Some(2);
    Runner::PaperGpu(Box::new(device_pool))
}

#[test]
fn a_miscompiled_kernel_fails_the_start_up_check() {
    let Some(adapter) = adapters().first() else { return };
    for miscompile in [("rank < found.rank", "rank > found.rank"), ("| ((advert & CLAIMED) != 0u)", "")] {
        let error = miscompiled(adapter, miscompile, EXACT, brief(9, 2.0, 1.0, 1.0)).expect("the check must fail");
        assert!(error.contains("differ from their CPU twins"), "{error}");
    }
}

#[test]
fn a_device_that_fails_midway_gives_an_error_and_no_result() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, Point { warmup: 0.5, ..point(300, 4.0, 2.0, 3) });
    let (gpu, threads) = (open(adapter), rayon::ThreadPoolBuilder::new().build().unwrap());
    let skips = ["Reset", "Schedule", "Places", "Compact", "Attach", "Rows", "Fill", "Exact", "Sample", "Measure"];
    for fault in skips.map(Fault::Skip).into_iter().chain([Fault::Abort]) {
        *gpu.fault.armed.lock().unwrap() = Some((fault, 3));
        let failure = outcomes(&gpu, &threads, &EXACT, variant(8, false), &jobs(&network, &point, 1, 2)).err().unwrap();
        // The pool tries a lost device again, with less work at a time.
        assert!(matches!(failure, Failure::Lost(_)) || !matches!(fault, Fault::Abort));
        let error = crate::Error::from(failure);
        assert_eq!(error.kind(), crate::ErrorKind::Failed);
        assert!(
            error.to_string().contains("gave a wrong result") && error.to_string().contains("--engine cpu"),
            "{fault:?}: {error}"
        );
    }
}

#[test]
fn a_loop_that_is_cut_short_is_noticed() {
    let Some(adapter) = adapters().first() else { return };
    let (mut gpu, threads) = (open(adapter), rayon::ThreadPoolBuilder::new().build().unwrap());
    gpu.fault.miscompile = Some(("round_index < submission.rounds", "round_index < min(submission.rounds, 9u)"));
    let point = brief(9, 2.0, 1.0, 1.0);
    let failure = outcomes(&gpu, &threads, &EXACT, variant(8, false), &jobs(&Network::PAPER, &point, 1, 1)).err();
    let error = crate::Error::from(failure.expect("the counters must disagree")).to_string();
    assert!(error.contains("count of rounds"), "{error}");
}

fn with_watchdog(adapter: &Adapter, most_items: u64) -> Gpu {
    let mut gpu = open(adapter);
    gpu.fault.most_items = Some(most_items);
    gpu
}

#[test]
fn a_lost_device_is_tried_again_with_less_and_then_given_up() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, point(50, 4.0, 2.0, 3));
    let jobs = jobs(&network, &point, 1, 6);
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    assert_eq!(tallies(&failing(&[adapter], Fault::Lose, 3), &jobs), expected);

    let mut strict = with_watchdog(adapter, 10_000);
    strict.work_limits.items = 40_000;
    let runner = Runner::PaperGpu(Box::new(device_pool(vec![strict], EXACT)));
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::PaperGpu(eased) = runner else { unreachable!() };
    assert_eq!(eased.devices[0].usage().gpu.work_limits.items, 10_000);

    let hopeless = Runner::PaperGpu(Box::new(device_pool(vec![with_watchdog(adapter, 0)], EXACT)));
    let error = try_tallies(&hopeless, &jobs).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Failed);
    assert!(error.to_string().contains("lost") && error.to_string().contains("--engine cpu"), "{error}");
}

/// One worker may ask for buffers just after the other has lost the device, and before wgpu has said so.
#[test]
fn a_device_that_was_just_lost_is_not_taken_for_a_full_one() {
    let Some(adapter) = adapters().first() else { return };
    let (gpu, network, point) = (open(adapter), Network::PAPER, point(50, 4.0, 2.0, 3));
    gpu.device.destroy();
    let replicas =
        BatchBuffers::allocate(&gpu, &jobs(&network, &point, 1, 3), &EXACT, u64::MAX).map(|buffers| buffers.replicas());
    assert!(matches!(replicas, Err(Failure::Lost(_))), "{replicas:?}");
}

#[test]
fn the_other_device_finishes_the_work_of_a_lost_one() {
    let (Some(first), Some(last)) = (adapters().first(), adapters().last()) else { return };
    let (network, point) = (Network::PAPER, point(50, 4.0, 2.0, 3));
    let jobs = jobs(&network, &point, 1, 12);
    let mut device_pool = device_pool(vec![with_watchdog(last, 0), open(first)], EXACT);
    device_pool.batch_size = Some(2);
    let runner = Runner::PaperGpu(Box::new(device_pool));
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::PaperGpu(device_pool) = runner else { unreachable!() };
    let lost = device_pool.devices[0].usage();
    assert!(lost.gpu.work_limits.items < open(last).work_limits.items, "the first device took work and was lost");
}

#[test]
fn every_variant_is_checked_before_its_first_use() {
    let Some(adapter) = adapters().first() else { return };
    let hardware = super::hardware::pretend(adapter);
    let (small, large, dense) = (brief(50, 4.0, 1.0, 0.2), brief(5000, 4.0, 1.0, 0.01), brief(90, 80.0, 1.0, 0.2));
    let on_host = KernelOptions { rebuild: Rebuild::Host, ..EXACT };
    let from_64_lanes = ("rank < found.rank", "(rank < found.rank) != (LANES >= 64u)");
    let in_the_last_lane =
        ("result.after, mark, commits)", "result.after, mark, commits & (lane != 63u || event.is_churn))");
    let for_hubs = ("rank < found.rank", "(rank < found.rank) != HAS_HUBS");
    let in_the_rebuild = ("> event);", "> event + 9u);");
    assert_eq!(miscompiled(&hardware, from_64_lanes, EXACT, small), None, "32 lanes are sound");
    assert_eq!(miscompiled(adapter, in_the_rebuild, on_host, small), None, "the host's rebuild is sound");
    for (adapter, fault, point, variant) in [
        (&hardware, from_64_lanes, large, "64 lanes"),
        (&hardware, in_the_last_lane, large, "64 lanes"),
        (adapter, for_hubs, dense, "hubs"),
        (adapter, in_the_rebuild, small, "rebuild device"),
    ] {
        let error = miscompiled(adapter, fault, EXACT, point).unwrap_or_default();
        assert!(error.contains("differ from their CPU twins") && error.contains(variant), "{fault:?}: {error}");
    }
}

#[test]
fn running_out_of_memory_midway_means_smaller_batches() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, point(50, 4.0, 2.0, 3));
    let jobs = jobs(&network, &point, 1, 6);
    let device_pool = device_pool(vec![open(adapter)], EXACT);
    arm(&device_pool, Some((Fault::RunOutOfMemory, 3)));
    let runner = Runner::PaperGpu(Box::new(device_pool));
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::PaperGpu(device_pool) = runner else { unreachable!() };
    assert_eq!(device_pool.devices[0].batch_size(6, 2), 3);
}
