//! Feeds a replica's churn to a CPU simulator of the register model, and keeps the replica's tally.

use super::logger::{ChunkOutput, EventLogger};
use crate::churn::{Chunk, ChunkLimit, Links, Reach, Source, Start};
use crate::engine::measuring::{Measurer, SizeChanges, Sizes};
use crate::engine::observer::Observer;
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::{Sample, Tally};

const CHUNKS_PER_REPORT: u32 = 8;

/// An exact simulation of one replica.
pub trait Simulator {
    /// Advances to the end of `chunk`, and adds to the `output`.
    fn run_chunk(&mut self, chunk: &Chunk, output: &mut ChunkOutput);
    fn sample(&mut self) -> Sample;
    fn saturated(&self) -> bool;
}

/// Runs the replica of `job` on the simulator that `build` makes from its starting network.
pub fn simulate(
    job: &Job<'_>,
    observer: &dyn Observer,
    build: impl FnOnce(Start) -> Result<Box<dyn Simulator>>,
) -> Result<Tally> {
    let (source, start) = Source::begin(job, Links::Listed);
    let logger = observer.event_sink().map(|sink| EventLogger::new(sink, &start, source.members()));
    let reach = Reach::if_needed(job, &start, |_| false);
    let driver = Driver {
        job,
        source,
        chunk: Chunk::default(),
        output: ChunkOutput { counts: Vec::new(), updates: logger.is_some().then(Vec::new) },
        logger,
        measurer: Measurer::new(job, Sizes::at_start(&start, reach.as_ref())),
        reach,
        simulator: build(start)?,
    };
    driver.run(observer)
}

struct Driver<'a> {
    job: &'a Job<'a>,
    source: Source<'a>,
    chunk: Chunk,
    output: ChunkOutput,
    logger: Option<EventLogger<'a>>,
    measurer: Measurer,
    reach: Option<Reach>,
    simulator: Box<dyn Simulator>,
}

impl Driver<'_> {
    fn run(mut self, observer: &dyn Observer) -> Result<Tally> {
        let (job, mut tally) = (self.job, Tally::default());
        for stop in job.point.stops() {
            let mut has_reached_stop = false;
            while !has_reached_stop {
                let began = self.chunk.end;
                has_reached_stop = (0..CHUNKS_PER_REPORT).any(|_| self.run_next_chunk(stop.time));
                observer.advanced(job, self.chunk.end - began);
                observer.may_continue()?;
            }
            if Tally::wants(job, stop) {
                tally.record(job, stop, &self.simulator.sample(), self.source.component(self.reach.as_ref()));
            }
        }
        tally.saturated |= self.simulator.saturated();
        self.measurer.finish(&mut tally);
        Ok(tally)
    }

    /// Draws, simulates and measures one chunk. Returns whether it reaches the time `until`.
    fn run_next_chunk(&mut self, until: f64) -> bool {
        let has_reached = self.source.fill(&mut self.chunk, until, ChunkLimit::for_cpu(self.job.point));
        self.output.counts.clear();
        self.simulator.run_chunk(&self.chunk, &mut self.output);
        if let Some(reach) = &mut self.reach {
            reach.apply_all(&self.chunk);
        }
        self.measurer.measure_until(
            SizeChanges::new(&self.chunk.events, self.reach.as_ref()),
            &self.output.counts,
            self.chunk.end,
        );
        if let Some((logger, updates)) = self.logger.as_mut().zip(self.output.updates.as_mut()) {
            logger.log_chunk(&self.chunk, updates.drain(..), self.source.members());
        }
        has_reached
    }
}
