//! The grid and Table 1 of Krishnamurthy, Ardelius, Aurell, Dam, Stadler and Wuhib,
//! "The Accuracy of Tree-based Counting in Dynamic Networks".

use crate::scenario::Point;

pub const NODES: [u64; 3] = [1000, 10_000, 100_000];
pub const DEGREES: [f64; 3] = [4.0, 6.0, 8.0];
pub const RATIOS: [f64; 4] = [1.0, 10.0, 100.0, 1000.0];

/// |model - simulation| / simulation in hundredths, by size, ratio and degree.
const TABLE_1: [[[u8; 3]; 4]; 3] = [
    [[3, 5, 7], [2, 0, 1], [2, 0, 1], [3, 0, 0]],
    [[12, 27, 28], [11, 0, 4], [3, 1, 0], [9, 0, 0]],
    [[37, 56, 65], [58, 10, 0], [16, 2, 0], [4, 0, 0]],
];

/// The model's relative error as the paper prints it.
pub fn printed_error(point: &Point) -> Option<f64> {
    let size = NODES.iter().position(|&nodes| nodes == point.nodes)?;
    let ratio = RATIOS.iter().position(|&ratio| ratio == point.ratio)?;
    let degree = DEGREES.iter().position(|&degree| degree == point.degree)?;
    Some(f64::from(TABLE_1[size][ratio][degree]) / 100.0)
}
