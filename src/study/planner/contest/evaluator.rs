//! Tries the designs of one protocol on a network of one size.

use super::accounts::{Accounts, Purpose};
use super::design::{Design, slowest_ratio};
use super::outcome::Outcome;
use super::sampling::{self, Allowance, Sampling};
use crate::engine::messages::Needs;
use crate::error::{Error, ErrorKind, Result};
use crate::scenario::{Engine, Label, Messaging, Point, Shock};
use crate::study::planner::notice::Lags;
use crate::study::planner::request::TrialRunner;
use crate::study::planner::work::{self, SentPerCycle};
use crate::study::planner::{Bound, Request, Trial};
use crate::study::settings::{AnySetting, Settings, group};

/// Trials that only steer the search have seeds of their own, so that the deciding trial is not biased by the search.
const STEERING_SEED: u64 = 0x5EED_0000_0000;
/// The notice is not tried for a design whose errors have a higher excess than this.
const WORTH_A_NOTICE: f64 = 1.0;
/// The share of a trial's work that goes to the notice, under a limit on that.
const SHARE_FOR_NOTICE: f64 = 1.0 / 3.0;
/// A deciding trial wants so many counts that this many lie outside the tolerance, where the goal is just met.
const COUNTS_OUTSIDE: f64 = 10.0;
/// The first scatter for a protocol whose messages are too large, if its options were not sized before.
const FIRST_SCATTER: f64 = 0.02;

/// What the search may choose besides the speed and the epoch.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    pub options: bool,
    pub detector: bool,
}

/// What all protocols of a contest share.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub runner: &'a TrialRunner<'a>,
    pub accounts: &'a Accounts,
    pub tuning: Tuning,
}

/// What the stand-in has shown. Trials at the true size are short, and lean on this.
#[derive(Clone, Copy)]
struct Extrapolation {
    /// The speed of the stand-in's design, and whether it met the goal.
    ratio: f64,
    has_met_goal: bool,
    /// The mean error at which the goal was just met. Few counts measure that better than they do a rare miss.
    tolerable_error: f64,
    /// The speed at which the notice was just in time.
    ratio_for_notice: f64,
}

pub struct Evaluator<'a> {
    pub shared: Shared<'a>,
    /// The network, and the protocol as it was asked for.
    pub point: Point,
    extrapolation: Option<Extrapolation>,
    /// What a node sent in the last trial.
    sent: Option<SentPerCycle>,
    /// Every trial so far, since the search often comes back.
    made: Vec<(Messaging, Outcome)>,
    /// Whether a trial was left out because it would have taken too much work.
    pub was_cut_short: bool,
    /// The last reason for which `run` would refuse a trial.
    pub refusal: Option<Error>,
}

impl<'a> Evaluator<'a> {
    pub fn new(shared: Shared<'a>, point: Point) -> Self {
        Self { shared, point, extrapolation: None, sent: None, made: Vec::new(), was_cut_short: false, refusal: None }
    }

    /// The evaluator for the true size of `nodes`, after this one has ended with `outcome` on the stand-in.
    pub fn at_true_size(&self, nodes: u64, outcome: &Outcome) -> Self {
        let notice = self.request().limits.notice.zip(outcome.trial.notice.as_ref());
        let extrapolation = Extrapolation {
            ratio: outcome.design.ratio,
            has_met_goal: outcome.error_excess <= 0.0,
            tolerable_error: outcome.error() * libm::exp(-outcome.error_excess),
            ratio_for_notice: notice
                .map_or(0.0, |(limit, found)| outcome.design.ratio * (found.latest / limit.time).min(1.0)),
        };
        let sent = Some(SentPerCycle::of(&outcome.trial.summary));
        Self { extrapolation: Some(extrapolation), sent, ..Self::new(self.shared, Point { nodes, ..self.point }) }
    }

