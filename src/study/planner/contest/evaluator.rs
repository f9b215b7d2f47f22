//! Tries a design by simulation, and says how far it is from the goal.

use super::Contest;
use super::design::Design;
use crate::engine::messages::Needs;
use crate::error::{ErrorKind, Result};
use crate::scenario::{Label, Messaging, Shock};
use crate::study::Listener;
use crate::study::grid::Coordinates;
use crate::study::planner::{Goal, Trial};
use crate::study::sampling::settling_time;
use crate::study::settings::{AnySetting, Settings, Span, group};
use crate::study::{execute, grid, prepare};
use crate::units::format::round_to_digits;
use statrs::distribution::{ContinuousCDF, Normal};

/// The share of the tolerance that a protocol's own scatter may take. Churn needs the rest.
const SCATTER_SHARE: f64 = 0.7;
/// After this many lifetimes, most nodes of the start are gone.
const LONGEST_WARMUP: f64 = 2.0;
/// No trial measures more lifetimes than this.
const LONGEST_RUN: f64 = 32.0;
/// A replica measures at least this many counts.
const FEWEST_COUNTS: f64 = 3.0;
/// This many bytes of a message take as long to simulate as the rest of it.
const BYTES_PER_EVENT: f64 = 400.0;
/// A network below this size gets fewer events for a trial, so that it has no more lifetimes than one of this size.
const SMALL_NETWORK: f64 = 1000.0;
/// It still gets this share of the events.
const LEAST_SHARE_OF_EVENTS: f64 = 0.25;
/// Beyond this size, the longest trial that is made grows with the network.
const LARGE_NETWORK: f64 = 1e5;
/// Trials that only steer the search have seeds of their own, so that the deciding trial is not biased by the search.
const STEERING_SEED: u64 = 0x5EED_0000_0000;

/// How much a trial may simulate. Counting events, and not seconds, keeps the answer the same on every machine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Effort {
    pub events: f64,
    /// A trial is not made if its shortest form has more events than this.
    pub most_events: f64,
    pub replicas: u64,
    pub is_deciding: bool,
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub design: Design,
    pub trial: Trial,
    /// The messages and heartbeats of a node in a lifetime.
    pub cost: f64,
    /// Roughly the logarithm of how many times too large the errors are. Below 0 the goal is met.
    pub excess: f64,
    /// The excess at the bad end of the interval.
    pub worst_excess: f64,
    pub is_deciding: bool,
}

impl Outcome {
    /// For a protocol with epochs that mostly errs on one side, this is 1 if they should be longer, and -1 if shorter.
    /// A short epoch ends before all are counted, and a long one counts many that have failed.
    pub fn epoch_hint(&self) -> Option<f64> {
        let summary = &self.trial.summary;
        let deficit = 1.0 - summary.accuracy_or_sampled().value();
        summary.point.messaging?.option("epoch")?;
        (deficit.abs() > 0.6 * summary.error_or_worst()).then(|| deficit.signum())
    }

    /// Estimates how many counts the trial rests on.
    pub fn counts(&self) -> f64 {
        let (point, replicas) = (self.trial.summary.point, f64::from(self.trial.summary.replicas()));
        let epoch = point.messaging.and_then(|messaging| messaging.option("epoch")?.parse().ok()).unwrap_or(1.0);
        replicas * (point.duration() - point.warmup) * point.ratio / epoch
    }

    pub fn heartbeats_per_message(&self) -> f64 {
        let heartbeats = self.trial.summary.heartbeats().map_or(0.0, |rate| rate.value());
        heartbeats / (self.cost - heartbeats).max(1e-9)
    }
}

/// The errors of a count are spread about exponentially, so a share `shortfall` of them passes the tolerance where
/// their scale is 1 / −ln(shortfall) of it. Where nearly none or all do, only the mean `error` tells designs apart.
fn excess(goal: Goal, shortfall: f64, error: f64, tolerance: f64) -> f64 {
    let allowance = goal.allowance();
    let Goal::Within(_) = goal else { return libm::log((shortfall / allowance).clamp(0.2, 100.0)) };
    let scale_of = |share: f64| -1.0 / libm::log(share.clamp(1e-12, 1.0 - 1e-12));
    let (low_shortfall, high_shortfall, error_in_tolerances) =
        (allowance / 4.0, (1.0 - goal.share() / 4.0).max(0.8), error / tolerance.max(1e-9));
    let scale = match shortfall {
        share if share < low_shortfall => scale_of(share).max(0.6 * error_in_tolerances).min(scale_of(low_shortfall)),
        share if share > high_shortfall => scale_of(share).min(error_in_tolerances + scale_of(high_shortfall)),
        share => scale_of(share),
    };
    libm::log(scale / scale_of(allowance))
}

