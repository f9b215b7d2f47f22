//! Simulates one network and protocol at any speed, for about the same effort each time.

use super::{Goal, Trial};
use crate::error::Result;
use crate::output::formatter::UnitFormatter;
use crate::output::prose;
use crate::scenario::{Label, Messaging, Network, Point, Shock, Swing};
use crate::study::Listener;
use crate::study::sampling::settling_time;
use crate::study::settings::{AnySetting, Settings, Span};
use crate::study::{execute, grid::Coordinates};
use crate::study::{grid, prepare};

/// The cycles and messages of a first trial in the message model. Counting them, and not seconds,
/// keeps the answer the same on every machine.
const EVENTS: f64 = 1e8;
/// No trial is made whose shortest form has more events than this for each node.
const MOST_EVENTS_PER_NODE: f64 = 1e6;
const MESSAGE_REPLICAS: f64 = 16.0;
/// The lifetimes that each of them is measured for.
const SHORTEST_RUN: f64 = 0.5;
const LONGEST_RUN: f64 = 32.0;
/// In the paper's model, trials are lengthened only up to this many node-lifetimes.
const MOST_NODE_LIFETIMES: f64 = 4e7;

pub struct Prober<'a> {
    pub goal: Goal,
    settings: Settings,
    network: &'a Network,
    nodes: u64,
    degree: f64,
    swing: Swing,
    variant: Option<Messaging>,
    listener: &'a dyn Listener,
    /// The epoch as a multiple of the protocol's default.
    pub(super) epoch_scale: f64,
    /// The length of a trial as a multiple of the first one's.
    effort: f64,
    /// What a cycle cost to simulate in the last trial.
    events_per_cycle: f64,
    node_lifetimes: f64,
}

impl<'a> Prober<'a> {
    pub fn new(
        settings: &Settings,
        network: &'a Network,
        point: &Point,
        goal: Goal,
        listener: &'a dyn Listener,
    ) -> Self {
        let (settings, variant) = (settings.clone(), point.messaging);
        Self {
            goal,
            settings,
            network,
            nodes: point.nodes,
            degree: point.degree,
            swing: point.swing,
            variant,
            listener,
            epoch_scale: 1.0,
            effort: 1.0,
            events_per_cycle: 1.0 + point.degree,
            node_lifetimes: 0.0,
        }
    }

    fn coordinates(&self, ratio: f64) -> Coordinates {
        Coordinates::new(self.nodes, self.degree, ratio)
    }

    /// The protocol's default epoch at `ratio`, if it has one that the user has left open.
    pub(super) fn default_epoch_if_unset(&self, ratio: f64) -> Result<Option<u32>> {
        let Some(variant) = self.variant.filter(|variant| !variant.is_given("epoch")) else {
            return Ok(None);
        };
        let needs = grid::needs(&self.settings, self.network, self.coordinates(ratio), variant)?;
        Ok(needs.epoch.filter(|_| needs.messaging.option("epoch").is_some()))
    }

    /// Lengthens the trials from now on, unless they are long enough or the user has fixed them.
    pub(super) fn try_harder(&mut self) -> bool {
        let is_fixed = self.settings.replicas.is_given() || self.settings.precision.is_given();
        let has_room = match self.variant {
            Some(_) => self.effort < 4.0,
            None => self.effort < 16.0 && 4.0 * self.node_lifetimes <= MOST_NODE_LIFETIMES,
        };
        self.effort *= if has_room && !is_fixed { 4.0 } else { 1.0 };
        has_room && !is_fixed
    }

    /// Fits a trial of the message model to its budget. Returns whether it can be afforded at all.
    fn fit_to_effort(&self, settings: &mut Settings, coordinates: Coordinates, variant: Messaging) -> Result<bool> {
        let Coordinates { nodes, degree, ratio } = coordinates;
        let needs = grid::needs(settings, self.network, coordinates, variant)?;
        let events_per_lifetime = nodes as f64 * (30.0 * degree + self.events_per_cycle * ratio);
        let affordable = self.effort * EVENTS / events_per_lifetime / MESSAGE_REPLICAS;
        let epochs = needs.epoch.map_or(0.0, |epoch| 4.0 * f64::from(epoch) / ratio);
        let duration = settings.given_time(self.network, &settings.duration)?;
        let length = duration.unwrap_or(affordable.clamp(SHORTEST_RUN, LONGEST_RUN).max(epochs));
        // The paper's churn starts in its steady state, so only the protocol has to settle.
        let warmup = settling_time(self.network, coordinates, &needs) + (length / 4.0).min(2.0);
        if self.network.departure_from_model().is_none() {
            settings.warmup.given.get_or_insert(Span::Lifetimes(warmup));
        }
        let has_length = duration.is_some() || settings.samples.is_given() || settings.interval.is_given();
        if self.network.trace().is_none() && !has_length {
            settings.samples.set(2);
            settings.interval.set(Span::Lifetimes(length));
        }
        settings.replicas.given.get_or_insert((MESSAGE_REPLICAS * (affordable / length).max(1.0)) as u64);
        Ok(MESSAGE_REPLICAS * (warmup + length) * events_per_lifetime / nodes as f64
            <= self.effort * MOST_EVENTS_PER_NODE)
    }

    /// Simulates `ratio`. Returns `None` if that would take too long.
    pub(super) fn simulate(&mut self, ratio: f64, is_first: bool) -> Result<Option<Trial>> {
        let (mut settings, mut variant, coordinates) = (self.settings.clone(), self.variant, self.coordinates(ratio));
        if let Some((variant, epoch)) = variant.as_mut().zip(self.default_epoch_if_unset(ratio)?) {
            let epoch = (f64::from(epoch) * self.epoch_scale).round().max(1.0);
            variant.protocol = Label::new(&format!("{}:epoch={epoch}", variant.protocol.0));
        }
        match variant {
            Some(variant) if !self.fit_to_effort(&mut settings, coordinates, variant)? && !is_first => return Ok(None),
            None if self.effort > 1.0 => settings.replicas.set(settings.replicas.get() * self.effort as u64),
            _ => {}
        }
        let point = grid::point(&settings, self.network, coordinates, variant, Shock::None, self.swing)?;
        let prepared = prepare::with_points(&settings, self.network.clone(), vec![point], self.listener)?;
        let mut results = execute::run(&prepared, self.listener)?;
        // All trials keep to the engine that `auto` took for the first.
        self.settings.engine.set(results.engine());
        let formatter = UnitFormatter::of(&results);
        let trial = Trial::new(results.points.remove(0), self.goal);
        let [messages, bytes] =
            [trial.summary.messages(), trial.summary.bytes()].map(|sent| sent.map_or(0.0, |sent| sent.value()));
        self.events_per_cycle = 1.0 + (messages + bytes / 200.0) / ratio;
        self.node_lifetimes = point.node_lifetimes() * f64::from(trial.summary.replicas());
        self.listener.notice(&format!("simulated {}: {}", formatter.point(&point), prose::share(trial.measured)));
        Ok(Some(trial))
    }
}
