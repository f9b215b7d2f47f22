//! The columns of every table of results. Released columns never change; new ones go last.

use super::{Cell, Table, row};
use crate::results::{LevelSummary, Results, Summary};
use crate::statistics::{HIGHER_BUCKET, INFINITE_BUCKET};
use crate::theory::{ModelLevel, Solution, paper};

fn keyed(summary: &Summary, cells: Vec<Cell>) -> Vec<Cell> {
    [row![summary.nodes(), summary.degree(), summary.ratio()], cells].concat()
}

pub fn summary(results: &Results) -> Table<'_> {
    let manifest = &results.manifest;
    let rows = results.points.iter().map(|point| {
        let (estimate, interval) = (point.estimate(), point.estimate().interval().unzip());
        let [p05, p50, p95] = [0.05, 0.5, 0.95].map(|share| point.accuracy_quantile(share));
        let period = manifest.network.lifetime_seconds.map(|seconds| seconds / point.ratio());
        keyed(
            point,
            row![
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
                point.model_error(),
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
            ],
        )
    });
    Table::new(
        "nodes,degree,ratio,engine,replicas,samples,size,estimate,estimate_se,estimate_lo,estimate_hi,\
         accuracy_p05,accuracy_p50,accuracy_p95,model_estimate,model_error,size_se,\
         component,warmup,interval,seed,sweep_fraction,saturated,capped,drifts,period_seconds,root",
        rows,
    )
}

/// The model's population, aggregate and unstable nodes in a level's bucket.
fn model_counts(model: &Solution, bucket: usize) -> Option<[f64; 3]> {
    let levels = model.levels().iter().skip(bucket).take(if bucket == HIGHER_BUCKET { usize::MAX } else { 1 });
    let counts = [ModelLevel::population, ModelLevel::aggregate, ModelLevel::unstable];
    (bucket != INFINITE_BUCKET)
        .then(|| counts.map(|count| levels.clone().map(count).fold(0.0, |sum, count| sum + count)))
}

pub fn levels(results: &Results) -> Table<'_> {
    let level_row = |point: &Summary, level: LevelSummary| {
        let mut cells = vec![level.level().map_or(Cell::from("inf"), Cell::from)];
        for mean in [level.population(), level.aggregate(), level.unstable()] {
            cells.extend(row![mean.value(), mean.standard_error()]);
        }
        let model = point.model().and_then(|model| model_counts(model, level.bucket));
        cells.extend((0..3).map(|index| Cell::from(model.map(|counts| counts[index]))));
        cells.push(Cell::from(match level.bucket {
            HIGHER_BUCKET => "and_higher",
            INFINITE_BUCKET => "infinite",
            _ => "level",
        }));
        keyed(point, cells)
    };
    Table::new(
        "nodes,degree,ratio,level,population,population_se,aggregate,aggregate_se,unstable,unstable_se,\
         model_population,model_aggregate,model_unstable,bucket",
        results
            .points
            .iter()
            .flat_map(move |point| point.levels().into_iter().map(move |level| level_row(point, level))),
    )
}

pub fn replicas(results: &Results) -> Table<'_> {
    let rows = results.points.iter().flat_map(|point| {
        let mean = |sum: u64| sum as f64 / f64::from(point.point.samples);
        point
            .replica_sums
            .iter()
            .map(move |sums| keyed(point, row![sums.replica, mean(sums.size), mean(sums.estimate)]))
    });
    Table::new("nodes,degree,ratio,replica,size,estimate", rows)
}

/// The samples of the one replica that ran, without the warm-up.
pub fn series(results: &Results) -> Table<'_> {
    let rows = results.points.iter().flat_map(|point| {
        let stops = (0..).map_while(|index| point.point.stop(index)).zip(&point.series);
        stops.filter(|(stop, _)| stop.sample.is_some()).map(|(stop, seen)| {
            let seconds = results.manifest.network.lifetime_seconds.map(|unit| unit * stop.time);
            let accuracy = f64::from(seen.estimate) / f64::from(seen.size);
            keyed(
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
    Table::new("nodes,degree,ratio,replica,sample,time,size,estimate,accuracy,component,seconds", rows)
}

/// |model - simulation| / simulation, as in the paper's Table 1: the value and its 95% interval.
pub fn absolute_model_error(point: &Summary) -> Option<[f64; 3]> {
    let (model, (low, high)) = (point.model()?.estimate(), point.estimate().interval()?);
    // The count is never below 1, wherever a wide interval ends.
    let [above, below] = [low.max(1.0), high].map(|simulated| model / simulated - 1.0);
    let nearest = if above * below <= 0.0 { 0.0 } else { above.abs().min(below.abs()) };
    Some([point.model_error()?.abs(), nearest, above.abs().max(below.abs())])
}

pub fn paper_errors(results: &Results) -> Table<'_> {
    let rows = results.points.iter().map(|point| {
        let [error, low, high] = [0, 1, 2].map(|index| absolute_model_error(point).map(|errors| errors[index]));
        let (estimate, model) = (point.estimate(), point.model().map(Solution::estimate));
        keyed(
            point,
            row![
                estimate.value(),
                estimate.standard_error(),
                model,
                error,
                low,
                high,
                paper::printed_error(&point.point)
            ],
        )
    });
    Table::new("nodes,degree,ratio,estimate,estimate_se,model_estimate,error,error_lo,error_hi,paper_error", rows)
}

/// A point's size, degree and ratio, with the model there.
pub type Solved = ((u64, f64, f64), Solution);

pub fn model_summary(solved: &[Solved]) -> Table<'_> {
    let rows = solved.iter().map(|&((nodes, degree, ratio), ref model)| row![nodes, degree, ratio, model.estimate()]);
    Table::new("nodes,degree,ratio,model_estimate", rows)
}

pub fn model_levels(solved: &[Solved]) -> Table<'_> {
    let rows = solved.iter().flat_map(|&((nodes, degree, ratio), ref model)| {
        let levels = model.levels().iter().enumerate();
        levels.map(move |(x, level)| {
            row![nodes, degree, ratio, x, level.population(), level.aggregate(), level.unstable()]
        })
    });
    Table::new("nodes,degree,ratio,level,model_population,model_aggregate,model_unstable", rows)
}
