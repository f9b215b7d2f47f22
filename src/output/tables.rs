//! The columns of every table of results. Released columns never change; new ones go last.

use super::{Cell, Table, row};
use crate::results::{LevelSummary, Results, Summary};
use crate::scenario::{Label, Level, Point, Shock};
use crate::statistics::{Averages, HIGHER_BUCKET, INFINITE_BUCKET, Mean};
use crate::theory::{ModelLevel, Solution, inverse::Theory, paper};

fn keyed(summary: &Summary, cells: Vec<Cell>) -> Vec<Cell> {
    [row![summary.nodes(), summary.degree(), summary.ratio()], cells].concat()
}

/// The protocol and the conditions. Those that the point's model lacks are empty.
pub fn variant(point: &Point) -> Vec<Cell> {
    let cell = |(_, level): (&str, Option<Level>)| match level {
        None | Some(Level::Shock(Shock::None)) => Cell::Null,
        Some(Level::Share(value) | Level::Time(value)) => value.into(),
        Some(Level::Clock(clock)) => clock.to_string().into(),
        Some(Level::ReadAt(place)) => place.to_string().into(),
        Some(Level::Shock(shock)) => shock.to_string().into(),
    };
    let protocol = row![point.messaging.map(|own| own.protocol.0), point.messaging.map(|own| own.options.0)];
    protocol.into_iter().chain(point.conditions().map(cell)).collect()
}

/// A time that may be infinite, for which JSON has no number.
fn time(lifetimes: Option<f64>) -> Cell {
    if lifetimes == Some(f64::INFINITY) { "inf".into() } else { lifetimes.into() }
}

/// As [`keyed`], and the variant last.
fn placed(summary: &Summary, cells: Vec<Cell>) -> Vec<Cell> {
    [keyed(summary, cells), variant(&summary.point)].concat()
}

fn with_error(mean: Option<Mean>) -> Vec<Cell> {
    row![mean.map(|mean| mean.value()), mean.and_then(|mean| mean.standard_error())]
}

pub fn interval(mean: Option<Mean>) -> Vec<Cell> {
    let (low, high) = mean.and_then(|mean| mean.interval()).unzip();
    row![low, high]
}

fn with_interval(mean: Option<Mean>) -> Vec<Cell> {
    [with_error(mean), interval(mean)].concat()
}

pub fn summary(results: &Results) -> Table<'_> {
    let (manifest, own) = (&results.manifest, results.own_measures());
    let own_columns = own.iter().flat_map(|name| ["", "_se", "_lo", "_hi"].map(|ending| format!("own_{name}{ending}")));
    let own_columns: Vec<&str> = own_columns.map(|column| Label::new(&column).0).collect();
    let rows = results.points.iter().map(move |point| {
        let (estimate, interval) = (point.estimate(), point.estimate().interval().unzip());
        let [p05, p50, p95] = [0.05, 0.5, 0.95].map(|share| point.accuracy_quantile(share));
        let period = manifest.network.lifetime_seconds.map(|seconds| seconds / point.ratio());
        let sampled = row![
            manifest.engine.to_string(),
            point.replicas(),
            point.point.samples,
            point.size().value(),
            estimate.value(),
            estimate.standard_error(),
            interval.0,
            interval.1,
            p05,
            p50,
            p95,
            point.model().map(Solution::estimate),
            point.theory_error(Theory::Paper),
            point.size().standard_error(),
            point.component().map(|mean| mean.value()),
            point.point.warmup,
            point.point.interval,
            manifest.seed,
            manifest.sweep_fraction,
            point.saturated(),
            point.capped(),
            point.drifts(),
            period,
            manifest.network.root.clone(),
        ];
        let over_time = [point.accuracy(), point.error(), point.within()].map(with_interval).concat();
        let tolerance = row![manifest.tolerance.filter(|_| point.within().is_some())];
        let tokens = row![point.tokens().map(Solution::estimate), point.theory_error(Theory::Tokens)];
        let traffic = [point.messages(), point.bytes()].map(with_error).concat();
        let detection = [point.heartbeats(), point.suspicions()].map(with_error).concat();
        let (low, high) = point.recovery_interval().unzip();
        let recovery = [point.recovery_quantile(0.5), low, high, point.recovery_quantile(0.95)].map(time).to_vec();
        [
            placed(point, [sampled, over_time, tolerance, tokens, traffic].concat()),
            detection,
            recovery,
            row![point.recovered()],
            own.iter().flat_map(|name| with_interval(point.own(name))).collect(),
        ]
        .concat()
    });
    let mut table = Table::new(
        "nodes,degree,ratio,engine,replicas,samples,size,estimate,estimate_se,estimate_lo,estimate_hi,\
         accuracy_p05,accuracy_p50,accuracy_p95,model_estimate,model_error,size_se,\
         component,warmup,interval,seed,sweep_fraction,saturated,capped,drifts,period_seconds,root,\
         accuracy,accuracy_se,accuracy_lo,accuracy_hi,error,error_se,error_lo,error_hi,\
         within,within_se,within_lo,within_hi,tolerance,token_estimate,token_error,\
         messages,messages_se,bytes,bytes_se",
        rows,
    )
    .and_variant()
    .and("heartbeats,heartbeats_se,suspicions,suspicions_se,recovery,recovery_lo,recovery_hi,recovery_p95,recovered");
    table.columns.extend(own_columns);
    table
}

