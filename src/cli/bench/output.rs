//! A benchmark's figures as tables.

use super::figures::{Bench, Measurement, PRECISION};
use crate::output::terms::Terms;
use crate::output::{Table, grids, row, tables, terminal};
use crate::scenario::Point;
use crate::units::format::{counted, duration, percent, short, significant};
use std::io::{Result, Write};

pub fn table(bench: &Bench) -> Table<'_> {
    let rows = bench.measurements.iter().map(|measured| {
        let ([over_reference, over_cpu, ceiling], gpu) = (bench.ratios(measured), measured.speed.gpu);
        let [to_count, to_accuracy] = measured.seconds_to_precision();
        let cells = row![
            measured.point.nodes,
            measured.point.degree,
            measured.point.ratio,
            measured.engine.to_string(),
            measured.device.as_str(),
            measured.rebuild.map(|place| place.to_string()),
            bench.threads,
            measured.speed.node_lifetimes_per_second,
            over_reference,
            over_cpu,
            ceiling,
            gpu.map(|gpu| gpu.feed_ns),
            gpu.map(|gpu| gpu.draw_ns),
            gpu.map(|gpu| gpu.upload_ns),
            gpu.map(|gpu| gpu.readback_ns),
            gpu.map(|gpu| gpu.uploaded_bytes),
            gpu.map(|gpu| gpu.submissions),
            gpu.map(|gpu| gpu.readbacks),
            gpu.map(|gpu| gpu.share_of_lanes_committing),
            gpu.filter(|_| measured.point.messaging.is_none()).map(|gpu| gpu.bytes_touched_per_event),
            gpu.map(|gpu| gpu.lanes),
            measured.speed.at_once,
            to_count,
            to_accuracy
        ];
        [cells, tables::variant(&measured.point)].concat()
    });
    Table::new(
            "nodes,degree,ratio,engine,device,rebuild,threads,node_lifetimes_per_second,over_reference,over_cpu,feed_ceiling,\
             feed_ns,draw_ns,upload_ns,readback_ns,uploaded_bytes,submissions,readbacks,share_of_lanes_committing,bytes_touched_per_event,lanes,replicas,\
         seconds_to_count,seconds_to_accuracy",
 rows).and_variant()
}

fn times(ratio: Option<f64>) -> String {
    ratio.map(|ratio| significant(ratio, 3) + "x").unwrap_or_default()
}

/// A table of the measurements for which `cells` has something, under `heading`.
fn section(
    out: &mut dyn Write,
    bench: &Bench,
    heading: &str,
    names: &[&str],
    cells: impl Fn(&Measurement) -> Option<Vec<String>>,
) -> Result<()> {
    let terms = Terms::new(
        bench.lifetime_seconds,
        &bench.measurements.iter().map(|measured| measured.point).collect::<Vec<Point>>(),
    );
    let mut grid =
        grids::header(&[&["nodes", "degree", "ratio", "protocol", "engine", "device", "rebuild"], names].concat());
    for measured in &bench.measurements {
        let device = bench.devices.iter().position(|device| device.name() == measured.device);
        let key = vec![
            measured.point.nodes.to_string(),
            short(measured.point.degree),
            short(measured.point.ratio),
            terms.variant(&measured.point),
            measured.engine.to_string(),
            device.map(|number| number.to_string()).unwrap_or_default(),
            measured.rebuild.map(|place| place.to_string()).unwrap_or_default(),
        ];
        grid.extend(cells(measured).map(|cells| [key, cells].concat()));
    }
    if grid.len() == 1 {
        return Ok(());
    }
    writeln!(out, "\n{heading}\n")?;
    terminal::grid(out, &grids::without_empty_columns(grid))
}

pub fn describe(out: &mut dyn Write, bench: &Bench) -> Result<()> {
    writeln!(out, "{}, {}", bench.processor, counted(bench.threads, "thread"))?;
    for (number, device) in bench.devices.iter().enumerate() {
        let kind = if device.is_hardware() { "hardware" } else { "software, so its speed says nothing of a real GPU" };
        writeln!(out, "Device {number}: {} ({}; {kind})", device.name(), device.backend())?;
    }
    let heading = "Speed, also over reference and over cpu in the paper's model.";
    section(out, bench, heading, &["node-lifetimes/s", "/ reference", "/ cpu"], |measured| {
        let [over_reference, over_cpu, _] = bench.ratios(measured);
        Some(vec![format!("{:.2e}", measured.speed.node_lifetimes_per_second), times(over_reference), times(over_cpu)])
    })?;
    let heading = format!(
        "The time to a 95% interval of ±{}, for the count at the samples and for the accuracy over time.",
        percent(PRECISION)
    );
    section(out, bench, &heading, &["count", "accuracy", "gain"], |measured| {
        let [Some(count), Some(accuracy)] = measured.seconds_to_precision() else { return None };
        Some(vec![duration(count), duration(accuracy), times(Some(count / accuracy))])
    })?;
    let heading =
        "The host's work per node-lifetime. The feed ceiling is the speed-up over cpu of an infinitely fast device.";
    let names =
        ["feed ns", "bytes up", "submissions", "readbacks", "feed ceiling", "lanes", "committing", "bytes/event"];
    section(out, bench, heading, &names, |measured| {
        let gpu = measured.speed.gpu?;
        let counts =
            [gpu.feed_ns, gpu.uploaded_bytes, gpu.submissions, gpu.readbacks].map(|count| significant(count, 3));
        let rest = [
            times(bench.ratios(measured)[2]),
            gpu.lanes.to_string(),
            percent(gpu.share_of_lanes_committing),
            if measured.point.messaging.is_some() {
                String::new()
            } else {
                significant(gpu.bytes_touched_per_event, 3)
            },
        ];
        Some([counts, rest].concat())
    })
}
