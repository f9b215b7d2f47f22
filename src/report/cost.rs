//! Figures of each protocol's error against its traffic.

use super::axis::Scale;
use super::figure::{Figure, Series, Spread};
use super::painter::{Group, Painter, grouped, notes, spread, still_levels, variant_key};
use super::style::{MOST_SERIES, protocol_name};
use crate::output::formatter::UnitFormatter;
use crate::results::Summary;
use crate::scenario::Point;
use crate::sorting::sort_by_number;

fn sent(point: &Summary, in_bytes: bool) -> f64 {
    if in_bytes { point.bytes() } else { point.traffic() }.map_or(f64::NAN, |sent| sent.value())
}

/// Each protocol's Pareto front of error and traffic, with the cheapest point first.
pub fn fronts<'a>(group: &Group<'a>, in_bytes: bool) -> Vec<Group<'a>> {
    let front = |mut points: Group<'a>| {
        sort_by_number(&mut points, |point| sent(point, in_bytes));
        let mut least = f64::INFINITY;
        points.retain(|point| {
            let is_unbeaten = point.error_or_worst() < least;
            least = least.min(point.error_or_worst());
            is_unbeaten
        });
        points
    };
    grouped(group.iter().copied(), protocol_name).into_iter().map(front).collect()
}

/// Whether there are too many ways to run the protocols for each to have a colour.
fn is_crowded(group: &Group<'_>) -> bool {
    grouped(group.iter().copied(), variant_key).len() > MOST_SERIES
}

impl Painter<'_> {
    /// Draws the error against a node's traffic, or against its bytes.
    pub fn error_by_cost(&self, group: &Group<'_>, in_bytes: bool) -> Figure {
        if is_crowded(group) {
            return self.best_error_by_cost(group, in_bytes);
        }
        let per_lifetime = self.formatter.traffic_unit().per_lifetime;
        let placed = |point: &&Summary| self.placed(point, in_bytes);
        let mut style_of = self.palette.styler();
        let series = |curve: &Group<'_>| {
            let mut curve = curve.clone();
            sort_by_number(&mut curve, |point| point.ratio());
            let points: Vec<Spread> = curve.iter().filter_map(placed).collect();
            let line = points.iter().map(|point| (point.x, point.y)).collect();
            let alone = |point: &&Summary| Some((point.messages()?.value() / per_lifetime, point.error()?.value()));
            // A line leads from the messages alone to the same point with its heartbeats. A gap separates it from the
            // next line.
            let spans = curve.iter().zip(&points).filter(|(point, _)| !in_bytes && point.heartbeats().is_some());
            let dashed = spans
                .flat_map(|(point, all)| alone(point).into_iter().chain([(all.x, all.y), (f64::NAN, f64::NAN)]))
                .collect();
            Series {
                label: self.label(curve[0], &[]).unwrap_or_default(),
                style: style_of(curve[0]),
                points,
                line,
                dashed,
                ..Series::default()
            }
        };
        let has_heartbeats = !in_bytes && group.iter().any(|point| point.heartbeats().is_some());
        let mut figure = self.cost_panel(group, in_bytes);
        figure.series.splice(..0, grouped(group.iter().copied(), variant_key).iter().map(series));
        figure.notes.extend(has_heartbeats.then(|| "Dashed: what the heartbeats add".to_owned()));
        figure
    }

    /// Draws the error against the traffic with one curve for each protocol, through its best settings.
    fn best_error_by_cost(&self, group: &Group<'_>, in_bytes: bool) -> Figure {
        let mut style_of = self.palette.styler();
        let series = |front: &Group<'_>| {
            let points: Vec<Spread> = front.iter().filter_map(|point| self.placed(point, in_bytes)).collect();
            let line = points.iter().map(|point| (point.x, point.y)).collect();
            Series {
                label: protocol_name(front[0]).to_owned(),
                style: style_of(front[0]),
                points,
                line,
                ..Series::default()
            }
        };
        let mut figure = self.cost_panel(group, in_bytes);
        figure.series.splice(..0, fronts(group, in_bytes).iter().map(series));
        let points: Vec<Point> = group.iter().map(|point| point.point).collect();
        let shared = UnitFormatter::new(self.formatter.lifetime_seconds, &points).shared(&points[0]);
        figure.notes.splice(..0, [format!("Each at its best settings; {shared}")]);
        figure
    }

    fn placed(&self, point: &Summary, in_bytes: bool) -> Option<Spread> {
        let x = Some(sent(point, in_bytes) / self.formatter.traffic_unit().per_lifetime).filter(|x| !x.is_nan())?;
        Some(spread(x, point.error()?, 1.0))
    }

    /// A figure that has only the line to beat so far.
    fn cost_panel(&self, group: &Group<'_>, in_bytes: bool) -> Figure {
        let (what, unit) = (if in_bytes { "bytes" } else { "messages" }, self.formatter.traffic_unit().name);
        let x = format!("{} per node per {unit}", if in_bytes { "bytes" } else { "traffic" });
        let panel =
            self.panel_of_churn(&format!("error-by-{what}"), group[0], (&x, Scale::Log), ("mean error", Scale::Log));
        // A run of no length has no traffic, and an error of 0 has no place on this axis.
        let mut levels = still_levels(group, Summary::still_error);
        levels.retain(|&error| error > 0.0 && group.iter().any(|point| self.placed(point, in_bytes).is_some()));
        let mut notes = notes(&[]);
        notes.extend(
            group
                .iter()
                .any(|point| point.has_capped_error())
                .then(|| "An instant's error counts as at most 1".to_owned()),
        );
        Figure { series: Vec::from_iter(Series::still_at(levels)), notes, ..panel }
    }
}
