//! Results for a terminal.

use super::formatter::UnitFormatter;
use super::grids::{self, Grid};
use super::prose;
use crate::results::{Peaks, Results, Summary};
use crate::theory::inverse::Theory;
use crate::units::format::{counted, percent, short, signed_percent, significant};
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

fn one_point(out: &mut dyn Write, results: &Results, summary: &Summary) -> Result<()> {
    let formatter = UnitFormatter::of(results);
    let [low, median, high] = [0.05, 0.5, 0.95].map(|share| percent(summary.accuracy_quantile(share)));
    let theory = |theory: Theory| {
        let (solution, miss) = summary.theory(theory).zip(summary.theory_error_of_accuracy(theory))?;
        Some(format!("{} ({} from the simulated accuracy)", short(solution.estimate()), signed_percent(miss.value)))
    };
    let [messages, bytes] = [summary.all_sent(), summary.bytes()].map(|sent| formatter.rate(sent));
    let unit = formatter.traffic_unit().name;
    let late = summary.recovery_quantile(0.95).zip(summary.recovered()).map(|(late, recovered)| {
        format!("95% of the replicas by: {}; {} recover within the run", formatter.recovery(late), percent(recovered))
    });
    let peaks = summary.peaks().map(|Peaks { median, highest }| {
        let (ratio, count, size) = (significant(median.ratio(), 3), short(highest.count.round()), highest.size);
        format!("count / size reaches {ratio} in the median replica; the highest is {count} of {size} nodes")
    });
    let has_cuts = summary.point.has_cuts() || results.manifest.network.has_scripted_cuts;
    let cuts_remark = if has_cuts { ", if no link were cut" } else { "" };
    let within = prose::within_label(results).replacen('w', "W", 1);
    let accuracy = ("Accuracy", Some(prose::share(summary.accuracy_or_sampled())));
    let error = ("Mean error", summary.error().map(prose::share));
    let (leading, third) = if summary.mean_count_misleads() { (error, accuracy) } else { (accuracy, error) };
    let lines = [
        leading,
        (&within, summary.within().map(prose::share)),
        third,
        ("Count / size", Some(format!("median {median}; nine samples in ten lie from {low} to {high}"))),
        ("Peak", peaks),
        ("True size", Some(short(summary.size().value()))),
        ("Connected to root", summary.component().map(|nodes| short(nodes.value()) + cuts_remark)),
        (
            "Root's count",
            Some(format!(
                "{} at the samples (95% interval: {}), which can miss spikes",
                short(summary.estimate().value()),
                prose::interval(summary.estimate())
            )),
        ),
        ("Token theory", theory(Theory::Tokens)),
        ("Paper's model", theory(Theory::Paper)),
        ("Protocol", summary.point.messaging.map(|messaging| messaging.in_full())),
        ("A node sends", summary.messages().map(|_| format!("{messages} messages and {bytes} bytes per {unit}"))),
        ("Heartbeats", summary.heartbeats().map(|beats| format!("{} of those messages", formatter.rate(Some(beats))))),
        (
            "False suspicions",
            summary.suspicions().map(|rate| format!("{} per node per {unit}", formatter.rate(Some(rate)))),
        ),
        ("Slow recoveries", late),
    ];

    for (name, text) in lines {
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
        [summary] => one_point(out, results, summary)?,
        _ => {
            let (overview, legend) = grids::overview(results);
            grid(out, &overview)?;
            writeln!(out, "\n{legend}")?;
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
