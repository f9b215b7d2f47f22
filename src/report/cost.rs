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
            let sent = if in_bytes { point.bytes() } else { point.all_sent() };
            Some(spread(sent?.value() / per_lifetime, point.error()?, 1.0))
        };
        let series = |(style, curve): (usize, &Group<'_>)| {
            let mut curve = curve.clone();
            curve.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
            let points: Vec<Spread> = curve.iter().filter_map(placed).collect();
            let line = points.iter().map(|point| (point.x, point.y)).collect();
            let alone = |point: &&Summary| Some((point.messages()?.value() / per_lifetime, point.error()?.value()));
            // From the messages alone to the same point with its heartbeats, and a gap before the next.
            let spans = curve.iter().zip(&points).filter(|(point, _)| !in_bytes && point.heartbeats().is_some());
            let dashed = spans
                .flat_map(|(point, all)| alone(point).into_iter().chain([(all.x, all.y), (f64::NAN, f64::NAN)]))
                .collect();
            Series { label: self.terms.variant(&curve[0].point), style, points, line, dashed, ..Series::default() }
        };
        let what = if in_bytes { "bytes" } else { "messages" };
        let has_heartbeats = !in_bytes && group.iter().any(|point| point.heartbeats().is_some());
        let x = format!("{what}{} per node per {unit}", if has_heartbeats { " and heartbeats" } else { "" });
        Figure {
            series: thinned(&grouped(group.iter().copied(), variant_key)).map(series).collect(),
            notes: notes(&[])
                .into_iter()
                .chain(has_heartbeats.then(|| "Dashed: what the heartbeats add".to_owned()))
                .collect(),
            ..Self::panel(&format!("error-by-{what}"), group[0], (&x, Scale::Log), ("mean error", Scale::Log))
        }
    }
}
