//! What a plan is asked for, and how it runs a trial.

use super::budget::Budget;
use super::goal::Goal;
use super::limits::Limits;
use super::work::{self, SentPerCycle};
use crate::engine::Runner;
use crate::error::Result;
use crate::results::Summary;
use crate::scenario::{Engine, Network, Point, Shock};
use crate::study::grid::{self, Coordinates};
use crate::study::settings::Settings;
use crate::study::{Listener, PreparedStudy, cost, execute, prepare};
use std::cell::OnceCell;

pub struct Request {
    pub settings: Settings,
    pub network: Network,
    pub goal: Goal,
    pub limits: Limits,
    pub lifetime_seconds: f64,
    /// Every budget of work is multiplied by this.
    pub effort: f64,
}

/// Runs the trials of one plan.
pub struct TrialRunner<'a> {
    pub request: &'a Request,
    pub budget: Budget<'a>,
    pub listener: &'a dyn Listener,
    /// A GPU stays open from one trial to the next, so that its kernels are compiled once.
    gpu: OnceCell<Runner>,
}

/// The result of a trial.
pub struct Run {
    pub summary: Summary,
    pub engine: Engine,
    pub work: f64,
}

impl<'a> TrialRunner<'a> {
    pub fn new(request: &'a Request, work: f64, listener: &'a dyn Listener) -> Self {
        Self { request, budget: Budget::new(work, listener), listener, gpu: OnceCell::new() }
    }

    /// Returns `point` with this `shock`, and with the sampling of `settings`.
    pub fn sampled_point(&self, settings: &Settings, point: &Point, shock: Shock) -> Result<Point> {
        grid::point(settings, &self.request.network, Coordinates::of(point), point.messaging, shock, point.swing)
    }

    /// Prepares the trial of that point, or refuses it as `run` would.
    pub fn prepare(&self, settings: &Settings, point: &Point, shock: Shock) -> Result<PreparedStudy> {
        let point = self.sampled_point(settings, point, shock)?;
        prepare::with_points(settings, self.request.network.clone(), vec![point], self.listener)
    }

    /// Runs a trial whose nodes are expected to have `sent` so much. The caller charges its work to the budget.
    pub fn run(&self, prepared: &PreparedStudy, sent: SentPerCycle) -> Result<Run> {
        let (engine, point) = (prepared.manifest.engine, &prepared.manifest.points[0]);
        let replicas = f64::from(prepared.manifest.replicas);
        let expected_work = replicas * point.duration() * work::per_lifetime(engine, point, sent);
        let progress = self.budget.progress(expected_work, replicas * cost::per_replica(engine, point));
        let mut results = if engine.uses_gpu() {
            let gpu = match self.gpu.get() {
                Some(open) => open,
                None => prepared.open_engine().map(|opened| self.gpu.get_or_init(|| opened))?,
            };
            execute::run_on(prepared, &progress, || Ok(gpu))?
        } else {
            execute::run(prepared, &progress)?
        };
        let summary = results.points.remove(0);
        Ok(Run { work: work::of_trial(engine, &summary), summary, engine })
    }
}
