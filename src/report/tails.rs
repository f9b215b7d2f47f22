//! The share of the time above each error.

use super::axis::Scale;
use super::figure::{Figure, Series};
use super::painter::{Group, Painter};
use crate::output::tables::listed_errors;
use crate::output::wording::Wording;
use crate::results::Summary;
use crate::sorting::sort_by_number;
use crate::statistics::ErrorDistribution;
use crate::units::format::percent;

/// A curve is flat up to the errors that are exceeded for nearly all of the time. It begins where it has fallen to
/// about this share of its height, or at the tolerance if that comes first.
const FLAT_ABOVE: f64 = 0.98;

fn curve(errors: Option<&ErrorDistribution>, tolerance: f64) -> Vec<(f64, f64)> {
    let Some(errors) = errors else { return Vec::new() };
    let mut listed = listed_errors(errors);
    // The curve ends just before the highest error, above which the share is 0.
    listed.insert(listed.len() - 1, errors.highest() * (1.0 - 1e-3));
    listed.push(tolerance);
    sort_by_number(&mut listed, |&error| error);
    let mut line: Vec<(f64, f64)> = listed.into_iter().map(|error| (error, errors.share_above(error))).collect();
    line.retain(|&(error, share)| error > 0.0 && share > 0.0);
    let is_flat = |&(error, share): &(f64, f64)| error < tolerance && share > FLAT_ABOVE * errors.share_above(0.0);
    line.split_off(line.partition_point(is_flat).saturating_sub(1))
}

impl Painter<'_> {
    /// Draws a curve for each point of one network.
    pub fn tails(&self, group: &Group<'_>) -> Figure {
        let tolerance = self.results.manifest.tolerance.unwrap_or(0.0);
        let mut style_of = self.palette.styler();
        let of_point = |point: &&Summary| {
            let label = self.label(point, group).unwrap_or(self.formatter.brief_speed(point.ratio()));
            Series { label, style: style_of(point), line: curve(point.errors(), tolerance), ..Series::default() }
        };
        let mut series: Vec<Series> = group.iter().map(of_point).collect();
        series.retain(|series| !series.line.is_empty());
        series.extend(Series::still(curve(group[0].still().as_ref().map(|still| &still.errors), tolerance)));
        let least_share = series.iter().flat_map(|series| &series.line).map(|&(_, share)| share).reduce(f64::min);
        if let Some(least_share) = least_share.filter(|_| tolerance > 0.0) {
            let (label, line) =
                (format!("tolerance {}", percent(tolerance)), vec![(tolerance, least_share), (tolerance, 1.0)]);
            series.push(Series { label, line, ..Series::default() });
        }
        let error = Wording::of(&group[0].point).fill("error, |[count] / [size] − 1|");
        let (x, y) = ((error.as_str(), Scale::Log), ("share of the time above it", Scale::Log));
        Figure { series, ..self.panel_of_churn("errors", group[0], x, y) }
    }
}
