//! Plays a replica's churn into a one-thread simulator of the paper's model, and keeps its tally.

use super::turns::{Follower, Minutes};
use crate::churn::{Chunk, Links, Source, Start};
use crate::engine::{Observer, gauge::Gauge, recorder::Recorder, sequential::room};
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::{Sample, Tally};

const CHUNKS_PER_REPORT: u32 = 8;

/// An exact simulation of one replica.
pub trait Simulator {
    /// Advances to the end of `chunk`, and adds to the `minutes`.
    fn play(&mut self, chunk: &Chunk, minutes: &mut Minutes);
    fn sample(&mut self) -> Sample;
    fn saturated(&self) -> bool;
}

pub fn simulate<S: Simulator>(
    job: &Job<'_>,
    observer: &dyn Observer,
    begin: impl FnOnce(Start) -> Result<S>,
) -> Result<Tally> {
    let (mut source, start) = Source::begin(job, Links::Listed);
    let mut follower = observer.diary().map(|diary| Follower::new(diary, &start, source.members()));
    let mut minutes = Minutes { counts: Vec::new(), turns: follower.is_some().then(Vec::new) };
    let mut gauge = Gauge::new(job, &start);
    let mut recorder = Recorder::new(job, start.size());
    let mut simulator = begin(start)?;
    let mut tally = Tally::default();
    let mut chunk = Chunk::default();
    let mut reported = 0.0;
    for stop in (0..).map_while(|index| job.point.stop(index)) {
        let mut reached = false;
        while !reached {
            reached = (0..CHUNKS_PER_REPORT).any(|_| {
                let reached = source.fill(&mut chunk, stop.time, room(job.point));
                minutes.counts.clear();
                simulator.play(&chunk, &mut minutes);
                gauge.follow(&chunk.events, &minutes.counts, chunk.end);
                recorder.iter_mut().for_each(|recorder| recorder.follow(&chunk.events, &minutes.counts, chunk.end));
                if let Some((follower, turns)) = follower.as_mut().zip(minutes.turns.as_mut()) {
                    follower.follow(&chunk, turns.drain(..), source.members());
                }
                reached
            });
            observer.advanced(job, chunk.end - std::mem::replace(&mut reported, chunk.end));
            observer.may_continue()?;
        }
        if Tally::wants(job, stop) {
            tally.record(job, stop, &simulator.sample(), source.component());
        }
    }
    tally.saturated |= simulator.saturated();
    tally.averages = Some(gauge.averages());
    tally.deployed = recorder.map(Recorder::finish).unwrap_or_default();
    Ok(tally)
}
