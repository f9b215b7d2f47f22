//! Results for a terminal.

use super::prose::{self, Grid};
use crate::results::{Results, Summary};
use crate::units::format::{counted, percent, short, signed_percent};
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

fn one_point(out: &mut dyn Write, point: &Summary) -> Result<()> {
    writeln!(out, "  True size         {}", short(point.size().value()))?;
    if let Some(component) = point.component() {
        writeln!(out, "  Connected to root {}", short(component.value()))?;
    }
    writeln!(
        out,
        "  Root's count      {}  (95% interval: {})",
        short(point.estimate().value()),
        prose::interval(point.estimate())
    )?;
    let [low, median, high] = [0.05, 0.5, 0.95].map(|share| percent(point.accuracy_quantile(share)));
    writeln!(out, "  Count / size      median {median}; nine samples in ten lie from {low} to {high}")?;
    if let Some((model, error)) = point.model().zip(point.model_error()) {
        writeln!(
            out,
            "  Analytic model    {}  ({} from the simulation)",
            short(model.estimate()),
            signed_percent(error)
        )?;
    }
    writeln!(
        out,
        "\n{}: {} of {}, the first at {} lifetimes",
        point.point,
        counted(point.replicas() as usize, "replica"),
        counted(point.point.samples as usize, "sample"),
        short(point.point.warmup)
    )
}

pub fn results(out: &mut dyn Write, results: &Results) -> Result<()> {
    writeln!(out, "{}\n", prose::answer(results))?;
    match results.points.as_slice() {
        [] => {}
        _ if results.is_paper() => {
            grid(out, &prose::paper_comparison(results))?;
            writeln!(out, "\nError is |model - simulation| / simulation, as in the paper's Table 1.")?;
        }
        [point] => one_point(out, point)?,
        _ => {
            grid(out, &prose::overview(results))?;
            writeln!(
                out,
                "\nAccuracy is the count over the true size at one instant; p05, p50 and p95 are its quantiles."
            )?;
        }
    }
    writeln!(
        out,
        "Network: {}\n{}",
        prose::network(&results.manifest).replace(char::is_control, " "),
        prose::provenance(&results.manifest)
    )
}