    pub fn request(&self) -> &'a Request {
        self.shared.runner.request
    }

    pub fn asked(&self) -> Messaging {
        self.point.messaging.unwrap_or_default()
    }

    fn needs(&self, ratio: f64, messaging: Messaging) -> Result<Needs> {
        let Request { settings, network, .. } = self.request();
        settings.registry.needs(network, &Point { ratio, ..self.point }, messaging)
    }

    /// The protocol with the detector of `design`, and with the options that it advises, where the user gave none.
    fn advised(&self, design: Design) -> Result<Messaging> {
        let (Request { settings, network, .. }, asked) = (self.request(), design.with_detector(self.asked()));
        let point = Point { ratio: design.ratio, ..self.point };
        let advice_for = |scatter: Option<f64>| settings.registry.advice(network, &point, asked, scatter);
        let advice = advice_for(design.scatter)?;
        // Where options are not tuned, only those are taken that make the messages smaller.
        let ignored = if self.shared.tuning.options { String::new() } else { advice_for(None)? };
        let is_taken = |option: &&str| {
            let name = option.split('=').next().unwrap_or("");
            !option.is_empty() && !asked.is_given(name) && ignored.split(':').all(|other| other != *option)
        };
        let label: Vec<&str> = std::iter::once(asked.protocol.0).chain(advice.split(':').filter(is_taken)).collect();
        Ok(Messaging { protocol: Label::new(&label.join(":")), ..asked })
    }

    /// The protocol with the options that `design` scales, where it has them and the user has not set them.
    fn resolve(&self, mut design: Design) -> Result<(Design, Needs)> {
        let messaging = self.advised(design)?;
        let (defaults, mut label) = (self.needs(design.ratio, messaging)?, messaging.protocol.0.to_owned());
        let default_if_unset = |name: &str| {
            let default: f64 = defaults.messaging.option(name)?.parse().ok()?;
            (default > 0.0 && !messaging.is_given(name)).then_some(default)
        };
        if let Some((whole, epoch)) = default_if_unset("epoch").map(|default| design.with_epoch(default)) {
            design = whole;
            label += &format!(":epoch={epoch}");
        }
        let refresh = default_if_unset("refresh").filter(|_| self.shared.tuning.options);
        label.extend(refresh.map(|default| format!(":refresh={}", design.refresh(default))));
        // A user's protocol may allow less than the search asks for.
        let needs = self.needs(design.ratio, Messaging { protocol: Label::new(&label), ..messaging });
        Ok((design, needs.unwrap_or(defaults)))
    }

    /// Brings `design` within its bounds. Returns also what keeps it from being slower, if anything does.
    fn bounded(&self, design: Design) -> Result<(Design, Needs, Option<Bound>)> {
        // Under a delay, an epoch has more cycles at a higher speed, and so the lowest speed rises with it.
        const MOST_PASSES: usize = 4;
        let (request, for_notice) = (self.request(), self.extrapolation.map_or(0.0, |known| known.ratio_for_notice));
        let wanted = design.with_ratio(design.ratio.max(for_notice));
        let (mut bounded, mut needs) = self.resolve(wanted.rounded(request, 1.0))?;
        let cycles_per_count = |needs: &Needs| needs.epoch.map_or(1.0, f64::from);
        for _ in 0..MOST_PASSES {
            if bounded.ratio >= slowest_ratio(request, cycles_per_count(&needs)).0 {
                break;
            }
            (bounded, needs) = self.resolve(wanted.rounded(request, cycles_per_count(&needs)))?;
        }
        let (slowest, bound) = slowest_ratio(request, cycles_per_count(&needs));
        let for_notice = (design.ratio <= for_notice).then_some(Bound::Notice);
        Ok((bounded, needs, (bounded.ratio <= slowest).then_some(bound).or(for_notice)))
    }

    /// The user's settings, with the engine and the seed for a trial. Only a file needs the GPU, and so few replicas
    /// would not fill one.
    fn settings_for(&self, purpose: Purpose) -> Settings {
        let mut settings = self.request().settings.clone();
        if settings.engine.get() == Engine::Auto {
            let needs_gpu = settings.device.is_given() || settings.registry.file(self.asked().name()).is_some();
            settings.engine.set(if needs_gpu { Engine::Gpu } else { Engine::Cpu });
        }
        if !purpose.confirms() {
            settings.seed.set(settings.seed.get() ^ STEERING_SEED);
        }
        settings
    }

    /// Simulates `design`. Returns `None` if that would take too much work, or if `run` would refuse it.
    pub fn evaluate(&mut self, mut design: Design, purpose: Purpose) -> Result<Option<Outcome>> {
        loop {
            let Some(outcome) = self.evaluate_as_it_is(design, purpose)? else { return Ok(None) };
            match self.with_smaller_messages(&outcome)? {
                Some(smaller) => design = smaller,
                None => return Ok(Some(outcome)),
            }
        }
    }

    /// If a message of `outcome` is over the limit, raises the scatter until the protocol advises other options.
    fn with_smaller_messages(&self, outcome: &Outcome) -> Result<Option<Design>> {
        const SMALL_STEP: f64 = 1.02;
        let (limits, summary) = (self.request().limits, &outcome.trial.summary);
        let Some(limit) = limits.largest_message.filter(|_| limits.has_too_large_message(summary)) else {
            return Ok(None);
        };
        // The scatter falls with the root of a message's size.
        let step = (f64::from(summary.largest_message) / limit as f64).sqrt().max(SMALL_STEP);
        let first = outcome.design.scatter.map_or(FIRST_SCATTER, |scatter| scatter * step);
        let present = self.advised(outcome.design)?.protocol;
        for scatter in std::iter::successors(Some(first), |last| Some(last * SMALL_STEP)).take_while(|&next| next < 1.0)
        {
            let design = outcome.design.with_scatter(scatter);
            if self.advised(design)?.protocol != present {
                return Ok(Some(design));
            }
        }
        Ok(None)
    }

    fn evaluate_as_it_is(&mut self, design: Design, purpose: Purpose) -> Result<Option<Outcome>> {
        let (design, needs, speed_bound) = self.bounded(design)?;
        let is_same = |(messaging, outcome): &&(Messaging, Outcome)| {
            (*messaging, outcome.purpose, outcome.design.ratio) == (needs.messaging, purpose, design.ratio)
        };
        if let Some((_, outcome)) = self.made.iter().find(is_same) {
            return Ok(Some(Outcome { design, ..outcome.clone() }));
        }
        let point = Point { ratio: design.ratio, messaging: Some(needs.messaging), ..self.point };
        let trial = match self.simulate(&point, &needs, purpose, speed_bound.is_some()) {
            Err(refusal) if refusal.kind() == ErrorKind::Input => {
                self.refusal = Some(refusal);
                None
            }
            trial => trial?,
        };
        let Some(trial) = trial else { return Ok(None) };
        let mut outcome = Outcome::new(self.request(), design, trial, purpose, speed_bound);
        self.hold_to_stand_in(&mut outcome);
        if outcome.excess < WORTH_A_NOTICE {
            self.try_notice(&point, &needs, &mut outcome)?;
        }
        self.made.push((needs.messaging, outcome.clone()));
        Ok(Some(outcome))
    }

    /// Runs the trial of `point`, if it can be afforded. At the lowest speed it may see few failures, since no other
    /// design is then any cheaper to simulate.
    fn simulate(&mut self, point: &Point, needs: &Needs, purpose: Purpose, is_slowest: bool) -> Result<Option<Trial>> {
        let (Shared { runner, accounts, tuning }, request) = (self.shared, self.request());
        let mut settings = self.settings_for(purpose);
        let on_every_link = SentPerCycle { messages: point.degree, bytes: point.degree * needs.buffer_bytes as f64 };
        let sent = self.sent.unwrap_or(on_every_link);
        let share = if request.limits.notice.is_some() { 1.0 - SHARE_FOR_NOTICE } else { 1.0 };
        let allowance = Allowance {
            wanted_counts: if purpose == Purpose::Deciding { COUNTS_OUTSIDE / request.goal.allowance() } else { 0.0 },
            usual: share * accounts.usual_work(purpose),
            most: share * accounts.most_work(purpose, &runner.budget),
            per_lifetime: work::per_lifetime(settings.engine.get(), point, sent),
        };
        let fit =
            |must_see_failures| Sampling::new(&request.network, point, needs, purpose, allowance, must_see_failures);
        let Some(sampling) = fit(true).or_else(|| fit(false).filter(|_| is_slowest)) else {
            self.was_cut_short = true;
            return Ok(None);
        };
        // A trial that may miss the worst phase of the swing cannot show that less speed will do.
        if self.extrapolation.is_some_and(|known| point.ratio < known.ratio && !sampling.sees_whole_swing(point)) {
            return Ok(None);
        }
        let is_final = purpose == Purpose::Checking || (purpose == Purpose::Deciding && !accounts.has_stand_in());
        sampling.apply(&request.network, &mut settings, is_final)?;
        let run = runner.run(&runner.prepare(&settings, point, Shock::None)?, sent)?;
        self.sent = Some(SentPerCycle::of(&run.summary));
        // The budget pays only for the trial that it had planned, and not for what the user's own sampling adds.
        let lifetimes = f64::from(run.summary.replicas()) * run.summary.point.duration();
        let planned_share = if is_final { (sampling.lifetimes() / lifetimes).min(1.0) } else { 1.0 };
        accounts.charge(purpose, run.work * planned_share, &runner.budget);
        let sampling = settings.arguments(|flag| flag.group == group::SAMPLING);
        // A fast tree with a long timeout counts too many. A contest may choose that, and a limit may force the speed.
        let may_count_too_many = tuning.options || is_slowest || request.limits.notice.is_some();
        Ok(Some(Trial { sampling, ..Trial::new(run.summary, request.goal, may_count_too_many) }))
    }

    /// A short trial at the true size may undercut the stand-in's speed only while its mean error stays tolerable.
    fn hold_to_stand_in(&self, outcome: &mut Outcome) {
        let Some(known) = self.extrapolation else { return };
        let is_backed = known.has_met_goal && outcome.design.ratio >= known.ratio;
        if !is_backed && outcome.is_too_short_for(self.request().goal) && outcome.error() > 0.0 {
            let excess = libm::log(outcome.error() / known.tolerable_error.max(f64::MIN_POSITIVE));
            outcome.demand(excess, excess);
        }
    }

    fn try_notice(&self, point: &Point, needs: &Needs, outcome: &mut Outcome) -> Result<()> {
        let (Shared { runner, accounts, .. }, request) = (self.shared, self.request());
        let Some(limit) = request.limits.notice else { return Ok(()) };
        let warmup = sampling::warmup_for_notice(&request.network, point, needs);
        let [true_depth, depth] =
            [accounts.true_nodes, point.nodes].map(|nodes| request.network.depth(nodes, point.degree));
        let extra_depth = if accounts.has_stand_in() { true_depth / depth - 1.0 } else { 0.0 };
        let lags = Lags { warmup, timeout: needs.messaging.timeout, extra_depth };
        let (settings, sent) = (self.settings_for(outcome.purpose), SentPerCycle::of(&outcome.trial.summary));
        let work = SHARE_FOR_NOTICE * accounts.usual_work(outcome.purpose);
        let (notice, work) = limit.measure(runner, &settings, point, lags, sent, work)?;
        accounts.charge(outcome.purpose, work, &runner.budget);
        outcome.demand(notice.excess, notice.worst_excess);
        outcome.trial.notice = Some(notice);
        Ok(())
    }
}
