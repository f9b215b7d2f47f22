//! A time of each replica, such as that to recover from a shock. Some may be infinite, so they are judged by their ranks.

use statrs::distribution::{Binomial, DiscreteCDF};

/// The times are in rising order, and there is at least one.
pub struct Durations(Vec<f64>);

impl Durations {
    pub fn new(mut times: Vec<f64>) -> Option<Self> {
        times.sort_unstable_by(f64::total_cmp);
        (!times.is_empty()).then_some(Self(times))
    }

    /// The least time that `share` of them do not exceed.
    pub fn quantile(&self, share: f64) -> f64 {
        self.0[((share * self.0.len() as f64 - 1e-9).ceil() as usize).clamp(1, self.0.len()) - 1]
    }

    /// The two times that hold the true median between them with a chance of 95% or more. It takes at least six
    /// replicas.
    pub fn median_interval(&self) -> Option<(f64, f64)> {
        let below_median = Binomial::new(0.5, self.0.len() as u64).ok()?;
        let ranks: Vec<u64> = (0..self.0.len() as u64 / 2).collect();
        let rank = ranks.partition_point(|&rank| below_median.cdf(rank) <= 0.025).checked_sub(1)?;
        Some((self.0[rank], self.0[self.0.len() - 1 - rank]))
    }

    pub fn finite_share(&self) -> f64 {
        self.0.partition_point(|time| time.is_finite()) as f64 / self.0.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_medians_interval_has_the_ranks_of_the_printed_tables() {
        let ranks = |count: u32| Durations::new((1..=count).map(f64::from).collect()).unwrap().median_interval();
        assert_eq!([5, 6, 20, 100].map(ranks), [None, Some((1.0, 6.0)), Some((6.0, 15.0)), Some((40.0, 61.0))]);
        let some = Durations::new(vec![f64::INFINITY, 3.0, 1.0, 2.0]).unwrap();
        assert_eq!((some.quantile(0.5), some.quantile(0.95), some.finite_share()), (2.0, f64::INFINITY, 0.75));
    }
}
