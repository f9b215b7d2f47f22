//! Which figures a run gets, and what is in them.

use super::axis::Scale;
use super::figure::{BLACK_SERIES, Figure, MOST_SERIES, Series, Spread};
use crate::results::{LevelSummary, Results, Summary};
use crate::statistics::{LISTED_LEVELS, Mean, Observation};
use crate::theory::{ModelLevel, inverse};
use crate::units::format::{duration, fitting_time_unit, short};

/// The most figures of one kind. The tables hold every point.
const MOST_PANELS: usize = 24;
/// Levels that hold fewer nodes on average are noise, and would squeeze the rest.
const FEWEST_NODES: f64 = 0.2;

pub struct Section {
    pub title: &'static str,
    pub explanation: &'static str,
    pub figures: Vec<Figure>,
    /// Whether points were left out to keep the page readable.
    pub is_partial: bool,
}

type Group<'a> = Vec<&'a Summary>;

/// Groups of points with the same key, in the order of the grid.
fn grouped<'a, K: std::hash::Hash + Eq>(
    points: impl IntoIterator<Item = &'a Summary>,
    key: impl Fn(&Summary) -> K,
) -> Vec<Group<'a>> {
    let mut groups: indexmap::IndexMap<K, Group<'a>> = indexmap::IndexMap::new();
    points.into_iter().for_each(|point| groups.entry(key(point)).or_default().push(point));
    groups.into_values().collect()
}

/// As many of `items` as a figure has colours for, evenly spread, each with its style.
fn thinned<T>(items: &[T]) -> impl Iterator<Item = (usize, &T)> {
    let count = items.len().min(MOST_SERIES);
    (0..count).map(move |style| (style, &items[style * (items.len() - 1) / (count - 1).max(1)]))
}

fn spread(x: f64, mean: Mean, divisor: f64) -> Spread {
    let (low, high) = mean.interval().unwrap_or((mean.value(), mean.value()));
    Spread { x, y: mean.value() / divisor, low: low / divisor, high: high / divisor }
}

fn notes(points: &[&Summary]) -> Vec<&'static str> {
    let model = points.iter().any(|point| point.model().is_some());
    ["Points: simulation,", "with 95% intervals"].into_iter().chain(model.then_some("Lines: analytic model")).collect()
}

struct Painter<'a> {
    results: &'a Results,
}

