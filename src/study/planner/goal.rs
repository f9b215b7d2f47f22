//! What a plan must reach.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    /// The mean count as a share of the size.
    Accuracy(f64),
    /// The share of the time within the tolerance.
    Within(f64),
}

impl Goal {
    pub fn share(self) -> f64 {
        let (Self::Accuracy(share) | Self::Within(share)) = self;
        share
    }

    /// The largest shortfall that meets the goal.
    pub fn allowance(self) -> f64 {
        1.0 - self.share()
    }

    pub fn flag(self) -> &'static str {
        if matches!(self, Self::Accuracy(_)) { "--accuracy" } else { "--within" }
    }

    /// About the logarithm of how many times too large the errors are that fall short by `shortfall`. The goal is met at
    /// 0 and below.
    ///
    /// The errors of a count are spread about exponentially, so a share `shortfall` of them passes the tolerance where
    /// their scale is 1 / −ln(shortfall) of it. Where nearly none or all do, only the mean `error` tells trials apart.
    pub(super) fn excess(self, shortfall: f64, error: f64, tolerance: f64) -> f64 {
        let allowance = self.allowance();
        let Self::Within(_) = self else { return libm::log((shortfall / allowance).clamp(0.2, 100.0)) };
        let scale_of = |share: f64| -1.0 / libm::log(share.clamp(1e-12, 1.0 - 1e-12));
        let (nearly_none, nearly_all) = (allowance / 4.0, (1.0 - self.share() / 4.0).max(0.8));
        let error_in_tolerances = error / tolerance.max(1e-9);
        let scale = match shortfall {
            share if share < nearly_none => scale_of(share).max(0.6 * error_in_tolerances).min(scale_of(nearly_none)),
            share if share > nearly_all => scale_of(share).min(error_in_tolerances + scale_of(nearly_all)),
            share => scale_of(share),
        };
        libm::log(scale / scale_of(allowance))
    }
}
