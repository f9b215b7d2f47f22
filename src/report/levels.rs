//! The tree, level by level.

use super::axis::Scale;
use super::figure::{BLACK_SERIES, Figure, Series};
use super::painter::{Group, Painter, notes, spread, thinned};
use crate::results::{LevelSummary, Summary};
use crate::statistics::LISTED_LEVELS;
use crate::theory::{ModelLevel, Solution};

/// Levels that hold fewer nodes on average are noise, and would squeeze the rest.
const FEWEST_NODES: f64 = 0.2;

impl Painter<'_> {
    /// `quantity` counts through population, aggregate and unstable share.
    pub fn by_level(&self, group: &Group<'_>, quantity: usize) -> Figure {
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
            let curve = |solution: Option<&Solution>| {
                solution
                    .iter()
                    .flat_map(|solution| solution.levels())
                    .enumerate()
                    .map(|(x, level)| (x as f64, modelled(level)))
                    .collect()
            };
            // Parts that count to infinity leave a thin, long tail, which the model does not have.
            let deepest = point
                .model()
                .and_then(|model| model.levels().iter().rposition(|level| level.population() >= FEWEST_NODES));
            let end = deepest.map_or(LISTED_LEVELS, |deepest| LISTED_LEVELS.min(deepest + 2));
            Series {
                label: self.formatter.brief_speed(point.ratio()),
                style,
                points: point
                    .levels()
                    .iter()
                    .filter(|level| level.bucket < end && level.population().value() >= FEWEST_NODES)
                    .map(simulated)
                    .collect(),
                line: curve(point.tokens()),
                dashed: curve(point.model()),
                band: Vec::new(),
            }
        };
        let mut series: Vec<Series> = thinned(group).map(series).collect();
        // The theories' populations do not depend on the ratio, so one line of each serves all.
        if quantity == 0 && series.len() > 1 && !series[0].dashed.is_empty() {
            let mut theory = Series { label: "theory, any r".to_owned(), style: BLACK_SERIES, ..Series::default() };
            for series in &mut series {
                (theory.line, theory.dashed) = (std::mem::take(&mut series.line), std::mem::take(&mut series.dashed));
            }
            series.insert(0, theory);
        }
        let panel = Self::panel(kind, group[0], ("level x", Scale::Whole), (label, scale));
        self.of_variant(Figure { series, notes: notes(group), ..panel }, group[0])
    }
}
