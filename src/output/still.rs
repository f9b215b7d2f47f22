//! Says how a result compares with the count that sits still.

use super::prose::within_label;
use super::wording::Wording;
use crate::results::{Results, Summary};
use crate::units::format::{percent, short};

/// Says what the count that sits still achieves at `point`.
pub fn figures(results: &Results, point: &Summary) -> Option<String> {
    let (error, within) = (point.still_error()?.value(), point.still_within()?.value());
    let (count, label) = (short(point.still()?.count), within_label(results));
    Some(format!("always saying {count} is off by {}, and {label} for {} of the time", percent(error), percent(within)))
}

/// The cell of a table that says whether `point` has less error.
pub fn verdict(point: &Summary) -> Option<&'static str> {
    point.still().map(|_| if point.is_no_better_than_still() { "no better" } else { "better" })
}

/// A sentence for the answer on these `points`, whose least error is at `best`. A single point that is better needs none.
pub fn sentence(results: &Results, points: &[&Summary], best: &Summary) -> Option<String> {
    let figures = figures(results, best)?;
    let (points, no_better) = (points.len(), points.iter().filter(|point| point.is_no_better_than_still()).count());
    Some(Wording::of(&best.point).fill(&match (points, no_better) {
        (1, 0) => return None,
        (1, _) => format!("That is no better than [a count] that sits still: {figures}."),
        (_, 0) => format!("Every point beats [a count] that sits still. At the best one, {figures}."),
        _ => format!(
            "At {no_better} of the {points} points, the [count] is no better than one that sits still. At the best point, {figures}."
        ),
    }))
}
