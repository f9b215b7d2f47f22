//! Results in words, shared by the terminal and the report.

use super::formatter::UnitFormatter;
use super::wording::Wording;
use super::{partitions, shocks, still};
use crate::results::{Manifest, Peaks, Results, Summary};
use crate::scenario::{Aggregate, NetworkChoice, Point, ReadAt};
use crate::statistics::{Mean, Peak};
use crate::theory::inverse::Theory;
use crate::units::format::{duration, percent, shell_word, short, signed_percent, significant};
use indexmap::IndexMap;

/// Names the engine, the device and the seed.
pub fn provenance(manifest: &Manifest) -> String {
    let kind = match manifest.sweep_fraction {
        Some(fraction) => format!("an approximation, sweep fraction {fraction}"),
        None => "exact".to_owned(),
    };
    let software =
        if manifest.adapters.iter().any(|adapter| !adapter.is_hardware()) { ", a software device" } else { "" };
    let left = Vec::from_iter(manifest.protocols_left_to_cpu()).join(", ");
    let others = if left.is_empty() { String::new() } else { format!(", and cpu for {left}") };
    format!("Engine {} ({kind}) on {}{software}{others}; seed {}", manifest.engine, manifest.device, manifest.seed)
}

/// Describes what was simulated, beyond the size, the degree and the ratio.
pub fn network(manifest: &Manifest) -> String {
    let network = &manifest.network;
    // What differs between the points is in their labels.
    let varied = manifest.points.first().map_or(NetworkChoice::NONE, |point| point.choice);
    let parts = [
        network.topology.as_ref().map(|file| format!("topology {}", file.path)),
        network.trace.as_ref().map(|file| format!("trace {}", file.path)),
        network
            .settle
            .map(|settle| format!("settled for {}", UnitFormatter::new(network.lifetime_seconds, &[]).span(settle))),
        network.root.as_deref().map(|name| format!("root {}", crate::units::format::quoted(name))),
        network.own_paths.clone(),
        network.availability.filter(|_| varied.availability.is_none()).map(|share| format!("availability {share}")),
        network
            .lifetimes
            .as_ref()
            .filter(|_| varied.lifetimes.is_none())
            .map(|lifetimes| format!("{lifetimes} lifetimes")),
        network.attach.as_ref().map(|attach| format!("{attach} attachment")),
        network
            .lifetime_seconds
            .filter(|_| varied.lifetime_seconds.is_none())
            .map(|seconds| format!("mean lifetime {}", duration(seconds))),
        manifest
            .points
            .iter()
            .find(|point| point.values().is_some())
            .or(manifest.points.first())
            .map(|point| UnitFormatter::new(network.lifetime_seconds, &manifest.points).shared(point))
            .filter(|text| !text.is_empty()),
    ];
    parts.into_iter().flatten().collect::<Vec<String>>().join(", ")
}

/// What a reader must know of the failure detector, if any of `points` has it for free.
pub fn free_detector<'a>(points: impl IntoIterator<Item = &'a Point>) -> Option<&'static str> {
    let (free, paid): (Vec<&Point>, Vec<&Point>) =
        points.into_iter().partition(|point| !point.messaging.is_some_and(|own| own.has_heartbeats()));
    match (free.is_empty(), paid.is_empty()) {
        (true, _) => None,
        (false, true) => {
            Some("The failure detector is free and never wrong here. --heartbeat gives it a cost and false suspicions.")
        }
        (false, false) => Some("With no heartbeat the failure detector is free and never wrong, which no real one is."),
    }
}

/// Whether the count of `point` overshoots so far, in a typical replica, that no mean should be read without knowing it.
pub fn has_high_peak(point: &Summary) -> bool {
    const HIGH_PEAK: f64 = 2.0;
    // In a tiny network, one node too many doubles the count.
    const FEWEST_EXTRA_NODES: f64 = 5.0;
    point.peaks().is_some_and(|Peaks { median, .. }| {
        let is_tiny = point.aggregate().is_count() && median.count - median.size < FEWEST_EXTRA_NODES;
        median.ratio() >= HIGH_PEAK && !is_tiny
    })
}

