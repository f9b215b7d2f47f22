//! Points in the user's own terms: in real units where there are any, and by what sets them apart.

use crate::results::{Results, Summary};
use crate::scenario::{Messaging, Point};
use crate::units::format::{duration, percent, short, significant};

#[derive(Debug, Clone, Copy, Default)]
pub struct Terms {
    pub lifetime_seconds: Option<f64>,
    /// Which of [`Self::conditions`] differ between the points.
    varies: [bool; 4],
}

impl Terms {
    pub fn new(lifetime_seconds: Option<f64>, points: &[Point]) -> Self {
        let mut terms = Self { lifetime_seconds, varies: [false; 4] };
        let mut all = points
            .iter()
            .filter_map(|point| point.messaging)
            .map(|own| (own.clock, [own.loss, own.delay, own.timeout]));
        if let Some((clock, lags)) = all.next() {
            terms.varies[0] = all.clone().any(|other| other.0 != clock);
            (0..3).for_each(|index| terms.varies[1 + index] = all.clone().any(|other| other.1[index] != lags[index]));
        }
        terms
    }

    pub fn of(results: &Results) -> Self {
        Self::new(results.manifest.network.lifetime_seconds, &results.manifest.points)
    }

    /// A time that is given in lifetimes.
    pub fn span(&self, lifetimes: f64) -> String {
        match self.lifetime_seconds {
            Some(seconds) => duration(seconds * lifetimes),
            None if lifetimes == 1.0 => "1 lifetime".to_owned(),
            None => format!("{} lifetimes", short(lifetimes)),
        }
    }

    /// Empty without a unit of time.
    pub fn period(&self, ratio: f64) -> String {
        self.lifetime_seconds.map(|seconds| duration(seconds / ratio)).unwrap_or_default()
    }

    pub fn speed(&self, ratio: f64) -> String {
        match self.lifetime_seconds {
            Some(_) => format!("a cycle every {}", self.period(ratio)),
            None => format!("{} cycles per lifetime", short(ratio)),
        }
    }

    pub fn brief_speed(&self, ratio: f64) -> String {
        match self.lifetime_seconds {
            Some(_) => format!("period {}", self.period(ratio)),
            None => format!("r = {}", short(ratio)),
        }
    }

    /// What traffic is counted per, and how many of those make a lifetime.
    pub fn traffic_unit(&self) -> (&'static str, f64) {
        self.lifetime_seconds.map_or(("lifetime", 1.0), |seconds| ("second", seconds))
    }

    /// The messages and the bytes that a node sends in that unit.
    pub fn traffic(&self, point: &Summary) -> [String; 2] {
        [point.messages(), point.bytes()]
            .map(|sent| sent.map(|sent| significant(sent.value() / self.traffic_unit().1, 3)).unwrap_or_default())
    }

    /// The clock, the loss, the delay and the timeout.
    fn conditions(&self, Messaging { clock, loss, delay, timeout, .. }: Messaging) -> [String; 4] {
        let named = |name: &str, value: f64, text: String| {
            if value == 0.0 { format!("no {name}") } else { format!("{name} {text}") }
        };
        [
            format!("{clock} clock"),
            named("loss", loss, percent(loss)),
            named("delay", delay, self.span(delay)),
            named("timeout", timeout, self.span(timeout)),
        ]
    }

    fn conditions_that(&self, vary: bool, point: &Point) -> impl Iterator<Item = String> {
        let all = point.messaging.map(|messaging| self.conditions(messaging));
        all.into_iter().flatten().zip(self.varies).filter(move |&(_, varies)| varies == vary).map(|(text, _)| text)
    }

    /// The conditions that all points share with this one.
    pub fn shared(&self, point: &Point) -> String {
        self.conditions_that(false, point).collect::<Vec<String>>().join(", ")
    }

    /// The conditions that set this point apart.
    pub fn distinct(&self, point: &Point) -> String {
        self.conditions_that(true, point).collect::<Vec<String>>().join(", ")
    }

    /// The protocol, with the conditions that set it apart. Empty in the paper's model.
    pub fn variant(&self, point: &Point) -> String {
        let protocol = point.messaging.map(|messaging| messaging.protocol.0.to_owned());
        protocol.into_iter().chain(self.conditions_that(true, point)).collect::<Vec<String>>().join(", ")
    }

    pub fn point(&self, point: &Point) -> String {
        let place = format!(
            "N={}, d={}, {}",
            point.nodes,
            short(point.degree),
            self.brief_speed(point.ratio).replace(" = ", "=")
        );
        if point.messaging.is_some() { format!("{place}, {}", self.variant(point)) } else { place }
    }
}
