//! A figure as plain data, and its drawing as SVG.

use super::axis::{Axis, Scale};
use plotters::coord::Shift;
use plotters::prelude::*;

/// The Okabe-Ito palette without its yellow, then three more colours and a grey. Markers differ too, for print in grey.
const COLOURS: [RGBColor; 11] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(136, 34, 85),
    RGBColor(125, 125, 20),
    RGBColor(51, 34, 136),
    RGBColor(150, 150, 150),
];
/// The legend has room for this many series whose labels take several lines.
pub const MOST_SERIES: usize = 7;
/// A protocol's bare name takes one line, so there is room for as many as have a colour.
pub const MOST_PROTOCOLS: usize = STILL_SERIES;
pub const BLACK_SERIES: usize = MOST_SERIES - 1;
const STILL_SERIES: usize = COLOURS.len() - 1;
const SIZE: (u32, u32) = (680, 420);
const LEGEND_WIDTH: u32 = 160;
const FONT: &str = "sans-serif";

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
    /// The index of the colour and the marker.
    pub style: usize,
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
            style: STILL_SERIES,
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

type Drawing = Result<(), DrawingAreaErrorKind<std::io::Error>>;

fn marker(style: usize) -> Vec<(i32, i32)> {
    match style % 4 {
        0 => vec![(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
        1 => vec![(-5, 4), (0, -5), (5, 4)],
        2 => vec![(-4, -4), (4, -4), (4, 4), (-4, 4)],
        _ => vec![(-5, 0), (0, -5), (5, 0), (0, 5)],
    }
}

/// Breaks `text` into lines of about `width` characters, after spaces and colons.
fn wrapped(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_inclusive([' ', ':']) {
        match lines.last_mut().filter(|line| line.len() + word.trim_end().len() <= width) {
            Some(line) => line.push_str(word),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}

impl Figure {
    pub fn draw(&self) -> Result<String, DrawingAreaErrorKind<std::io::Error>> {
        let mut svg = String::new();
        {
            let sheet = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            sheet.fill(&WHITE)?;
            let (plot, legend) = sheet.split_horizontally(SIZE.0 - LEGEND_WIDTH);
            self.draw_plot(&plot)?;
            self.draw_legend(&legend)?;
            sheet.present()?;
        }
        Ok(svg)
    }

    /// Fits the axes to the data. Where there are points, they set the range, because the model's tails run on for many
    /// decades.
    fn axes(&self) -> (Axis, Axis) {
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
        let to_beat = self.series.iter().filter(|series| series.style == STILL_SERIES).flat_map(|series| &series.line);
        let ys: Vec<f64> = points
            .iter()
            .flat_map(|point| [point.y, point.high, if self.y.scale == Scale::Tight { point.low } else { point.y }])
            .chain(on_lines)
            .chain(to_beat.map(|&(_, y)| y).filter(|y| !y.is_nan()))
            .collect();
        (x, Axis::fitting(self.y.scale, &ys))
    }

    fn draw_plot(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Drawing {
        let (x, y) = self.axes();
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 21))
            .margin(12)
            .x_label_area_size(50)
            .y_label_area_size(76)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .label_style((FONT, 18))
            .axis_desc_style((FONT, 20))
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        if let Some(end) = self.shaded_until {
            chart.draw_series([Rectangle::new([(x.low, y.high), (x.clamp(end), y.low)], BLACK.mix(0.1).filled())])?;
        }
        for series in &self.series {
            let colour = COLOURS[series.style % COLOURS.len()];
            if !series.band.is_empty() {
                let upper = series.band.iter().map(|spread| (spread.x, y.clamp(spread.high)));
                let outline: Vec<(f64, f64)> =
                    upper.chain(series.band.iter().rev().map(|spread| (spread.x, y.clamp(spread.low)))).collect();
                chart.draw_series([Polygon::new(outline, colour.mix(0.25))])?;
            }
            let pieces = |line: &[(f64, f64)]| -> Vec<Vec<(f64, f64)>> {
                let to_edge = |&(at, value): &(f64, f64)| (if at.is_infinite() { x.clamp(at) } else { at }, value);
                let line: Vec<(f64, f64)> = line.iter().map(to_edge).collect();
                line.split(|&(at, value)| !(x.holds(at) && y.holds(value)))
                    .filter(|piece| piece.len() > 1)
                    .map(<[_]>::to_vec)
                    .collect()
            };
            for piece in pieces(&series.dashed) {
                chart.draw_series(DashedLineSeries::new(piece, 5, 4, colour.mix(0.7).stroke_width(1)))?;
            }
            chart.draw_series(
                pieces(&series.line).into_iter().map(|piece| PathElement::new(piece, colour.stroke_width(2))),
            )?;
            let points = || series.points.iter().filter(|point| x.holds(point.x) && y.holds(point.y));
            chart.draw_series(points().map(|point| {
                ErrorBar::new_vertical(point.x, y.clamp(point.low), point.y, y.clamp(point.high), colour.filled(), 6)
            }))?;
            chart.draw_series(
                points().map(|point| EmptyElement::at((point.x, point.y)) + Polygon::new(marker(series.style), colour)),
            )?;
        }
        Ok(())
    }

    fn draw_legend(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Drawing {
        let mut top = 52;
        for series in &self.series {
            let colour = COLOURS[series.style % COLOURS.len()];
            if !series.band.is_empty() {
                area.draw(&Rectangle::new([(0, top - 7), (24, top + 7)], colour.mix(0.25).filled()))?;
            }
            if !series.line.is_empty() {
                area.draw(&PathElement::new([(0, top), (24, top)], colour.stroke_width(2)))?;
            }
            if !series.points.is_empty() {
                area.draw(&(EmptyElement::at((12, top)) + Polygon::new(marker(series.style), colour)))?;
            }
            for line in wrapped(&series.label, 16) {
                area.draw(&Text::new(line, (31, top - 6), (FONT, 18)))?;
                top += 17;
            }
            top += 5;
        }
        for note in self.notes.iter().flat_map(|note| wrapped(note, 22)) {
            area.draw(&Text::new(note, (0, top + 4), (FONT, 16).into_font().color(&BLACK.mix(0.7))))?;
            top += 18;
        }
        Ok(())
    }
}
