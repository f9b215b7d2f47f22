//! `churnsim devices`.

use super::console::{print, say};
use crate::engine::device::adapters;
use crate::engine::device::trust::Verdict;
use crate::engine::{messages, paper};
use crate::error::{Error, Result};
use crate::output::{Format, Table, csv, grids, json, row, terminal};
use crate::scenario::Device;
use std::io::Write;

fn kind(device: &Device) -> &'static str {
    if device.is_hardware() { "hardware" } else { "software" }
}

pub fn list(format: Format) -> Result<()> {
    let devices = adapters::devices()?;
    let rows = devices
        .iter()
        .enumerate()
        .map(|(number, device)| row![number, device.name(), kind(device), device.backend(), device.driver()]);
    let table = Table::new("number,name,kind,backend,driver", rows);
    print(|out| match format {
        Format::Csv => csv::write(out, table),
        Format::Json => json::write(out, serde_json::json!({ "devices": json::rows(table) })),
        Format::Table if devices.is_empty() => Ok(()),
        Format::Table => {
            let mut grid = grids::header(&table.columns);
            grid.extend(
                table
                    .rows
                    .map(|row| row.iter().map(|cell| cell.as_str().map_or(cell.to_string(), str::to_owned)).collect()),
            );
            terminal::grid(out, &grid)
        }
    })?;
    if devices.is_empty() {
        say(&adapters::no_adapter().to_string());
    }
    Ok(())
}

fn describe(out: &mut dyn Write, checked: &[(Device, Vec<Verdict>)]) -> std::io::Result<()> {
    use std::env::consts::{ARCH, OS};
    let system = sysinfo::System::long_os_version().unwrap_or_else(|| OS.to_owned());
    writeln!(out, "churnsim {} on {system}, {ARCH}", env!("CARGO_PKG_VERSION"))?;
    for (number, (device, verdicts)) in checked.iter().enumerate() {
        let [vendor, model] = device.model;
        writeln!(out, "\nDevice {number}: {} ({vendor:04x}:{model:04x}, {})", device.name(), kind(device))?;
        writeln!(out, "Driver: {} through {}", device.driver(), device.backend())?;
        for Verdict { variant, seconds, failure } in verdicts {
            writeln!(out, "  {:<6} {seconds:>5.1} s  {variant}", if failure.is_some() { "FAILED" } else { "ok" })?;
            failure.iter().try_for_each(|error| writeln!(out, "         {error}"))?;
        }
    }
    Ok(())
}

pub fn check(format: Format) -> Result<()> {
    let mut checked = Vec::new();
    for adapter in adapters::all()? {
        say(&format!("Checking {}", adapter.device.name()));
        let unopened = |error: Error| {
            vec![Verdict { variant: "opening the device".to_owned(), seconds: 0.0, failure: Some(error) }]
        };
        let checks = [paper::gpu::check::thoroughly, messages::gpu::check::thoroughly];
        let verdicts: Vec<Verdict> =
            checks.into_iter().flat_map(|check| check(&adapter).unwrap_or_else(unopened)).collect();
        checked.push((adapter.device, verdicts));
    }
    let rows = checked.iter().enumerate().flat_map(|(number, (device, verdicts))| {
        verdicts.iter().map(move |Verdict { variant, seconds, failure }| {
            let failure = failure.as_ref().map(Error::to_string);
            row![
                number,
                device.name(),
                kind(device),
                device.backend(),
                device.driver(),
                variant.as_str(),
                failure.is_none(),
                *seconds,
                failure
            ]
        })
    });
    let table = Table::new("number,name,kind,backend,driver,variant,passed,seconds,failure", rows);
    print(|out| match format {
        Format::Csv => csv::write(out, table),
        Format::Json => json::write(out, serde_json::json!({ "checks": json::rows(table) })),
        Format::Table => describe(out, &checked),
    })?;
    match checked.iter().flat_map(|(_, verdicts)| verdicts).filter(|verdict| verdict.failure.is_some()).count() {
        _ if checked.is_empty() => Err(adapters::no_adapter()),
        0 => Ok(()),
        failed => Err(Error::failed(format!("{failed} of the checks failed. Please report the text above"))),
    }
}
