//! Which figures a run gets, and in which order.

use super::accuracy::Against;
use super::cost::{fronts, is_crowded, name};
use super::figure::{BLACK_SERIES, Figure, MOST_SERIES};
use super::levels::LevelQuantity;
use super::painter::{Group, Painter, grouped, variant_key};
use super::time::View;
use crate::output::formatter::UnitFormatter;
use crate::results::{Results, Summary};
use crate::scenario::NetworkKey;
use crate::sorting::sort_by_number;
use std::collections::HashMap;

/// The most figures of one kind. The tables hold every point.
const MOST_PANELS: usize = 24;

pub struct Section {
    pub title: &'static str,
    pub explanation: &'static str,
    pub figures: Vec<Figure>,
    /// Whether points were left out to keep the page readable.
    pub is_partial: bool,
}

fn section(
    title: &'static str,
    explanation: &'static str,
    groups: &[Group<'_>],
    draw: impl Fn(&Group<'_>) -> Figure,
) -> Section {
    Section {
        title,
        explanation,
        figures: groups.iter().take(MOST_PANELS).map(draw).collect(),
        is_partial: groups.len() > MOST_PANELS,
    }
}

fn network_key(point: &Summary) -> NetworkKey {
    point.point.network_key()
}

/// Points that share this see the same churn in the message model.
fn churn_key(point: &Summary) -> (NetworkKey, String) {
    (network_key(point), format!("{} {}", point.shock(), point.swing()))
}

const CLOSE_UP: &str = "The first 300 cycles that are measured in that replica, where single spikes and epochs show.";

/// The sections on a swing and a split. Only the points that have one get a figure there.
const MOVEMENTS: [(View, &str, &str); 2] = [
    (
        View::OverSwing,
        "Over a swing",
        "One period of the swing in one replica. A count that lags runs to the right of the true size.",
    ),
    (
        View::ThroughSplit,
        "Through the split",
        "One replica, from the beginning of the split until a while after it has healed.",
    ),
];

fn movements(groups: &[Group<'_>], draw: impl Fn(&Group<'_>, View) -> Figure) -> Vec<Section> {
    let of_view = |(view, title, explanation): (View, &'static str, &'static str)| {
        let has_it =
            |point: &Summary| if view == View::OverSwing { !point.swing().is_none() } else { point.shock().is_split() };
        let groups: Vec<Group<'_>> = groups.iter().filter(|group| has_it(group[0])).cloned().collect();
        section(title, explanation, &groups, |group| draw(group, view))
    };
    MOVEMENTS.into_iter().map(of_view).collect()
}

fn shocks(painter: &Painter<'_>) -> Vec<Section> {
    let with_shock = grouped(painter.results.points.iter().filter(|point| point.recovered().is_some()), churn_key);
    // Black is kept for the true size.
    let groups: Vec<Group<'_>> =
        with_shock.iter().flat_map(|group| group.chunks(MOST_SERIES - 1).map(<[_]>::to_vec)).collect();
    let explanation = "The root's count against the time that its recovery is counted in, over all replicas.";
    let title = if painter.results.manifest.network.trace.is_some() { "After the trace" } else { "After the shock" };
    vec![section(title, explanation, &groups, |group| painter.since_shock(group))]
}

/// The sections that come first in the message model, which compare the protocols.
fn rivals(painter: &Painter<'_>) -> Vec<Section> {
    let mut contests = grouped(&painter.results.points, churn_key);
    // Curves share a figure as long as each gets a colour. Black is kept for the true size.
    if contests.iter().any(|group| grouped(group.iter().copied(), variant_key).len() >= MOST_SERIES) {
        contests = grouped(&painter.results.points, |point| point.point.contest_key());
    }
    let counts = |group: &Group<'_>, view: View| {
        if is_crowded(group) {
            let mut best: Group<'_> = fronts(group, false).iter().filter_map(|front| front.last().copied()).collect();
            let names: Vec<&str> = best.iter().map(|point| name(point)).collect();
            sort_by_number(&mut best, |point| point.error_or_worst());
            let style_of = |point: &Summary| names.iter().position(|&other| other == name(point)).unwrap_or(0);
            best.retain(|point| style_of(point) < BLACK_SERIES);
            return painter.rivals_over_time(&best[..best.len().min(3)].to_vec(), view, style_of);
        }
        let speeds = grouped(group.iter().copied(), |point| point.ratio().to_bits());
        let variants = grouped(group.iter().copied(), variant_key);
        let style_of = |point: &Summary| {
            variants.iter().position(|other| variant_key(other[0]) == variant_key(point)).unwrap_or(0)
        };
        painter.rivals_over_time(&speeds[speeds.len() / 2], view, style_of)
    };
    let mut sections = movements(&contests, counts);
    sections.extend([ section( "Error against messages",
            "Each curve joins a protocol's speeds, or where it has many settings, the best of them. Lower and further left is better.",
            &contests,
            |group| painter.error_by_cost(group, false),
        ),
        section("Error against bytes", "The same, by the size of the messages without headers.", &contests, |group| {
            painter.error_by_cost(group, true)
        }),
        section("Counts over time", "One replica, in which all protocols see the same churn.", &contests, |group| {
            counts(group, View::Whole)
        }),
        section("Close up", CLOSE_UP, &contests, |group| counts(group, View::CloseUp)),
]);
    sections
}

fn accuracy(painter: &Painter<'_>) -> Vec<Section> {
    let points = &painter.results.points;
    let by_degree = grouped(points, |point| point.degree().to_bits());
    let if_it_varies =
        |key: fn(&Summary) -> u64| if grouped(points, key).len() > 1 { by_degree.as_slice() } else { &[] };
    let speeds = if_it_varies(|point| point.ratio().to_bits());
    vec![
        section("Accuracy against speed", "How fast the protocol must run to be right on average.", speeds, |group| {
            painter.measure(group, Against::Speed, true)
        }),
        section("Time within the tolerance", "How fast it must run to be right most of the time.", speeds, |group| {
            painter.measure(group, Against::Speed, false)
        }),
        section(
            "Accuracy against size",
            "How the count fares as the network grows.",
            if_it_varies(Summary::nodes),
            |group| painter.measure(group, Against::Size, true),
        ),
    ]
}

/// The sections on the count itself in the paper's model.
fn counts(painter: &Painter<'_>) -> Vec<Section> {
    let points = &painter.results.points;
    let networks = grouped(points, churn_key);
    // A large grid shows the middle ratio of each network.
    let shown: Vec<Group<'_>> = match points.len() {
        ..=MOST_SERIES => points.iter().map(|point| vec![point]).collect(),
        _ => networks.iter().map(|group| vec![group[(group.len() - 1) / 2]]).collect(),
    };
    let mut sections = movements(&shown, |group, view| painter.over_time(group[0], view));
    sections.extend([
        section(
            "Distribution of the count",
            "The count over the true size at one instant, over all samples.",
            &networks,
            |group| painter.distribution(group),
        ),
        section(
            "Over time",
            "The root's count and the true size: in one replica, and across all replicas of a trace.",
            &shown,
            |group| painter.over_time(group[0], View::Whole),
        ),
        section("Close up", CLOSE_UP, &shown, |group| painter.over_time(group[0], View::CloseUp)),
    ]);
    sections
}

