//! The count after a shock or a trace, over all replicas.

use super::axis::Scale;
use super::figure::{Figure, Series, drop_crowded_bands};
use super::painter::{Group, Painter, quantity_label};
use super::time::{banded, cut_off, quantiles};
use crate::output::wording::Wording;
use crate::results::{ShockBin, Summary};
use crate::scenario::Shock;

impl Painter<'_> {
    /// Draws the count since the shock, for points of one network under one shock.
    pub fn since_shock(&self, group: &Group<'_>) -> Figure {
        let first = group[0];
        let wording = Wording::of(&first.point);
        // All figures get the same unit, which suits the first recovery of the study.
        let mut medians = self.points.iter().filter_map(|point| point.recovery_quantile(0.5));
        let typical = medians.find(|median| median.is_finite() && *median > 0.0);
        let (unit_name, unit) = self.time_unit(typical.unwrap_or(first.point.duration() - first.point.warmup));
        let mut style_of = self.palette.styler();
        let count = |point: &&Summary| {
            let label = self.label(point, &self.points);
            let band = point.time_series.since_shock.iter().map(|all| quantiles(all.end * unit, &all.counts));
            banded(label.unwrap_or(wording.fill("root's [count]")), style_of(point), band.collect())
        };
        let mut series: Vec<Series> = group.iter().map(count).collect();
        let has_bands = !drop_crowded_bands(&mut series);
        let key = if has_bands { "Medians, and 5% to 95% of replicas" } else { "Medians of the replicas" };
        // The fastest point's bins begin earliest.
        let finest = group.iter().map(|point| &point.time_series.since_shock).max_by_key(|bins| bins.len());
        let size = |all: &ShockBin| (all.end * unit, all.sizes.quantile(0.5));
        let line = finest.into_iter().flatten().map(size).collect();
        let truth = Series { label: Wording::truth(&first.point), line, ..Series::default() };
        let notes = std::iter::once(key.to_owned()).chain(cut_off(&mut series, &truth, wording)).collect();
        series.push(truth);
        series.retain(|series| !series.line.is_empty());
        let occasion = match first.shock() {
            Shock::None => "the last event",
            Shock::Split { .. } => "the healing",
            Shock::Restart { .. } => "the restart",
            Shock::Fail(_) | Shock::Join(_) => "the shock",
        };
        let x = format!("time since {occasion} ({unit_name})");
        let panel = self.panel_of_churn("shock", first, (&x, Scale::Log), (&quantity_label(first), Scale::Linear));
        Figure { series, notes, ..panel }
    }
}