/// A cell for each of `values`, or as many empty ones.
fn spread_out<const COUNT: usize>(values: Option<[f64; COUNT]>) -> Vec<Cell> {
    (0..COUNT).map(|index| Cell::from(values.map(|values| values[index]))).collect()
}

const LEVEL_COUNTS: [fn(&ModelLevel) -> f64; 3] = [ModelLevel::population, ModelLevel::aggregate, ModelLevel::unstable];

/// A theory's population, aggregate and unstable nodes in a level's bucket.
fn theory_cells(solution: Option<&Solution>, bucket: usize) -> Vec<Cell> {
    spread_out(solution.filter(|_| bucket != INFINITE_BUCKET).map(|solution| {
        let levels = solution.levels().iter().skip(bucket).take(if bucket == HIGHER_BUCKET { usize::MAX } else { 1 });
        LEVEL_COUNTS.map(|count| levels.clone().map(count).fold(0.0, |sum, count| sum + count))
    }))
}

pub fn levels(results: &Results) -> Table<'_> {
    let level_row = |point: &Summary, level: LevelSummary| {
        let mut cells = vec![level.level().map_or(Cell::from("inf"), Cell::from)];
        for mean in [level.population(), level.aggregate(), level.unstable()] {
            cells.extend(row![mean.value(), mean.standard_error()]);
        }
        cells.extend(theory_cells(point.model(), level.bucket));
        cells.push(Cell::from(match level.bucket {
            HIGHER_BUCKET => "and_higher",
            INFINITE_BUCKET => "infinite",
            _ => "level",
        }));
        cells.extend(theory_cells(point.tokens(), level.bucket));
        placed(point, cells)
    };
    Table::new(
        "nodes,degree,ratio,level,population,population_se,aggregate,aggregate_se,unstable,unstable_se,\
         model_population,model_aggregate,model_unstable,bucket,token_population,token_aggregate,token_unstable",
        results
            .points
            .iter()
            .flat_map(move |point| point.levels().into_iter().map(move |level| level_row(point, level))),
    )
    .and_variant()
}

pub fn replicas(results: &Results) -> Table<'_> {
    let rows = results.points.iter().flat_map(|point| {
        let mean = |sum: u64| sum as f64 / f64::from(point.point.samples);
        point.replica_sums.iter().map(move |sums| {
            let over_time = sums.averages.map(|Averages { count, size, error, within }| {
                [size, count, error, within].map(|sum| sum as f64 / f64::from(Averages::ONE))
            });
            let cells = [row![sums.replica, mean(sums.size), mean(sums.estimate)], spread_out(over_time)].concat();
            [placed(point, cells), vec![time(sums.recovery)]].concat()
        })
    });
    Table::new("nodes,degree,ratio,replica,size,estimate,mean_size,mean_count,error,within", rows)
        .and_variant()
        .and("recovery")
}

