//! The host's side of a batch's replicas. It begins them a few at a time, and draws their segments ahead.

use super::layout::{BufferSizes, STARTING_WORDS};
use super::model::{DeviceReplica, Model};
use super::work::{Drawn, GpuWork, timed};
use crate::churn::Chunk;
use crate::error::Result;
use crate::scenario::Job;
use rayon::prelude::*;
use std::collections::VecDeque;

pub struct BatchReplicas<'a, M: Model> {
    /// The replicas that have begun, in the order of their buffer sets.
    pub begun: Vec<M::Replica<'a>>,
    /// The other replicas, each with a task that says where its data lie.
    waiting: VecDeque<(Job<'a>, M::Task)>,
    model: &'a M,
}

impl<'a, M: Model> BatchReplicas<'a, M> {
    pub fn new(jobs: &[Job<'a>], task_templates: impl Iterator<Item = M::Task>, model: &'a M) -> Self {
        Self { begun: Vec::new(), waiting: jobs.iter().copied().zip(task_templates).collect(), model }
    }

    pub fn have_all_begun(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Draws what the next submission may need, on the threads of the current thread pool.
    pub fn draw(&mut self, work: &mut GpuWork) -> Result<()> {
        work.count_draw(self.draw_segments()?);
        work.count_start(self.begin_some()?);
        Ok(())
    }

    fn draw_segments(&mut self) -> Result<Drawn> {
        let mut waiting_for_segment: Vec<&mut M::Replica<'a>> =
            self.begun.iter_mut().filter(|replica| replica.needs_segment()).collect();
        let replicas_per_thread = waiting_for_segment.len().div_ceil(rayon::current_num_threads()).max(1);
        let draw = |replicas: &mut [&mut M::Replica<'a>]| {
            let mut scratch = Chunk::default();
            let (drawn, seconds) =
                timed(|| replicas.iter_mut().map(|replica| replica.draw_ahead(&mut scratch)).sum::<Result<f64>>());
            drawn.map(|node_lifetimes| Drawn { seconds, node_lifetimes })
        };
        waiting_for_segment.par_chunks_mut(replicas_per_thread).map(draw).try_reduce(Drawn::default, |a, b| Ok(a + b))
    }

    /// Begins a few more replicas, and returns the processor time that this took. A starting network is several times
    /// as large as a segment, so the host holds only those that are about to be sent.
    fn begin_some(&mut self) -> Result<f64> {
        if self.begun.iter().any(DeviceReplica::has_unsent_start) {
            return Ok(0.0);
        }
        let (model, mut sizes, mut fitting) = (self.model, BufferSizes::default(), 0);
        for (job, _) in &self.waiting {
            model.reserve(job, &mut sizes)?;
            if sizes.first_feeds > STARTING_WORDS {
                break;
            }
            fitting += 1;
        }
        let count = fitting.max(rayon::current_num_threads()).min(self.waiting.len());
        let begin = |(job, task_template): (Job<'a>, M::Task)| {
            timed(|| {
                let mut replica = model.new_replica(job, task_template)?;
                replica.draw_ahead(&mut Chunk::default()).map(|_| replica)
            })
        };
        let (begun, seconds): (Vec<Result<M::Replica<'a>>>, Vec<f64>) =
            self.waiting.par_drain(..count).map(begin).unzip();
        self.begun.extend(begun.into_iter().collect::<Result<Vec<M::Replica<'a>>>>()?);
        Ok(seconds.iter().sum())
    }
}
