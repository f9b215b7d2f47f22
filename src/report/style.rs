//! How a series looks. A protocol has the same colour in every figure of a report.

use crate::output::formatter::UnitFormatter;
use crate::results::{Results, Summary};
use indexmap::IndexSet;
use plotters::style::{BLACK, RGBColor};

/// The Okabe-Ito palette without its yellow and its black, then three more colours.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(136, 34, 85),
    RGBColor(125, 125, 20),
    RGBColor(51, 34, 136),
];
const GREY: RGBColor = RGBColor(150, 150, 150);
/// A figure has at most this many series, beside those of the truth and the line to beat.
pub const MOST_SERIES: usize = COLOURS.len();

/// The lengths of a dash and of the gap after it, in pixels.
#[derive(Clone, Copy)]
pub struct Dashes {
    pub length: u32,
    pub gap: u32,
}

const PATTERNS: [Option<Dashes>; 4] =
    [None, Some(Dashes { length: 8, gap: 4 }), Some(Dashes { length: 2, gap: 3 }), Some(Dashes { length: 17, gap: 5 })];
/// Once the patterns are used up, they repeat in a colour that is darker by this factor.
const DARKER: f64 = 0.55;
/// The corners of a circle, a triangle, a square and a diamond. They tell series apart in print without colour too.
const MARKERS: [&[(i32, i32)]; 4] = [
    &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
    &[(-5, 4), (0, -5), (5, 4)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(-5, 0), (0, -5), (5, 0), (0, 5)],
];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Style {
    /// The black line of what the others are compared with, such as the true size.
    #[default]
    Reference,
    /// The grey line of the count that sits still.
    Still,
    /// The series of one colour in a figure differ in their `pattern`.
    Coloured { colour: usize, pattern: usize },
}

impl Style {
    pub const fn solid(colour: usize) -> Self {
        Self::Coloured { colour, pattern: 0 }
    }

    pub fn colour(self) -> RGBColor {
        match self {
            Self::Reference => BLACK,
            Self::Still => GREY,
            Self::Coloured { colour, pattern } => {
                let RGBColor(red, green, blue) = COLOURS[colour];
                let shade = |part: u8| (f64::from(part) * DARKER.powi((pattern / PATTERNS.len()) as i32)) as u8;
                RGBColor(shade(red), shade(green), shade(blue))
            }
        }
    }

    pub fn dashes(self) -> Option<Dashes> {
        match self {
            Self::Coloured { pattern, .. } => PATTERNS[pattern % PATTERNS.len()],
            Self::Reference | Self::Still => None,
        }
    }

    pub fn marker(self) -> &'static [(i32, i32)] {
        match self {
            Self::Coloured { colour, pattern } => MARKERS[(colour + pattern) % MARKERS.len()],
            Self::Reference | Self::Still => MARKERS[0],
        }
    }
}

/// The protocol of `point`, without its options.
pub fn protocol_name(point: &Summary) -> &'static str {
    point.point.messaging.unwrap_or_default().name()
}

/// Most figures have one shock, one swing and one aggregate, which their title names. So those need neither a colour nor a
/// place in a label.
pub fn without_churn(formatter: UnitFormatter) -> UnitFormatter {
    formatter.without("shock").without("swing").without("aggregate")
}

/// Says what colours stand for in one report: protocols if it has several, or else the conditions of its one protocol.
/// If those do not vary either, each figure gives its own series a colour each.
pub struct Palette {
    /// This labels the conditions. It is `None` where colours stand for protocols.
    conditions: Option<UnitFormatter>,
    /// The protocol or the conditions that each colour stands for, in the order of the colours.
    meanings: IndexSet<String>,
}

impl Palette {
    pub fn of(results: &Results) -> Self {
        let has_one_protocol = results.points.windows(2).all(|pair| protocol_name(&pair[0]) == protocol_name(&pair[1]));
        let formatter = without_churn(UnitFormatter::of(results));
        let mut palette = Self { conditions: has_one_protocol.then_some(formatter), meanings: IndexSet::new() };
        if results.manifest.uses_messages() {
            palette.meanings = results.points.iter().map(|point| palette.meaning(point)).collect();
        }
        palette
    }

    fn meaning(&self, point: &Summary) -> String {
        self.conditions.map_or(protocol_name(point).to_owned(), |formatter| formatter.variant(&point.point))
    }

    /// Returns a function that gives the styles of one figure's series, each from a point of that series.
    pub fn styler(&self) -> impl FnMut(&Summary) -> Style {
        let mut uses = [0; COLOURS.len()];
        move |point| {
            let fixed_colour = self.meanings.get_index_of(&self.meaning(point)).filter(|_| self.meanings.len() > 1);
            let series_so_far = uses.iter().sum();
            let colour = fixed_colour.unwrap_or(series_so_far) % COLOURS.len();
            uses[colour] += 1;
            Style::Coloured { colour, pattern: uses[colour] - 1 }
        }
    }
}
