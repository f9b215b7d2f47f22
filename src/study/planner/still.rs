//! Judges the count that sits still for a plan.

use super::request::{Request, TrialRunner};
use super::work::{self, SentPerCycle};
use crate::error::Result;
use crate::results::Summary;
use crate::scenario::{Engine, Label, Messaging, Point, Shock};
use crate::study::Silent;
use crate::study::settings::{Span, group};

/// The work of its trial, up to a size of [`LARGE_NETWORK`]. Beyond that it grows with the size.
const WORK: f64 = 1.0;
const LARGE_NETWORK: f64 = 1e4;
/// Each replica meets another phase of a swing.
const REPLICAS: f64 = 32.0;
const LIFETIMES: std::ops::RangeInclusive<f64> = 1.0..=256.0;

/// How well the count that sits still does.
#[derive(Debug, Clone, Copy)]
pub struct LineToBeat {
    pub count: f64,
    pub error: f64,
    pub within: f64,
}

impl LineToBeat {
    pub fn of(summary: &Summary) -> Option<Self> {
        let (error, within) = (summary.still_error()?.value(), summary.still_within()?.value());
        Some(Self { count: summary.still()?.count, error, within })
    }

    /// Simulates the churn of `point` in the register model, which is quick. Values need the message model, so they
    /// get `gap` at its cheapest. The trials of a contest may span too few lifetimes to tell.
    /// Returns `None` for a trace, which every trial spans whole.
    pub fn simulate(request: &Request, point: &Point) -> Result<Option<Self>> {
        if request.network.trace().is_some() {
            return Ok(None);
        }
        let with_gap = |Messaging { aggregate, values, .. }: Messaging| Messaging {
            protocol: Label("gap"),
            aggregate,
            values,
            ..Messaging::default()
        };
        let messaging = point.messaging.filter(|messaging| messaging.values.is_some()).map(with_gap);
        let point = Point { ratio: 1.0, messaging, ..*point };
        let work = WORK * (point.nodes as f64 / LARGE_NETWORK).max(1.0);
        let lifetimes = work / (REPLICAS * work::per_lifetime(Engine::Cpu, &point, SentPerCycle::default()));
        let mut settings = request.settings.clone();
        settings.clear_group(group::SAMPLING);
        settings.engine.set(Engine::Cpu);
        settings.replicas.set(REPLICAS as u64);
        settings.samples.set(2);
        settings.warmup.set(Span::Lifetimes(0.0));
        settings.duration.set(Span::Lifetimes(lifetimes.clamp(*LIFETIMES.start(), *LIFETIMES.end())));
        let runner = TrialRunner::new(request, work, &Silent);
        let prepared = runner.prepare(&settings, &point, Shock::None)?;
        Ok(Self::of(&runner.run(&prepared, SentPerCycle::default())?.summary))
    }
}
