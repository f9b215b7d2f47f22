use super::{EXACT, fleet, open};
use crate::engine::Runner;
use crate::engine::gpu::{Fleet, adapters::Adapter, device::Gpu, kernels::Stage, twin};
use crate::scenario::Network;
use crate::testing::*;
use std::sync::OnceLock;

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
    miscompile: Option<(&'static str, &'static str)>,
    /// Strikes from this submission of each batch on.
    armed: OnceLock<(Fault, u32)>,
}

impl Injector {
    pub fn rewrite(&self, source: String) -> String {
        self.miscompile.map_or(source.clone(), |(right, wrong)| source.replace(right, wrong))
    }

    /// Returns whether to leave `stage` out.
    pub fn strikes(&self, gpu: &Gpu, stage: Stage, serial: u32) -> bool {
        match self.armed.get().filter(|&&(_, from)| serial >= from).map(|&(fault, _)| fault) {
            Some(Fault::Skip(skipped)) => return stage == skipped,
            Some(Fault::Abort) => return true,
            Some(Fault::Lose) => gpu.device.destroy(),
            Some(Fault::RunOutOfMemory) => gpu.inject_error(&wgpu::Error::OutOfMemory { source: "injected".into() }),
            None => {}
        }
        false
    }
}

/// A fleet whose first device passes its start-up check and then fails.
pub fn failing(adapters: &[&Adapter], fault: Fault, from: u32) -> Runner {
    let mut fleet = fleet(adapters.iter().map(|adapter| open(adapter)).collect(), EXACT);
    fleet.gpus[0].0.fault.armed.set((fault, from)).unwrap();
    fleet.batch_size = Some(2);
    Runner::Gpu(Box::new(fleet))
}

#[test]
fn a_miscompiled_kernel_fails_the_start_up_check() {
    let Some(adapter) = adapters().first() else { return };
    for miscompile in [("rank < found.rank", "rank > found.rank"), ("| ((face & CLAIMED) != 0u)", "")] {
        let mut gpu = open(adapter);
        gpu.fault.miscompile = Some(miscompile);
        let error = Fleet::of(vec![gpu], EXACT, 1).err().expect("the check must fail");
        assert!(error.to_string().contains("differ from their CPU twins"), "{error}");
    }
}

#[test]
fn a_device_that_fails_midway_gives_an_error_and_no_result() {
    let Some(adapter) = adapters().first() else { return };
    let (network, point) = (Network::PAPER, point(300, 4.0, 2.0, 3));
    let mut gpu = open(adapter);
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
    ];
    for fault in skips.map(Fault::Skip).into_iter().chain([Fault::Abort, Fault::RunOutOfMemory, Fault::Lose]) {
        if matches!(fault, Fault::Lose) {
            gpu = open(adapter);
        }
        gpu.fault.armed = OnceLock::new();
        let fleet = fleet(vec![gpu], EXACT);
        fleet.gpus[0].0.fault.armed.set((fault, 3)).unwrap();
        let runner = Runner::Gpu(Box::new(fleet));
        let error = try_tallies(&runner, &jobs(&network, &point, 1, 2)).unwrap_err();
        let expected = match fault {
            Fault::Lose => "lost",
            Fault::RunOutOfMemory => "ran out of memory",
            _ => "gave a wrong result",
        };
        assert_eq!(error.kind(), crate::ErrorKind::Failed);
        assert!(
            error.to_string().contains(expected) && error.to_string().contains("--engine cpu"),
            "{fault:?}: {error}"
        );
        let Runner::Gpu(mut fleet) = runner else { unreachable!() };
        gpu = fleet.gpus.remove(0).0;
    }
}

#[test]
fn a_loop_that_is_cut_short_is_noticed() {
    let Some(adapter) = adapters().first() else { return };
    let mut gpu = open(adapter);
    gpu.fault.miscompile = Some(("turn < dispatch.rounds", "turn < min(dispatch.rounds, 9u)"));
    let error = Fleet::of(vec![gpu], EXACT, 1).err().expect("the counters must disagree");
    assert!(error.to_string().contains("count of rounds"), "{error}");
}

#[test]
fn the_other_device_finishes_the_work_of_a_lost_one() {
    let (Some(first), Some(last)) = (adapters().first(), adapters().last()) else { return };
    let (network, point) = (Network::PAPER, point(50, 4.0, 2.0, 3));
    let jobs = jobs(&network, &point, 1, 12);
    let runner = failing(&[last, first], Fault::Lose, 3);
    let expected: Vec<_> = jobs.iter().map(|&job| twin::run(job, EXACT).unwrap().tally).collect();
    assert_eq!(tallies(&runner, &jobs), expected);
    let Runner::Gpu(fleet) = runner else { unreachable!() };
    assert!(fleet.gpus[0].1.get().is_some(), "the first device took work and was lost");
}
