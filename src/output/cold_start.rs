//! Finds out whether the error on a trace comes from the cold start, in which the root begins with a count of 1.

use crate::results::{Manifest, Summary};
use crate::statistics::{Bin, Comparison};

/// A count that is this close to the size has converged, however much closer it comes later.
const CONVERGED_ERROR: f64 = 0.01;
/// The cold start is reported if it causes at least this share of the error.
const NOTABLE_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub struct ColdStart {
    /// The lifetimes from the replica's start to the end of the cold start.
    pub length: f64,
    /// Its share of the measured error.
    pub share: f64,
}

/// Judges by the course of the first replica. The cold start lasts until the error first falls to the median of the
/// run's second half.
pub fn of(manifest: &Manifest, point: &Summary) -> Option<ColdStart> {
    manifest.network.trace.as_ref()?;
    let bins = &point.time_series.courses.whole;
    let error = |bin: &Bin| Comparison::new(bin.count.into(), bin.size.into(), 0.0).error;
    let mut later_errors: Vec<f64> = bins[bins.len() / 2..].iter().map(error).collect();
    later_errors.sort_unstable_by(f64::total_cmp);
    let usual_error = later_errors.get(later_errors.len() / 2)?.max(CONVERGED_ERROR);
    let cold_bins = bins.iter().position(|bin| error(bin) <= usual_error)?;

    // A bin that is measured only in part is left out.
    let (bin_length, measured_from) = (f64::from(bins[0].end), manifest.measured_from(&point.point));
    let first_measured = (measured_from / bin_length - 1e-3).ceil() as usize;
    let total_error = |bins: &[Bin]| bins.iter().map(error).sum::<f64>();
    let share = total_error(bins.get(first_measured..cold_bins)?) / total_error(&bins[first_measured..]);
    (share >= NOTABLE_SHARE).then_some(ColdStart { length: cold_bins as f64 * bin_length, share })
}