impl Painter<'_> {
    fn speed_label(&self, point: &Summary) -> String {
        match self.results.manifest.network.lifetime_seconds {
            Some(seconds) => format!("period {}", duration(seconds / point.ratio())),
            None => format!("r = {}", short(point.ratio())),
        }
    }

    /// A figure for one size and degree, with nothing in it yet.
    fn panel(kind: &str, point: &Summary, x: (&str, Scale), y: (&str, Scale)) -> Figure {
        Figure {
            name: format!("{kind}-n{}-d{}", point.nodes(), point.degree() as f32),
            title: format!("N = {}, d = {}", point.nodes(), short(point.degree())),
            x: (x.0.to_owned(), x.1),
            y: (y.0.to_owned(), y.1),
            series: Vec::new(),
            notes: Vec::new(),
            shaded_until: None,
        }
    }

    /// `quantity` counts through population, aggregate and unstable share.
    fn by_level(&self, group: &Group<'_>, quantity: usize) -> Figure {
        let (kind, label, scale) = [
            ("population", "share of the nodes, Nₓ / N", Scale::Linear),
            ("aggregate", "total aggregate, Aₓ / N", Scale::Fitting),
            ("unstable", "unstable share, Nₓᵘˢ / Nₓ", Scale::Fitting),
        ][quantity];
        let series = |(style, point): (usize, &&Summary)| {
            let nodes = point.nodes() as f64;
            let simulated = |level: &LevelSummary| match quantity {
                0 => spread(level.bucket as f64, level.population(), nodes),
                1 => spread(level.bucket as f64, level.aggregate(), nodes),
                _ => spread(level.bucket as f64, level.unstable(), level.population().value()),
            };
            let modelled = |level: &ModelLevel| {
                [level.population() / nodes, level.aggregate() / nodes, level.unstable() / level.population()][quantity]
            };
            // Parts that count to infinity leave a thin, long tail, which the model does not have.
            let deepest = point
                .model()
                .and_then(|model| model.levels().iter().rposition(|level| level.population() >= FEWEST_NODES));
            let end = deepest.map_or(LISTED_LEVELS, |deepest| LISTED_LEVELS.min(deepest + 2));
            Series {
                label: self.speed_label(point),
                style,
                points: point
                    .levels()
                    .iter()
                    .filter(|level| level.bucket < end && level.population().value() >= FEWEST_NODES)
                    .map(simulated)
                    .collect(),
                line: point
                    .model()
                    .iter()
                    .flat_map(|model| model.levels())
                    .enumerate()
                    .map(|(x, level)| (x as f64, modelled(level)))
                    .collect(),
                band: Vec::new(),
            }
        };
        let mut series: Vec<Series> = thinned(group).map(series).collect();
        // The model's populations do not depend on the ratio, so one line serves all.
        if quantity == 0 && series.len() > 1 && !series[0].line.is_empty() {
            let line =
                series.iter_mut().map(|series| std::mem::take(&mut series.line)).fold(Vec::new(), |_, line| line);
            series
                .insert(0, Series { label: "model, any r".to_owned(), style: BLACK_SERIES, line, ..Series::default() });
        }
        Figure { series, notes: notes(group), ..Self::panel(kind, group[0], ("level x", Scale::Whole), (label, scale)) }
    }

    /// The mean accuracy at one degree: against the ratio for each size, or the other way round.
    fn accuracy(&self, group: &Group<'_>, against_ratio: bool) -> Figure {
        let x = |point: &Summary| if against_ratio { point.ratio() } else { point.nodes() as f64 };
        let curves =
            grouped(group.iter().copied(), |point| if against_ratio { point.nodes() } else { point.ratio().to_bits() });
        let series = |(style, curve): (usize, &Group<'_>)| {
            let first = curve[0];
            let (low, high) =
                curve.iter().fold((f64::MAX, 0.0), |(low, high), point| (x(point).min(low), x(point).max(high)));
            let modelled = |at: f64| {
                let (nodes, ratio) =
                    if against_ratio { (first.nodes(), at) } else { (at.round() as u64, first.ratio()) };
                Some((at, inverse::accuracy(nodes, first.degree(), ratio).ok()?))
            };
            let steps = (0..=60).filter(|_| curve.iter().any(|point| point.model().is_some()));
            Series {
                label: if against_ratio { format!("N = {}", first.nodes()) } else { self.speed_label(first) },
                style,
                points: curve.iter().map(|point| spread(x(point), point.estimate(), point.size().value())).collect(),
                line: steps.filter_map(|step| modelled(low * (high / low).powf(f64::from(step) / 60.0))).collect(),
                band: Vec::new(),
            }
        };
        let (kind, label) = if against_ratio { ("ratio", "cycles per lifetime, r") } else { ("size", "nodes, N") };
        Figure {
            name: format!("accuracy-by-{kind}-d{}", group[0].degree() as f32),
            title: format!("d = {}", short(group[0].degree())),
            series: thinned(&curves).map(series).collect(),
            notes: notes(group),
            ..Self::panel(kind, group[0], (label, Scale::Log), ("mean count / mean size", Scale::Fitting))
        }
    }

    fn distribution(&self, group: &Group<'_>) -> Figure {
        let medians = || group.iter().map(|point| point.accuracy_quantile(0.5));
        let scale = if medians().fold(0.0, f64::max) > 10.0 * medians().fold(f64::MAX, f64::min) {
            Scale::Log
        } else {
            Scale::Linear
        };
        let series = |(style, point): (usize, &&Summary)| {
            let mut line = vec![(point.accuracy_quantile(0.0), 0.0)];
            // The rare, huge counts after a reconnection would squeeze the rest off a linear axis.
            let end = if scale == Scale::Log { f64::MAX } else { 1.2 * point.accuracy_quantile(0.99) };
            for (value, below) in point.accuracy.cumulative().take_while(|&(value, _)| value <= end) {
                let drawn = line[line.len() - 1].1;
                if below - drawn >= 0.004 || below == 1.0 {
                    line.extend([(value, drawn), (value, below)]);
                }
            }
            Series { label: self.speed_label(point), style, line, ..Series::default() }
        };
        let (x, y) = (("accuracy: count / size", scale), ("share of samples at or below", Scale::Linear));
        Figure { series: thinned(group).map(series).collect(), ..Self::panel("distribution", group[0], x, y) }
    }

    fn over_time(&self, point: &Summary) -> Figure {
        let (label, unit) = match self.results.manifest.network.lifetime_seconds {
            Some(seconds) => {
                let (name, unit) = fitting_time_unit(seconds * point.point.duration());
                (format!("time ({name})"), seconds / unit)
            }
            None => ("time (mean lifetimes)".to_owned(), 1.0),
        };
        let times = || (0..).map_while(|index| point.point.stop(index)).map(|stop| stop.time * unit);
        let line = |label: &str, style: usize, value: fn(&Observation) -> Option<u32>| {
            let line = times()
                .zip(&point.series)
                .take(10_100)
                .filter_map(|(time, seen)| Some((time, f64::from(value(seen)?))))
                .collect();
            Series { label: label.to_owned(), style, line, ..Series::default() }
        };
        let mut count = line("root's count", 0, |seen| Some(seen.estimate));
        let mut notes = Vec::new();
        if !point.band.is_empty() {
            let quantiles = |(x, counts): (f64, &crate::statistics::Histogram)| Spread {
                x,
                y: counts.quantile(0.5),
                low: counts.quantile(0.05),
                high: counts.quantile(0.95),
            };
            count.band = times().zip(&point.band).map(quantiles).collect();
            count.line = count.band.iter().map(|spread| (spread.x, spread.y)).collect();
            notes.extend(["Count: median, and", "5% to 95% of replicas"]);
        }
        // A trace's first sample ends its first interval; only what is skipped before that is warm-up.
        let warmup = point.point.warmup - if point.band.is_empty() { 0.0 } else { point.point.interval };
        notes.extend((warmup > 1e-9).then_some("Grey: warm-up"));
        let mut series = vec![
            line("true size", BLACK_SERIES, |seen| Some(seen.size)),
            line("connected", 1, |seen| seen.component),
            count,
        ];
        series.retain(|series| !series.line.is_empty());
        // A single sample makes no line.
        for series in series.iter_mut().filter(|series| series.line.len() == 1) {
            series.points = series.line.iter().map(|&(x, y)| Spread { x, y, low: y, high: y }).collect();
        }
        let spikes = point.series.iter().any(|seen| f64::from(seen.estimate) > 4.0 * point.size().value())
            && point.band.is_empty();
        let scale = if spikes || point.accuracy_quantile(0.5) < 0.1 { Scale::Log } else { Scale::Linear };
        let panel = Self::panel("series", point, (&label, Scale::Linear), ("nodes", scale));
        Figure {
            name: format!("{}-r{}", panel.name, point.ratio() as f32),
            title: format!("{}, {}", panel.title, self.speed_label(point)),
            series,
            notes,
            shaded_until: (warmup > 1e-9).then_some(warmup * unit),
            ..panel
        }
    }
}

