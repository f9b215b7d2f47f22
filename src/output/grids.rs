//! Short tables for people to read, shared by the terminal and the report.

use super::formatter::UnitFormatter;
use super::legend::CAP_MARK;
use super::prose::{Prediction, has_high_peak, percent_interval, percent_of, within_label};
use super::still;
use super::table::{Cell, Columns, Table};
use super::tables::unsigned_miss;
use super::wording::Wording;
use crate::results::{Results, Summary};
use crate::scenario::NetworkKey;
use crate::sorting::sort_by_number;
use crate::statistics::Mean;
use crate::theory::{inverse::Theory, paper};
use crate::units::format::{percent, quoted, short, significant, uncapped_percent};
use indexmap::IndexMap;

/// A header row, then the rows.
pub type Grid = Vec<Vec<String>>;

/// Writes a table's cells as plain text.
pub fn from_table(table: Table<'_>) -> Grid {
    let text = |cell: Cell| match cell {
        Cell::Null => String::new(),
        Cell::String(text) => text,
        other => other.to_string(),
    };
    std::iter::once(table.header).chain(table.rows.map(|row| row.into_iter().map(text).collect())).collect()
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

/// A mean error as `text`, with a mark if the cap has acted on it.
fn marked(point: &Summary, text: String) -> String {
    text + if point.has_capped_error() { CAP_MARK } else { "" }
}

fn prediction(point: &Summary, theory: Theory) -> Option<String> {
    let Prediction { accuracy, distance, place } = Prediction::of(point, theory)?;
    Some(format!("{accuracy} ({distance}){}", place.map(|place| format!(", {place}")).unwrap_or_default()))
}

fn replicas(point: &Summary) -> String {
    format!("{}{}", point.replicas(), if point.capped() { " (cap)" } else { "" })
}

fn time_cell(formatter: UnitFormatter, point: &Summary, lifetimes: f64) -> String {
    formatter.at(&point.point).recovery(lifetimes)
}

fn median_notice(formatter: UnitFormatter, point: &Summary) -> Option<String> {
    point.notice_quantile(0.5).map(|median| time_cell(formatter, point, median))
}

fn median_recovery(formatter: UnitFormatter, point: &Summary) -> Option<String> {
    let mark = if point.has_only_networks_recovery() { " (network)" } else { "" };
    point.recovery_quantile(0.5).map(|median| time_cell(formatter, point, median) + mark)
}

/// The cells of the column of peaks, which is filled only if some point's peak is high.
fn peak_cell(results: &Results) -> impl Fn(&Summary) -> Option<String> + use<> {
    let is_shown = results.points.iter().any(has_high_peak);
    move |point| point.peak().filter(|_| is_shown).map(|peak| significant(peak, 3))
}

/// A table with one row for each point, in parts that can stand side by side or one below the other. Columns that no
/// point fills are left out.
pub struct Overview {
    /// The columns that say which point a row is.
    pub names: Grid,
    /// The other columns, by their topic. A topic may have none.
    pub topics: Vec<(&'static str, Grid)>,
}

fn filled<'a, Row: 'a>(columns: Columns<'a, Row>, rows: impl IntoIterator<Item = Row> + 'a) -> Grid {
    without_empty_columns(from_table(columns.into_table(rows)))
}

/// Joins grids of the same rows.
pub fn side_by_side<'a>(grids: impl IntoIterator<Item = &'a Grid>) -> Grid {
    let join =
        |left: Grid, right: Grid| left.into_iter().zip(right).map(|(left, right)| [left, right].concat()).collect();
    grids.into_iter().cloned().reduce(join).unwrap_or_default()
}

fn shock_topic<'a>(
    formatter: UnitFormatter,
    points: impl IntoIterator<Item = &'a Summary> + 'a,
) -> (&'static str, Grid) {
    let columns = Columns::<&Summary>::new()
        .column("notice", move |point| median_notice(formatter, point))
        .column("noticed", |point| point.noticed().map(percent))
        .column("recovery", move |point| median_recovery(formatter, point))
        .column("recovered", |point| point.recovered().map(percent));
    ("Notice and recovery", filled(columns, points))
}

impl Overview {
    pub fn of(results: &Results) -> Self {
        if results.manifest.uses_messages() { ranking(results) } else { of_register_model(results) }
    }

