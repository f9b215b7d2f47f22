//! Figures of how right the count is: against speed and size, and instant by instant.

use super::axis::Scale;
use super::figure::{Figure, Series, Spread};
use super::painter::{Group, Painter, grouped, left_out, notes, spread, still_levels, thinned, variant_key};
use crate::output::prose::within_label;
use crate::output::wording::Wording;
use crate::results::Summary;
use crate::sorting::sort_by_number;
use crate::theory::inverse::Theory;
use crate::units::format::{fitting_time_unit, short};

const CURVE_STEPS: u32 = 24;

/// What a figure's horizontal axis shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Along {
    Speed,
    Size,
}

/// A theory's accuracy along `curve`, as pairs of a ratio or size and the accuracy there.
fn predicted(theory: Theory, curve: &Group<'_>, along: Along) -> Vec<(f64, f64)> {
    let position = |point: &&Summary| if along == Along::Speed { point.ratio() } else { point.nodes() as f64 };
    let (low, high) =
        (curve.iter().map(position).fold(f64::MAX, f64::min), curve.iter().map(position).fold(0.0, f64::max));
    let Some(first) = curve.iter().find(|point| point.theory(theory).is_some()) else { return Vec::new() };
    let at = |step: u32| {
        let x = low * (high / low).powf(f64::from(step) / f64::from(CURVE_STEPS));
        let (nodes, ratio) = if along == Along::Speed { (first.nodes(), x) } else { (x.round() as u64, first.ratio()) };
        Some((x, theory.accuracy(nodes, first.degree(), ratio).ok()?))
    };
    (0..=CURVE_STEPS).filter_map(at).collect()
}

impl Painter<'_> {
    /// Returns the axis's label, and a function that places a ratio or a size on it. With a unit of time, speed is
    /// shown as a period.
    fn axis(&self, group: &Group<'_>, along: Along) -> (String, impl Fn(f64) -> f64 + use<>) {
        let (label, lifetime) = match (along, self.formatter.lifetime_seconds) {
            (Along::Size, _) => ("nodes, N".to_owned(), None),
            (Along::Speed, None) => ("cycles per lifetime, r".to_owned(), None),
            (Along::Speed, Some(seconds)) => {
                let (name, unit) = fitting_time_unit(seconds / group[group.len() / 2].ratio());
                (format!("time between cycles ({name})"), Some(seconds / unit))
            }
        };
        (label, move |value: f64| lifetime.map_or(value, |lifetime| lifetime / value))
    }

    fn curve_label(&self, group: &Group<'_>, point: &Summary, along: Along) -> String {
        let has_sizes = point.protocol().is_none() || group.iter().any(|other| other.nodes() != point.nodes());
        let place = match along {
            Along::Speed => has_sizes.then(|| format!("N = {}", point.nodes())),
            Along::Size => Some(self.formatter.brief_speed(point.ratio())),
        };
        let variant = self.formatter.variant_if_any(&point.point);
        variant.into_iter().chain(place).collect::<Vec<String>>().join(", ")
    }

    /// Draws the accuracy, or else the time within the tolerance, for points of one degree.
    pub fn measure(&self, group: &Group<'_>, along: Along, is_accuracy: bool) -> Figure {
        let (label, place) = self.axis(group, along);
        let x = |point: &Summary| place(if along == Along::Speed { point.ratio() } else { point.nodes() as f64 });
        let measured = |point: &Summary| match is_accuracy {
            true => (!point.has_saturated_count()).then(|| point.accuracy_or_sampled()),
            false => point.within(),
        };
        let curves = grouped(group.iter().copied(), |point| {
            (variant_key(point), if along == Along::Speed { point.nodes() } else { point.ratio().to_bits() })
        });
        let has_theory = is_accuracy && group.iter().any(|point| point.model().is_some());
        let mut style_of = self.palette.styler();
        let series = |curve: &Group<'_>| {
            let theory = |theory: Theory| match is_accuracy {
                true => predicted(theory, curve, along).into_iter().map(|(at, y)| (place(at), y)).collect(),
                false => Vec::new(),
            };
            let mut points: Vec<Spread> =
                curve.iter().filter_map(|point| Some(spread(x(point), measured(point)?, 1.0))).collect();
            sort_by_number(&mut points, |point| point.x);
            // Where no line in the figure is a theory's, lines join the points.
            let line = if has_theory {
                theory(Theory::Tokens)
            } else {
                points.iter().map(|point| (point.x, point.y)).collect()
            };
            Series {
                label: self.curve_label(group, curve[0], along),
                style: style_of(curve[0]),
                points,
                line,
                dashed: theory(Theory::Paper),
                band: Vec::new(),
            }
        };
        let (measure, y) = match is_accuracy {
            true => {
                ("accuracy", Wording::of_all(group.iter().map(|point| &point.point)).fill("mean [count] / mean [size]"))
            }
            false => ("within", format!("share of the time {}", within_label(self.results))),
        };
        let scale = if is_accuracy { Scale::Fitting } else { Scale::Linear };
        let kind = if along == Along::Speed { "ratio" } else { "size" };
        let mut series: Vec<Series> = thinned(&curves).map(series).filter(|series| !series.points.is_empty()).collect();
        series.extend(Series::still_at(still_levels(group, Summary::still_within)).filter(|_| !is_accuracy));
        Figure {
            name: format!("{measure}-by-{kind}-d{}", group[0].degree() as f32),
            title: format!("d = {}", short(group[0].degree())),
            series,
            notes: notes(if is_accuracy { group } else { &[] }).into_iter().chain(left_out(&curves)).collect(),
            ..Self::panel(kind, group[0], (&label, Scale::Log), (&y, scale))
        }
    }

    pub fn distribution(&self, group: &Group<'_>) -> Figure {
        let medians = || group.iter().map(|point| point.accuracy_quantile(0.5));
        let scale = if medians().fold(0.0, f64::max) > 10.0 * medians().fold(f64::MAX, f64::min) {
            Scale::Log
        } else {
            Scale::Linear
        };
        let mut style_of = self.palette.styler();
        let series = |point: &&Summary| {
            let mut line = vec![(point.accuracy_quantile(0.0), 0.0)];
            // The rare, huge counts after a reconnection would squeeze the rest off a linear axis.
            let end = if scale == Scale::Log { f64::MAX } else { 1.2 * point.accuracy_quantile(0.99) };
            for (value, below) in point.accuracy_at_samples.cumulative().take_while(|&(value, _)| value <= end) {
                let drawn = line[line.len() - 1].1;
                if below - drawn >= 0.004 || below == 1.0 {
                    line.extend([(value, drawn), (value, below)]);
                }
            }
            Series {
                label: self.formatter.brief_speed(point.ratio()),
                style: style_of(point),
                line,
                ..Series::default()
            }
        };
        let (x, y) = (("count / size", scale), ("share of samples at or below", Scale::Linear));
        self.of_variant(
            Figure {
                series: thinned(group).map(series).collect(),
                notes: Vec::from_iter(left_out(group)),
                ..Self::panel("distribution", group[0], x, y)
            },
            group[0],
        )
    }
}
