//! The tables of `churnsim solve`.

use super::cells::coordinate_columns;
use crate::output::table::{Columns, Table};
use crate::scenario::Point;
use crate::theory::{ModelLevel, Solution};

/// The solutions of both theories at one point.
pub struct Solved {
    pub point: Point,
    pub period_seconds: Option<f64>,
    pub model: Solution,
    /// The token theory has no solution where the tree is too deep.
    pub tokens: Option<Solution>,
}

pub fn solved_summary(solved: &[Solved]) -> Table<'_> {
    Columns::<&Solved>::new()
        .include(coordinate_columns(), |row| &row.point)
        .column("model_estimate", |row| row.model.estimate())
        .column("token_estimate", |row| row.tokens.as_ref().map(Solution::estimate))
        .column("period_seconds", |row| row.period_seconds)
        .into_table(solved)
}

struct LevelRow<'a> {
    solved: &'a Solved,
    level: usize,
    of_model: &'a ModelLevel,
}

impl LevelRow<'_> {
    /// Past its last level, the token theory has no nodes.
    fn of_tokens(&self, count: fn(&ModelLevel) -> f64) -> Option<f64> {
        self.solved.tokens.as_ref().map(|tokens| tokens.levels().get(self.level).map_or(0.0, count))
    }
}

pub fn solved_levels(solved: &[Solved]) -> Table<'_> {
    let rows = solved.iter().flat_map(|solved| {
        solved.model.levels().iter().enumerate().map(move |(level, of_model)| LevelRow { solved, level, of_model })
    });
    Columns::<LevelRow<'_>>::new()
        .include(coordinate_columns(), |row| &row.solved.point)
        .column("level", |row| row.level)
        .column("model_population", |row| row.of_model.population())
        .column("model_aggregate", |row| row.of_model.aggregate())
        .column("model_unstable", |row| row.of_model.unstable())
        .column("token_population", |row| row.of_tokens(ModelLevel::population))
        .column("token_aggregate", |row| row.of_tokens(ModelLevel::aggregate))
        .column("token_unstable", |row| row.of_tokens(ModelLevel::unstable))
        .into_table(rows)
}
