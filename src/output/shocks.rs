//! Says in words how soon a count notices a shock, and how soon it recovers.

use super::formatter::UnitFormatter;
use super::wording::{Wording, listed};
use crate::results::{Results, Summary};
use crate::scenario::{ConditionValue, ReadAt, Shock};
use crate::units::format::percent;
use indexmap::IndexMap;

/// The answer has lines for this many shocks. The table has the rest.
const MOST_SHOCKS: usize = 4;
/// A note appears if a smaller share of a point's replicas recover.
const USUALLY_RECOVERED: f64 = 0.95;

/// Says how soon the count notices the shock of `point`, and in how many replicas.
fn notice(formatter: UnitFormatter, point: &Summary) -> Option<String> {
    let (median, noticed) = (point.notice_quantile(0.5)?, point.noticed()?);
    let replicas = point.replicas();
    let noticing = (noticed * f64::from(replicas)).round();
    Some(if noticed == 0.0 {
        format!("the shock was not noticed in any of the {replicas} replicas")
    } else if median.is_infinite() {
        format!("the shock was not noticed in most replicas: only {noticing} of {replicas} noticed it")
    } else if median == 0.0 {
        "the shock is noticed at once, or changes nothing, in at least half of the replicas".to_owned()
    } else {
        let time = formatter.at(&point.point).recovery(median);
        let subject = Wording::of(&point.point).fill("the [count]");
        format!("{subject} notices it in {noticing} of {replicas} replicas, in a median of {time}")
    })
}

/// Says how long the count takes to recover, if the point has a recovery.
fn recovery(formatter: UnitFormatter, point: &Summary) -> Option<String> {
    let (median, recovered) = (point.recovery_quantile(0.5)?, point.recovered()?);
    let formatter = formatter.at(&point.point);
    let interval = point.recovery_interval().map(|(low, high)| {
        let (low, high) = (formatter.recovery(low), formatter.recovery(high));
        let bare =
            low.split_once(' ').filter(|(_, unit)| high.ends_with(&format!(" {unit}"))).map(|(number, _)| number);
        format!("{} to {high}", bare.unwrap_or(&low))
    });
    Some(Wording::of(&point.point).fill(&match median.is_finite() {
        true if median == 0.0 => {
            "the [count] is still within the tolerance in at least half of the replicas, so they have no recovery to measure"
                .to_owned()
        }
        true if point.has_only_networks_recovery() => format!(
            "the [size] comes back to the [count] in a median of {}, which is only the network's own recovery",
            formatter.recovery(median)
        ),
        true => format!(
            "the [count] recovers in a median of {} (95% interval: {})",
            formatter.recovery(median),
            interval.as_deref().unwrap_or("none from so few replicas")
        ),
        false if recovered == 0.0 => "the [count] recovers in no replica".to_owned(),
        false => format!("the [count] recovers in only {} of the replicas", percent(recovered)),
    }))
}

fn label(formatter: UnitFormatter, point: &Summary) -> Option<String> {
    formatter.at(&point.point).label("shock", ConditionValue::Shock(point.shock()), false)
}

/// How well a point notices or recovers. Less is better, and the first field counts first.
#[derive(PartialEq, PartialOrd)]
struct Slowness {
    /// This is infinite unless the protocol gets there in half of the replicas.
    median: f64,
    failing_share: f64,
}

impl Slowness {
    /// Says how the best of several `rivals`, which is at `place`, compares with them.
    fn remark(&self, rivals: usize, place: &str) -> String {
        if self.median == 0.0 {
            format!("That is at {place}.")
        } else if self.median.is_finite() {
            format!("That is the quickest, at {place}.")
        } else if self.failing_share < 1.0 {
            format!("That is at {place}, and no point does better.")
        } else {
            format!("That holds at all {rivals} points.")
        }
    }
}

/// Writes a line for each of the first few shocks, on the best of its `points`.
fn line_for_each_shock<'a>(
    formatter: UnitFormatter,
    points: impl Iterator<Item = &'a Summary>,
    slowness: impl Fn(&Summary) -> Slowness,
    sentence: impl Fn(&Summary) -> Option<String>,
) -> String {
    let mut by_shock: IndexMap<Option<String>, Vec<&Summary>> = IndexMap::new();
    points.for_each(|point| by_shock.entry(label(formatter, point)).or_default().push(point));
    let line = |rivals: &Vec<&Summary>| {
        let best = rivals.iter().reduce(|best, next| if slowness(next) < slowness(best) { next } else { best })?;
        let place = formatter.without("shock").point(&best.point);
        let remark = (rivals.len() > 1).then(|| format!(" {}", slowness(best).remark(rivals.len(), &place)));
        Some(format!("{}.{}\n", sentence(best)?, remark.unwrap_or_default()))
    };
    by_shock.values().take(MOST_SHOCKS).filter_map(line).collect()
}