/// The samples of the one replica that ran, without the warm-up.
pub fn series(results: &Results) -> Table<'_> {
    let rows = results.points.iter().flat_map(|point| {
        let stops = (0..).map_while(|index| point.point.stop(index)).zip(&point.history.series);
        stops.filter(|(stop, _)| stop.sample.is_some()).map(|(stop, seen)| {
            let seconds = results.manifest.network.lifetime_seconds.map(|unit| unit * stop.time);
            let accuracy = f64::from(seen.estimate) / f64::from(seen.size);
            placed(
                point,
                row![
                    point.replica_sums[0].replica,
                    stop.sample,
                    stop.time,
                    seen.size,
                    seen.estimate,
                    accuracy,
                    seen.component,
                    seconds
                ],
            )
        })
    });
    Table::new("nodes,degree,ratio,replica,sample,time,size,estimate,accuracy,component,seconds", rows).and_variant()
}

/// A relative error and its interval without their signs, as in the paper's Table 1.
pub fn absolute_miss(miss: Option<(f64, Option<(f64, f64)>)>) -> Option<[f64; 3]> {
    let (miss, interval) = miss?;
    let (below, above) = interval?;
    let nearest = if above * below <= 0.0 { 0.0 } else { above.abs().min(below.abs()) };
    Some([miss.abs(), nearest, above.abs().max(below.abs())])
}

/// The paper's model against the count at the samples.
fn sampled_miss(point: &Summary) -> Option<(f64, Option<(f64, f64)>)> {
    let model = point.model()?.estimate();
    // The count is never below 1, wherever a wide interval ends.
    let miss = |simulated: f64| model / simulated.max(1.0) - 1.0;
    Some((point.theory_error(Theory::Paper)?, point.estimate().interval().map(|(low, high)| (miss(high), miss(low)))))
}

pub fn paper_errors(results: &Results) -> Table<'_> {
    let rows = results.points.iter().map(|point| {
        let miss = |theory: Theory| {
            spread_out(point.theory_miss(theory).and_then(|(miss, ends)| ends.map(|(low, high)| [miss, low, high])))
        };
        let cells = [
            with_error(Some(point.estimate())),
            row![point.model().map(Solution::estimate)],
            spread_out(absolute_miss(sampled_miss(point))),
            row![paper::printed_error(&point.point)],
            with_interval(point.accuracy()),
            row![point.tokens().map(Solution::estimate)],
            miss(Theory::Paper),
            miss(Theory::Tokens),
        ];
        keyed(point, cells.concat())
    });
    Table::new(
        "nodes,degree,ratio,estimate,estimate_se,model_estimate,error,error_lo,error_hi,paper_error,\
         accuracy,accuracy_se,accuracy_lo,accuracy_hi,token_estimate,\
         model_miss,model_miss_lo,model_miss_hi,token_miss,token_miss_lo,token_miss_hi",
        rows,
    )
}

/// Both theories at one point.
pub struct Solved {
    pub point: Point,
    pub period_seconds: Option<f64>,
    pub model: Solution,
    /// None where the tree is too deep.
    pub tokens: Option<Solution>,
}

pub fn model_summary(solved: &[Solved]) -> Table<'_> {
    let rows = solved.iter().map(|Solved { point, period_seconds, model, tokens }| {
        row![
            point.nodes,
            point.degree,
            point.ratio,
            model.estimate(),
            tokens.as_ref().map(Solution::estimate),
            *period_seconds
        ]
    });
    Table::new("nodes,degree,ratio,model_estimate,token_estimate,period_seconds", rows)
}

pub fn model_levels(solved: &[Solved]) -> Table<'_> {
    let rows = solved.iter().flat_map(|Solved { point, model, tokens, .. }| {
        model.levels().iter().enumerate().map(move |(x, level)| {
            // Past its last level, the token theory has no nodes.
            let token =
                tokens.as_ref().map(|tokens| LEVEL_COUNTS.map(|count| tokens.levels().get(x).map_or(0.0, count)));
            [
                row![point.nodes, point.degree, point.ratio, x],
                spread_out(Some(LEVEL_COUNTS.map(|count| count(level)))),
                spread_out(token),
            ]
            .concat()
        })
    });
    Table::new(
        "nodes,degree,ratio,level,model_population,model_aggregate,model_unstable,token_population,token_aggregate,token_unstable",
        rows,
    )
}
