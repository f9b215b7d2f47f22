//! The count over time.

use super::axis::Scale;
use super::figure::{Figure, Series, Spread, drop_crowded_bands};
use super::painter::{Group, Painter, has_several_speeds, quantity_label};
use super::style::Style;
use crate::output::wording::Wording;
use crate::results::Summary;
use crate::statistics::{Bin, Histogram, Observation};
use crate::units::format::{fitting_time_unit, short};

const MOST_STOPS: usize = 10_100;

/// Which part of a replica a figure shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Whole,
    CloseUp,
    OverSwing,
    ThroughSplit,
}

/// The median of `counts`, and the range that holds nine in ten of them.
pub fn quantiles(x: f64, counts: &Histogram) -> Spread {
    Spread { x, y: counts.quantile(0.5), low: counts.quantile(0.05), high: counts.quantile(0.95) }
}

pub fn banded(label: String, style: Style, band: Vec<Spread>) -> Series {
    Series { label, style, line: band.iter().map(|spread| (spread.x, spread.y)).collect(), band, ..Series::default() }
}

/// Cuts `series` off at twice the `truth`, so that a spike does not flatten the rest. Returns a note that says so.
pub fn cut_off(series: &mut [Series], truth: &Series, wording: Wording) -> Option<String> {
    let ceiling =
        2.0 * truth.line.iter().map(|&(_, y)| y).reduce(f64::max).filter(|&highest| highest > 0.0).unwrap_or(1.0);
    let mut highest: f64 = 0.0;
    for series in series {
        let in_band = series.band.iter_mut().flat_map(|spread| [&mut spread.y, &mut spread.low, &mut spread.high]);
        for value in series.line.iter_mut().map(|(_, y)| y).chain(in_band) {
            highest = highest.max(std::mem::replace(value, value.min(ceiling)));
        }
    }
    let shown = |value: f64| short(if wording.is_of_count() { value.round() } else { value });
    (highest > ceiling).then(|| format!("Cut off at {}; the highest is {}", shown(ceiling), shown(highest)))
}

/// A point's first replica, on a time axis.
struct Timeline<'a> {
    summary: &'a Summary,
    /// This is empty for a replica that was stored before format version 3. Its samples are drawn instead.
    bins: &'a [Bin],
    /// How many units of the axis make a lifetime.
    unit: f64,
}

impl Timeline<'_> {
    fn stops(&self) -> impl Iterator<Item = f64> {
        (0..).map_while(|index| self.summary.point.stop(index)).map(|stop| stop.time * self.unit)
    }

    fn sampled(&self, label: &str, style: Style, value: impl Fn(&Observation) -> Option<u32>) -> Series {
        let seen = self.stops().zip(&self.summary.time_series.series).take(MOST_STOPS);
        let line: Vec<(f64, f64)> = seen.filter_map(|(time, seen)| Some((time, f64::from(value(seen)?)))).collect();
        // A single sample makes no line.
        let points = line.iter().filter(|_| line.len() == 1).map(|&(x, y)| Spread { x, y, low: y, high: y }).collect();
        Series { label: label.to_owned(), style, line, points, ..Series::default() }
    }

    /// Each bin with the time of its middle.
    fn placed(&self) -> impl Iterator<Item = (f64, &Bin)> {
        let half = self.bins.first().map_or(0.0, |first| first.end / 2.0);
        self.bins.iter().map(move |bin| (f64::from(bin.end - half) * self.unit, bin))
    }

    fn count(&self, label: &str, style: Style) -> Series {
        let spread =
            |(x, bin): (f64, &Bin)| Spread { x, y: bin.count.into(), low: bin.low.into(), high: bin.high.into() };
        match self.bins {
            [] => self.sampled(label, style, |seen| Some(seen.estimate)),
            _ => banded(label.to_owned(), style, self.placed().map(spread).collect()),
        }
    }

    fn truth(&self) -> Series {
        let sampled = self.sampled(&Wording::truth(&self.summary.point), Style::Reference, |seen| {
            Some(seen.truth(self.summary.against()))
        });
        match self.bins {
            [] => sampled,
            _ => Series {
                line: self.placed().map(|(x, bin)| (x, bin.size.into())).collect(),
                points: Vec::new(),
                ..sampled
            },
        }
    }
}

// The styles of the series in a figure of one point.
const COUNT_STYLE: Style = Style::solid(0);
const CONNECTED_STYLE: Style = Style::solid(1);
const BAND_STYLE: Style = Style::solid(2);

