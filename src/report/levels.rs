//! Figures of the tree, level by level.

use super::axis::Scale;
use super::figure::{Figure, Series, Spread};
use super::painter::{Group, Painter, left_out, notes, spread, thinned};
use crate::results::{LevelSummary, Summary};
use crate::statistics::LISTED_LEVELS;
use crate::theory::{ModelLevel, Solution};

/// Levels that hold fewer nodes on average are noise, and would distort the axes.
const FEWEST_NODES: f64 = 0.2;

/// What a figure shows of each level.
#[derive(Clone, Copy, PartialEq)]
pub enum LevelQuantity {
    Population,
    Aggregate,
    UnstableShare,
}

impl LevelQuantity {
    fn simulated(self, level: &LevelSummary, nodes: f64) -> Spread {
        let x = level.bucket as f64;
        match self {
            Self::Population => spread(x, level.population(), nodes),
            Self::Aggregate => spread(x, level.aggregate(), nodes),
            Self::UnstableShare => spread(x, level.unstable(), level.population().value()),
        }
    }

    fn modelled(self, level: &ModelLevel, nodes: f64) -> f64 {
        match self {
            Self::Population => level.population() / nodes,
            Self::Aggregate => level.aggregate() / nodes,
            Self::UnstableShare => level.unstable() / level.population(),
        }
    }
}

impl Painter<'_> {
    pub fn by_level(&self, group: &Group<'_>, quantity: LevelQuantity) -> Figure {
        let (kind, label, scale) = match quantity {
            LevelQuantity::Population => ("population", "share of the nodes, Nₓ / N", Scale::Linear),
            LevelQuantity::Aggregate => ("aggregate", "total aggregate, Aₓ / N", Scale::Fitting),
            LevelQuantity::UnstableShare => ("unstable", "unstable share, Nₓᵘˢ / Nₓ", Scale::Fitting),
        };
        let mut style_of = self.palette.styler();
        let series = |point: &&Summary| {
            let nodes = point.nodes() as f64;
            let curve = |solution: Option<&Solution>| {
                solution
                    .iter()
                    .flat_map(|solution| solution.levels())
                    .enumerate()
                    .map(|(x, level)| (x as f64, quantity.modelled(level, nodes)))
                    .collect()
            };
            // Parts that count to infinity leave a thin, long tail, which the model does not have.
            let deepest = point
                .model()
                .and_then(|model| model.levels().iter().rposition(|level| level.population() >= FEWEST_NODES));
            let end = deepest.map_or(LISTED_LEVELS, |deepest| LISTED_LEVELS.min(deepest + 2));
            Series {
                label: self.formatter.brief_speed(point.ratio()),
                style: style_of(point),
                points: point
                    .levels()
                    .iter()
                    .filter(|level| level.bucket < end && level.population().value() >= FEWEST_NODES)
                    .map(|level| quantity.simulated(level, nodes))
                    .collect(),
                line: curve(point.tokens()),
                dashed: curve(point.model()),
                band: Vec::new(),
            }
        };
        let mut series: Vec<Series> = thinned(group).map(series).collect();
        // The theories' populations do not depend on the ratio, so one line of each serves all.
        if quantity == LevelQuantity::Population && series.len() > 1 && !series[0].dashed.is_empty() {
            let mut theory = Series { label: "theory, any r".to_owned(), ..Series::default() };
            for series in &mut series {
                (theory.line, theory.dashed) = (std::mem::take(&mut series.line), std::mem::take(&mut series.dashed));
            }
            series.insert(0, theory);
        }
        let panel = Self::panel(kind, group[0], ("level x", Scale::Whole), (label, scale));
        let notes = notes(group).into_iter().chain(left_out(group)).collect();
        self.of_variant(Figure { series, notes, ..panel }, group[0])
    }
}
