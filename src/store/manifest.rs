//! Reads and writes `run.json`.

use super::files::write_whole;
use crate::error::{Error, Result, refuse};
use crate::results::{FORMAT_VERSION, Manifest};
use std::path::Path;

pub const FILE_NAME: &str = "run.json";

/// The manifest in `folder`, if there is one.
pub fn read_manifest(folder: &Path) -> Result<Option<Manifest>> {
    let path = folder.join(FILE_NAME);
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::input(format!(
            "{} is not a readable churnsim run ({cause}): restore it, or use another folder",
            path.display()
        ))
    };
    if !path.exists() {
        return Ok(None);
    }
    let text = crate::input::Text::read(&path)?;
    let value: serde_json::Value = serde_json::from_str(&text.content).map_err(|cause| damaged(&cause))?;
    if let Some(version) =
        value["format_version"].as_u64().filter(|&version| !(1..=u64::from(FORMAT_VERSION)).contains(&version))
    {
        refuse!(
            "{} has format version {version}, and this churnsim reads up to version {FORMAT_VERSION}: upgrade churnsim",
            path.display()
        );
    }
    let manifest: Manifest = serde_json::from_value(value).map_err(|cause| damaged(&cause))?;
    let sound = manifest.replicas > 0
        && manifest.replica != Some(u32::MAX)
        && manifest.shard.is_none_or(|shard| (1..=shard.count).contains(&shard.index))
        && !manifest.points.is_empty()
        && manifest
            .points
            .iter()
            .all(|point| point.samples > 0 && point.nodes > 0 && point.ratio > 0.0 && point.interval > 0.0);
    if sound { Ok(Some(manifest)) } else { Err(damaged(&"a parameter is out of range")) }
}

pub fn write_manifest(manifest: &Manifest, folder: &Path) -> Result<()> {
    write_whole(&folder.join(FILE_NAME), |out| {
        serde_json::to_writer_pretty(&mut *out, manifest)?;
        out.write_all(b"\n")
    })
}
