//! What all figures share.

use super::axis::Scale;
use super::figure::{AxisSpec, Figure, Spread};
use super::style::{MOST_SERIES, Palette, without_churn};
use crate::output::formatter::UnitFormatter;
use crate::results::{Results, Summary};
use crate::scenario::{ConditionValue, Messaging, NetworkKey, Point};
use crate::statistics::Mean;
use crate::units::format::short;

pub type Group<'a> = Vec<&'a Summary>;

/// Groups the points that have the same key, in the order of the grid.
pub fn grouped<'a, K: std::hash::Hash + Eq>(
    points: impl IntoIterator<Item = &'a Summary>,
    key: impl Fn(&Summary) -> K,
) -> Vec<Group<'a>> {
    let mut groups: indexmap::IndexMap<K, Group<'a>> = indexmap::IndexMap::new();
    points.into_iter().for_each(|point| groups.entry(key(point)).or_default().push(point));
    groups.into_values().collect()
}

/// Picks as many of `items` as a figure has colours for, evenly spread.
pub fn thinned<T>(items: &[T]) -> impl Iterator<Item = &T> {
    let count = items.len().min(MOST_SERIES);
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}

/// The note of a figure whose `items` are too many to draw.
pub fn left_out<T>(items: &[T]) -> Option<String> {
    (items.len() > MOST_SERIES).then(|| format!("Only {MOST_SERIES} of {} curves are drawn", items.len()))
}

pub fn has_several_speeds(group: &[&Summary]) -> bool {
    group.iter().any(|point| point.ratio() != group[0].ratio())
}

/// Points that share this see the same churn in the message model, and have the same truth.
pub fn churn_key(point: &Summary) -> (NetworkKey, String) {
    (point.point.network_key(), format!("{} {} {}", point.shock(), point.swing(), point.point.truth_key()))
}

/// A `measure` of the count that sits still, once for each churn in `group`.
pub fn still_levels(group: &Group<'_>, measure: fn(&Summary) -> Option<Mean>) -> Vec<f64> {
    let mean = |same_churn: &Group<'_>| {
        let values: Vec<f64> = same_churn.iter().filter_map(|point| measure(point)).map(|mean| mean.value()).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    };
    grouped(group.iter().copied(), churn_key).iter().filter_map(mean).collect()
}

pub fn spread(x: f64, mean: Mean, divisor: f64) -> Spread {
    let (low, high) = mean.interval().unwrap_or((mean.value(), mean.value()));
    Spread { x, y: mean.value() / divisor, low: low / divisor, high: high / divisor }
}

/// Identifies a point's protocol and conditions. It ignores default options that depend on the speed.
pub fn variant_key(point: &Summary) -> u64 {
    let messaging = point.point.messaging.map(|messaging| Messaging { options: messaging.protocol, ..messaging });
    Point { messaging, ..point.point }.variant_key()
}

/// The label of an axis that has the estimate of `point`.
pub fn quantity_label(point: &Summary) -> String {
    if point.aggregate().is_count() {
        "nodes".to_owned()
    } else {
        format!("{} of the values", point.aggregate().noun())
    }
}

pub fn notes(points: &[&Summary]) -> Vec<String> {
    let notes = [
        (true, "Points: simulation, with 95% intervals"),
        (points.iter().any(|point| point.tokens().is_some()), "Lines: token theory"),
        (points.iter().any(|point| point.model().is_some()), "Dashed: paper's model"),
    ];
    notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()).collect()
}

pub struct Painter<'a> {
    pub results: &'a Results,
    /// The points that it draws. They share one mean lifetime, and so one unit of time.
    pub points: Group<'a>,
    pub formatter: UnitFormatter,
    pub palette: &'a Palette,
}

impl Painter<'_> {
    /// What tells `point` from the others of its `group`, if anything does, in a figure whose title names their churn.
    pub fn label(&self, point: &Summary, group: &[&Summary]) -> Option<String> {
        let speed = has_several_speeds(group).then(|| self.formatter.brief_speed(point.ratio()));
        let variant = without_churn(self.formatter).variant_if_any(&point.point);
        variant.into_iter().chain(speed).reduce(|variant, speed| format!("{variant}, {speed}"))
    }

    /// Makes an empty figure for one size and degree.
    pub fn panel(kind: &str, point: &Summary, x: (&str, Scale), y: (&str, Scale)) -> Figure {
        let axis = |(label, scale): (&str, Scale)| AxisSpec { label: label.to_owned(), scale };
        Figure {
            name: format!("{kind}-n{}-d{}", point.nodes(), point.degree() as f32),
            title: format!("N = {}, d = {}", point.nodes(), short(point.degree())),
            x: axis(x),
            y: axis(y),
            series: Vec::new(),
            notes: Vec::new(),
            shaded_until: None,
        }
    }

    /// Makes an empty figure for points that have the churn and the truth of `point`. Its title names their aggregate,
    /// their swing and their shock.
    pub fn panel_of_churn(&self, kind: &str, point: &Summary, x: (&str, Scale), y: (&str, Scale)) -> Figure {
        let (mut panel, aggregate) = (Self::panel(kind, point, x, y), point.aggregate());
        if !aggregate.is_count() {
            panel.name += &format!("-{aggregate}");
            panel.title += &format!(", the {}", aggregate.noun());
        }
        for (name, value) in
            [("swing", ConditionValue::Swing(point.swing())), ("shock", ConditionValue::Shock(point.shock()))]
        {
            panel.title.extend(self.formatter.label(name, value, false).map(|label| format!(", {label}")));
        }
        panel
    }

    /// Marks `figure` as that of one protocol under some conditions.
    pub fn of_variant(&self, mut figure: Figure, point: &Summary) -> Figure {
        if let Some(messaging) = point.point.messaging {
            figure.name = format!("{}-{}", figure.name, messaging.name());
        }
        figure.notes.splice(..0, self.formatter.variant_if_any(&point.point));
        figure
    }
}
