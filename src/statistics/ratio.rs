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
    pub fn add(&mut self, above: f64, below: f64) {
        // Pairs of zeros fit any ratio.
        if self.sums[0][1] == 0.0 && below != 0.0 {
            self.origin = above / below;
        }
        self.count += 1;
        let powers = |value: f64| [1.0, value, value * value, value * value * value];
        for (row, excess) in self.sums.iter_mut().zip(powers(above - self.origin * below)) {
            row.iter_mut().zip(powers(below)).for_each(|(sum, below)| *sum += excess * below);
        }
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
        (self.sums[0][1] > 0.0).then(|| self.mean_within(f64::NEG_INFINITY, f64::INFINITY))
    }

    fn mean_within(&self, lowest: f64, highest: f64) -> Mean {
        let (count, sums) = (f64::from(self.count), &self.sums);
        let shift = sums[1][0] / sums[0][1];
        let squares = (sums[2][0] - 2.0 * shift * sums[1][1] + shift * shift * sums[0][2]).max(0.0);
        let cubes = sums[3][0] - 3.0 * shift * sums[2][1] + 3.0 * shift * shift * sums[1][2]
            - shift * shift * shift * sums[0][3];
        let variance = squares / (count - 1.0);
        let has_skew = self.count > 2 && variance > 1e-24 * (self.origin * sums[0][1] / count).powi(2);
        let skewness =
            if has_skew { cubes * count / ((count - 1.0) * (count - 2.0)) / (variance * variance.sqrt()) } else { 0.0 };
        Mean {
            value: (self.origin + shift).clamp(lowest, highest),
            standard_error: (self.count > 1).then(|| (variance * count).sqrt() / sums[0][1]),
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
        [(9.0, 10.0), (21.0, 20.0), (30.0, 30.0)].into_iter().for_each(|(above, below)| moments.add(above, below));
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
