//! Draws a figure as SVG: its title, its plot, and its legend below that.
//!
//! The sheet is narrow, so that its text can be read on a phone. It is as high as the title and the legend need.

use super::axis::Axis;
use super::figure::{Figure, Series};
use super::style::{Dashes, Style};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

// All lengths are in pixels.
const WIDTH: i32 = 440;
const PLOT_HEIGHT: i32 = 310;
const MARGIN: i32 = 8;
const LINE_HEIGHT: i32 = 20;
/// The sample of a series in the legend, and the gaps before and after its label.
const SAMPLE_WIDTH: i32 = 30;
const LABEL_GAP: i32 = 6;
const ENTRY_GAP: i32 = 12;
const FONT: (&str, i32) = ("sans-serif", 18);
/// The browser chooses the font, so this allows for a wide one.
const CHARACTER_WIDTH: f64 = 8.3;
const FAINT_DASHES: Dashes = Dashes { length: 5, gap: 4 };

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawing<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

fn width_of(text: &str) -> i32 {
    (text.trim_end().chars().count() as f64 * CHARACTER_WIDTH) as i32
}

/// Breaks `text` into lines that fit `width`: after spaces, colons and commas, or else within a word.
fn wrapped(text: &str, width: i32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_inclusive([' ', ':', ',']) {
        let characters: Vec<char> = word.chars().collect();
        for part in characters.chunks((f64::from(width) / CHARACTER_WIDTH) as usize).map(String::from_iter) {
            match lines.last_mut().filter(|line| width_of(&format!("{line}{part}")) <= width) {
                Some(line) => line.push_str(&part),
                None => lines.push(part),
            }
        }
    }
    lines
}

/// A series in the legend.
struct Entry<'a> {
    series: &'a Series,
    left: i32,
    /// The number of its first line.
    line: i32,
    label: Vec<String>,
}

/// Puts the entries side by side, as many as fit a line. Also returns the number of lines.
fn legend_entries(all: &[Series]) -> (Vec<Entry<'_>>, i32) {
    let mut entries = Vec::new();
    let (mut left, mut lines) = (WIDTH, 0);
    for series in all {
        let width = SAMPLE_WIDTH + LABEL_GAP + width_of(&series.label);
        if left + width > WIDTH - MARGIN {
            (left, lines) = (MARGIN, lines + 1);
        }
        let label = wrapped(&series.label, WIDTH - 2 * MARGIN - SAMPLE_WIDTH - LABEL_GAP);
        let further_lines = label.len().saturating_sub(1) as i32;
        entries.push(Entry { series, left, line: lines - 1, label });
        (left, lines) = (left + width + ENTRY_GAP, lines + further_lines);
    }
    (entries, lines)
}

fn write_lines(area: &Area<'_>, lines: &[String], left: i32, first_line: i32, colour: RGBAColor) -> Drawing {
    for (number, line) in (first_line..).zip(lines) {
        area.draw(&Text::new(line.as_str(), (left, number * LINE_HEIGHT + 4), FONT.into_font().color(&colour)))?;
    }
    Ok(())
}

fn draw_entry(area: &Area<'_>, Entry { series, left, line, label }: Entry<'_>) -> Drawing {
    let (colour, middle, right) = (series.style.colour(), line * LINE_HEIGHT + LINE_HEIGHT / 2, left + SAMPLE_WIDTH);
    if !series.band.is_empty() {
        area.draw(&Rectangle::new([(left, middle - 7), (right, middle + 7)], colour.mix(0.25).filled()))?;
    }
    let sample = [(left, middle), (right, middle)];
    match series.style.dashes() {
        _ if series.line.is_empty() => {}
        Some(Dashes { length, gap }) => {
            area.draw(&DashedPathElement::new(sample, length, gap, colour.stroke_width(2)))?
        }
        None => area.draw(&PathElement::new(sample, colour.stroke_width(2)))?,
    }
    if !series.points.is_empty() {
        area.draw(&(EmptyElement::at(((left + right) / 2, middle)) + Polygon::new(series.style.marker(), colour)))?;
    }
    write_lines(area, &label, right + LABEL_GAP, line, BLACK.to_rgba())
}

