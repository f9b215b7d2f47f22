//! Describes points for users: in real units where there are any, and by the conditions that set them apart.

use crate::results::Results;
use crate::scenario::{Against, ConditionValue, Messaging, Outages, Point, ReadAt, Shock, Swing};
use crate::statistics::Mean;
use crate::units::format::{duration, percent, short, significant};

#[derive(Debug, Clone, Copy, Default)]
pub struct UnitFormatter {
    pub lifetime_seconds: Option<f64>,
    /// A bit for each of a point's conditions that differs between the points.
    varies: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct TimeUnit {
    pub name: &'static str,
    /// How many of this unit make a lifetime.
    pub per_lifetime: f64,
}

impl UnitFormatter {
    pub fn new(lifetime_seconds: Option<f64>, points: &[Point]) -> Self {
        let unvaried = Self { lifetime_seconds, varies: 0 };
        let differences = |pair: &[Point]| {
            // Under two mean lifetimes, the same time in seconds is two different times in lifetimes.
            let compares_labels = pair[0].choice.lifetime_seconds != pair[1].choice.lifetime_seconds;
            let label = |point: &Point, (name, value): (&str, Option<ConditionValue>)| {
                unvaried.at(point).label(name, value?, true)
            };
            let differ = |one: (&str, Option<ConditionValue>), other: (&str, Option<ConditionValue>)| {
                let is_of_both = one.1.is_some() && other.1.is_some();
                is_of_both
                    && if compares_labels { label(&pair[0], one) != label(&pair[1], other) } else { one != other }
            };
            let both = pair[0].conditions().zip(pair[1].conditions()).enumerate();
            both.map(|(index, (one, other))| u32::from(differ(one, other)) << index).sum::<u32>()
        };
        // A benchmark sets the register model beside the message model, and that is no difference of conditions.
        let has_messages = points.iter().any(|point| point.messaging.is_some());
        let mut alike: Vec<Point> =
            points.iter().filter(|point| point.messaging.is_some() == has_messages).copied().collect();
        // Nor is it one that a count has no values. The points that have them are compared with each other.
        alike.sort_by_key(|point| point.values().is_some());
        Self { lifetime_seconds, varies: alike.windows(2).map(differences).fold(0, |all, bits| all | bits) }
    }

    pub fn of(results: &Results) -> Self {
        Self::new(results.manifest.network.lifetime_seconds, &results.manifest.points)
    }

    /// Takes the unit of time of `point`, in a study with several mean lifetimes. The methods that are given a point
    /// do this themselves.
    pub fn at(self, point: &Point) -> Self {
        Self { lifetime_seconds: point.choice.lifetime_seconds.or(self.lifetime_seconds), ..self }
    }

    /// Leaves the condition of this `name` out of the labels, for a text that names it itself.
    pub fn without(self, name: &str) -> Self {
        let any_point = Point::sampled(1, 0.0, 1.0, 1, 1.0, 0.0);
        let bit = any_point.conditions().position(|(other, _)| other == name).map_or(0, |index| 1 << index);
        Self { varies: self.varies & !bit, ..self }
    }

    /// Formats a time that is given in lifetimes.
    pub fn span(&self, lifetimes: f64) -> String {
        match self.lifetime_seconds {
            Some(seconds) => duration(seconds * lifetimes),
            None if lifetimes == 1.0 => "1 lifetime".to_owned(),
            None => format!("{} lifetimes", short(lifetimes)),
        }
    }

    /// Writes `lifetimes` as a flag takes them.
    pub fn as_typed(&self, lifetimes: f64) -> String {
        self.lifetime_seconds.map_or(short(lifetimes), |lifetime| duration(lifetimes * lifetime).replace(' ', ""))
    }

    /// Formats the period of a cycle. It is empty without a unit of time.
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

    /// The unit of time in which traffic is counted.
    pub fn traffic_unit(&self) -> TimeUnit {
        let second = |per_lifetime: f64| TimeUnit { name: "second", per_lifetime };
        self.lifetime_seconds.map_or(TimeUnit { name: "lifetime", per_lifetime: 1.0 }, second)
    }

    /// The heading of a `column` of rates. Without a mark they are per lifetime, as in the tables.
    pub fn rate_heading(&self, column: &str) -> String {
        format!("{column}{}", if self.lifetime_seconds.is_some() { "/s" } else { "" })
    }

    /// Formats how often a node does something in that unit. It is empty if it was not measured.
    pub fn rate(&self, per_lifetime: Option<Mean>) -> String {
        per_lifetime.map(|rate| self.plain_rate(rate.value())).unwrap_or_default()
    }

    pub fn plain_rate(&self, per_lifetime: f64) -> String {
        significant(per_lifetime / self.traffic_unit().per_lifetime, 3)
    }

