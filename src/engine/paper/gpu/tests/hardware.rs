//! The paths that only hardware takes, on a software adapter that is treated as hardware.

use super::{EXACT, device_pool, open};
use crate::engine::Runner;
use crate::engine::device::batch::{Batch, Report};
use crate::engine::device::batch_buffers::{BatchBuffers, lay_out};
use crate::engine::device::{GpuRates, adapters::Adapter, gpu::Gpu, lane_tuner::LaneTuner};
use crate::engine::paper::gpu::{KernelOptions, check::brief, host_bytes, outcome::Outcome, twin};
use crate::scenario::{Job, Network, Rebuild};
use crate::testing::*;

pub fn pretend(adapter: &Adapter) -> Adapter {
    let mut adapter = adapter.clone();
    adapter.device.hardware = true;
    adapter
}

fn assert_right(gpu: Gpu, kernels: KernelOptions, jobs: &[Job<'_>]) -> GpuRates {
    let items = gpu.work_limits.items;
    let runner = Runner::PaperGpu(Box::new(device_pool(vec![gpu], kernels)));
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, kernels).unwrap().tally).collect();
    assert!(tallies(&runner, jobs) == expected);
    let Runner::PaperGpu(device_pool) = runner else { unreachable!() };
    assert_eq!(device_pool.devices[0].usage().gpu.work_limits.items, items, "the device never failed");
    device_pool.take_rates().unwrap()
}

#[test]
fn a_card_of_8_gib_holds_256_replicas_of_100000_nodes() {
    let (network, point) = (Network::PAPER, point(100_000, 8.0, 10.0, 32));
    let jobs = jobs(&network, &point, 1, 1000);
    for binding_limit in [128 << 20, 2 << 30] {
        // Of the 7,319 MiB that such a card reports, batches take 80%.
        let (mut left, mut replicas) = ((7319 << 20) / 5 * 4, 0);
        loop {
            let (task_template, words) = lay_out(&jobs[replicas..], &EXACT, binding_limit, left).unwrap();
            if task_template.is_empty() {
                break;
            }
            (left, replicas) = (left - words.total_bytes(), replicas + task_template.len());
        }
        assert!(replicas >= 256, "{replicas}");
    }
    assert!(256 * host_bytes(EXACT, &network, &point) < 1 << 30, "on the host");
}

#[test]
fn a_batch_spans_several_bindings_and_keeps_to_its_budget() {
    let Some(adapter) = adapters().first().map(pretend) else { return };
    let (network, point) = (Network::PAPER, brief(1000, 8.0, 2.0, 0.6));
    let jobs = jobs(&network, &point, 1, 14);
    let low = wgpu::Limits { max_storage_buffer_binding_size: 1 << 20, ..Default::default() };
    let gpu = Gpu::open(&adapter, low).unwrap();
    assert!(BatchBuffers::allocate(&gpu, &jobs, &EXACT, u64::MAX).unwrap().buffer_sets.len() >= 3);
    assert_eq!(assert_right(gpu, EXACT, &jobs).replicas_at_once, 14);
    let frugal = assert_right(
        open(&adapter),
        KernelOptions { rebuild: Rebuild::Host, ..super::choosing(None, Some(2 << 20)) },
        &jobs,
    );
    assert!((2..8).contains(&frugal.replicas_at_once) && frugal.device_bytes <= 2 << 20, "{frugal:?}");
}

#[test]
fn a_card_that_never_refuses_has_a_budget_all_the_same() {
    let Some(mut adapter) = adapters().first().map(pretend) else { return };
    adapter.budget = Some(2 << 20);
    let (network, point) = (Network::PAPER, brief(1000, 8.0, 2.0, 0.3));
    let rates = assert_right(open(&adapter), EXACT, &jobs(&network, &point, 1, 14));
    assert!((2..14).contains(&rates.replicas_at_once) && rates.device_bytes <= 2 << 20, "{rates:?}");
}

#[test]
fn uploads_and_stages_go_in_portions_of_any_size() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, brief(1000, 8.0, 2.0, 1.2));
    let jobs = jobs(&network, &point, 1, 9);
    for kernels in [EXACT, KernelOptions { rebuild: Rebuild::Host, ..EXACT }] {
        let mut gpu = open(adapter);
        (gpu.work_limits.staged_bytes, gpu.work_limits.items) = (30_004, 50_000);
        (gpu.fault.most_staged, gpu.fault.most_items) = (Some(30_004), Some(50_000));
        assert_eq!(assert_right(gpu, kernels, &jobs).replicas_at_once, 9);
    }
}

#[test]
fn a_refused_buffer_means_smaller_ones_and_a_full_device_an_error() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, brief(1000, 8.0, 2.0, 0.3));
    let jobs = jobs(&network, &point, 1, 9);
    let with_room = |bytes| {
        let mut gpu = open(adapter);
        gpu.fault.largest_buffer = Some(bytes);
        gpu
    };
    assert_right(with_room(600_000), EXACT, &jobs);
    let error =
        try_tallies(&Runner::PaperGpu(Box::new(device_pool(vec![with_room(100_000)], EXACT))), &jobs).unwrap_err();
    assert!(error.to_string().contains("ran out of memory"), "{error}");
}

/// Together the starting networks are more than the feed holds.
#[test]
fn large_replicas_start_in_turn() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, brief(100_000, 0.1, 1.0, 0.001));
    let rates = assert_right(open(adapter), EXACT, &jobs(&network, &point, 1, 32));
    assert!(rates.replicas_at_once >= 16);
}

#[test]
fn the_number_of_lanes_can_change_between_any_two_submissions() {
    let Some(adapter) = adapters().first().map(pretend) else { return };
    let (gpu, threads) = (open(&adapter), rayon::ThreadPoolBuilder::new().build().unwrap());
    let (network, point) = (Network::PAPER, brief(1500, 4.0, 6.0, 1.0));
    let jobs = jobs(&network, &point, 1, 1);
    for kernels in [EXACT, KernelOptions { sweep_fraction: Some(0.5), ..EXACT }] {
        let (buffers, mut found) = (BatchBuffers::allocate(&gpu, &jobs, &kernels, u64::MAX).unwrap(), None);
        let mut batch = Batch::new(&gpu, &threads, &kernels, buffers, &jobs, LaneTuner::fixed(8));
        let mut submissions = 0;
        while found.is_none() {
            (batch.tuner, submissions) = (LaneTuner::fixed([8, 32][submissions % 2]), submissions + 1);
            let once = |report: Report<Outcome>| match report {
                Report::Finished { outcome, .. } => {
                    found = Some(*outcome);
                    Ok(())
                }
                Report::Advanced { .. } | Report::Preparing(_) => Ok(()),
                Report::RoundsDone => Err(crate::Error::failed("paused")),
            };
            assert!(batch.run(|_| Ok(()), once).is_err());
        }
        assert!(submissions > 3 && found == Some(twin::run(jobs[0], kernels).unwrap()), "{submissions}");
    }
}
