//! `levels.csv` has a row for each level of the tree at each point.

use super::cells::{coordinate_columns, movement_columns, network_columns, variant_columns};
use crate::output::table::{Cell, Columns, Table};
use crate::results::{LevelSummary, Results, Summary};
use crate::statistics::{HIGHER_BUCKET, INFINITE_BUCKET};
use crate::theory::{ModelLevel, inverse::Theory};

struct Row<'a> {
    summary: &'a Summary,
    level: LevelSummary,
}

impl Row<'_> {
    /// Sums a theory's `count` over the levels of this row's bucket. No theory has an infinite level.
    fn predicted(&self, theory: Theory, count: fn(&ModelLevel) -> f64) -> Option<f64> {
        let bucket = self.level.bucket;
        let solution = self.summary.theory(theory).filter(|_| bucket != INFINITE_BUCKET)?;
        let levels_in_bucket = if bucket == HIGHER_BUCKET { usize::MAX } else { 1 };
        Some(solution.levels().iter().skip(bucket).take(levels_in_bucket).fold(0.0, |sum, level| sum + count(level)))
    }

    fn bucket_name(&self) -> &'static str {
        match self.level.bucket {
            HIGHER_BUCKET => "and_higher",
            INFINITE_BUCKET => "infinite",
            _ => "level",
        }
    }
}

pub fn levels(results: &Results) -> Table<'_> {
    let rows =
        results.points.iter().flat_map(|summary| summary.levels().into_iter().map(move |level| Row { summary, level }));
    Columns::<Row<'_>>::new()
        .include(coordinate_columns(), |row| &row.summary.point)
        .column("level", |row| row.level.level().map_or(Cell::from("inf"), Cell::from))
        .column("population", |row| row.level.population().value())
        .column("population_se", |row| row.level.population().standard_error())
        .column("aggregate", |row| row.level.aggregate().value())
        .column("aggregate_se", |row| row.level.aggregate().standard_error())
        .column("unstable", |row| row.level.unstable().value())
        .column("unstable_se", |row| row.level.unstable().standard_error())
        .column("model_population", |row| row.predicted(Theory::Paper, ModelLevel::population))
        .column("model_aggregate", |row| row.predicted(Theory::Paper, ModelLevel::aggregate))
        .column("model_unstable", |row| row.predicted(Theory::Paper, ModelLevel::unstable))
        .column("bucket", |row| row.bucket_name())
        .column("token_population", |row| row.predicted(Theory::Tokens, ModelLevel::population))
        .column("token_aggregate", |row| row.predicted(Theory::Tokens, ModelLevel::aggregate))
        .column("token_unstable", |row| row.predicted(Theory::Tokens, ModelLevel::unstable))
        .include(variant_columns(), |row| &row.summary.point)
        .include(movement_columns(), |row| &row.summary.point)
        .include(network_columns(&results.manifest.network), |row| &row.summary.point)
        .into_table(rows)
}
