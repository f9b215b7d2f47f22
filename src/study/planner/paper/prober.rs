//! Simulates one network of the register model at any speed.

use crate::error::Result;
use crate::output::formatter::UnitFormatter;
use crate::output::prose;
use crate::scenario::{Point, Shock};
use crate::study::Listener;
use crate::study::planner::limits::NoticeLimit;
use crate::study::planner::notice::{Lags, Notice};
use crate::study::planner::request::{Request, TrialRunner};
use crate::study::planner::trial::Trial;
use crate::study::planner::work::{self, SentPerCycle};
use crate::study::settings::{AnySetting, Settings, group};

/// The work of a plan, up to a size of [`LARGE_NETWORK`]. Beyond that it grows with the size.
const WORK: f64 = 400.0;
const LARGE_NETWORK: f64 = 1e5;
/// A trial gets fewer replicas if it would take more than this share of the budget.
const SHARE_OF_A_TRIAL: f64 = 1.0 / 7.0;
const FEWEST_REPLICAS: f64 = 4.0;
const SHARE_OF_A_NOTICE: f64 = 0.02;
/// Near the goal, the replicas are raised by this factor at a time.
const MORE_REPLICAS: u64 = 4;
const MOST_REPLICA_FACTOR: u64 = 16;
/// They are raised only up to this many node-lifetimes in a trial.
const MOST_NODE_LIFETIMES: f64 = 4e7;

pub struct Prober<'a> {
    pub request: &'a Request,
    runner: TrialRunner<'a>,
    settings: Settings,
    point: Point,
    /// The replicas of a trial, as a multiple of the first one's.
    replica_factor: u64,
    /// The size and the work of the last trial.
    node_lifetimes: f64,
    last_work: f64,
    pub was_cut_short: bool,
}

impl<'a> Prober<'a> {
    pub fn new(request: &'a Request, point: &Point, listener: &'a dyn Listener) -> Self {
        let work = request.effort * WORK * (point.nodes as f64 / LARGE_NETWORK).max(1.0);
        Self {
            request,
            runner: TrialRunner::new(request, work, listener),
            settings: request.settings.clone(),
            point: *point,
            replica_factor: 1,
            node_lifetimes: 0.0,
            last_work: 0.0,
            was_cut_short: false,
        }
    }

    fn has_fixed_replicas(&self) -> bool {
        self.settings.replicas.is_given() || self.settings.precision.is_given()
    }

    /// Gives the trials more replicas from now on, unless they have enough or the user has fixed them.
    pub fn try_harder(&mut self) -> bool {
        let has_room = self.replica_factor < MOST_REPLICA_FACTOR
            && MORE_REPLICAS as f64 * self.node_lifetimes <= MOST_NODE_LIFETIMES
            && !self.has_fixed_replicas();
        self.replica_factor *= if has_room { MORE_REPLICAS } else { 1 };
        has_room
    }

    /// Whether the budget pays for another trial like the last one.
    pub fn can_go_on(&mut self) -> bool {
        self.was_cut_short |= self.last_work > self.runner.budget.left();
        !self.was_cut_short
    }

    pub fn simulate(&mut self, ratio: f64) -> Result<Trial> {
        let (mut settings, point) = (self.settings.clone(), Point { ratio, ..self.point });
        let most_work = SHARE_OF_A_TRIAL * self.runner.budget.total();
        let mut is_shortened = false;
        if !self.has_fixed_replicas() {
            let sampled = self.runner.sampled_point(&settings, &point, Shock::None)?;
            let per_lifetime = work::per_lifetime(settings.engine.get(), &sampled, SentPerCycle::default());
            let affordable = (most_work / (sampled.duration() * per_lifetime)).max(FEWEST_REPLICAS) as u64;
            let wanted = settings.replicas.get() * self.replica_factor;
            is_shortened = affordable < wanted;
            settings.replicas.set(wanted.min(affordable.next_multiple_of(2)));
        }
        let run = self.runner.run(&self.runner.prepare(&settings, &point, Shock::None)?, SentPerCycle::default())?;
        // All trials keep to the engine that `auto` took for the first.
        self.settings.engine.set(run.engine);
        self.node_lifetimes = run.summary.point.node_lifetimes() * f64::from(run.summary.replicas());
        // Where the user has asked for long trials, the search still gets several.
        self.last_work = run.work.min(most_work);
        self.runner.budget.spend(self.last_work);

        let mut trial = Trial::new(run.summary, self.request.goal, false);
        if is_shortened {
            trial.sampling = settings.arguments(|flag| flag.group == group::SAMPLING);
        }
        let formatter = UnitFormatter::new(Some(self.request.lifetime_seconds), &[]);
        self.runner.budget.report(&format!("simulated {}: {}", formatter.point(&point), prose::share(trial.measured)));
        Ok(trial)
    }

    pub fn notice(&self, limit: NoticeLimit, ratio: f64) -> Result<Notice> {
        let point = Point { ratio, ..self.point };
        let warmup = self.request.network.climbing_time(point.nodes, point.degree, ratio);
        let lags = Lags { warmup, timeout: 0.0, extra_depth: 0.0 };
        let work = SHARE_OF_A_NOTICE * self.runner.budget.total();
        let (notice, work) =
            limit.measure(&self.runner, &self.settings, &point, lags, SentPerCycle::default(), work)?;
        self.runner.budget.spend(work);
        let formatter = UnitFormatter::new(Some(self.request.lifetime_seconds), &[]);
        let news =
            format!("simulated a failure at {}: notice {}", formatter.point(&point), formatter.recovery(notice.time));
        self.runner.budget.report(&news);
        Ok(notice)
    }
}
