//! The ratio of two means over independent replicas.

use super::Mean;

/// Running sums of pairs, up to their third powers. The same order gives the same bits.
#[derive(Debug, Clone, Copy, Default)]
pub struct RatioMoments {
    count: u32,
    /// The first pair's ratio. The sums are of the excess over it, so that little cancels.
    origin: f64,
    /// The sums, indexed by the power of that excess and by the power of the denominator.
    sums: [[f64; 4]; 4],
}

impl RatioMoments {
    pub fn add(&mut self, numerator: f64, denominator: f64) {
        // Pairs of zeros fit any ratio.
        if self.denominators() == 0.0 && denominator != 0.0 {
            self.origin = numerator / denominator;
        }
        self.count += 1;
        let powers = |value: f64| [1.0, value, value * value, value * value * value];
        for (row, excess) in self.sums.iter_mut().zip(powers(numerator - self.origin * denominator)) {
            row.iter_mut().zip(powers(denominator)).for_each(|(sum, denominator)| *sum += excess * denominator);
        }
    }

    fn denominators(&self) -> f64 {
        let [[_, sum, ..], ..] = self.sums;
        sum
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// The ratio of the sums, which is known to be at most `highest`. Its error comes from the replicas' residuals.
    pub fn mean(&self, highest: f64) -> Mean {
        self.mean_within(0.0, highest)
    }

    /// The ratio of the sums where it may be any number, or `None` if all denominators were 0.
    pub fn signed_mean(&self) -> Option<Mean> {
        (self.denominators() > 0.0).then(|| self.mean_within(f64::NEG_INFINITY, f64::INFINITY))
    }

    fn mean_within(&self, lowest: f64, highest: f64) -> Mean {
        /// Beside the squared numerators, a smaller variance is only rounding.
        const LEAST_RELATIVE_VARIANCE: f64 = 1e-24;
        let count = f64::from(self.count);
        // With e for the excess and d for the denominator, `e2_d` is the sum of e² d, and so on.
        let [[_, d, d2, d3], [e, e_d, e_d2, _], [e2, e2_d, ..], [e3, ..]] = self.sums;
        // A replica's residual is its e less `shift` times its d.
        let shift = e / d;
        let residual_squares = (e2 - 2.0 * shift * e_d + shift * shift * d2).max(0.0);
        let residual_cubes = e3 - 3.0 * shift * e2_d + 3.0 * shift * shift * e_d2 - shift * shift * shift * d3;
        let variance = residual_squares / (count - 1.0);
        let has_skew = self.count > 2 && variance > LEAST_RELATIVE_VARIANCE * (self.origin * d / count).powi(2);
        let skewness = if has_skew {
            residual_cubes * count / ((count - 1.0) * (count - 2.0)) / (variance * variance.sqrt())
        } else {
            0.0
        };
        Mean {
            value: (self.origin + shift).clamp(lowest, highest),
            standard_error: (self.count > 1).then(|| (variance * count).sqrt() / d),
            replicas: self.count,
            skewness,
            lowest,
            highest,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_is_that_of_the_residuals() {
        let mut moments = RatioMoments::default();
        [(9.0, 10.0), (21.0, 20.0), (30.0, 30.0)]
            .into_iter()
            .for_each(|(numerator, denominator)| moments.add(numerator, denominator));
        // The residuals are -1, 1 and 0.
        let mean = moments.mean(f64::INFINITY);
        assert!(
            (mean.value() - 1.0).abs() < 1e-15
                && (mean.standard_error().unwrap() - 1.0 / 3f64.sqrt() / 20.0).abs() < 1e-15
        );
        assert!(mean.skewness.abs() < 1e-12);
    }

    #[test]
    fn an_interval_is_longer_on_the_side_of_the_tail() {
        let mut moments = RatioMoments::default();
        (0..30).for_each(|index| moments.add(if index % 10 == 0 { 0.5 } else { 0.1 }, 1.0));
        let mean = moments.mean(1.0);
        let ((low, high), half) = (mean.interval().unwrap(), mean.half_width(0.95).unwrap());
        assert!((mean.value() - low - half).abs() < 1e-15 && high - mean.value() > 1.2 * half);
    }
}