fn levels(painter: &Painter<'_>) -> Vec<Section> {
    let with_levels = painter.results.points.iter().filter(|point| point.has_tree());
    let trees = grouped(with_levels, |point| (network_key(point), variant_key(point)));
    let texts = [
        (LevelQuantity::Population, "Nodes by level", "A node's level is its believed distance from the root."),
        (
            LevelQuantity::Aggregate,
            "Aggregates by level",
            "What the nodes of each level have counted. Level 0 is the root's count.",
        ),
        (
            LevelQuantity::UnstableShare,
            "Unstable nodes by level",
            "An unstable node's level will change in its next cycle.",
        ),
    ];
    let of_quantity =
        |(quantity, title, explanation)| section(title, explanation, &trees, |group| painter.by_level(group, quantity));
    texts.into_iter().map(of_quantity).collect()
}

pub fn of(results: &Results) -> Vec<Section> {
    let painter = Painter { results, formatter: UnitFormatter::of(results) };
    let parts = if results.manifest.uses_messages() {
        [shocks, rivals, accuracy, levels]
    } else {
        [shocks, accuracy, counts, levels]
    };
    let mut sections: Vec<Section> = parts.into_iter().flat_map(|part| part(&painter)).collect();
    let has_long_curves = grouped(&results.points, |point| (network_key(point), variant_key(point)))
        .iter()
        .any(|group| group.len() > MOST_SERIES);
    let mut names: HashMap<String, u32> = HashMap::new();
    for section in &mut sections {
        section.is_partial |= has_long_curves;
        section.figures.retain(|figure| !figure.series.is_empty());
        // Figures that differ only in their conditions are numbered.
        for figure in &mut section.figures {
            let number = *names.entry(figure.name.clone()).and_modify(|number| *number += 1).or_insert(1);
            if number > 1 {
                figure.name += &format!("-{number}");
            }
        }
    }
    sections.retain(|section| !section.figures.is_empty());
    sections
}
