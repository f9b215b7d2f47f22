//! A run's folder: what is stored, so that the run can be resumed, extended, merged and redrawn.

mod log;
mod manifest;
pub mod merge;

use crate::error::{Error, Result, refuse};
pub use log::Log;
pub use manifest::{FORMAT_VERSION, Manifest, NetworkRecord, Shard, Timings};
use std::io::{BufWriter, Write};
use std::path::Path;

/// What runs write. A folder that has one of these but no manifest is somebody else's.
const RESULTS: [&str; 6] = ["summary.csv", "levels.csv", "replicas.csv", "table1.csv", "report.html", "figures"];

/// Writes a file under another name first, so that it is never seen half written.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let draft = path.with_file_name(format!(".{}.part", path.file_name().unwrap_or_default().display()));
    let written = std::fs::File::create(&draft).and_then(|file| {
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        out.into_inner()?.sync_data()?;
        std::fs::rename(&draft, path)
    });
    written.map_err(|cause| {
        std::fs::remove_file(&draft).unwrap_or(());
        Error::writing(path, cause)
    })
}

pub fn create_folder(folder: &Path) -> Result<()> {
    if folder.as_os_str().is_empty() {
        refuse!("--out is empty: name a folder");
    }
    std::fs::create_dir_all(folder).map_err(|cause| {
        Error::input(format!("cannot create the folder {}: {cause}. Choose another --out", folder.display()))
    })
}

/// Refuses a folder that holds results of any kind.
pub fn refuse_results_in(folder: &Path) -> Result<()> {
    match RESULTS.into_iter().chain([manifest::FILE_NAME]).find(|name| folder.join(name).exists()) {
        Some(name) => {
            refuse!("{} already holds {name}, which this run would overwrite: choose another --out", folder.display())
        }
        None => Ok(()),
    }
}

/// Why `manifest` cannot be written over `stored`.
pub fn refuse_conflict(folder: &Path, manifest: &Manifest, stored: &Manifest) -> Result<()> {
    let share = |shard: Option<Shard>| {
        shard.map_or("the whole study".to_owned(), |shard| format!("shard {}/{}", shard.index, shard.count))
    };
    let other_share = || {
        (manifest.shard != stored.shard)
            .then(|| format!("it is {}, not {}", share(stored.shard), share(manifest.shard)))
    };
    match manifest.conflict_with(stored).or_else(other_share) {
        Some(reason) => refuse!(
            "{} holds a different run: {reason}. Nothing was changed. Use the stored parameters, or another --out",
            folder.display()
        ),
        None => Ok(()),
    }
}

/// Takes `folder` for the run that `manifest` describes, or refuses it without changing anything.
pub fn claim(folder: &Path, manifest: &Manifest, notice: &dyn Fn(&str)) -> Result<Log> {
    create_folder(folder)?;
    if !folder.join(log::FILE_NAME).exists() {
        refuse_results_in(folder)?;
    }
    let mut log = Log::open(folder, true)?;
    match Manifest::read(folder)? {
        // A run that failed before its first replica has nothing to protect.
        Some(stored) if log.len() == 0 && stored.timings.is_none() => {}
        Some(stored) => refuse_conflict(folder, manifest, &stored)?,
        None if log.len() > 0 => {
            refuse!("{} holds replicas but no run.json: restore that file, or choose another --out", folder.display())
        }
        None => refuse_results_in(folder)?,
    }
    manifest.write(folder)?;
    let torn = log.repair()?;
    if torn > 0 {
        notice(&format!(
            "the last {torn} bytes of the stored replicas were incomplete or damaged; that work is done again"
        ));
    }
    Ok(log)
}

/// Opens a stored run for reading.
pub fn open(folder: &Path) -> Result<(Manifest, Log)> {
    match Manifest::read(folder)? {
        Some(manifest) => Ok((manifest, Log::open(folder, false)?)),
        None => refuse!("{} holds no run.json: name a folder that `churnsim run --out` wrote", folder.display()),
    }
}
