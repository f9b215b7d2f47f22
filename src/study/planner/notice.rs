//! The second trial that a limit on the notice takes: a failure of many nodes, in many short replicas.

use super::limits::NoticeLimit;
use super::request::TrialRunner;
use super::work::{self, SentPerCycle};
use crate::error::Result;
use crate::scenario::{Point, Shock};
use crate::study::settings::{Settings, Span, group};
use crate::units::format::round_to_digits;

/// The share of the replicas that must notice in time.
const SHARE_IN_TIME: f64 = 0.95;
/// A normal deviate stays below this with a chance of 95%.
const ONE_SIDED_95: f64 = 1.645;
const FEWEST_REPLICAS: f64 = 2.0;
const MOST_REPLICAS: f64 = 400.0;
/// A trial lasts at most this many times the limit, which shows by how much a slow protocol misses it.
const LONGEST_IN_LIMITS: f64 = 3.0;

/// How soon a failure was noticed, in lifetimes.
#[derive(Debug, Clone)]
pub struct Notice {
    /// The time within which 95% of the replicas noticed. It is infinite if they did not within the trial.
    pub time: f64,
    /// The upper end of that time's interval.
    pub latest: f64,
    pub replicas: u32,
    /// The logarithms of how many times too long those two times are.
    pub(super) excess: f64,
    pub(super) worst_excess: f64,
    /// The flags that make `run` repeat the trial.
    pub sampling: Vec<String>,
}

pub struct Lags {
    /// The time in which the protocol forgets its start.
    pub warmup: f64,
    pub timeout: f64,
    /// On a stand-in, the share by which the true network is deeper. Otherwise 0.
    pub extra_depth: f64,
}

impl NoticeLimit {
    /// Tries `point` for about `work`, with the engine and the seed of `settings`. Returns the work that it took too.
    pub(super) fn measure(
        self,
        runner: &TrialRunner<'_>,
        settings: &Settings,
        point: &Point,
        Lags { warmup, timeout, extra_depth }: Lags,
        sent: SentPerCycle,
        work: f64,
    ) -> Result<(Notice, f64)> {
        let mut settings = settings.clone();
        settings.clear_group(group::SAMPLING);
        // A protocol that has not noticed after its timeout and as long as it takes to start afresh never will.
        let duration = (LONGEST_IN_LIMITS * self.time).min(timeout + 2.0 * warmup);
        let per_replica = (warmup + duration) * work::per_lifetime(settings.engine.get(), point, sent);
        let replicas = (work / per_replica).clamp(FEWEST_REPLICAS, MOST_REPLICAS).floor();
        settings.replicas.set(replicas as u64);
        settings.samples.set(2);
        settings.warmup.set(Span::Lifetimes(round_to_digits(warmup, 2)));
        settings.duration.set(Span::Lifetimes(round_to_digits(duration, 2)));
        let run = runner.run(&runner.prepare(&settings, point, Shock::Fail(self.share))?, sent)?;

        let standard_error = (SHARE_IN_TIME * (1.0 - SHARE_IN_TIME) / replicas).sqrt();
        let measured = |share: f64| run.summary.notice_quantile(share.min(1.0)).unwrap_or(f64::INFINITY);
        // The quickest replica shows the time for news to cross the network, which grows with its depth.
        let for_depth = extra_depth * measured(0.0).min(duration);
        let quantile = |share: f64| measured(share) + for_depth;
        let mut sampling = vec!["--shock".to_owned(), Shock::Fail(self.share).to_string()];
        sampling.extend(settings.arguments(|flag| flag.group == group::SAMPLING));
        let (time, latest) = (quantile(SHARE_IN_TIME), quantile(SHARE_IN_TIME + ONE_SIDED_95 * standard_error));
        // A notice that never came is put at twice the trial, or at the timeout. So a search sees a shorter one as a gain.
        let never = (2.0 * duration.max(self.time)).max(timeout);
        let [excess, worst_excess] = [time, latest].map(|time| libm::log((time.min(never) / self.time).max(1e-3)));
        Ok((Notice { time, latest, replicas: run.summary.replicas(), excess, worst_excess, sampling }, run.work))
    }
}
