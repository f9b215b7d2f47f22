//! `churnsim devices`.

use super::console::{print, say};
use crate::engine::device::adapters;
use crate::engine::device::checks::CheckResult;
use crate::engine::{messages, paper};
use crate::error::{Error, Result};
use crate::output::{Columns, Format, csv, grids, json, terminal};
use crate::scenario::Device;
use std::io::Write;

fn kind(device: &Device) -> &'static str {
    if device.is_hardware() { "hardware" } else { "software" }
}

/// A device with its number in the list, which `--device` takes.
#[derive(Clone, Copy)]
struct Numbered<'a> {
    number: usize,
    device: &'a Device,
}

fn device_columns<'a>() -> Columns<'a, Numbered<'a>> {
    Columns::<Numbered<'_>>::new()
        .column("number", |row| row.number)
        .column("name", |row| row.device.name())
        .column("kind", |row| kind(row.device))
        .column("backend", |row| row.device.backend())
        .column("driver", |row| row.device.driver())
}

pub fn list(format: Format) -> Result<()> {
    let devices = adapters::devices()?;
    let table =
        device_columns().into_table(devices.iter().enumerate().map(|(number, device)| Numbered { number, device }));
    print(|out| match format {
        Format::Csv => csv::write(out, table),
        Format::Json => json::write(out, serde_json::json!({ "devices": json::rows(table) })),
        Format::Table if devices.is_empty() => Ok(()),
        Format::Table => terminal::grid(out, &grids::from_table(table)),
    })?;
    if devices.is_empty() {
        say(&adapters::no_adapter().to_string());
    }
    Ok(())
}

fn describe(out: &mut dyn Write, checked: &[(Device, Vec<CheckResult>)]) -> std::io::Result<()> {
    use std::env::consts::{ARCH, OS};
    let system = sysinfo::System::long_os_version().unwrap_or_else(|| OS.to_owned());
    writeln!(out, "churnsim {} on {system}, {ARCH}", env!("CHURNSIM_VERSION"))?;
    for (number, (device, results)) in checked.iter().enumerate() {
        let [vendor, model] = device.model;
        writeln!(out, "\nDevice {number}: {} ({vendor:04x}:{model:04x}, {})", device.name(), kind(device))?;
        writeln!(out, "Driver: {} through {}", device.driver(), device.backend())?;
        for CheckResult { variant, seconds, failure } in results {
            writeln!(out, "  {:<6} {seconds:>5.1} s  {variant}", if failure.is_some() { "FAILED" } else { "ok" })?;
            failure.iter().try_for_each(|error| writeln!(out, "         {error}"))?;
        }
    }
    verdict(checked).map_or(Ok(()), |verdict| writeln!(out, "\n{verdict}"))
}

/// The sentence that ends the report, unless there is no device.
fn verdict(checked: &[(Device, Vec<CheckResult>)]) -> Option<String> {
    let has_failed = |results: &[CheckResult]| results.iter().any(|result| result.failure.is_some());
    let names = |is_wanted: &dyn Fn(&Device, &[CheckResult]) -> bool| {
        let wanted = checked.iter().filter(|(device, results)| is_wanted(device, results));
        Some(wanted.map(|(device, _)| device.name()).collect::<Vec<&str>>().join(" and "))
            .filter(|names| !names.is_empty())
    };
    if let Some(failed) = names(&|_, results| has_failed(results)) {
        Some(format!(
            "A check has failed on {failed}: update the driver, and until then use another --device or --engine cpu."
        ))
    } else if let Some(hardware) = names(&|device, _| device.is_hardware()) {
        Some(format!(
            "Every check has passed, so the results of {hardware} can be trusted, and `churnsim bench` will say whether they come sooner than the processor's."
        ))
    } else {
        let verdict =
            "Every check has passed, but no device here is a graphics card, so --engine cpu is the faster choice.";
        (!checked.is_empty()).then(|| verdict.to_owned())
    }
}

struct CheckRow<'a> {
    device: Numbered<'a>,
    result: &'a CheckResult,
}

pub fn check(format: Format) -> Result<()> {
    let mut checked = Vec::new();
    for adapter in adapters::all()? {
        say(&format!("Checking {}", adapter.device.name()));
        let unopened = |error: Error| {
            vec![CheckResult { variant: "opening the device".to_owned(), seconds: 0.0, failure: Some(error) }]
        };
        let checks = [paper::gpu::check::thoroughly, messages::gpu::check::thoroughly];
        let results: Vec<CheckResult> =
            checks.into_iter().flat_map(|check| check(&adapter).unwrap_or_else(unopened)).collect();
        checked.push((adapter.device, results));
    }
    let rows = checked.iter().enumerate().flat_map(|(number, (device, results))| {
        results.iter().map(move |result| CheckRow { device: Numbered { number, device }, result })
    });
    let table = Columns::<CheckRow<'_>>::new()
        .include(device_columns(), |row| &row.device)
        .column("variant", |row| row.result.variant.as_str())
        .column("passed", |row| row.result.failure.is_none())
        .column("seconds", |row| row.result.seconds)
        .column("failure", |row| row.result.failure.as_ref().map(Error::to_string))
        .into_table(rows);
    print(|out| match format {
        Format::Csv => csv::write(out, table),
        Format::Json => json::write(out, serde_json::json!({ "checks": json::rows(table) })),
        Format::Table => describe(out, &checked),
    })?;
    match checked.iter().flat_map(|(_, results)| results).filter(|result| result.failure.is_some()).count() {
        _ if checked.is_empty() => Err(adapters::no_adapter()),
        0 => Ok(()),
        failed => Err(Error::failed(format!("{failed} of the checks failed. Please report the text above"))),
    }
}
