use super::{EXACT, fleet, open};
use crate::engine::Runner;
use crate::engine::gpu::{
    Fleet, Method,
    adapters::Adapter,
    check::{self, brief},
    device::{Failure, Gpu},
    kernels::{Shape, Stage},
    seating::Seating,
    twin,
};
use crate::scenario::{Network, Point, Rebuild};
use crate::testing::*;
use std::sync::{Mutex, OnceLock};

#[derive(Debug, Clone, Copy)]
pub enum Fault {
    /// A stage is silently not run.
    Skip(Stage),
    /// Nothing runs, while the submission reports success.
    Abort,
    Lose,
    RunOutOfMemory,
}

#[derive(Default)]
pub struct Injector {
    /// Replaces text in every shader.
    pub miscompile: Option<(&'static str, &'static str)>,
    /// Turns wgpu's runtime checks off.
    pub unchecked: OnceLock<()>,
    /// The device has no room for a larger buffer.
    pub largest_buffer: Option<u64>,
    /// A watchdog ends a command buffer of more items, and more bytes than this cannot be staged.
    pub most_items: Option<u64>,
    pub most_staged: Option<u64>,
    /// Strikes from this submission of each batch on.
    armed: Mutex<Option<(Fault, u32)>>,
}

impl Injector {
    /// The module to use in place of the usual one.
    pub fn module(&self, device: &wgpu::Device, source: String) -> Option<wgpu::ShaderModule> {
        use wgpu::ShaderRuntimeChecks as Checks;
        let checks =
            self.unchecked.get().map(|()| Checks::unchecked()).or(self.miscompile.map(|_| Checks::checked()))?;
        let source = self.miscompile.map_or(source.clone(), |(right, wrong)| source.replace(right, wrong));
        let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // SAFETY: the checks are off only for the unchanged kernels, which stay in bounds and end.
        Some(unsafe { device.create_shader_module_trusted(descriptor, checks) })
    }

    pub fn allocate(&self, size: u64) -> Option<()> {
        self.largest_buffer.is_none_or(|largest| size <= largest).then_some(())
    }

    /// The faults that opening the device anew does not cure.
    pub fn lasting(&self) -> Self {
        Self {
            most_items: self.most_items,
            most_staged: self.most_staged,
            largest_buffer: self.largest_buffer,
            ..Self::default()
        }
    }

    pub fn stage(&self, gpu: &Gpu, bytes: u64) {
        if self.most_staged.is_some_and(|most| bytes > most) {
            gpu.inject_error(&wgpu::Error::OutOfMemory { source: "injected".into() });
        }
    }

    /// Returns whether to leave `stage` out of a command buffer of so many `items`.
    pub fn strikes(&self, gpu: &Gpu, stage: Stage, serial: u32, items: u64) -> bool {
        if self.most_items.is_some_and(|most| items > most) {
            gpu.device.destroy();
        }
        match self.armed.lock().unwrap().filter(|&(_, from)| serial >= from).map(|(fault, _)| fault) {
            Some(Fault::Skip(skipped)) => return stage == skipped,
            Some(Fault::Abort) => return true,
            Some(Fault::Lose) => gpu.device.destroy(),
            Some(Fault::RunOutOfMemory) => gpu.inject_error(&wgpu::Error::OutOfMemory { source: "injected".into() }),
            None => {}
        }
        false
    }
}

/// Has the first device pass its check, and then sets its fault.
fn arm(fleet: &Fleet, fault: Option<(Fault, u32)>) {
    let (gpu, pool) = (fleet.stations[0].state().gpu.clone(), rayon::ThreadPoolBuilder::new().build().unwrap());
    *gpu.fault.armed.lock().unwrap() = None;
    check::vouch(&gpu, &pool, EXACT, Shape { lanes: 8, hubs: false }).unwrap();
    *gpu.fault.armed.lock().unwrap() = fault;
}

/// The error of a run of `point` on miscompiled kernels, if there is one.
fn miscompiled(
    adapter: &Adapter,
    miscompile: (&'static str, &'static str),
    method: Method,
    point: Point,
) -> Option<String> {
    let mut gpu = open(adapter);
    gpu.fault.miscompile = Some(miscompile);
    let runner = Runner::Gpu(Box::new(fleet(vec![gpu], method)));
    try_tallies(&runner, &jobs(&Network::PAPER, &point, 1, 1)).err().map(|error| error.to_string())
}

/// A fleet whose first device passes its start-up check and then fails.
pub fn failing(adapters: &[&Adapter], fault: Fault, from: u32) -> Runner {
    let mut fleet = fleet(adapters.iter().map(|adapter| open(adapter)).collect(), EXACT);
    arm(&fleet, Some((fault, from)));
    fleet.batch_size = Some(2);
    Runner::Gpu(Box::new(fleet))
}

