//! Results for a terminal.

use super::formatter::UnitFormatter;
use super::grids::{self, Grid, Overview};
use super::prose::{self, Prediction};
use super::wording::Wording;
use super::{legend, still};
use crate::results::{Peaks, Results, Summary};
use crate::statistics::Mean;
use crate::theory::inverse::Theory;
use crate::units::format::{counted, percent, quoted, short, significant, uncapped_percent};
use std::io::{Result, Write};

/// Writes right-aligned columns.
pub fn grid(out: &mut dyn Write, grid: &Grid) -> Result<()> {
    let width = |column: usize| grid.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..grid.first().map_or(0, Vec::len)).map(width).collect();
    for row in grid {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}")).collect();
        writeln!(out, "  {}", cells.join("  ").trim_end())?;
    }
    Ok(())
}

/// The names and the texts of the lines on what nodes send.
fn load_lines<'a>(results: &Results, summary: &Summary) -> [(&'a str, Option<String>); 5] {
    let formatter = UnitFormatter::of(results);
    let unit = formatter.traffic_unit().name;
    let per_node = |rate: Mean| format!("{} per node per {unit}", formatter.plain_rate(rate.value()));
    let parts = match summary.heartbeats() {
        Some(_) => format!(
            ": {} messages and {} heartbeats",
            formatter.rate(summary.messages()),
            formatter.rate(summary.heartbeats())
        ),
        None => ", all of it messages".to_owned(),
    };
    let headers = if summary.point.header > 0 { ", with the headers" } else { ", without headers" };
    let at_root = summary.root_traffic().zip(summary.traffic()).map(|(at_root, mean)| {
        let share_of_all = if at_root > 0.0 { at_root / (mean.value() * summary.mean_size()) } else { 0.0 };
        format!("{} per {unit}, which is {} of all traffic", formatter.plain_rate(at_root), percent(share_of_all))
    });
    let busiest = results.busiest_node(summary).zip(summary.busiest()).map(|(name, traffic)| {
        format!("{}, with a traffic of {} per {unit}", quoted(name), formatter.plain_rate(traffic))
    });
    [
        ("Traffic", summary.traffic().map(|traffic| per_node(traffic) + &parts)),
        ("Bytes", summary.bytes().map(|bytes| per_node(bytes) + headers)),
        ("Root's traffic", at_root),
        ("Busiest node", busiest),
        ("False suspicions", summary.suspicions().map(per_node)),
    ]
}

/// If no replica or every replica was ever within the tolerance, their spread gives no interval.
fn share_of_time(within: Mean) -> String {
    match within.standard_error() {
        Some(0.0) => format!("{} in every replica", percent(within.value())),
        _ => prose::share(within),
    }
}