impl Painter<'_> {
    /// The name of a unit of time that suits a span of `lifetimes`, and how many of that unit make a lifetime.
    pub fn time_unit(&self, lifetimes: f64) -> (&'static str, f64) {
        let in_seconds = |seconds: f64| {
            let (name, unit) = fitting_time_unit(seconds * lifetimes);
            (name, seconds / unit)
        };
        self.formatter.lifetime_seconds.map_or(("mean lifetimes", 1.0), in_seconds)
    }

    fn timeline<'a>(&self, summary: &'a Summary, view: View) -> (Timeline<'a>, &'static str) {
        let courses = &summary.time_series.courses;
        let bins = match view {
            View::Whole => &courses.whole,
            View::CloseUp => &courses.close_up,
            View::OverSwing => &courses.over_swing,
            View::ThroughSplit => &courses.through_split,
        };
        let (name, unit) = self.time_unit(bins.last().map_or(summary.point.duration(), |last| last.end.into()));
        (Timeline { summary, bins, unit }, name)
    }

    /// Draws the `counts` of a `group` of points against the true size, in their first replica.
    fn against_truth(&self, group: &[&Summary], view: View, mut counts: Vec<Series>, mut notes: Vec<String>) -> Figure {
        let summary = group[0];
        let (timeline, unit_name) = self.timeline(summary, view);
        let truth = timeline.truth();
        let is_far_below = summary.protocol().is_none() && summary.accuracy_quantile(0.5) < 0.1;
        notes.extend((!is_far_below).then(|| cut_off(&mut counts, &truth, Wording::of(&summary.point))).flatten());
        let is_restart = summary.shock().is_restart();
        let (shaded, shading_note) = match view {
            View::Whole => (self.results.manifest.measured_from(&summary.point), "Grey: warm-up"),
            View::ThroughSplit if is_restart => (summary.shock().length(), "Grey: the root is away"),
            View::ThroughSplit => (summary.shock().length(), "Grey: the split"),
            View::CloseUp | View::OverSwing => (0.0, ""),
        };
        let shaded_until = (shaded > 1e-9).then_some(shaded * timeline.unit);
        notes.extend(shaded_until.map(|_| shading_note.to_owned()));
        let measured = summary.point.duration() - summary.point.warmup;
        if view == View::OverSwing && measured < summary.point.longest_swing() {
            notes.push("The run is shorter than a period: raise --duration".to_owned());
        }
        let (kind, axis, scale) = match view {
            View::Whole => ("series", "time", Scale::Linear),
            View::CloseUp => ("close-up", "time since the warm-up", Scale::Tight),
            View::OverSwing => ("swing", "time since the warm-up", Scale::Tight),
            View::ThroughSplit if is_restart => ("restart", "time since the root went away", Scale::Linear),
            View::ThroughSplit => ("split", "time since the split began", Scale::Linear),
        };
        // The truth is drawn last, so that nothing hides it.
        let has_data = |series: &Series| !series.line.is_empty() && (view == View::Whole || !timeline.bins.is_empty());
        let series = counts.into_iter().chain([truth]).filter(has_data).collect();
        let quantity = quantity_label(summary);
        let y = (quantity.as_str(), if is_far_below { Scale::Log } else { scale });
        let mut panel = self.panel_of_churn(kind, summary, (&format!("{axis} ({unit_name})"), Scale::Linear), y);
        panel.name += &format!("-r{}", summary.ratio() as f32);
        if !has_several_speeds(group) {
            panel.title += &format!(", {}", self.formatter.brief_speed(summary.ratio()));
        }
        Figure { series, notes, shaded_until, ..panel }
    }

    pub fn over_time(&self, summary: &Summary, view: View) -> Figure {
        let (timeline, _) = self.timeline(summary, view);
        let (mut series, mut notes) = (vec![timeline.count("root's count", COUNT_STYLE)], shading(&timeline));
        if view == View::Whole && !summary.time_series.band.is_empty() {
            let band = timeline.stops().zip(&summary.time_series.band).map(|(x, counts)| quantiles(x, counts));
            series[0].label = "count in one replica".to_owned();
            series.push(banded("median, and 5% to 95% of replicas".to_owned(), BAND_STYLE, band.collect()));
        }
        series.extend(
            (view == View::Whole && summary.against().is_live())
                .then(|| timeline.sampled("reachable nodes", CONNECTED_STYLE, |seen| seen.component)),
        );
        notes.splice(..0, self.label(summary, &[]));
        self.against_truth(&[summary], view, series, notes)
    }

    /// Draws the counts of points that see the same churn.
    pub fn rivals_over_time(&self, group: &Group<'_>, view: View) -> Figure {
        let (first, _) = self.timeline(group[0], view);
        let mut style_of = self.palette.styler();
        let count = |summary: &&Summary| {
            let (own, _) = self.timeline(summary, view);
            let timeline = Timeline { unit: first.unit, ..own };
            (view == View::Whole || !timeline.bins.is_empty())
                .then(|| timeline.count(&self.label(summary, group).unwrap_or_default(), style_of(summary)))
        };
        let mut series: Vec<Series> = group.iter().filter_map(count).collect();
        let notes = if drop_crowded_bands(&mut series) { Vec::new() } else { shading(&first) };
        self.against_truth(group, view, series, notes)
    }
}

fn shading(timeline: &Timeline<'_>) -> Vec<String> {
    Vec::from_iter(
        (!timeline.bins.is_empty())
            .then(|| Wording::of(&timeline.summary.point).fill("Shade: lowest to highest [count]")),
    )
}
