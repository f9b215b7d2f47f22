//! The count over time.

use super::axis::Scale;
use super::figure::{BLACK_SERIES, Figure, Series, Spread};
use super::painter::{Group, Painter};
use crate::results::Summary;
use crate::statistics::{Histogram, Observation};
use crate::units::format::fitting_time_unit;

const MOST_STOPS: usize = 10_100;

impl Painter<'_> {
    /// The time axis's label, and how many of its units make a lifetime.
    fn time_unit(&self, point: &Summary) -> (String, f64) {
        let Some(seconds) = self.terms.lifetime_seconds else { return ("time (mean lifetimes)".to_owned(), 1.0) };
        let (name, unit) = fitting_time_unit(seconds * point.point.duration());
        (format!("time ({name})"), seconds / unit)
    }

    fn times<'a>(&self, point: &'a Summary) -> impl Iterator<Item = f64> + use<'a> {
        let unit = self.time_unit(point).1;
        (0..).map_while(|index| point.point.stop(index)).map(move |stop| stop.time * unit)
    }

    fn line(&self, point: &Summary, label: &str, style: usize, value: impl Fn(&Observation) -> Option<u32>) -> Series {
        let seen = self.times(point).zip(&point.series).take(MOST_STOPS);
        let line = seen.filter_map(|(time, seen)| Some((time, f64::from(value(seen)?)))).collect();
        Series { label: label.to_owned(), style, line, ..Series::default() }
    }

    /// `counts` against the true size of `point`.
    fn against_truth(&self, point: &Summary, counts: Vec<Series>, scale: Scale, mut notes: Vec<String>) -> Figure {
        let (label, unit) = self.time_unit(point);
        // A trace's first sample ends its first interval; only what is skipped before that is warm-up.
        let warmup = point.point.warmup - if point.band.is_empty() { 0.0 } else { point.point.interval };
        notes.extend((warmup > 1e-9).then(|| "Grey: warm-up".to_owned()));
        // The truth is drawn last, so that nothing hides it.
        let truth = self.line(point, "true size", BLACK_SERIES, |seen| Some(seen.size));
        let mut series: Vec<Series> =
            counts.into_iter().chain([truth]).filter(|series| !series.line.is_empty()).collect();
        // A single sample makes no line.
        for series in series.iter_mut().filter(|series| series.line.len() == 1) {
            series.points = series.line.iter().map(|&(x, y)| Spread { x, y, low: y, high: y }).collect();
        }
        let panel = Self::panel("series", point, (&label, Scale::Linear), ("nodes", scale));
        Figure {
            name: format!("{}-r{}", panel.name, point.ratio() as f32),
            title: format!("{}, {}", panel.title, self.terms.brief_speed(point.ratio())),
            series,
            notes,
            shaded_until: (warmup > 1e-9).then_some(warmup * unit),
            ..panel
        }
    }

    pub fn over_time(&self, point: &Summary) -> Figure {
        let mut count = self.line(point, "root's count", 0, |seen| Some(seen.estimate));
        let mut notes = Vec::new();
        if !point.band.is_empty() {
            let quantiles = |(x, counts): (f64, &Histogram)| Spread {
                x,
                y: counts.quantile(0.5),
                low: counts.quantile(0.05),
                high: counts.quantile(0.95),
            };
            count.band = self.times(point).zip(&point.band).map(quantiles).collect();
            count.line = count.band.iter().map(|spread| (spread.x, spread.y)).collect();
            notes.push("Count: median, and 5% to 95% of replicas".to_owned());
        }
        let spikes = point.series.iter().any(|seen| f64::from(seen.estimate) > 4.0 * point.size().value())
            && point.band.is_empty();
        let scale = if spikes || point.accuracy_quantile(0.5) < 0.1 { Scale::Log } else { Scale::Linear };
        self.against_truth(point, vec![self.line(point, "connected", 1, |seen| seen.component), count], scale, notes)
    }

    /// The counts of points that see the same churn, each with its style.
    pub fn rivals_over_time(&self, group: &Group<'_>, style_of: impl Fn(&Summary) -> usize) -> Figure {
        let highest = 2 * group[0].series.iter().map(|seen| seen.size).max().unwrap_or(1);
        let count = |point: &&Summary| {
            self.line(point, &self.terms.variant(&point.point), style_of(point), |seen| {
                Some(seen.estimate.min(highest))
            })
        };
        let is_cut = group.iter().flat_map(|point| &point.series).any(|seen| seen.estimate > highest);
        let notes = is_cut.then(|| format!("Cut off at {highest}")).into_iter().collect();
        self.against_truth(group[0], group.iter().take(BLACK_SERIES).map(count).collect(), Scale::Linear, notes)
    }
}
