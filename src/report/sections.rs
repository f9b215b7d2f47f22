//! Which figures a run gets, and in which order.

use super::accuracy::Along;
use super::cost::fronts;
use super::figure::{Figure, MOST_BANDS};
use super::levels::LevelQuantity;
use super::painter::{Group, Painter, churn_key, grouped, variant_key};
use super::style::{MOST_SERIES, Palette};
use super::time::View;
use crate::output::formatter::UnitFormatter;
use crate::results::{Results, Summary};
use crate::scenario::NetworkKey;
use crate::sorting::sort_by_number;
use std::collections::HashMap;

/// The most figures of one kind. The tables hold every point.
const MOST_PANELS: usize = 24;
/// More counts over time than this cannot be told apart. A figure then shows the best few.
const MOST_COUNTS: usize = 6;
const BEST_COUNTS: usize = 3;

pub struct Section {
    /// These two are templates for a `Wording`.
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

const CLOSE_UP: &str = "The first 300 cycles that are measured in that replica, where single spikes and epochs show.";

/// A section on a swing, a split or a restart. Only the points that have one get a figure there.
struct Movement {
    is_in: fn(&Summary) -> bool,
    view: View,
    title: &'static str,
    explanation: &'static str,
}

const MOVEMENTS: [Movement; 3] = [
    Movement {
        is_in: |point| point.point.longest_swing() > 0.0,
        view: View::OverSwing,
        title: "Over a swing",
        explanation: "One period of the swing in one replica. [A count] that lags runs to the right of the [true size].",
    },
    Movement {
        is_in: |point| point.shock().is_split(),
        view: View::ThroughSplit,
        title: "Through the split",
        explanation: "One replica, from the beginning of the split until a while after it has healed.",
    },
    Movement {
        is_in: |point| point.shock().is_restart(),
        view: View::ThroughSplit,
        title: "Through the restart",
        explanation: "One replica, from when the root goes away until a while after it has restarted.",
    },
];

fn movements(groups: &[Group<'_>], draw: impl Fn(&Group<'_>, View) -> Figure) -> Vec<Section> {
    let of_movement = |Movement { is_in, view, title, explanation }: Movement| {
        let groups: Vec<Group<'_>> = groups.iter().filter(|group| is_in(group[0])).cloned().collect();
        section(title, explanation, &groups, |group| draw(group, view))
    };
    MOVEMENTS.into_iter().map(of_movement).collect()
}

/// Groups the `points` by their churn, in groups that fit one figure.
fn figure_groups<'a>(points: impl IntoIterator<Item = &'a Summary>) -> Vec<Group<'a>> {
    grouped(points, churn_key).iter().flat_map(|group| group.chunks(MOST_SERIES).map(<[_]>::to_vec)).collect()
}

fn tails(painter: &Painter<'_>) -> Vec<Section> {
    let explanation = "The share of the measured time in which the error is above each value, over all replicas. A curve that reaches far to the right has rare, large errors. The grey one is that of [a count] that sits still.";
    let groups = figure_groups(painter.points.iter().copied());
    vec![section("How bad it gets", explanation, &groups, |group| painter.tails(group))]
}

fn shocks(painter: &Painter<'_>) -> Vec<Section> {
    let groups =
        figure_groups(painter.points.iter().copied().filter(|point| !point.time_series.since_shock.is_empty()));
    let explanation = "The root's [count] against the time that its recovery is counted in, over all replicas.";
    let title = if painter.results.manifest.network.trace.is_some() { "After the trace" } else { "After the shock" };
    let crowded = groups.iter().filter(|group| group.len() > MOST_BANDS);
    let singles: Vec<Group<'_>> = crowded.flatten().map(|&point| vec![point]).collect();
    let spread = "The same for one point at a time, with the range that holds nine replicas in ten.";
    vec![
        section(title, explanation, &groups, |group| painter.since_shock(group)),
        section("How the replicas differ", spread, &singles, |group| painter.since_shock(group)),
    ]
}

