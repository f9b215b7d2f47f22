//! Simulates one network and protocol at any speed, for about the same effort each time.

use super::{Goal, Trial};
use crate::error::Result;
use crate::output::formatter::UnitFormatter;
use crate::output::prose;
use crate::scenario::{Label, Messaging, Network, Point, Shock};
use crate::study::grid::Place;
use crate::study::sampling::settling_time;
use crate::study::settings::{AnySetting, Settings, Span};
use crate::study::{Listener, PreparedStudy};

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
    size: (u64, f64),
    variant: Option<Messaging>,
    listener: &'a dyn Listener,
    /// The epoch over the protocol's default one.
    pub(super) epoch_scale: f64,
    /// The length of a trial over that of the first.
    effort: f64,
    /// Of the last trial.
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
        let (settings, size, variant) = (settings.clone(), (point.nodes, point.degree), point.messaging);
        Self {
            goal,
            settings,
            network,
            size,
            variant,
            listener,
            epoch_scale: 1.0,
            effort: 1.0,
            events_per_cycle: 1.0 + point.degree,
            node_lifetimes: 0.0,
        }
    }

    fn place(&self, ratio: f64) -> Place {
        (self.size.0, self.size.1, ratio)
    }

    /// The protocol's default epoch at `ratio`, if it has one that the user has left open.
    pub(super) fn open_epoch(&self, ratio: f64) -> Result<Option<u32>> {
        let Some(variant) = self.variant.filter(|variant| !variant.is_given("epoch")) else {
            return Ok(None);
        };
        let needs = self.settings.needs(self.network, self.place(ratio), variant)?;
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
    fn fit_to_effort(&self, settings: &mut Settings, place: Place, variant: Messaging) -> Result<bool> {
        let (nodes, degree, ratio) = place;
        let needs = settings.needs(self.network, place, variant)?;
        let events_per_lifetime = nodes as f64 * (30.0 * degree + self.events_per_cycle * ratio);
        let affordable = self.effort * EVENTS / events_per_lifetime / MESSAGE_REPLICAS;
        let epochs = needs.epoch.map_or(0.0, |epoch| 4.0 * f64::from(epoch) / ratio);
        let duration = settings.given_time(self.network, &settings.duration)?;
        let length = duration.unwrap_or(affordable.clamp(SHORTEST_RUN, LONGEST_RUN).max(epochs));
        // The paper's churn starts in its steady state, so only the protocol has to settle.
        let warmup = settling_time(self.network, place, &needs) + (length / 4.0).min(2.0);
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

    /// None if `ratio` is too fast to simulate in good time.
    pub(super) fn simulate(&mut self, ratio: f64, is_first: bool) -> Result<Option<Trial>> {
        let (mut settings, mut variant, place) = (self.settings.clone(), self.variant, self.place(ratio));
        if let Some((variant, epoch)) = variant.as_mut().zip(self.open_epoch(ratio)?) {
            let epoch = (f64::from(epoch) * self.epoch_scale).round().max(1.0);
            variant.protocol = Label::new(&format!("{}:epoch={epoch}", variant.protocol.0));
        }
        match variant {
            Some(variant) if !self.fit_to_effort(&mut settings, place, variant)? && !is_first => return Ok(None),
            None if self.effort > 1.0 => settings.replicas.set(settings.replicas.get() * self.effort as u64),
            _ => {}
        }
        let point = settings.point(self.network, place, variant, Shock::None)?;
        let mut results = PreparedStudy::of_points(&settings, self.network.clone(), vec![point], self.listener)?
            .run(self.listener)?;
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
