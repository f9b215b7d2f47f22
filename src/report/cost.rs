//! What each protocol's error costs.

use super::axis::Scale;
use super::figure::{Figure, Series, Spread};
use super::painter::{Group, Painter, grouped, notes, spread, thinned, variant_key};
use crate::results::Summary;

impl Painter<'_> {
    /// The error against the messages that a node sends, or against their bytes.
    pub fn error_by_cost(&self, group: &Group<'_>, in_bytes: bool) -> Figure {
        let (unit, per_lifetime) = self.terms.traffic_unit();
        let placed = |point: &&Summary| {
            let sent = if in_bytes { point.bytes() } else { point.messages() };
            Some(spread(sent?.value() / per_lifetime, point.error()?, 1.0))
        };
        let series = |(style, curve): (usize, &Group<'_>)| {
            let mut curve = curve.clone();
            curve.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
            let points: Vec<Spread> = curve.iter().filter_map(placed).collect();
            let line = points.iter().map(|point| (point.x, point.y)).collect();
            Series { label: self.terms.variant(&curve[0].point), style, points, line, ..Series::default() }
        };
        let what = if in_bytes { "bytes" } else { "messages" };
        let x = format!("{what} per node per {unit}");
        Figure {
            series: thinned(&grouped(group.iter().copied(), variant_key)).map(series).collect(),
            notes: notes(&[]),
            ..Self::panel(&format!("error-by-{what}"), group[0], (&x, Scale::Log), ("mean error", Scale::Log))
        }
    }
}
