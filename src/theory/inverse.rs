//! The model turned round: which ratio, or which degree, gives an accuracy.

use super::solve;
use crate::error::Result;
use crate::scenario::limits;

/// The model's mean count as a share of the mean size.
pub fn accuracy(nodes: u64, degree: f64, ratio: f64) -> Result<f64> {
    Ok(solve(nodes, degree, ratio)?.estimate() / (nodes as f64 + 1.0))
}

/// The accuracy of an arbitrarily fast protocol: the share of the nodes connected to the root.
pub fn ceiling(nodes: u64, degree: f64) -> Result<f64> {
    accuracy(nodes, degree, 1e12)
}

/// The lowest ratio that reaches `target`, if any within the limits does.
pub fn ratio_for(nodes: u64, degree: f64, target: f64) -> Result<Option<f64>> {
    let (mut low, mut high) = (*limits::RATIO.start(), *limits::RATIO.end());
    if accuracy(nodes, degree, high)? < target {
        return Ok(None);
    }
    for _ in 0..60 {
        let middle = (low * high).sqrt();
        if accuracy(nodes, degree, middle)? < target { low = middle } else { high = middle }
    }
    Ok(Some(high))
}

/// The lowest whole degree above `degree` at which `target` can be reached, with its ratio.
pub fn degree_for(nodes: u64, degree: f64, target: f64) -> Option<(f64, f64)> {
    (degree as u32 + 1..=100).map(f64::from).find_map(|degree| Some((degree, ratio_for(nodes, degree, target).ok()??)))
}