/// Passes on a trial's notices, but shows no progress bar for it.
struct Quiet<'a>(&'a dyn Listener);

impl Listener for Quiet<'_> {
    fn notice(&self, message: &str) {
        self.0.notice(message);
    }
}

/// Evaluates the designs of one protocol on a network of one size.
pub struct Evaluator<'a> {
    pub contest: &'a Contest<'a>,
    pub nodes: u64,
    pub asked: Messaging,
    /// What a cycle cost to simulate in the last trial.
    events_per_cycle: Option<f64>,
    /// Every trial so far, by its point and effort, since the search often comes back.
    made: Vec<(Messaging, Effort, Outcome)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(contest: &'a Contest<'a>, nodes: u64, asked: Messaging) -> Self {
        Self { contest, nodes, asked, events_per_cycle: None, made: Vec::new() }
    }

    fn needs(&self, ratio: f64, messaging: Messaging) -> Result<Needs> {
        let Contest { settings, network, degree, .. } = *self.contest;
        grid::needs(settings, network, Coordinates { nodes: self.nodes, degree, ratio }, messaging)
    }

    /// Returns `asked` with the options that its protocol advises for the goal, where the user gave none.
    fn advised(&self, ratio: f64, asked: Messaging) -> Result<Messaging> {
        let Contest { settings, network, degree, goal, .. } = *self.contest;
        let deviations = Normal::standard().inverse_cdf(0.5 + goal.share() / 2.0);
        let scatter = matches!(goal, Goal::Within(_)).then(|| SCATTER_SHARE * settings.tolerance.get() / deviations);
        let point = Coordinates { nodes: self.nodes, degree, ratio }.unsampled_point();
        let advice = settings.registry.advice(network, &point, asked, scatter)?;
        let is_unset = |option: &&str| !option.is_empty() && !asked.is_given(option.split('=').next().unwrap_or(""));
        let label: Vec<&str> = std::iter::once(asked.protocol.0).chain(advice.split(':').filter(is_unset)).collect();
        Ok(Messaging { protocol: Label::new(&label.join(":")), ..asked })
    }

    /// The protocol with the options that `design` scales, where it has them and the user has not set them.
    fn resolve(&self, mut design: Design) -> Result<(Design, Needs)> {
        let messaging = self.advised(design.ratio, design.with_detector(self.asked))?;
        let (defaults, mut label) = (self.needs(design.ratio, messaging)?, messaging.protocol.0.to_owned());
        let default_if_unset = |name: &str| {
            let default: f64 = defaults.messaging.option(name)?.parse().ok()?;
            (default > 0.0 && !messaging.is_given(name)).then_some(default)
        };
        if let Some((whole, epoch)) = default_if_unset("epoch").map(|default| design.with_epoch(default)) {
            design = whole;
            label += &format!(":epoch={epoch}");
        }
        label.extend(default_if_unset("refresh").map(|default| format!(":refresh={}", design.refresh(default))));
        // A user's protocol may allow less than the search asks for.
        let needs = self.needs(design.ratio, Messaging { protocol: Label::new(&label), ..messaging });
        Ok((design, needs.unwrap_or(defaults)))
    }

    /// Estimates the events that one lifetime of one replica takes to simulate.
    fn events_per_lifetime(&self, ratio: f64, needs: &Needs) -> f64 {
        const EVENTS_PER_LINK: f64 = 4.0;
        let (degree, messaging) = (self.contest.degree, needs.messaging);
        let with_broadcast = 1.0 + degree * (1.0 + needs.buffer_bytes as f64 / BYTES_PER_EVENT);
        let per_cycle = self.events_per_cycle.unwrap_or(with_broadcast);
        let suspicions = if messaging.has_heartbeats() { messaging.loss / messaging.heartbeat } else { 0.0 };
        self.nodes as f64 * (degree * (EVENTS_PER_LINK + suspicions) + per_cycle * ratio)
    }

    /// The settings that fit a trial to `effort`, if it can be afforded at all.
    fn fit_to_effort(&self, ratio: f64, needs: &Needs, effort: Effort) -> Result<Option<Settings>> {
        let Contest { network, degree, .. } = *self.contest;
        let mut settings = self.contest.settings.clone();
        let per_lifetime = self.events_per_lifetime(ratio, needs);
        let rounded = |time: f64| Span::Lifetimes(round_to_digits(time, 2));
        let replicas = effort.replicas as f64;
        let events = effort.events * (self.nodes as f64 / SMALL_NETWORK).clamp(LEAST_SHARE_OF_EVENTS, 1.0);
        let (warmup, length) = match network.trace() {
            Some(trace) => (trace.start, trace.duration),
            None => {
                let shortest = FEWEST_COUNTS * f64::from(needs.epoch.unwrap_or(0)).max(1.0) / ratio;
                let warmup = settling_time(network, Coordinates { nodes: self.nodes, degree, ratio }, needs)
                    .min(LONGEST_WARMUP.max(shortest));
                let affordable = events / per_lifetime / replicas - warmup;
                let length = affordable.min(LONGEST_RUN).max(shortest.max(if effort.is_deciding {
                    2.0 * warmup
                } else {
                    warmup / 2.0
                }));
                settings.warmup.given.get_or_insert(rounded(warmup));
                if !(settings.samples.is_given() || settings.interval.is_given()) {
                    settings.duration.given.get_or_insert(rounded(length));
                    settings.samples.set(2);
                }
                (warmup, length)
            }
        };
        let per_replica = (warmup + length) * per_lifetime;
        let fitting = (events / per_replica).clamp(replicas, 1024.0) as u64;
        if effort.is_deciding {
            settings.replicas.given.get_or_insert(fitting.next_multiple_of(2));
        } else {
            let rounded_down_to_even = fitting - fitting % 2;
            settings.replicas.set(rounded_down_to_even);
            settings.precision.clear();
            settings.seed.set(settings.seed.get() ^ STEERING_SEED);
        }
        let most_events = effort.most_events * (self.nodes as f64 / LARGE_NETWORK).max(1.0);
        Ok((replicas * per_replica <= most_events).then_some(settings))
    }

    /// Simulates `design`. Returns `None` if that would take too long, or not fit this machine's memory.
    pub fn evaluate(&mut self, design: Design, effort: Effort) -> Result<Option<Outcome>> {
        let Contest { network, degree, goal, lifetime_seconds, listener, .. } = *self.contest;
        let (_, provisional_needs) = self.resolve(design.rounded(1.0, lifetime_seconds))?;
        let cycles_per_count = provisional_needs.epoch.map_or(1.0, f64::from);
        let (design, needs) = self.resolve(design.rounded(cycles_per_count, lifetime_seconds))?;
        let is_same = |(messaging, made_with, outcome): &&(Messaging, Effort, Outcome)| {
            (*messaging, *made_with, outcome.design.ratio) == (needs.messaging, effort, design.ratio)
        };
        if let Some((.., outcome)) = self.made.iter().find(is_same) {
            return Ok(Some(Outcome { design, ..outcome.clone() }));
        }
        let Some(settings) = self.fit_to_effort(design.ratio, &needs, effort)? else { return Ok(None) };
        let prepared = grid::point(
            &settings,
            network,
            Coordinates { nodes: self.nodes, degree, ratio: design.ratio },
            Some(needs.messaging),
            Shock::None,
            self.contest.swing,
        )
        .and_then(|point| prepare::with_points(&settings, network.clone(), vec![point], &Quiet(listener)));
        let prepared = match prepared {
            Err(refusal) if refusal.kind() == ErrorKind::Input => {
                listener.notice(&format!("not tried: {refusal}"));
                return Ok(None);
            }
            prepared => prepared?,
        };
        let quiet = Quiet(listener);
        let summary = execute::run(&prepared, if effort.is_deciding { listener } else { &quiet })?.points.remove(0);
        let [messages, bytes, cost] =
            [summary.messages(), summary.bytes(), summary.traffic()].map(|sent| sent.map_or(0.0, |sent| sent.value()));
        self.events_per_cycle = Some(0.3 + (messages + bytes / BYTES_PER_EVENT) / design.ratio);
        let trial = Trial {
            sampling: settings.arguments(|flag| flag.group == group::SAMPLING),
            ..Trial::on_either_side(summary, goal)
        };
        let excess_at =
            |shortfall: f64| excess(goal, shortfall, trial.summary.error_or_worst(), settings.tolerance.get());
        let (excess, worst_excess) = (excess_at(trial.shortfall), excess_at(trial.shortfall + trial.margin));
        let outcome =
            Outcome { design, trial, cost: cost.max(1e-9), excess, worst_excess, is_deciding: effort.is_deciding };
        self.made.push((needs.messaging, effort, outcome.clone()));
        Ok(Some(outcome))
    }
}