/// A time of `point` in seconds if it has a unit, so that points of different mean lifetimes can be compared.
fn comparable(formatter: UnitFormatter, point: &Summary, lifetimes: Option<f64>) -> f64 {
    lifetimes.unwrap_or(f64::INFINITY) * formatter.at(&point.point).traffic_unit().per_lifetime
}

/// Names the quickest notice of each shock.
pub fn notices(results: &Results, points: &[&Summary]) -> String {
    let formatter = UnitFormatter::of(results);
    let slowness = |point: &Summary| Slowness {
        median: comparable(formatter, point, point.notice_quantile(0.5)),
        failing_share: 1.0 - point.noticed().unwrap_or(0.0),
    };
    let sentence = |point: &Summary| {
        let opening = if point.shock().is_split() { "In" } else { "When" };
        Some(format!("{opening} {}, {}", label(formatter, point)?, notice(formatter, point)?))
    };
    line_for_each_shock(formatter, points.iter().copied().filter(|point| point.noticed().is_some()), slowness, sentence)
}

fn has_recovery(point: &Summary) -> bool {
    point.recovered().is_some() && !point.point.ends_during_shock()
}

/// Names the quickest recovery from each shock, or from a trace. One that is only the network's own does not count as quick.
pub fn recoveries(results: &Results, points: &[&Summary]) -> String {
    let formatter = UnitFormatter::of(results);
    let slowness = |point: &Summary| Slowness {
        median: comparable(
            formatter,
            point,
            point.recovery_quantile(0.5).filter(|_| !point.has_only_networks_recovery()),
        ),
        failing_share: 1.0 - point.recovered().unwrap_or(0.0),
    };
    let sentence = |point: &Summary| {
        let occasion = match (point.shock(), label(formatter, point)) {
            (_, None) => "After the trace's last event".to_owned(),
            (Shock::Split { .. }, Some(split)) => format!("Once {split} has healed"),
            (_, Some(shock)) => format!("When {shock}"),
        };
        Some(format!("{occasion}, {}", recovery(formatter, point)?))
    };
    line_for_each_shock(formatter, points.iter().copied().filter(|point| has_recovery(point)), slowness, sentence)
}

/// Why replicas do not recover, as far as the results tell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Obstacle {
    /// The same point without a shock is outside the tolerance for most of the time.
    NeverThatAccurate,
    /// The point is outside it for most of the time, and the study does not show it without a shock.
    SlowOrInaccurate,
    Unknown,
}

impl Obstacle {
    /// `calm` is the same point without its shock.
    fn of(point: &Summary, calm: Option<&Summary>) -> Self {
        let is_mostly_outside = |point: &Summary| point.within().is_some_and(|within| within.value() < 0.5);
        match calm {
            // The recovery is the root's, and `within` then that of all nodes.
            _ if point.read_at() == Some(ReadAt::Everywhere) => Self::Unknown,
            Some(calm) if is_mostly_outside(calm) => Self::NeverThatAccurate,
            None if !point.shock().is_none() && is_mostly_outside(point) => Self::SlowOrInaccurate,
            _ => Self::Unknown,
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::NeverThatAccurate => {
                "Even without a shock, the [count] there is outside the tolerance for most of the time. A longer run will hardly help: raise --tolerance, or make the protocol more accurate."
            }
            Self::SlowOrInaccurate => {
                "The [count] there is outside the tolerance for most of the run. Add none to the list of --shock to see whether it is so without a shock too. If so, raise --tolerance, and otherwise --duration."
            }
            Self::Unknown => {
                "A recovery after the time t counts only if the [count] then stays within the tolerance until 2t. Raise --duration if it was still on its way back, or --tolerance if churn keeps pushing it out."
            }
        }
    }
}

/// The notes on points where replicas do not recover, one for each cause.
pub fn notes_on_no_recovery(results: &Results) -> Vec<String> {
    let formatter = UnitFormatter::of(results);
    let name_without_shock = |point: &Summary| formatter.without("shock").point(&point.point);
    let calm_points = results.points.iter().filter(|point| point.shock().is_none() && !has_recovery(point));
    let calm: IndexMap<String, &Summary> = calm_points.map(|point| (name_without_shock(point), point)).collect();
    let mut by_obstacle: IndexMap<Obstacle, Vec<String>> = IndexMap::new();
    for point in results.points.iter().filter(|point| has_recovery(point)) {
        let Some(recovered) = point.recovered().filter(|&share| share < USUALLY_RECOVERED) else { continue };
        let failing = ((1.0 - recovered) * f64::from(point.replicas())).round();
        let obstacle = Obstacle::of(point, calm.get(&name_without_shock(point)).copied());
        let text = format!("{failing} of {} at {}", point.replicas(), formatter.point(&point.point));
        by_obstacle.entry(obstacle).or_default().push(text);
    }
    let wording = Wording::of_all(&results.manifest.points);
    let note = |(obstacle, points): (Obstacle, Vec<String>)| {
        Some(format!("Replicas that never recover: {}. {}", listed(points)?, wording.fill(obstacle.advice())))
    };
    by_obstacle.into_iter().filter_map(note).collect()
}
