//! `churnsim devices`.

use super::console::{print, say};
use crate::error::Result;
use crate::output::{Format, Table, csv, json, prose, row, terminal};

pub fn run(format: Format) -> Result<()> {
    let devices = crate::engine::gpu::adapters::devices()?;
    let kind = |device: &crate::scenario::Device| if device.is_hardware() { "hardware" } else { "software" };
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
            let mut grid = prose::header(&table.columns);
            grid.extend(
                table
                    .rows
                    .map(|row| row.iter().map(|cell| cell.as_str().map_or(cell.to_string(), str::to_owned)).collect()),
            );
            terminal::grid(out, &grid)
        }
    })?;
    if devices.is_empty() {
        say(crate::engine::gpu::adapters::NO_ADAPTER);
    }
    Ok(())
}
