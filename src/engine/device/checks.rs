//! What the checks of a device have in common.

use super::batch::{Batch, Report};
use super::batch_buffers::BatchBuffers;
use super::gpu::{Failure, Gpu};
use super::lane_tuner::LaneTuner;
use super::model::Model;
use super::variant::KernelVariant;
use crate::error::Error;
use crate::scenario::Job;
use std::time::Instant;

/// Runs `jobs`, which must be of one kind, as a batch that starts on this `variant` of the kernels, without checking the variant first.
pub fn outcomes<M: Model>(
    gpu: &Gpu,
    threads: &rayon::ThreadPool,
    model: &M,
    variant: KernelVariant,
    jobs: &[Job<'_>],
) -> Result<Vec<M::Outcome>, Failure> {
    let mut outcomes: Vec<Option<M::Outcome>> = vec![None; jobs.len()];
    // A replica that outgrows its memory runs again.
    while outcomes.iter().any(Option::is_none) {
        let (mut missing, jobs): (Vec<&mut Option<M::Outcome>>, Vec<Job<'_>>) =
            outcomes.iter_mut().zip(jobs.iter().copied()).filter(|(outcome, _)| outcome.is_none()).unzip();
        let buffers = BatchBuffers::allocate(gpu, &jobs, model, u64::MAX)?;
        if buffers.replicas() < jobs.len() {
            return Err(gpu.out_of_memory());
        }
        let mut batch = Batch::new(gpu, threads, model, buffers, &jobs, LaneTuner::fixed(variant.lanes));
        batch.hubs = variant.hubs;
        let keep = |report: Report<M::Outcome>| {
            if let Report::Finished { replica, outcome } = report {
                *missing[replica] = Some(*outcome);
            }
            Ok(())
        };
        batch.run(|_| Ok(()), keep)?;
    }
    Ok(outcomes.into_iter().flatten().collect())
}

/// Makes the `check` of the variant that has this `name`, unless `gpu` has passed it before.
pub fn check_once(gpu: &Gpu, name: String, check: impl FnOnce() -> Result<(), Failure>) -> Result<(), Failure> {
    let mut passed = gpu.passed.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    if !passed.contains(&name) {
        check()?;
        passed.push(name);
    }
    Ok(())
}

/// The result of a thorough check of one variant.
pub struct CheckResult {
    pub variant: String,
    pub seconds: f64,
    pub failure: Option<Error>,
}

impl CheckResult {
    pub fn of(variant: String, check: impl FnOnce() -> Result<(), Failure>) -> Self {
        let (began, failure) = (Instant::now(), check().err().map(Error::from));
        Self { variant, seconds: began.elapsed().as_secs_f64(), failure }
    }
}