    /// Formats the time to notice a shock or to recover from it, which may be "never".
    pub fn recovery(&self, lifetimes: f64) -> String {
        match self.lifetime_seconds {
            _ if lifetimes.is_infinite() => "never".to_owned(),
            Some(_) => self.span(lifetimes),
            None => format!("{} lifetimes", significant(lifetimes, 3)),
        }
    }

    pub fn detector(&self, messaging: Messaging) -> String {
        format!("heartbeat {}, timeout {}", self.span(messaging.heartbeat), self.span(messaging.timeout))
    }

    /// The label of a condition. One that is absent is named only if it `varies`.
    pub fn label(&self, name: &str, value: ConditionValue, varies: bool) -> Option<String> {
        Some(match value {
            _ if value.is_absent() && !varies => return None,
            ConditionValue::Share(0.0)
            | ConditionValue::Time(0.0)
            | ConditionValue::Header(0)
            | ConditionValue::Shock(Shock::None)
            | ConditionValue::Swing(Swing::NONE)
            | ConditionValue::Outages(Outages::NONE) => format!("no {name}"),
            ConditionValue::ReadAt(ReadAt::Root) => "read at the root".to_owned(),
            ConditionValue::ReadAt(ReadAt::Everywhere) => "read at every node".to_owned(),
            ConditionValue::Clock(clock) => format!("{clock} {name}"),
            ConditionValue::Share(share) => format!("{name} {}", percent(share)),
            ConditionValue::Time(time) => format!("{name} {}", self.span(time)),
            ConditionValue::Shock(Shock::Fail(share)) => format!("{} fail at once", percent(share)),
            ConditionValue::Shock(Shock::Join(share)) => format!("{} more join at once", percent(share)),
            ConditionValue::Shock(Shock::Split { share, length }) => {
                format!("a split of {} for {}", percent(share), self.span(length))
            }
            ConditionValue::Shock(Shock::Restart { length: 0.0 }) => "the root restarts at once".to_owned(),
            ConditionValue::Shock(Shock::Restart { length }) => {
                format!("the root is away for {} and restarts", self.span(length))
            }
            ConditionValue::Against(Against::Live) => "against the live nodes".to_owned(),
            ConditionValue::Against(Against::Reachable) => "against the reachable nodes".to_owned(),
            ConditionValue::Header(bytes) => format!("{name} {bytes} bytes"),
            ConditionValue::MeanLifetime(seconds) => format!("mean lifetime {}", duration(seconds)),
            ConditionValue::Lifetimes(law) => format!("{law} {name}"),
            ConditionValue::Swing(swing) => {
                format!("a swing of {} over {}", percent(swing.share()), self.span(swing.period()))
            }
            ConditionValue::Aggregate(aggregate) => format!("computing the {}", aggregate.noun()),
            ConditionValue::Values(origin) => format!("values from {}", origin.0),
            ConditionValue::ValuesEvery(0.0) => "values drawn once".to_owned(),
            ConditionValue::ValuesEvery(time) => format!("new values every {}", self.span(time)),
            ConditionValue::ValuesSwing(Swing::NONE) => "no swing of values".to_owned(),
            ConditionValue::ValuesSwing(swing) => {
                format!("values that swing by {} over {}", percent(swing.share()), self.span(swing.period()))
            }
            ConditionValue::Outages(outages) => {
                format!("outages of {} for {} of the time", self.span(outages.length()), percent(outages.share()))
            }
        })
    }

    fn conditions_that(&self, vary: bool, point: &Point) -> impl Iterator<Item = String> {
        let chosen = point.conditions().enumerate().filter(move |(index, _)| (self.varies >> index & 1 == 1) == vary);
        chosen.filter_map(move |(_, (name, value))| self.at(point).label(name, value?, vary))
    }

    /// The conditions of this point that no other has otherwise.
    pub fn shared(&self, point: &Point) -> String {
        self.conditions_that(false, point).collect::<Vec<String>>().join(", ")
    }

    /// The conditions that set this point apart.
    pub fn distinct(&self, point: &Point) -> String {
        self.conditions_that(true, point).collect::<Vec<String>>().join(", ")
    }

    /// The protocol, with the conditions that set it apart. In the register model that is at most a shock and a
    /// swing.
    pub fn variant(&self, point: &Point) -> String {
        let protocol = point.messaging.map(|messaging| messaging.protocol.0.to_owned());
        protocol.into_iter().chain(self.conditions_that(true, point)).collect::<Vec<String>>().join(", ")
    }

    /// The result of [`Self::variant`], unless it is empty.
    pub fn variant_if_any(&self, point: &Point) -> Option<String> {
        Some(self.variant(point)).filter(|variant| !variant.is_empty())
    }

    pub fn point(&self, point: &Point) -> String {
        let place = format!(
            "N={}, d={}, {}",
            point.nodes,
            short(point.degree),
            self.at(point).brief_speed(point.ratio).replace(" = ", "=")
        );
        format!("{place}, {}", self.variant(point)).trim_end_matches(", ").to_owned()
    }
}