/// The sections that come first in the message model, which compare the protocols.
fn rivals(painter: &Painter<'_>) -> Vec<Section> {
    let mut contests = grouped(painter.points.iter().copied(), churn_key);
    // Curves share a figure as long as they can be told apart.
    if contests.iter().any(|group| grouped(group.iter().copied(), variant_key).len() > MOST_COUNTS) {
        contests = grouped(painter.points.iter().copied(), |point| point.point.contest_key());
    }
    let counts = |group: &Group<'_>, view: View| {
        let variants = grouped(group.iter().copied(), variant_key);
        if variants.len() <= MOST_COUNTS {
            let middle_speeds: Group<'_> = variants.iter().map(|speeds| speeds[speeds.len() / 2]).collect();
            return painter.rivals_over_time(&middle_speeds, view);
        }
        let mut best: Group<'_> = fronts(group, false).iter().filter_map(|front| front.last().copied()).collect();
        sort_by_number(&mut best, |point| point.error_or_worst());
        best.truncate(BEST_COUNTS);
        let mut figure = painter.rivals_over_time(&best, view);
        figure.notes.insert(0, "Only the best point of each of the most accurate protocols is drawn".to_owned());
        figure
    };
    let mut sections = movements(&contests, counts);
    let by_traffic = "Traffic is messages plus heartbeats. Each curve joins a protocol's speeds, or where it has many settings, the best of them. Lower and further left is better. A point on or above the grey line is no better than [a count] that sits still.";
    let by_bytes = "The same, by the size of the messages. Headers count only as --header gives them.";
    sections.extend([
        section("Error against traffic", by_traffic, &contests, |group| painter.error_by_cost(group, false)),
        section("Error against bytes", by_bytes, &contests, |group| painter.error_by_cost(group, true)),
        section(
            "[Counts] over time",
            "One replica, in which all protocols see the same churn. Unless a note says otherwise, each runs at its middle speed.",
            &contests,
            |group| counts(group, View::Whole),
        ),
        section("Close up", CLOSE_UP, &contests, |group| counts(group, View::CloseUp)),
    ]);
    sections
}

fn accuracy(painter: &Painter<'_>) -> Vec<Section> {
    let points = &painter.points;
    let by_degree = grouped(points.iter().copied(), |point| point.degree().to_bits());
    let if_it_varies = |key: fn(&Summary) -> u64| {
        if grouped(points.iter().copied(), key).len() > 1 { by_degree.as_slice() } else { &[] }
    };
    let speeds = if_it_varies(|point| point.ratio().to_bits());
    vec![
        section("Accuracy against speed", "How fast the protocol must run to be right on average.", speeds, |group| {
            painter.measure(group, Along::Speed, true)
        }),
        section(
            "Time within the tolerance",
            "How fast it must run to be right most of the time. The line to beat is grey.",
            speeds,
            |group| painter.measure(group, Along::Speed, false),
        ),
        section(
            "Accuracy against size",
            "How the [count] fares as the network grows.",
            if_it_varies(Summary::nodes),
            |group| painter.measure(group, Along::Size, true),
        ),
    ]
}

/// The sections on the count itself in the register model.
fn counts(painter: &Painter<'_>) -> Vec<Section> {
    let points = &painter.points;
    let networks = grouped(points.iter().copied(), churn_key);
    // A large grid shows the middle ratio of each network.
    let shown: Vec<Group<'_>> = match points.len() {
        ..=MOST_SERIES => points.iter().map(|&point| vec![point]).collect(),
        _ => networks.iter().map(|group| vec![group[(group.len() - 1) / 2]]).collect(),
    };
    let of_shown =
        |section: Section| Section { is_partial: section.is_partial || shown.len() < points.len(), ..section };
    let over_time = |title, explanation, view| {
        of_shown(section(title, explanation, &shown, |group| painter.over_time(group[0], view)))
    };
    let distribution = "The count over the true size at one instant, over all samples.";
    let whole = "The root's count and the true size: in one replica, and across all replicas of a trace.";
    let moving = movements(&shown, |group, view| painter.over_time(group[0], view)).into_iter().map(of_shown);
    moving
        .chain([
            section("Distribution of the count", distribution, &networks, |group| painter.distribution(group)),
            over_time("Over time", whole, View::Whole),
            over_time("Close up", CLOSE_UP, View::CloseUp),
        ])
        .collect()
}

fn levels(painter: &Painter<'_>) -> Vec<Section> {
    let with_levels = painter.points.iter().copied().filter(|point| point.has_tree());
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

/// The sections for points of one mean lifetime. Every such list has the same sections, though many are empty.
fn of_lifetime(results: &Results, palette: &Palette, points: Group<'_>) -> Vec<Section> {
    let painter = Painter { results, formatter: UnitFormatter::of(results).at(&points[0].point), points, palette };
    let parts = if results.manifest.uses_messages() {
        [shocks, rivals, tails, accuracy, levels]
    } else {
        [shocks, accuracy, tails, counts, levels]
    };
    parts.into_iter().flat_map(|part| part(&painter)).collect()
}

fn joined(mut sections: Vec<Section>, further: Vec<Section>) -> Vec<Section> {
    for (section, further) in sections.iter_mut().zip(further) {
        section.figures.extend(further.figures);
        section.is_partial |= further.is_partial || section.figures.len() > MOST_PANELS;
        section.figures.truncate(MOST_PANELS);
    }
    sections
}

pub fn of(results: &Results) -> Vec<Section> {
    let by_lifetime = grouped(&results.points, |point| point.point.choice.lifetime_seconds.map(f64::to_bits));
    let palette = Palette::of(results);
    let mut sections =
        by_lifetime.into_iter().map(|points| of_lifetime(results, &palette, points)).reduce(joined).unwrap_or_default();
    let mut names: HashMap<String, u32> = HashMap::new();
    for section in &mut sections {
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
