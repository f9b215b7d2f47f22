//! Says where a count is blamed for nodes that the root cannot reach.

use super::formatter::UnitFormatter;
use crate::results::{Results, Summary};
use crate::units::format::{percent, significant};

/// Partitions are mentioned from this share of the time on.
const NOTABLE_SHARE: f64 = 0.01;
/// Fewer observations than this may be chance.
const FEWEST_OBSERVATIONS: u64 = 3;

pub const WAY_OUT: &str = "--against reachable judges the count against the nodes that the root can reach.";

/// The share of the time in which even a perfect count of the reachable nodes is outside the `tolerance`. It is `None`
/// unless `point` is judged against the live nodes, and that has been seen often enough.
pub fn share_outside(point: &Summary, tolerance: f64) -> Option<f64> {
    let (outside, all) = point.reachable_shares.count_below((1.0 - tolerance).max(0.0));
    (point.against().is_live() && outside >= FEWEST_OBSERVATIONS).then(|| outside as f64 / all as f64)
}

/// Says how often partitions alone keep a count from the `tolerance`, which is the `share` of the time.
pub fn finding(share: f64, tolerance: f64) -> String {
    format!(
        "for about {}% of the time, more than {} of the live nodes are cut off from the root",
        significant(100.0 * share, 2),
        percent(tolerance)
    )
}

/// Names the point that partitions harm the most, if they matter at any.
pub fn note(results: &Results) -> Option<String> {
    let tolerance = results.manifest.tolerance?;
    let shares = results.points.iter().filter_map(|point| Some((point, share_outside(point, tolerance)?)));
    let (point, share) = shares.filter(|&(_, share)| share >= NOTABLE_SHARE).max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    let place = if results.points.len() > 1 {
        format!(" at {}", UnitFormatter::of(results).point(&point.point))
    } else {
        String::new()
    };
    Some(format!("Partitions alone keep the count from the tolerance{place}: {}. {WAY_OUT}", finding(share, tolerance)))
}