pub fn sections(results: &Results) -> Vec<Section> {
    let painter = Painter { results };
    let networks = grouped(&results.points, |point| (point.nodes(), point.degree().to_bits()));
    let by_degree = grouped(&results.points, |point| point.degree().to_bits());
    let varies =
        |key: fn(&Summary) -> u64| if grouped(&results.points, key).len() > 1 { by_degree.as_slice() } else { &[] };
    // A large grid shows the middle ratio of each network.
    let shown_over_time: Vec<Group<'_>> = match results.points.len() {
        ..=MOST_SERIES => results.points.iter().map(|point| vec![point]).collect(),
        _ => networks.iter().map(|group| vec![group[(group.len() - 1) / 2]]).collect(),
    };
    let is_partial = networks.len() > MOST_PANELS || networks.iter().any(|group| group.len() > MOST_SERIES);
    let section = |title, explanation, groups: &[Group<'_>], draw: &dyn Fn(&Group<'_>) -> Figure| Section {
        title,
        explanation,
        figures: groups.iter().take(MOST_PANELS).map(draw).collect(),
        is_partial,
    };
    let mut sections = vec![
        section("Nodes by level", "A node's level is its believed distance from the root.", &networks, &|group| {
            painter.by_level(group, 0)
        }),
        section(
            "Aggregates by level",
            "What the nodes of each level have counted. Level 0 is the root's count.",
            &networks,
            &|group| painter.by_level(group, 1),
        ),
        section(
            "Unstable nodes by level",
            "An unstable node's level will change in its next cycle.",
            &networks,
            &|group| painter.by_level(group, 2),
        ),
        section(
            "Accuracy against speed",
            "How fast the protocol must run to be right.",
            varies(|point| point.ratio().to_bits()),
            &|group| painter.accuracy(group, true),
        ),
        section(
            "Accuracy against size",
            "A deeper tree loses more of its count on the way up.",
            varies(Summary::nodes),
            &|group| painter.accuracy(group, false),
        ),
        section(
            "Distribution of accuracy",
            "The count over the true size at one instant, over all samples.",
            &networks,
            &|group| painter.distribution(group),
        ),
        section(
            "Over time",
            "The root's count and the true size: in one replica, or across all replicas of a trace.",
            &shown_over_time,
            &|group| painter.over_time(group[0]),
        ),
    ];
    sections.retain(|section| !section.figures.is_empty());
    sections
}
