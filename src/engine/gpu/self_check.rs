//! Before a device is trusted with a run, it must equal the twin on two small replicas.

use super::batch::{Batch, Report};
use super::device::Failure;
use super::{GpuWork, Outcome, twin};
use crate::scenario::{Job, Network, Point};

/// One with listed links that falls apart and counts to infinity, and one whose links the device draws.
const POINTS: [Point; 2] = [
    Point { nodes: 40, degree: 2.0, ratio: 20.0, samples: 2, interval: 0.5, warmup: 0.5 },
    Point { nodes: 300, degree: 5.5, ratio: 3.0, samples: 2, interval: 0.5, warmup: 0.5 },
];

pub fn outcomes(batch: &Batch<'_>, jobs: &[Job<'_>]) -> Result<Vec<Outcome>, Failure> {
    let mut outcomes = vec![Outcome::default(); jobs.len()];
    batch.run(jobs, &mut GpuWork::default(), |index, report| {
        if let Report::Finished(outcome) = report {
            outcomes[index] = outcome;
        }
        Ok(())
    })?;
    Ok(outcomes)
}

pub fn run(batch: &Batch<'_>) -> Result<(), Failure> {
    let network = Network::PAPER;
    let jobs = POINTS.each_ref().map(|point| Job::new(&network, point, 0, 0));
    for (&job, outcome) in jobs.iter().zip(outcomes(batch, &jobs)?) {
        if outcome != twin::run(job, batch.method)? {
            return Err(batch.gpu.distrust("its kernels differ from their CPU twins in the start-up check").into());
        }
    }
    Ok(())
}