    pub fn whole(&self) -> Grid {
        side_by_side(std::iter::once(&self.names).chain(self.topics.iter().map(|(_, grid)| grid)))
    }
}

fn of_register_model(results: &Results) -> Overview {
    let (formatter, peak, points) = (UnitFormatter::of(results), peak_cell(results), &results.points);
    let names = Columns::<&Summary>::new()
        .column("nodes", |point| point.nodes())
        .column("degree", |point| short(point.degree()))
        .column("ratio", |point| short(point.ratio()))
        .column("period", |point| formatter.at(&point.point).period(point.ratio()))
        .column("with", |point| formatter.distinct(&point.point));
    let errors = Columns::<&Summary>::new()
        .column("accuracy", |point| percent_of(point.accuracy_or_sampled()))
        .column("95% interval", |point| percent_interval(point.accuracy_or_sampled()))
        .column(&within_label(results), |point| as_percent(point.within()))
        .column("error", |point| marked(point, as_percent(point.error())))
        .column("still error", |point| as_percent(point.still_error()))
        .column("than still", |point| still::verdict(point))
        .column("p99", |point| point.error_quantile(0.99).map(uncapped_percent))
        .column("max", |point| point.error_max().map(uncapped_percent))
        .column("peak", |point| peak(point));
    let counts = Columns::<&Summary>::new()
        .column("sampled count", |point| short(point.estimate().value()))
        .column("size", |point| short(point.size().value()))
        .column("connected", |point| point.component().map(|mean| short(mean.value())))
        .column("replicas", |point| replicas(point))
        .column("token theory", |point| prediction(point, Theory::Tokens))
        .column("paper's model", |point| prediction(point, Theory::Paper));
    let topics = vec![
        shock_topic(formatter, points),
        ("Accuracy and error", filled(errors, points)),
        ("Samples and theory", filled(counts, points)),
    ];
    Overview { names: filled(names, points), topics }
}

/// The points of each network and truth, with the least error first.
fn sorted_by_error(results: &Results) -> Vec<Vec<&Summary>> {
    let mut networks: IndexMap<(NetworkKey, String), Vec<&Summary>> = IndexMap::new();
    for point in &results.points {
        networks.entry((point.point.network_key(), point.point.truth_key())).or_default().push(point);
    }
    networks.values_mut().for_each(|points| sort_by_number(points, |point| point.error_or_worst()));
    networks.into_values().collect()
}

/// A point's rank among those of its network.
struct Ranked<'a> {
    summary: &'a Summary,
    rank: usize,
    /// The kinds of traffic in which every point with less error sends at least as much.
    unbeaten_in: &'static str,
}

#[derive(Clone, Copy)]
struct Sent {
    traffic: f64,
    bytes: f64,
}

/// Ranks the points of one network, which must be sorted by their error.
fn rank_network<'a>(points: &[&'a Summary]) -> Vec<Ranked<'a>> {
    let amount = |sent: Option<Mean>| sent.map_or(f64::MAX, |sent| sent.value());
    // For each contest, this holds the least that a point with less error has sent.
    let mut least_sent = IndexMap::new();
    let place = |(rank, &summary): (usize, &&'a Summary)| {
        let sent = Sent { traffic: amount(summary.traffic()), bytes: amount(summary.bytes()) };
        let least =
            least_sent.entry(summary.point.contest_key()).or_insert(Sent { traffic: f64::MAX, bytes: f64::MAX });
        let unbeaten_in = match (sent.traffic < least.traffic, sent.bytes < least.bytes) {
            (true, true) => "both",
            (true, false) => "traffic",
            (false, true) => "bytes",
            (false, false) => "",
        };
        *least = Sent { traffic: least.traffic.min(sent.traffic), bytes: least.bytes.min(sent.bytes) };
        Ranked { summary, rank, unbeaten_in }
    };
    (1..).zip(points).map(place).collect()
}

