//! The paths that only hardware takes, on a software adapter that is treated as hardware.

use super::{EXACT, fleet, open};
use crate::engine::Runner;
use crate::engine::gpu::batch::{Batch, Report};
use crate::engine::gpu::check::brief;
use crate::engine::gpu::seating::{Seating, lay_out};
use crate::engine::gpu::{GpuRates, Method, adapters::Adapter, device::Gpu, twin, width::Tuner};
use crate::scenario::{Job, Network, Rebuild};
use crate::testing::*;

pub fn pretend(adapter: &Adapter) -> Adapter {
    let mut adapter = adapter.clone();
    adapter.device.hardware = true;
    adapter
}

fn assert_right(gpu: Gpu, method: Method, jobs: &[Job<'_>]) -> GpuRates {
    let runner = Runner::Gpu(Box::new(fleet(vec![gpu], method)));
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, method).unwrap().tally).collect();
    assert!(tallies(&runner, jobs) == expected);
    runner.take_gpu_rates().unwrap()
}

#[test]
fn a_card_of_8_gib_holds_256_replicas_of_100000_nodes() {
    let (network, point) = (Network::PAPER, point(100_000, 8.0, 10.0, 32));
    let jobs = jobs(&network, &point, 1, 1000);
    for binding_limit in [128 << 20, 2 << 30] {
        // The device gives 85% of what the desktop leaves, and some of that stays free.
        let (mut left, mut seats) = ((7.5 * 0.85 * f64::from(1 << 30)) as u64 - (256 << 20), 0);
        loop {
            let (regions, words) = lay_out(&jobs[seats..], EXACT, binding_limit, left);
            if regions.is_empty() {
                break;
            }
            (left, seats) = (left - words.total_bytes(), seats + regions.len());
        }
        assert!(seats >= 256, "{seats}");
    }
}

#[test]
fn a_batch_spans_several_bindings_and_keeps_to_its_budget() {
    let Some(adapter) = adapters().first().map(pretend) else { return };
    let (network, point) = (Network::PAPER, brief(1000, 8.0, 2.0, 0.6));
    let jobs = jobs(&network, &point, 1, 14);
    let low = wgpu::Limits { max_storage_buffer_binding_size: 1 << 20, ..Default::default() };
    let gpu = Gpu::open(&adapter, low).unwrap();
    assert!(Seating::take(&gpu, &jobs, EXACT, u64::MAX).unwrap().banks.len() >= 3);
    assert_eq!(assert_right(gpu, EXACT, &jobs).replicas_at_once, 14);
    let frugal = assert_right(open(&adapter), Method { memory: Some(2 << 20), rebuild: Rebuild::Host, ..EXACT }, &jobs);
    assert!((2..8).contains(&frugal.replicas_at_once) && frugal.device_bytes <= 2 << 20, "{frugal:?}");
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
    let error = try_tallies(&Runner::Gpu(Box::new(fleet(vec![with_room(100_000)], EXACT))), &jobs).unwrap_err();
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
fn the_width_can_change_between_any_two_submissions() {
    let Some(adapter) = adapters().first().map(pretend) else { return };
    let (gpu, pool) = (open(&adapter), rayon::ThreadPoolBuilder::new().build().unwrap());
    let (network, point) = (Network::PAPER, brief(1500, 4.0, 6.0, 1.0));
    let jobs = jobs(&network, &point, 1, 1);
    for method in [EXACT, Method { sweep_fraction: Some(0.5), ..EXACT }] {
        let (seating, mut found) = (Seating::take(&gpu, &jobs, method, u64::MAX).unwrap(), None);
        let mut batch = Batch::new(&gpu, &pool, method, seating, &jobs, Tuner::fixed(8));
        let mut submissions = 0;
        while found.is_none() {
            (batch.tuner, submissions) = (Tuner::fixed([8, 32][submissions % 2]), submissions + 1);
            let once = |report| match report {
                Report::Finished { outcome, .. } => {
                    found = Some(*outcome);
                    Ok(())
                }
                Report::Advanced { .. } => Ok(()),
                Report::Pause => Err(crate::Error::failed("paused")),
            };
            assert!(batch.run(|_| Ok(()), once).is_err());
        }
        assert!(submissions > 3 && found == Some(twin::run(jobs[0], method).unwrap()), "{submissions}");
    }
}
