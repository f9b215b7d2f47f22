//! The host's side of a batch's replicas: it begins them a few at a time, and draws their epochs ahead.

use super::layout::{STARTING_WORDS, Words};
use super::model::{Model, Seat};
use super::work::{GpuWork, timed};
use crate::churn::Chunk;
use crate::error::Result;
use crate::scenario::Job;
use rayon::prelude::*;
use std::collections::VecDeque;

pub struct Roster<'a, M: Model> {
    /// Those that have begun, bank after bank.
    pub seats: Vec<M::Seat<'a>>,
    /// The others, each with its place on the device.
    waiting: VecDeque<(Job<'a>, M::Task)>,
    model: &'a M,
}

impl<'a, M: Model> Roster<'a, M> {
    pub fn new(jobs: &[Job<'a>], regions: impl Iterator<Item = M::Task>, model: &'a M) -> Self {
        Self { seats: Vec::new(), waiting: jobs.iter().copied().zip(regions).collect(), model }
    }

    pub fn is_complete(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Draws what the next submission may need, on the threads of the present pool.
    pub fn draw(&mut self, work: &mut GpuWork) -> Result<()> {
        work.count_draw(self.draw_epochs()?);
        work.count_start(self.begin_some()?);
        Ok(())
    }

    /// Returns the processor time and the node-lifetimes drawn.
    fn draw_epochs(&mut self) -> Result<(f64, f64)> {
        let mut needy: Vec<&mut M::Seat<'a>> = self.seats.iter_mut().filter(|seat| seat.needs_epoch()).collect();
        let share = needy.len().div_ceil(rayon::current_num_threads()).max(1);
        let draw = |seats: &mut [&mut M::Seat<'a>]| {
            let mut scratch = Chunk::default();
            let (drawn, seconds) =
                timed(|| seats.iter_mut().map(|seat| seat.draw_ahead(&mut scratch)).sum::<Result<f64>>());
            drawn.map(|drawn| (seconds, drawn))
        };
        needy.par_chunks_mut(share).map(draw).try_reduce(|| (0.0, 0.0), |a, b| Ok((a.0 + b.0, a.1 + b.1)))
    }

    /// A starting network is several times the size of an epoch, so the host holds only those that
    /// are about to be sent. Returns the processor time.
    fn begin_some(&mut self) -> Result<f64> {
        if self.seats.iter().any(Seat::holds_its_start) {
            return Ok(0.0);
        }
        let (model, mut words, mut fitting) = (self.model, Words::default(), 0);
        for (job, _) in &self.waiting {
            model.allot(job, &mut words)?;
            if words.first_feeds > STARTING_WORDS {
                break;
            }
            fitting += 1;
        }
        let count = fitting.max(rayon::current_num_threads()).min(self.waiting.len());
        let begin = |(job, regions): (Job<'a>, M::Task)| {
            timed(|| {
                let mut seat = model.seat(job, regions)?;
                seat.draw_ahead(&mut Chunk::default()).map(|_| seat)
            })
        };
        let (begun, seconds): (Vec<Result<M::Seat<'a>>>, Vec<f64>) = self.waiting.par_drain(..count).map(begin).unzip();
        self.seats.extend(begun.into_iter().collect::<Result<Vec<M::Seat<'a>>>>()?);
        Ok(seconds.iter().sum())
    }
}