fn ranking(results: &Results) -> Overview {
    let formatter = UnitFormatter::of(results);
    let rows: Vec<Ranked<'_>> = sorted_by_error(results).iter().flat_map(|points| rank_network(points)).collect();
    let points = || rows.iter().map(|row| row.summary);
    let size_and_degree = |point: &Summary| (point.nodes(), point.degree());
    let has_several_sizes =
        results.points.windows(2).any(|pair| size_and_degree(&pair[0]) != size_and_degree(&pair[1]));
    let has_values = !Wording::of_all(&results.manifest.points).is_of_count();
    let of_row = move |row: &Ranked<'_>| formatter.at(&row.summary.point);
    let names = Columns::<&Ranked<'_>>::new()
        .column("nodes", |row| has_several_sizes.then(|| row.summary.nodes()))
        .column("degree", |row| has_several_sizes.then(|| short(row.summary.degree())))
        .column("aggregate", |row| has_values.then(|| row.summary.aggregate().to_string()))
        .column("rank", |row| row.rank)
        .column("protocol", |row| row.summary.protocol().map(str::to_owned))
        .column("with", |row| formatter.without("aggregate").distinct(&row.summary.point))
        .column("ratio", |row| formatter.lifetime_seconds.is_none().then(|| short(row.summary.ratio())))
        .column("period", |row| of_row(row).period(row.summary.ratio()));
    let peak = peak_cell(results);
    let errors = Columns::<&Summary>::new()
        .column("error", |point| point.error().map(|error| marked(point, percent_of(error))))
        .column("95% interval", |point| point.error().map(percent_interval))
        .column("still error", |point| as_percent(point.still_error()))
        .column("than still", |point| still::verdict(point))
        .column(&within_label(results), |point| as_percent(point.within()))
        .column("p99", |point| point.error_quantile(0.99).map(uncapped_percent))
        .column("max", |point| point.error_max().map(uncapped_percent))
        .column(
            "accuracy",
            |point| if point.saturated() { "saturated".to_owned() } else { as_percent(point.accuracy()) },
        )
        .column("truth", |point| point.truth().filter(|_| has_values).map(|truth| short(truth.value())))
        .column("peak", |point| peak(point));
    let heading = |column: &str| formatter.rate_heading(column);
    let load = Columns::<&Ranked<'_>>::new()
        .column(&heading("traffic"), |row| of_row(row).rate(row.summary.traffic()))
        .column(&heading("heartbeats"), |row| of_row(row).rate(row.summary.heartbeats()))
        .column(&heading("false suspicions"), |row| of_row(row).rate(row.summary.suspicions()))
        .column(&heading("bytes"), |row| of_row(row).rate(row.summary.bytes()))
        .column(&heading("root"), |row| row.summary.root_traffic().map(|traffic| of_row(row).plain_rate(traffic)))
        .column(&heading("busiest"), |row| row.summary.busiest().map(|traffic| of_row(row).plain_rate(traffic)))
        .column("busiest node", |row| results.busiest_node(row.summary).map(quoted))
        .column("unbeaten in", |row| row.unbeaten_in);
    let own = results.own_measures().into_iter().fold(Columns::<&Summary>::new(), |columns, name| {
        columns.column(name, move |point| point.own(name).map(|mean| short(mean.value())))
    });
    let topics = vec![
        ("Error", filled(errors, points())),
        shock_topic(formatter, points()),
        ("Traffic", filled(load, &rows)),
        ("The protocols' own measures", filled(own, points())),
    ];
    Overview { names: filled(names, &rows), topics }
}

pub const PAPER_LEGEND: &str = "Each theory's column has its accuracy, its error, and whether it lies inside the simulated accuracy's interval.\n\
     That error is its accuracy over the simulated one, less 1. The paper prints its model's without the sign.";

/// Sets both theories' errors beside the paper's Table 1.
pub fn paper_comparison(results: &Results) -> Grid {
    let model_interval = |point: &Summary| {
        let miss = unsigned_miss(point.theory_error_of_accuracy(Theory::Paper))?;
        Some(format!("{:.1} to {:.1}%", 100.0 * miss.low, 100.0 * miss.high))
    };
    let table = Columns::<&Summary>::new()
        .column("nodes", |point| point.nodes())
        .column("degree", |point| short(point.degree()))
        .column("ratio", |point| short(point.ratio()))
        .column("accuracy", |point| percent_of(point.accuracy_or_sampled()))
        .column("95% interval", |point| percent_interval(point.accuracy_or_sampled()))
        .column("token theory", |point| prediction(point, Theory::Tokens))
        .column("paper's model", |point| prediction(point, Theory::Paper))
        .column("95% interval", |point| model_interval(point))
        .column("paper's error", |point| {
            paper::printed_error(&point.point).map(|error| format!("{:.0}%", 100.0 * error))
        })
        .into_table(&results.points);
    from_table(table)
}
