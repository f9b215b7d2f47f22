//! What goes wrong on a device, and what outgrows its memory.

use super::*;
use crate::engine::device::checks::outcomes;
use crate::engine::device::faults::Fault;
use crate::engine::device::gpu::Failure;
use crate::scenario::Lifetimes;

fn open() -> Option<Gpu> {
    Some(Gpu::open(adapters().first()?, wgpu::Limits::default()).unwrap())
}

/// The error of `push-sum` without delay, on a kernel in which some text is replaced.
fn error_when_miscompiled(right: &'static str, wrong: &'static str) -> Option<String> {
    let mut gpu = open()?;
    assert!(Program::built_in()[0].kernel(8, 0).unwrap().contains(right));
    gpu.fault.miscompile = Some((right, wrong));
    let runner = Runner::MessagesGpu(Box::new(DevicePool::of(vec![gpu], model(), 2).unwrap()));
    let point = brief(9, 2.0, 5.0, 1.0, running("push-sum:epoch=2", PLAIN));
    Some(try_tallies(&runner, &jobs(&Network::PAPER, &point, 1, 1)).unwrap_err().to_string())
}

#[test]
fn a_kernel_that_takes_packets_in_the_order_of_its_lanes_fails_the_start_up_check() {
    let Some(error) = error_when_miscompiled("is_in_order = is_before(last_arrival, arrival);", "") else { return };
    assert!(error.contains("differs from its sequential run"), "{error}");
}

/// `gap` greets, so it would pass the check if it stood in for `push-sum`.
#[test]
fn a_fault_that_comes_only_side_by_side_fails_the_start_up_check() {
    let faulty = "count_put_back(); work.faults |= select(NO_SUCH_LINK, 0u, GREETS || has_action(ONE_BY_ONE) || task.slots < 30u);";
    let Some(error) = error_when_miscompiled("count_put_back();", faulty) else { return };
    assert!(error.contains("used a link that the node does not have"), "{error}");
}

#[test]
fn a_segment_in_which_every_node_waits_is_an_error() {
    let Some(error) = error_when_miscompiled("is_clear = !must_wait_for(", "is_clear = false && must_wait_for(") else {
        return;
    };
    assert!(error.contains("makes no progress"), "{error}");
}

/// Such a founder's cycle would belong to the founding, and schedule itself for the same tick again.
#[test]
fn a_founder_with_phase_0_is_an_error_and_no_hang() {
    let Some(error) = error_when_miscompiled("let phase = 1u + scramble(", "let phase = 0u * scramble(") else {
        return;
    };
    assert!(error.contains("makes no progress after time 0"), "{error}");
}

/// Metal reports a command buffer as done when its watchdog has ended it.
#[test]
fn work_that_is_silently_skipped_is_run_again_in_smaller_batches() {
    let (Some(runner), Some(gpu)) = (&*RUNNER, open()) else { return };
    let point = brief(30, 4.0, 10.0, 3.0, running("gap", PLAIN));
    let (jobs, model) = (jobs(&Network::PAPER, &point, 1, 4), model());
    let variant = KernelVariant { kind: model.kind(&jobs[0]), lanes: 8, hubs: false };
    model.check_variant(&gpu, &THREADS, variant, &jobs[0]).unwrap();
    for fault in [Fault::Skip("Open(MoveRows)"), Fault::Skip("Rounds"), Fault::Abort] {
        *gpu.fault.armed.lock().unwrap() = Some((fault, 2));
        assert!(matches!(outcomes(&gpu, &THREADS, &model, variant, &jobs), Err(Failure::Lost(_))), "{fault:?}");
    }
    let time_before = gpu.work_limits.time;
    let aborting = Runner::MessagesGpu(Box::new(DevicePool::of(vec![gpu], model, 2).unwrap()));
    assert!(tallies(&aborting, &jobs) == tallies(runner, &jobs));
    let Runner::MessagesGpu(pool) = aborting else { unreachable!() };
    assert!(pool.first_gpu().work_limits.time < time_before);
}

/// With no time at all, each command buffer has one round of one replica.
#[test]
fn results_do_not_depend_on_how_little_a_submission_may_do() {
    let (Some(runner), Some(mut gpu)) = (&*RUNNER, open()) else { return };
    gpu.work_limits.time = std::time::Duration::from_micros(1);
    let point = brief(20, 4.0, 5.0, 0.5, running("gap", PLAIN));
    let (jobs, model) = (jobs(&Network::PAPER, &point, 1, 3), model());
    let variant = KernelVariant { kind: model.kind(&jobs[0]), lanes: 8, hubs: false };
    let found = outcomes(&gpu, &THREADS, &model, variant, &jobs).unwrap();
    assert!(found.into_iter().map(|outcome| outcome.tally).eq(tallies(runner, &jobs)));
}

#[test]
fn a_hub_of_the_largest_size_agrees_with_cpu() {
    let Some(runner) = &*RUNNER else { return };
    let star = on_off(topology((1..=1250).map(|leaf| (0, leaf))), Lifetimes::Exponential, 0.9);
    // All leaves greet the hub in one tick, and then each sends to it in every cycle.
    for (protocol, conditions) in [("gap", PLAIN), ("flow-updating", Messaging { loss: 0.1, ..PLAIN })] {
        let point = brief(1251, 2.0, 20.0, 0.3, running(protocol, conditions));
        let [found, expected] = [runner, &on_cpu()].map(|runner| summary(runner, &star, &point, 1, 6));
        assert!(distance_between(&found, &expected) < TOLERANCE, "{protocol}");
    }
}

#[test]
fn a_replica_that_outgrows_its_memory_gets_more() {
    let Some(runner) = &*RUNNER else { return };
    // Each failure is remembered for the long timeout, so the nodes of the trace need many slots each.
    let (network, conditions) = (traced(None, 2000, 1), Messaging { timeout: 10.0, ..PLAIN });
    let point = brief(10, 3.0, 2.0, 20.0, running("gap", conditions));
    let [found, expected] = [runner, &on_cpu()].map(|runner| summary(runner, &network, &point, 1, 8));
    assert!(distance_between(&found, &expected) < TOLERANCE);
    let Runner::MessagesGpu(pool) = runner else { unreachable!() };
    let (job, setup) = (Job::new(&network, &point, 1, 0), pool.model.setup(&network, &point).unwrap());
    assert!(setup.capacity(&job).slots > setup.capacity(&Job { seed: 2, ..job }).slots, "it must have grown");
}
