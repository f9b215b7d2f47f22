//! A run's folder: what is stored, so that the run can be resumed, extended, merged and redrawn.

mod conflict;
mod files;
mod log;
mod manifest;
pub mod merge;
mod output_file;

use crate::error::{Result, refuse};
use crate::results::Manifest;
use crate::scenario::PointKey;
use crate::units::format::counted;
pub use conflict::{advice_after_edit, refuse_conflict};
pub use files::{create_folder, unless_pipe_closed, write_whole};
pub use log::Log;
pub use manifest::{read_manifest, write_manifest};
pub use output_file::OutputFile;
use std::collections::HashSet;
use std::path::Path;

pub const SUMMARY: &str = "summary.csv";
pub const LEVELS: &str = "levels.csv";
pub const REPLICAS: &str = "replicas.csv";
pub const ERRORS: &str = "errors.csv";
pub const NODES: &str = "nodes.csv";
pub const PAPER_TABLE: &str = "table1.csv";
pub const REPORT: &str = "report.html";
pub const FIGURES: &str = "figures";

/// The files that runs write. A folder that has one of these but no manifest belongs to somebody else.
const RESULTS: [&str; 8] = [SUMMARY, LEVELS, REPLICAS, ERRORS, NODES, PAPER_TABLE, REPORT, FIGURES];

/// What `churnsim slurm` writes: the script of the job array, and that of the merge job.
pub const SLURM_SCRIPTS: [&str; 2] = ["slurm/shards.sbatch", "slurm/merge.sbatch"];

/// Every file and folder that a run may write into its folder.
pub fn written_names() -> impl Iterator<Item = &'static str> {
    RESULTS.into_iter().chain([manifest::FILE_NAME, log::FILE_NAME]).chain(SLURM_SCRIPTS)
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

/// Takes `folder` for the run that `manifest` describes, or refuses it without changing anything. The stored replicas
/// of the `discarded` protocols are deleted, once `verify` has accepted those that stay.
pub fn claim(
    folder: &Path,
    manifest: &Manifest,
    discarded: &[String],
    verify: impl FnOnce(&Manifest, &mut Log) -> Result<()>,
    notice: &dyn Fn(&str),
) -> Result<Log> {
    create_folder(folder)?;
    if !folder.join(log::FILE_NAME).exists() {
        refuse_results_in(folder)?;
    }
    let mut log = Log::open(folder, true, manifest)?;
    match read_manifest(folder)? {
        // A run that failed before its first replica has nothing to protect.
        Some(stored) if !log.has_records() && stored.timings.is_none() => {}
        Some(mut stored) => {
            let gone: HashSet<PointKey> =
                stored.points.extract_if(.., |point| point.is_of(discarded)).map(|point| point.key()).collect();
            refuse_conflict(folder, manifest, &stored)?;
            verify(&stored, &mut log)?;
            if !gone.is_empty() {
                let before = log.len();
                log = log.without(&gone, manifest)?;
                notice(&format!("discarded {} of {}", counted(before - log.len(), "replica"), discarded.join(", ")));
            }
        }
        None if log.has_records() => {
            refuse!("{} holds replicas but no run.json: restore that file, or choose another --out", folder.display())
        }
        None => refuse_results_in(folder)?,
    }
    write_manifest(manifest, folder)?;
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
    match read_manifest(folder)? {
        Some(manifest) => Log::open(folder, false, &manifest).map(|log| (manifest, log)),
        None => refuse!("{} holds no run.json: name a folder that `churnsim run --out` wrote", folder.display()),
    }
}
