//! Means over independent replicas, with Student's t intervals.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// Running moments of the replicas' integer sums. The same order gives the same bits.
#[derive(Debug, Clone, Copy, Default)]
pub struct Moments {
    count: u32,
    sum: i128,
    squared_deviations: f64,
}

impl Moments {
    pub fn add(&mut self, value: impl Into<i128>) {
        let (value, before) = (value.into(), f64::from(self.count));
        if self.count > 0 {
            // Welford's update, with the deviation taken in integers so that nothing cancels.
            let deviation = (value * i128::from(self.count) - self.sum) as f64 / before;
            self.squared_deviations += deviation * deviation * before / (before + 1.0);
        }
        self.count += 1;
        self.sum += value;
    }

    /// The mean per sample, where each sum is over `samples` samples.
    pub fn mean(&self, samples: u32) -> Mean {
        let (count, samples) = (f64::from(self.count), f64::from(samples));
        let standard_error =
            (self.count > 1).then(|| (self.squared_deviations / (count - 1.0) / count).sqrt() / samples);
        Mean {
            value: self.sum as f64 / (count * samples),
            standard_error,
            replicas: self.count,
            skewness: 0.0,
            lowest: f64::NEG_INFINITY,
            highest: f64::INFINITY,
        }
    }
}

/// A mean over replicas, with its uncertainty.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mean {
    pub(super) value: f64,
    pub(super) standard_error: Option<f64>,
    pub(super) replicas: u32,
    /// The skewness of the replicas' values if the interval allows for it, and otherwise 0.
    pub(super) skewness: f64,
    /// The lowest and the highest value that the true mean can have.
    pub(super) lowest: f64,
    pub(super) highest: f64,
}

impl Mean {
    /// The mean over all replicas.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The standard error, from the spread of the replicas' means. One replica has none.
    pub fn standard_error(&self) -> Option<f64> {
        self.standard_error
    }

    /// The ends of the 95% confidence interval. One replica has none. That of an average over time
    /// is longer on the side where the replicas have a tail.
    pub fn interval(&self) -> Option<(f64, f64)> {
        let half = self.half_width(0.95)?;
        let (below, above) = match self.skewness {
            0.0 => (half, half),
            ..0.0 => (self.towards_tail(half), half),
            _ => (half, self.towards_tail(half)),
        };
        Some(((self.value - below).max(self.lowest), (self.value + above).min(self.highest)))
    }

    /// The interval's length on the side of the tail. Replicas that have met few of the tail's values understate both
    /// the mean and the spread. Hall's transformation (J. R. Statist. Soc. B 54, 1992) undoes that to first order.
    fn towards_tail(&self, half: f64) -> f64 {
        let error = self.standard_error.unwrap_or(0.0);
        let skewness_of_mean = self.skewness.abs() / f64::from(self.replicas).sqrt();
        let quantile = 3.0 / skewness_of_mean
            * (1.0 - libm::cbrt(1.0 - skewness_of_mean * (half / error + skewness_of_mean / 6.0)));
        half.max(quantile * error)
    }

    pub(crate) fn over(self, divisor: f64) -> Self {
        Self {
            value: self.value / divisor,
            standard_error: self.standard_error.map(|error| error / divisor),
            lowest: self.lowest / divisor,
            highest: self.highest / divisor,
            ..self
        }
    }

    /// Half the length of the 95% interval.
    pub(crate) fn margin(&self) -> Option<f64> {
        if self.skewness == 0.0 { self.half_width(0.95) } else { self.interval().map(|(low, high)| (high - low) / 2.0) }
    }

    pub(crate) fn half_width(&self, confidence: f64) -> Option<f64> {
        self.standard_error.map(|error| error * t_quantile(0.5 + confidence / 2.0, f64::from(self.replicas - 1)))
    }
}

fn t_quantile(share: f64, freedom: f64) -> f64 {
    if freedom <= 200.0 {
        return StudentsT::new(0.0, 1.0, freedom).expect("freedom is positive").inverse_cdf(share);
    }
    // Fisher's series is good to seven digits here, and far quicker.
    let z = Normal::standard().inverse_cdf(share);
    z + (z.powi(3) + z) / (4.0 * freedom) + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * freedom * freedom)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_printed_tables() {
        for (freedom, expected) in [(1.0, 12.7062), (4.0, 2.7764), (30.0, 2.0423), (200.0, 1.9719), (1000.0, 1.9623)] {
            assert!((t_quantile(0.975, freedom) - expected).abs() < 1e-4, "{freedom}");
        }
    }

    #[test]
    fn large_offsets_do_not_cancel() {
        let mut moments = Moments::default();
        moments.add(u64::MAX - 4);
        assert_eq!(moments.mean(1).interval(), None);
        moments.add(u64::MAX - 2);
        moments.add(u64::MAX);
        assert!((moments.mean(2).standard_error().unwrap() - 1.0 / 3f64.sqrt()).abs() < 1e-12);
    }
}
