//! Short tables for people to read, shared by the terminal and the report.

use super::prose::{percent_interval, percent_of, within_label};
use super::tables::absolute_miss;
use super::terms::Terms;
use crate::results::{Results, Summary};
use crate::statistics::Mean;
use crate::theory::{inverse::Theory, paper};
use crate::units::format::{percent, short, signed_percent};
use indexmap::IndexMap;

/// A header row, then the rows.
pub type Grid = Vec<Vec<String>>;

pub fn header(names: &[&str]) -> Grid {
    vec![names.iter().map(|&name| name.to_owned()).collect()]
}

pub fn without_empty_columns(grid: Grid) -> Grid {
    let filled: Vec<bool> =
        (0..grid[0].len()).map(|column| grid[1..].iter().any(|row| !row[column].is_empty())).collect();
    let keep =
        |row: Vec<String>| row.into_iter().zip(&filled).filter(|&(_, &filled)| filled).map(|(cell, _)| cell).collect();
    grid.into_iter().map(keep).collect()
}

fn as_percent(mean: Option<Mean>) -> String {
    mean.map(|mean| percent(mean.value())).unwrap_or_default()
}

fn miss(point: &Summary, theory: Theory) -> String {
    point.theory_miss(theory).map(|(miss, _)| signed_percent(miss)).unwrap_or_default()
}

fn replicas(point: &Summary) -> String {
    format!("{}{}", point.replicas(), if point.capped() { " (cap)" } else { "" })
}

const RECOVERY_LEGEND: &str =
    "\nRecovery is the median of the least t such that the count is that close from t to 2t after the shock.";
const HEARTBEAT_LEGEND: &str =
    "\nMessages include the heartbeats. With those, the timeout and the heartbeat are choices, and compete too.";

/// The median time to recover from a shock, and the share of the replicas that do.
fn recovery(terms: Terms, point: &Summary) -> [String; 2] {
    let median = point.recovery_quantile(0.5).map(|median| terms.recovery(median).replace(" lifetimes", ""));
    [median, point.recovered().map(percent)].map(Option::unwrap_or_default)
}

/// One row for each point, and what its columns mean. Columns that no point fills are left out.
pub fn overview(results: &Results) -> (Grid, String) {
    let (terms, within) = (Terms::of(results), within_label(results));
    let legend = format!(
        "Accuracy is the mean count over the mean size, and error the count's mean distance from the size.\n\
         \"{within}\" is the share of the time in which the count is that close."
    );
    let has = |such: fn(&Summary) -> bool| results.points.iter().any(such);
    let legend = legend + if has(|point| !point.shock().is_none()) { RECOVERY_LEGEND } else { "" };
    if results.manifest.uses_messages() {
        let heartbeats = if has(|point| point.heartbeats().is_some()) { HEARTBEAT_LEGEND } else { "" };
        let more = format!(
            "Points are ranked by error, on the same churn. Messages and bytes are sent per node per {}.\n\
             A point is unbeaten in one of them if no other has less error for less of it, under the same conditions.{heartbeats}",
            terms.traffic_unit().0
        );
        return (ranking(results, terms, &within), format!("{legend}\n{more}"));
    }
    let mut grid = header(&[
        "nodes",
        "degree",
        "ratio",
        "period",
        "with",
        "recovery",
        "recovered",
        "accuracy",
        "95% interval",
        &within,
        "error",
        "sampled count",
        "size",
        "connected",
        "replicas",
        "token theory",
        "paper's model",
    ]);
    grid.extend(results.points.iter().map(|point| {
        let [recovery, recovered] = recovery(terms, point);
        vec![
            point.nodes().to_string(),
            short(point.degree()),
            short(point.ratio()),
            terms.period(point.ratio()),
            terms.distinct(&point.point),
            recovery,
            recovered,
            percent_of(point.share()),
            percent_interval(point.share()),
            as_percent(point.within()),
            as_percent(point.error()),
            short(point.estimate().value()),
            short(point.size().value()),
            point.component().map(|mean| short(mean.value())).unwrap_or_default(),
            replicas(point),
            miss(point, Theory::Tokens),
            miss(point, Theory::Paper),
        ]
    }));
    let has_theory = results.points.iter().any(|point| point.model().is_some());
    let theories =
        if has_theory { "\nThe theories' columns say how far each lies from the simulated accuracy." } else { "" };
    (without_empty_columns(grid), legend + theories)
}