#[test]
fn a_miscompiled_kernel_fails_the_start_up_check() {
    let Some(adapter) = adapters().first() else { return };
    for miscompile in [("rank < found.rank", "rank > found.rank"), ("| ((face & CLAIMED) != 0u)", "")] {
        let error = miscompiled(adapter, miscompile, EXACT, brief(9, 2.0, 1.0, 1.0)).expect("the check must fail");
        assert!(error.contains("differ from their CPU twins"), "{error}");
    }
}

#[test]
fn a_device_that_fails_midway_gives_an_error_and_no_result() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, Point { warmup: 0.5, ..point(300, 4.0, 2.0, 3) });
    let runner = failing(&[adapter], Fault::Abort, 3);
    let Runner::Gpu(fleet) = &runner else { unreachable!() };
    let skips = [
        Stage::Reset,
        Stage::Schedule,
        Stage::Places,
        Stage::Compact,
        Stage::Attach,
        Stage::Rows,
        Stage::Fill,
        Stage::Exact,
        Stage::Tally,
        Stage::Measure,
    ];
    for fault in skips.map(Fault::Skip).into_iter().chain([Fault::Abort]) {
        arm(fleet, Some((fault, 3)));
        let error = try_tallies(&runner, &jobs(&network, &point, 1, 2)).unwrap_err();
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
    let cut = ("turn < dispatch.rounds", "turn < min(dispatch.rounds, 9u)");
    let error = miscompiled(adapter, cut, EXACT, brief(9, 2.0, 1.0, 1.0)).expect("the counters must disagree");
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
    strict.portions.items = 40_000;
    let runner = Runner::Gpu(Box::new(fleet(vec![strict], EXACT)));
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::Gpu(eased) = runner else { unreachable!() };
    assert_eq!(eased.stations[0].state().gpu.portions.items, 10_000);

    let hopeless = Runner::Gpu(Box::new(fleet(vec![with_watchdog(adapter, 0)], EXACT)));
    let error = try_tallies(&hopeless, &jobs).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Failed);
    assert!(error.to_string().contains("lost") && error.to_string().contains("--engine cpu"), "{error}");
}

/// One worker may come for seats just after the other has lost the device, and before wgpu has said so.
#[test]
fn a_device_that_was_just_lost_is_not_taken_for_a_full_one() {
    let Some(adapter) = adapters().first() else { return };
    let (gpu, network, point) = (open(adapter), Network::PAPER, point(50, 4.0, 2.0, 3));
    gpu.device.destroy();
    let seats = Seating::take(&gpu, &jobs(&network, &point, 1, 3), EXACT, u64::MAX).map(|seating| seating.seats());
    assert!(matches!(seats, Err(Failure::Lost(_))), "{seats:?}");
}

#[test]
fn the_other_device_finishes_the_work_of_a_lost_one() {
    let (Some(first), Some(last)) = (adapters().first(), adapters().last()) else { return };
    let (network, point) = (Network::PAPER, point(50, 4.0, 2.0, 3));
    let jobs = jobs(&network, &point, 1, 12);
    let mut fleet = fleet(vec![with_watchdog(last, 0), open(first)], EXACT);
    fleet.batch_size = Some(2);
    let runner = Runner::Gpu(Box::new(fleet));
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::Gpu(fleet) = runner else { unreachable!() };
    let lost = fleet.stations[0].state();
    assert!(lost.gpu.portions.items < open(last).portions.items, "the first device took work and was lost");
}

#[test]
fn every_variant_is_checked_before_its_first_use() {
    let Some(adapter) = adapters().first() else { return };
    let hardware = super::hardware::pretend(adapter);
    let (small, large, dense) = (brief(50, 4.0, 1.0, 0.2), brief(5000, 4.0, 1.0, 0.01), brief(90, 80.0, 1.0, 0.2));
    let on_host = Method { rebuild: Rebuild::Host, ..EXACT };
    let from_64_lanes = ("rank < found.rank", "(rank < found.rank) != (LANES >= 64u)");
    let in_the_last_lane =
        ("outcome.after, mark, commits)", "outcome.after, mark, commits & (lane != 63u || event.is_churn))");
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
    let fleet = fleet(vec![open(adapter)], EXACT);
    arm(&fleet, Some((Fault::RunOutOfMemory, 3)));
    let runner = Runner::Gpu(Box::new(fleet));
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::Gpu(fleet) = runner else { unreachable!() };
    assert_eq!(fleet.stations[0].batch_size(6, 2), 3);
}