/// Names the point whose count overshoots the most, if any has a high peak.
fn highest_peak(results: &Results, points: &[&Summary]) -> Option<String> {
    let high = points.iter().filter(|point| has_high_peak(point));
    let medians = high.filter_map(|point| Some((point, point.peaks()?.median)));
    let (point, median) = medians.max_by(|(_, a), (_, b)| a.ratio().total_cmp(&b.ratio()))?;
    let place = if points.len() > 1 {
        format!(" That is the highest, at {}.", UnitFormatter::of(results).point(&point.point))
    } else {
        String::new()
    };
    let verb = if point.aggregate().is_count() { "counts" } else { "estimates" };
    let (figures, ratio) = (peak_figures(point, median), significant(median.ratio(), 3));
    let truth = Wording::of(&point.point).fill("[true size]");
    Some(format!("At its peak in a typical replica, the root {verb} {figures}: {ratio} times the {truth}.{place}\n"))
}

/// The estimate and the truth at a `peak` of `point`, as in "12 of 10 nodes".
pub fn peak_figures(point: &Summary, Peak { count, size }: Peak) -> String {
    match point.aggregate() {
        Aggregate::Count => format!("{} of {size} nodes", short(count.round())),
        _ => format!("{} where the truth is {}", short(count), short(size)),
    }
}

/// The number of digits that tells the ends of an interval apart.
fn digits(mean: Mean, fewest: f64) -> i32 {
    mean.interval().map_or(fewest, |(low, high)| (2.0 + (high.abs() / (high - low)).log10()).max(fewest).min(8.0))
        as i32
}

fn ends(mean: Mean, scale: f64, fewest_digits: f64) -> Option<String> {
    let (low, high) = mean.interval()?;
    Some([low, high].map(|end| significant(scale * end, digits(mean, fewest_digits))).join(" to "))
}

const NO_INTERVAL: &str = "none from one replica";

pub fn interval(mean: Mean) -> String {
    ends(mean, 1.0, 4.0).unwrap_or(NO_INTERVAL.to_owned())
}

pub fn percent_interval(mean: Mean) -> String {
    ends(mean, 100.0, 3.0).map_or(NO_INTERVAL.to_owned(), |ends| ends + "%")
}

/// Formats a share as a percentage, with as many digits as its interval needs.
pub fn percent_of(mean: Mean) -> String {
    significant(100.0 * mean.value(), digits(mean, 3.0)) + "%"
}

/// Formats a share with its interval.
pub fn share(mean: Mean) -> String {
    share_with_remark(mean, "")
}

fn share_with_remark(mean: Mean, remark: &str) -> String {
    format!("{} (95% interval: {}{remark})", percent_of(mean), percent_interval(mean))
}

/// Formats the mean error of `point` with its interval, and says so if the cap has acted on it.
pub fn mean_error(point: &Summary) -> Option<String> {
    let cap = if point.has_capped_error() { "; an instant counts as at most 100%" } else { "" };
    point.error().map(|error| share_with_remark(error, cap))
}

/// A theory's accuracy beside the simulated one.
pub struct Prediction {
    pub accuracy: String,
    /// By what share of the simulated accuracy it is higher.
    pub distance: String,
    /// Whether it lies "inside" or "outside" the simulated accuracy's interval. One replica has none.
    pub place: Option<&'static str>,
}

impl Prediction {
    pub fn of(point: &Summary, theory: Theory) -> Option<Self> {
        let (miss, simulated) = (point.theory_error_of_accuracy(theory)?, point.accuracy_or_sampled());
        let predicted = point.theory_accuracy(theory)?;
        let place = |(low, high): (f64, f64)| if (low..=high).contains(&predicted) { "inside" } else { "outside" };
        Some(Self {
            accuracy: significant(100.0 * predicted, digits(simulated, 3.0)) + "%",
            distance: signed_percent(miss.value),
            place: simulated.interval().map(place),
        })
    }
}

/// A label such as "within 5%".
pub fn within_label(results: &Results) -> String {
    results.manifest.tolerance.map_or("within".to_owned(), |tolerance| format!("within {}", percent(tolerance)))
}

fn time_within(results: &Results, point: &Summary) -> String {
    let (subject, truth) = (Wording::of(&point.point).fill("The [count]"), Wording::truth(&point.point));
    let sentence = |within: Mean| {
        format!("\n{subject} is {} of the {truth} {} of the time.", within_label(results), percent(within.value()))
    };
    point.within().map(sentence).unwrap_or_default()
}