/// The stretches of `line` that lie inside the axes.
fn pieces(line: &[(f64, f64)], x: Axis, y: Axis) -> Vec<Vec<(f64, f64)>> {
    let to_edge = |&(at, value): &(f64, f64)| (if at.is_infinite() { x.clamp(at) } else { at }, value);
    let line: Vec<(f64, f64)> = line.iter().map(to_edge).collect();
    let inside = line.split(|&(at, value)| !(x.holds(at) && y.holds(value)));
    inside.filter(|piece| piece.len() > 1).map(<[_]>::to_vec).collect()
}

fn draw_series(
    plot: &DrawingArea<SVGBackend<'_>, Cartesian2d<Axis, Axis>>,
    series: &Series,
    x: Axis,
    y: Axis,
) -> Drawing {
    let colour = series.style.colour();
    if !series.band.is_empty() {
        let upper = series.band.iter().map(|spread| (spread.x, y.clamp(spread.high)));
        let lower = series.band.iter().rev().map(|spread| (spread.x, y.clamp(spread.low)));
        plot.draw(&Polygon::new(upper.chain(lower).collect::<Vec<_>>(), colour.mix(0.25)))?;
    }
    let faint = (&series.dashed, Some(FAINT_DASHES), colour.mix(0.7).stroke_width(1));
    for (line, dashes, stroke) in [faint, (&series.line, series.style.dashes(), colour.stroke_width(2))] {
        for piece in pieces(line, x, y) {
            match dashes {
                Some(Dashes { length, gap }) => plot.draw(&DashedPathElement::new(piece, length, gap, stroke))?,
                None => plot.draw(&PathElement::new(piece, stroke))?,
            }
        }
    }
    for point in series.points.iter().filter(|point| x.holds(point.x) && y.holds(point.y)) {
        let (low, high) = (y.clamp(point.low), y.clamp(point.high));
        plot.draw(&ErrorBar::new_vertical(point.x, low, point.y, high, colour.filled(), 6))?;
        plot.draw(&(EmptyElement::at((point.x, point.y)) + Polygon::new(series.style.marker(), colour)))?;
    }
    Ok(())
}

fn draw_plot(area: &Area<'_>, figure: &Figure) -> Drawing {
    let (x, y) = figure.axes();
    let mut chart = ChartBuilder::on(area)
        .margin(MARGIN)
        .margin_right(3 * MARGIN)
        .x_label_area_size(46)
        .y_label_area_size(70)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_desc(&figure.x.label)
        .y_desc(&figure.y.label)
        .label_style(FONT)
        .axis_desc_style(FONT)
        .bold_line_style(BLACK.mix(0.1))
        .draw()?;
    let plot = chart.plotting_area();
    if let Some(end) = figure.shaded_until {
        plot.draw(&Rectangle::new([(x.low, y.high), (x.clamp(end), y.low)], Style::Still.colour().mix(0.25).filled()))?;
    }
    figure.series.iter().try_for_each(|series| draw_series(plot, series, x, y))
}

pub fn draw(figure: &Figure) -> Drawing<String> {
    let title = wrapped(&figure.title, WIDTH - 2 * MARGIN);
    let (entries, legend_lines) = legend_entries(&figure.series);
    let notes: Vec<String> = figure.notes.iter().flat_map(|note| wrapped(note, WIDTH - 2 * MARGIN)).collect();
    let title_height = title.len() as i32 * LINE_HEIGHT;
    let height = title_height + PLOT_HEIGHT + (legend_lines + notes.len() as i32) * LINE_HEIGHT + MARGIN;
    let mut svg = String::new();
    {
        let sheet = SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
        sheet.fill(&WHITE)?;
        write_lines(&sheet, &title, MARGIN, 0, BLACK.to_rgba())?;
        let (plot, legend) = sheet.split_vertically(title_height).1.split_vertically(PLOT_HEIGHT);
        draw_plot(&plot, figure)?;
        entries.into_iter().try_for_each(|entry| draw_entry(&legend, entry))?;
        write_lines(&legend, &notes, MARGIN, legend_lines, BLACK.mix(0.7))?;
        sheet.present()?;
    }
    Ok(svg)
}
