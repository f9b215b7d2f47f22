//! A linear or logarithmic axis that fits its data.

use crate::units::format::significant;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

/// A logarithmic axis shows at most this many powers of ten.
const DECADES: f64 = 8.0;
/// The labels of more ticks could overlap.
const MOST_TICKS: usize = 7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// The axis is linear, with ticks at whole numbers.
    Whole,
    Linear,
    /// The axis is linear, and begins at the least value.
    Tight,
    Log,
    /// The axis is linear from zero, unless the values span more than a factor of 30.
    Fitting,
}

#[derive(Debug, Clone, Copy)]
pub struct Axis {
    scale: Scale,
    pub low: f64,
    pub high: f64,
}

impl Axis {
    pub fn fitting(scale: Scale, values: &[f64]) -> Self {
        let finite = values.iter().copied().filter(|value| value.is_finite());
        let high = finite.clone().reduce(f64::max).filter(|&high| high > 0.0).unwrap_or(1.0);
        let least_positive = finite.clone().filter(|&value| value > 0.0).fold(high, f64::min);
        if scale == Scale::Log || (scale == Scale::Fitting && high > 30.0 * least_positive) {
            let low = least_positive.max(high * 10f64.powf(-DECADES));
            let margin = (high / low).powf(0.04).max(1.15);
            return Self { scale: Scale::Log, low: low / margin, high: high * margin };
        }
        match scale {
            Scale::Whole => Self { scale, low: -0.02 * high - 0.2, high: 1.02 * high + 0.2 },
            Scale::Tight => {
                let low = finite.fold(high, f64::min);
                let margin = (0.04 * (high - low)).max(1e-3 * high);
                Self { scale: Scale::Linear, low: (low - margin).max(0.0), high: high + margin }
            }
            _ => Self { scale: Scale::Linear, low: 0.0, high: 1.04 * high },
        }
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.low, self.high)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first_pixel, last_pixel): (i32, i32)) -> i32 {
        let [low, high, value] =
            [self.low, self.high, *value].map(|value| if self.scale == Scale::Log { value.ln() } else { value });
        first_pixel + (f64::from(last_pixel - first_pixel) * (value - low) / (high - low)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        if self.scale != Scale::Log {
            let ticks = RangedCoordf64::from(self.low..self.high).key_points(MOST_TICKS);
            return ticks
                .into_iter()
                .filter(|tick| self.scale != Scale::Whole || (tick - tick.round()).abs() < 1e-9)
                .collect();
        }
        let steps: &[f64] = match self.high / self.low {
            ..4.0 => &[1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0],
            ..100.0 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let powers = self.low.log10().floor() as i32..=self.high.log10() as i32;
        powers
            .flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)))
            .filter(|&tick| self.holds(tick))
            .collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        match value.abs() {
            size if size < 1e-9 * self.high && self.scale != Scale::Log => "0".to_owned(),
            size if (0.999e-3..1e6).contains(&size) => significant(*value, 6),
            _ => format!("{value:.1e}").replace(".0e", "e"),
        }
    }
}