/// Says how well the root counts. It gives the error where the mean count would mislead.
fn finding(point: &Summary) -> String {
    let who = if point.read_at() == Some(ReadAt::Everywhere) { "a node" } else { "the root" };
    let nodes = if point.against().is_live() { "nodes" } else { "reachable nodes" };
    let accuracy = share(point.accuracy_or_sampled());
    match (point.aggregate(), mean_error(point).filter(|_| point.mean_count_misleads())) {
        (Aggregate::Count, Some(error)) => format!("{who}'s count is off by {error} on average"),
        (Aggregate::Count, None) => format!("{who} counts {accuracy} of the {nodes} on average"),
        (aggregate, Some(error)) => {
            format!("{who}'s estimate of the {} is off by {error} on average", aggregate.noun())
        }
        (_, None) => format!("{who}'s estimate is {accuracy} of the {} on average", Wording::truth(&point.point)),
    }
}

fn of_one_point(results: &Results, point: &Summary) -> String {
    let protocol = point.protocol().map(|protocol| format!("{protocol} and ")).unwrap_or_default();
    let opening = format!("With {protocol}{}", UnitFormatter::of(results).speed(point.ratio()));
    let cancelling = (point.mean_count_misleads() && !point.has_saturated_count()).then(|| {
        let accuracy = percent(point.accuracy_or_sampled().value());
        Wording::of(&point.point)
            .fill(&format!("\n[Counts] that are too high and too low cancel, so its mean is {accuracy} of the [size]."))
    });
    format!("{opening}, {}.{}{}", finding(point), time_within(results, point), cancelling.unwrap_or_default())
}

/// States the answer in a few sentences, a line for each. Each aggregate has a paragraph.
pub fn answer(results: &Results) -> String {
    let mut by_aggregate: IndexMap<Aggregate, Vec<&Summary>> = IndexMap::new();
    results.points.iter().for_each(|point| by_aggregate.entry(point.aggregate()).or_default().push(point));
    if by_aggregate.is_empty() {
        return "This shard has no replicas: there are more shards than replicas.".to_owned();
    }
    let paragraphs: Vec<String> = by_aggregate.values().map(|points| paragraph(results, points)).collect();
    paragraphs.join("\n\n") + &partitions::note(results).map(|note| format!("\n{note}")).unwrap_or_default()
}

/// The answer for the `points` of one aggregate.
fn paragraph(results: &Results, points: &[&Summary]) -> String {
    let peak = highest_peak(results, points).unwrap_or_default();
    let best = points.iter().copied().max_by(by_merit);
    let still = best.and_then(|best| still::sentence(results, points, best)).map(|sentence| format!("\n{sentence}"));
    let (notices, recoveries) = (shocks::notices(results, points), shocks::recoveries(results, points));
    [notices, peak, recoveries, accuracy(results, points), still.unwrap_or_default()].concat()
}

/// Replicas of format version 1 have no error, and go by their accuracy.
fn by_merit(a: &&Summary, b: &&Summary) -> std::cmp::Ordering {
    let by_accuracy = a.accuracy_or_sampled().value().total_cmp(&b.accuracy_or_sampled().value());
    b.error_or_worst().total_cmp(&a.error_or_worst()).then(by_accuracy)
}

fn accuracy(results: &Results, points: &[&Summary]) -> String {
    let formatter = UnitFormatter::of(results);
    match (points.iter().copied().min_by(by_merit), points.iter().copied().max_by(by_merit)) {
        (Some(point), _) if points.len() == 1 => of_one_point(results, point),
        (_, Some(best)) if results.manifest.uses_messages() => {
            let error = mean_error(best).unwrap_or_default();
            let is_unnamed = Wording::of_all(&results.manifest.points).is_of_count();
            let subject = if is_unnamed { String::new() } else { format!(" of the {}", best.aggregate().noun()) };
            let place = formatter.without("aggregate").point(&best.point);
            format!("The least error{subject} is {error}, at {place}.{}", time_within(results, best))
        }
        (Some(worst), Some(best)) => {
            let at = |point: &Summary| {
                let within = point.within().map(|within| {
                    format!(", and is {} for {} of the time", within_label(results), percent(within.value()))
                });
                format!("At {} {}{}.", formatter.point(&point.point), finding(point), within.unwrap_or_default())
            };
            format!("{}\n{}", at(best), at(worst))
        }
        _ => String::new(),
    }
}

/// Joins words so that a POSIX shell reads them back as they are.
pub fn shell_line(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    words.into_iter().map(|word| shell_word(word.as_ref())).collect::<Vec<String>>().join(" ")
}
