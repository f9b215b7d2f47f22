//! `table1.csv` sets both theories' errors beside those that the paper prints.

use super::cells::{coordinate_columns, high_end, low_end, standard_error, value};
use crate::output::table::{Columns, Table};
use crate::results::{Miss, Results, Summary};
use crate::theory::{Solution, inverse::Theory, paper};

/// A theory's relative error, with both ends of its 95% interval.
#[derive(Debug, Clone, Copy)]
pub struct BoundedMiss {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

fn bounded(miss: Option<Miss>) -> Option<BoundedMiss> {
    let Miss { value, interval } = miss?;
    interval.map(|(low, high)| BoundedMiss { value, low, high })
}

/// Drops the sign of a miss, as the paper's Table 1 does.
pub fn unsigned_miss(miss: Option<Miss>) -> Option<BoundedMiss> {
    let BoundedMiss { value, low, high } = bounded(miss)?;
    let includes_zero = low * high <= 0.0;
    let nearest = if includes_zero { 0.0 } else { high.abs().min(low.abs()) };
    Some(BoundedMiss { value: value.abs(), low: nearest, high: high.abs().max(low.abs()) })
}

/// Compares the paper's model with the count at the samples, which is how the paper measures its error.
fn sampled_miss(summary: &Summary) -> Option<BoundedMiss> {
    let predicted = summary.model()?.estimate();
    // The count is never below 1, wherever a wide interval ends.
    let miss = |simulated: f64| predicted / simulated.max(1.0) - 1.0;
    let interval = summary.estimate().interval().map(|(low, high)| (miss(high), miss(low)));
    unsigned_miss(Some(Miss { value: summary.theory_error_at_samples(Theory::Paper)?, interval }))
}

pub fn paper_errors(results: &Results) -> Table<'_> {
    let model_miss = |row: &Summary| bounded(row.theory_error_of_accuracy(Theory::Paper));
    let token_miss = |row: &Summary| bounded(row.theory_error_of_accuracy(Theory::Tokens));
    Columns::<&Summary>::new()
        .include(coordinate_columns(), |row| &row.point)
        .column("estimate", |row| row.estimate().value())
        .column("estimate_se", |row| row.estimate().standard_error())
        .column("model_estimate", |row| row.model().map(Solution::estimate))
        .column("error", |row| sampled_miss(row).map(|miss| miss.value))
        .column("error_lo", |row| sampled_miss(row).map(|miss| miss.low))
        .column("error_hi", |row| sampled_miss(row).map(|miss| miss.high))
        .column("paper_error", |row| paper::printed_error(&row.point))
        .column("accuracy", |row| value(row.accuracy()))
        .column("accuracy_se", |row| standard_error(row.accuracy()))
        .column("accuracy_lo", |row| low_end(row.accuracy()))
        .column("accuracy_hi", |row| high_end(row.accuracy()))
        .column("token_estimate", |row| row.tokens().map(Solution::estimate))
        .column("model_miss", move |row| model_miss(row).map(|miss| miss.value))
        .column("model_miss_lo", move |row| model_miss(row).map(|miss| miss.low))
        .column("model_miss_hi", move |row| model_miss(row).map(|miss| miss.high))
        .column("token_miss", move |row| token_miss(row).map(|miss| miss.value))
        .column("token_miss_lo", move |row| token_miss(row).map(|miss| miss.low))
        .column("token_miss_hi", move |row| token_miss(row).map(|miss| miss.high))
        .into_table(&results.points)
}