fn one_point(out: &mut dyn Write, results: &Results, summary: &Summary) -> Result<()> {
    let formatter = UnitFormatter::of(results);
    let wording = Wording::of(&summary.point);
    let [low, median, high] = [0.05, 0.5, 0.95].map(|share| percent(summary.accuracy_quantile(share)));
    let theory = |theory: Theory| {
        let Prediction { accuracy, distance, place } = Prediction::of(summary, theory)?;
        let place = place.map(|place| format!(", and {place} its interval")).unwrap_or_default();
        let count = short(summary.theory(theory)?.estimate());
        Some(format!("{accuracy}, or a count of {count}: {distance} from the simulated accuracy{place}"))
    };
    let late = summary.recovery_quantile(0.95).zip(summary.recovered()).map(|(late, recovered)| {
        format!("95th percentile: {}; {} recover within the run", formatter.recovery(late), percent(recovered))
    });
    let peaks = summary.peaks().map(|Peaks { median, highest }| {
        let (ratio, figures) = (significant(median.ratio(), 3), prose::peak_figures(summary, highest));
        wording.fill(&format!("[count] / [size] reaches {ratio} in the median replica; the highest is {figures}"))
    });
    let tails = summary.error_max().map(|highest| {
        let [p95, p99, p999] =
            [0.95, 0.99, 0.999].map(|share| uncapped_percent(summary.error_quantile(share).unwrap_or(highest)));
        format!(
            "at most {p95} for 95% of the time, {p99} for 99%, {p999} for 99.9%; the highest is {}",
            uncapped_percent(highest)
        )
    });
    let longest_miss = summary.longest_miss().map(|length| match length {
        0.0 => "none in the median replica".to_owned(),
        _ => format!("{} outside the tolerance, in the median replica", formatter.recovery(length)),
    });
    let late_notice =
        summary.notice_quantile(0.95).map(|late| format!("95th percentile: {}", formatter.recovery(late)));
    let within = prose::within_label(results).replacen('w', "W", 1);
    let accuracy = ("Accuracy", Some(prose::share(summary.accuracy_or_sampled())));
    let error = ("Mean error", prose::mean_error(summary));
    let (leading, third) = if summary.mean_count_misleads() { (error, accuracy) } else { (accuracy, error) };
    let truth =
        summary.truth().filter(|_| !wording.is_of_count()).map(|truth| format!("{} on average", short(truth.value())));
    let truth_name = wording.fill("[true size]").replacen('t', "T", 1);
    let size_name = if summary.against().is_live() && wording.is_of_count() { "True size" } else { "Live nodes" };
    let lines = [
        leading,
        (&within, summary.within().map(share_of_time)),
        third,
        ("Sitting still", still::figures(results, summary)),
        ("Error", tails),
        ("Longest miss", longest_miss),
        (
            &wording.fill("[Count] / [size]"),
            Some(format!("median {median}; nine samples in ten lie from {low} to {high}")),
        ),
        ("Peak", peaks),
        (&truth_name, truth),
        (size_name, Some(short(summary.size().value()))),
        ("Reachable nodes", summary.component().map(|nodes| short(nodes.value()))),
        (
            &wording.fill("Root's [count]"),
            Some(format!(
                "{} at the samples (95% interval: {}), which can miss spikes",
                short(summary.estimate().value()),
                prose::interval(summary.estimate())
            )),
        ),
        ("Token theory", theory(Theory::Tokens)),
        ("Paper's model", theory(Theory::Paper)),
        ("Protocol", summary.point.messaging.map(|messaging| messaging.in_full())),
    ];
    let after_shock = [("Slow notices", late_notice), ("Slow recoveries", late)];
    for (name, text) in lines.into_iter().chain(load_lines(results, summary)).chain(after_shock) {
        text.iter().try_for_each(|text| writeln!(out, "  {name:<18}{text}"))?;
    }
    for (name, mean) in summary.own.keys().filter_map(|name| Some((name, summary.own(name)?))) {
        writeln!(out, "  {name:<17} {} (95% interval: {})", short(mean.value()), prose::interval(mean))?;
    }
    writeln!(
        out,
        "\n{}: {} of {} over {}, the first at {}",
        formatter.point(&summary.point),
        counted(summary.replicas() as usize, "replica"),
        counted(summary.point.samples as usize, "sample"),
        formatter.span(summary.point.duration() - summary.point.warmup),
        formatter.span(summary.point.warmup)
    )
}

pub fn results(out: &mut dyn Write, results: &Results) -> Result<()> {
    writeln!(out, "{}\n", prose::answer(results))?;
    match results.points.as_slice() {
        [] => {}
        _ if results.is_paper() => {
            grid(out, &grids::paper_comparison(results))?;
            writeln!(out, "\n{}", grids::PAPER_LEGEND)?;
        }
        [summary] => {
            one_point(out, results, summary)?;
            if summary.interval_passes_replicas() {
                writeln!(out, "{}", legend::WIDE_INTERVAL)?;
            }
        }
        _ => {
            grid(out, &Overview::of(results).whole())?;
            writeln!(out, "\n{}", legend::of(results).join("\n"))?;
        }
    }
    prose::free_detector(&results.manifest.points).iter().try_for_each(|text| writeln!(out, "{text}"))?;
    writeln!(
        out,
        "Network: {}\n{}",
        prose::network(&results.manifest).replace(char::is_control, " "),
        prose::provenance(&results.manifest)
    )
}
