//! `churnsim run --dry-run`.

use super::console::print;
use crate::error::Result;
use crate::output::{Format, Table, csv, grids, json, prose, row, tables, terminal, terms::Terms};
use crate::study::Plan;
use crate::study::forecast::Forecast;
use crate::units::format::{bytes, counted, duration, short};
use std::io::Write;

fn describe(out: &mut dyn Write, plan: &Plan, forecasts: &[Forecast]) -> std::io::Result<()> {
    let manifest = &plan.manifest;
    let mut grid = grids::header(&[
        "nodes", "degree", "ratio", "replicas", "at once", "samples", "warm-up", "memory", "duration", "with",
    ]);
    let terms = Terms::new(manifest.network.lifetime_seconds, &manifest.points);
    grid.extend(forecasts.iter().map(|&Forecast { point, replicas, at_once, host_bytes, seconds, .. }| {
        let counts = [
            point.nodes as f64,
            point.degree,
            point.ratio,
            replicas as f64,
            at_once as f64,
            f64::from(point.samples),
            point.warmup,
        ];
        counts.map(short).into_iter().chain([bytes(host_bytes), duration(seconds), terms.variant(&point)]).collect()
    }));
    terminal::grid(out, &grids::without_empty_columns(grid))?;
    let seconds: f64 = forecasts.iter().map(|forecast| forecast.seconds).sum();
    let most = |bytes_of: fn(&Forecast) -> u64| bytes(forecasts.iter().map(bytes_of).max().unwrap_or(0));
    let (points, memory) = (counted(forecasts.len(), "point"), most(|forecast| forecast.host_bytes));
    writeln!(out, "\n{points}: roughly {} from the start, in about {memory} of memory.", duration(seconds))?;
    if let Some(cap) = manifest.max_replicas {
        let longest = seconds * f64::from(cap) / f64::from(manifest.replicas);
        writeln!(out, "The precision may take up to {cap} replicas a point, and {}.", duration(longest))?;
    }
    if manifest.engine.uses_gpu() {
        writeln!(out, "The replicas that run at once take {} on the device.", most(|forecast| forecast.device_bytes))?;
    }
    writeln!(out, "{}", prose::provenance(manifest))
}

pub fn run(plan: &Plan, format: Format) -> Result<()> {
    let forecasts = plan.forecast()?;
    let rows = forecasts.iter().map(|&Forecast { point, replicas, at_once, host_bytes, device_bytes, seconds }| {
        let cells = row![
            point.nodes,
            point.degree,
            point.ratio,
            replicas,
            point.samples,
            point.warmup,
            host_bytes,
            seconds,
            at_once,
            device_bytes
        ];
        [cells, tables::variant(&point)].concat()
    });
    let table =
        Table::new("nodes,degree,ratio,replicas,samples,warmup,memory_bytes,seconds,at_once,device_bytes", rows)
            .and_variant();
    print(|out| match format {
        Format::Csv => csv::write(out, table),
        Format::Json => {
            json::write(out, serde_json::json!({ "engine": plan.manifest.engine, "points": json::rows(table) }))
        }
        Format::Table => describe(out, plan, &forecasts),
    })
}
