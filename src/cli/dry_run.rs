//! `churnsim run --dry-run`.

use super::console::print;
use crate::engine::Runner;
use crate::error::Result;
use crate::output::{Format, Table, csv, json, prose, row, terminal};
use crate::scenario::Point;
use crate::study::{Plan, cost};
use crate::units::format::{bytes, counted, duration, short};

/// Times a small stand-in for the costliest point. Returns seconds for each unit of cost.
fn calibrate(plan: &Plan) -> Result<f64> {
    let manifest = &plan.manifest;
    let cost = |point: &Point| cost::per_replica(manifest.engine, point);
    let costliest = manifest.points.iter().max_by(|a, b| cost(a).total_cmp(&cost(b))).expect("a plan has points");
    let runner = plan.open_engine()?;
    let hardware = manifest.adapters.iter().any(crate::scenario::Device::is_hardware);
    let (most_nodes, most_ratio) = if matches!(runner, Runner::Gpu(_)) { (2000, 100.0) } else { (100_000, 1000.0) };
    let probe = Point {
        nodes: costliest.nodes.clamp(100, most_nodes),
        degree: costliest.degree.min(32.0),
        ratio: costliest.ratio.min(most_ratio),
        ..*costliest
    };
    let side_by_side = if hardware { 1024 } else { manifest.threads as u32 };
    let replicas =
        (0..manifest.points.len()).map(|point| replicas_of(plan, point)).sum::<usize>().clamp(1, side_by_side as usize);
    let speed = cost::measure(&runner, (probe.nodes, probe.degree, probe.ratio), replicas as u32, 0.2)?;
    Ok(probe.nodes as f64 / speed.node_lifetimes_per_second / cost::per_lifetime(manifest.engine, &probe))
}

fn replicas_of(plan: &Plan, point: usize) -> usize {
    plan.manifest.replica_indices(point).len().min(plan.manifest.replicas as usize)
}

pub fn run(plan: &Plan, format: Format) -> Result<()> {
    let manifest = &plan.manifest;
    let seconds_per_cost = calibrate(plan)?;
    let estimate = |(index, point): (usize, &Point)| {
        let replicas = replicas_of(plan, index);
        let memory = plan.replica_bytes(point) * replicas.min(manifest.threads) as u64;
        (*point, replicas, memory, seconds_per_cost * replicas as f64 * cost::per_replica(manifest.engine, point))
    };
    let points: Vec<(Point, usize, u64, f64)> = manifest.points.iter().enumerate().map(estimate).collect();
    let rows = points.iter().map(|&(point, replicas, memory, seconds)| {
        row![point.nodes, point.degree, point.ratio, replicas, point.samples, point.warmup, memory, seconds]
    });
    let table = Table::new("nodes,degree,ratio,replicas,samples,warmup,memory_bytes,seconds", rows);
    print(|out| match format {
        Format::Csv => csv::write(out, table),
        Format::Json => json::write(out, serde_json::json!({ "engine": manifest.engine, "points": json::rows(table) })),
        Format::Table => {
            let mut grid =
                prose::header(&["nodes", "degree", "ratio", "replicas", "samples", "warm-up", "memory", "duration"]);
            grid.extend(points.iter().map(|&(point, replicas, memory, seconds)| {
                let counts = [
                    point.nodes as f64,
                    point.degree,
                    point.ratio,
                    replicas as f64,
                    f64::from(point.samples),
                    point.warmup,
                ];
                counts.map(short).into_iter().chain([bytes(memory), duration(seconds)]).collect()
            }));
            terminal::grid(out, &grid)?;
            let (memory, seconds) =
                points.iter().fold((0, 0.0), |(most, total), point| (point.2.max(most), total + point.3));
            writeln!(
                out,
                "\n{}: roughly {} from the start, in about {} of memory.",
                counted(points.len(), "point"),
                duration(seconds),
                bytes(memory)
            )?;
            if let Some(cap) = manifest.max_replicas {
                let longest = seconds * f64::from(cap) / f64::from(manifest.replicas);
                writeln!(out, "The precision may take up to {cap} replicas a point, and {}.", duration(longest))?;
            }
            if manifest.engine.uses_gpu() {
                writeln!(out, "Batches on the device take up to 2 GB more.")?;
            }
            writeln!(out, "{}", prose::provenance(manifest))
        }
    })
}