/// The points of each network, the least error first.
fn ranked(results: &Results) -> Vec<Vec<&Summary>> {
    let mut networks: IndexMap<(u64, u64), Vec<&Summary>> = IndexMap::new();
    results.points.iter().for_each(|point| networks.entry(point.point.network_key()).or_default().push(point));
    networks.values_mut().for_each(|points| points.sort_by(|a, b| a.mean_error().total_cmp(&b.mean_error())));
    networks.into_values().collect()
}

fn ranking(results: &Results, terms: Terms, within: &str) -> Grid {
    let mut grid = header(&[
        "nodes",
        "degree",
        "rank",
        "protocol",
        "with",
        "ratio",
        "period",
        "error",
        "95% interval",
        within,
        "accuracy",
        "recovery",
        "recovered",
        "messages",
        "heartbeats",
        "false suspicions",
        "bytes",
        "unbeaten in",
    ]);
    let (networks, own) = (ranked(results), results.own_measures());
    grid[0].extend(own.iter().map(|&name| name.to_owned()));
    let if_several = |text: String| if networks.len() > 1 { text } else { String::new() };
    for points in &networks {
        // The least that a better point has sent, by contest.
        let mut least = IndexMap::new();
        for (rank, point) in (1..).zip(points) {
            let least = least.entry(point.point.contest_key()).or_insert([f64::MAX; 2]);
            let sent = [point.all_sent(), point.bytes()].map(|sent| sent.map_or(f64::MAX, |sent| sent.value()));
            let unbeaten = match [sent[0] < least[0], sent[1] < least[1]] {
                [true, true] => "both",
                [true, false] => "messages",
                [false, true] => "bytes",
                [false, false] => "",
            };
            *least = [least[0].min(sent[0]), least[1].min(sent[1])];
            let [recovery, recovered] = recovery(terms, point);
            let mut row = vec![
                if_several(point.nodes().to_string()),
                if_several(short(point.degree())),
                rank.to_string(),
                point.protocol().unwrap_or_default().to_owned(),
                terms.distinct(&point.point),
                if terms.lifetime_seconds.is_none() { short(point.ratio()) } else { String::new() },
                terms.period(point.ratio()),
                point.error().map(percent_of).unwrap_or_default(),
                point.error().map(percent_interval).unwrap_or_default(),
                as_percent(point.within()),
                if point.saturated() { "saturated".to_owned() } else { as_percent(point.accuracy()) },
                recovery,
                recovered,
                terms.rate(point.all_sent()),
                terms.rate(point.heartbeats()),
                terms.rate(point.suspicions()),
                terms.rate(point.bytes()),
                unbeaten.to_owned(),
            ];
            row.extend(own.iter().map(|name| point.own(name).map(|mean| short(mean.value())).unwrap_or_default()));
            grid.push(row);
        }
    }
    without_empty_columns(grid)
}

pub const PAPER_LEGEND: &str =
    "A theory's error is its accuracy over the simulated one, less 1. The paper prints its model's without the sign.";

/// Both theories' errors beside the paper's Table 1.
pub fn paper_comparison(results: &Results) -> Grid {
    let mut grid = header(&[
        "nodes",
        "degree",
        "ratio",
        "accuracy",
        "95% interval",
        "token theory",
        "paper's model",
        "95% interval",
        "paper's error",
    ]);
    grid.extend(results.points.iter().map(|point| {
        vec![
            point.nodes().to_string(),
            short(point.degree()),
            short(point.ratio()),
            percent_of(point.share()),
            percent_interval(point.share()),
            miss(point, Theory::Tokens),
            miss(point, Theory::Paper),
            absolute_miss(point.theory_miss(Theory::Paper))
                .map(|[_, low, high]| format!("{:.1} to {:.1}%", 100.0 * low, 100.0 * high))
                .unwrap_or_default(),
            paper::printed_error(&point.point).map(|error| format!("{:.0}%", 100.0 * error)).unwrap_or_default(),
        ]
    }));
    grid
}
