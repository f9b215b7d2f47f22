//! A figure as plain data.

use super::axis::{Axis, Scale};
use super::style::Style;

/// More bands than this would hide each other.
pub const MOST_BANDS: usize = 2;

/// A value at `x`, with the ends of its interval.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    pub x: f64,
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, Default)]
pub struct Series {
    pub label: String,
    pub style: Style,
    pub points: Vec<Spread>,
    pub line: Vec<(f64, f64)>,
    /// A second line, which is drawn faintly.
    pub dashed: Vec<(f64, f64)>,
    pub band: Vec<Spread>,
}

impl Series {
    /// The line to beat: the count that sits still. An infinite x stands for the edge of the figure.
    pub fn still(line: Vec<(f64, f64)>) -> Option<Self> {
        (!line.is_empty()).then(|| Self {
            label: "sitting still".to_owned(),
            style: Style::Still,
            line,
            ..Self::default()
        })
    }

    /// The same, as a level line across the figure at each of `heights`.
    pub fn still_at(heights: impl IntoIterator<Item = f64>) -> Option<Self> {
        let across = |y: f64| [(f64::NEG_INFINITY, y), (f64::INFINITY, y), (f64::NAN, f64::NAN)];
        Self::still(heights.into_iter().flat_map(across).collect())
    }
}

/// Leaves the bands of all `series` out if they are too many. Returns whether it did.
pub fn drop_crowded_bands(series: &mut [Series]) -> bool {
    let is_crowded = series.len() > MOST_BANDS;
    if is_crowded {
        series.iter_mut().for_each(|series| series.band.clear());
    }
    is_crowded
}

pub struct AxisSpec {
    pub label: String,
    pub scale: Scale,
}

pub struct Figure {
    /// The file's name, without its ending.
    pub name: String,
    pub title: String,
    pub x: AxisSpec,
    pub y: AxisSpec,
    pub series: Vec<Series>,
    /// Lines under the legend.
    pub notes: Vec<String>,
    /// The figure is shaded up to here, which is the end of the warm-up or of a split.
    pub shaded_until: Option<f64>,
}

impl Figure {
    /// Fits the axes to the data. Where there are points, they set the range, because the model's tails run on for many
    /// decades.
    pub fn axes(&self) -> (Axis, Axis) {
        let points: Vec<&Spread> =
            self.series.iter().flat_map(|series| series.points.iter().chain(&series.band)).collect();
        let lines = self.series.iter().flat_map(|series| series.line.iter().chain(&series.dashed).copied());
        let has_markers = self.series.iter().any(|series| !series.points.is_empty());
        // A dashed line with gaps marks ranges beside the points, and those must be visible whole.
        let stretches =
            self.series.iter().map(|series| &series.dashed).filter(|line| line.iter().any(|point| point.0.is_nan()));
        let shown = lines.clone().filter(|_| !has_markers).chain(stretches.flatten().copied());
        let xs: Vec<f64> = points.iter().map(|point| point.x).chain(shown.map(|(x, _)| x)).collect();
        let x = Axis::fitting(self.x.scale, &xs);
        let floor =
            points.iter().map(|point| point.y).filter(|&y| y > 0.0 && has_markers).reduce(f64::min).unwrap_or(0.0);
        let on_lines = lines.filter(|&(at, y)| x.holds(at) && y >= floor).map(|(_, y)| y);
        let to_beat = self.series.iter().filter(|series| series.style == Style::Still).flat_map(|series| &series.line);
        let ys: Vec<f64> = points
            .iter()
            .flat_map(|point| [point.y, point.high, if self.y.scale == Scale::Tight { point.low } else { point.y }])
            .chain(on_lines)
            .chain(to_beat.map(|&(_, y)| y).filter(|y| !y.is_nan()))
            .collect();
        (x, Axis::fitting(self.y.scale, &ys))
    }
}
