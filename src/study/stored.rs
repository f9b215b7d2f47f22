//! Reads results from a run's folder, and writes them into it.

use super::collector::Collector;
use crate::error::{Result, refuse};
use crate::output::{csv, tables};
use crate::results::{Manifest, Results};
use crate::store::{self, Log};
use std::path::{Path, PathBuf};

impl Results {
    /// Reads a finished run from the folder that it was stored in.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// let first = churnsim::Study::new().nodes([100]).out(folder.path()).run()?;
    /// let again = churnsim::Results::open(folder.path())?;
    /// assert_eq!(again.points()[0].estimate(), first.points()[0].estimate());
    /// # Ok::<(), churnsim::Error>(())
    /// ```
    ///
    /// # Errors
    /// Returns an error for a folder that holds no run, or an unfinished one.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let (manifest, log) = store::open(folder.as_ref())?;
        Ok(Self::from_store(folder.as_ref(), manifest, log)?.0)
    }

    /// Reads the results. It also returns the log, and with it the lock on the folder.
    fn from_store(folder: &Path, manifest: Manifest, log: Log) -> Result<(Self, Option<Log>)> {
        let mut collector = Collector::new(&manifest, Some(log));
        collector.take_stored()?;
        if !collector.wanted(1, 1).is_empty() {
            refuse!("the run in {} is unfinished: run its command again to finish it", folder.display());
        }
        let (points, log) = collector.into_summaries();
        Ok((Self { manifest, points }.with_theories(), log))
    }

    /// Joins the folders of all shards of a study into `out`, as `churnsim merge` does.
    ///
    /// # Errors
    /// Returns an error for shards that are missing, doubled, unfinished or of another study.
    pub fn merge(shards: impl IntoIterator<Item = impl Into<PathBuf>>, out: impl AsRef<Path>) -> Result<Self> {
        Self::merge_with_notices(&shards.into_iter().map(Into::into).collect::<Vec<PathBuf>>(), out.as_ref(), &|_| {})
    }

    pub(crate) fn merge_with_notices(shards: &[PathBuf], out: &Path, notice: &dyn Fn(&str)) -> Result<Self> {
        let (manifest, log) = store::merge::merge(shards, out, notice)?;
        let (results, _lock) = Self::from_store(out, manifest, log)?;
        results.write(out).map(|()| results)
    }

    /// Writes the tables and the report. The manifest goes last, as its timings mark the run complete.
    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        csv::save(&folder.join(store::SUMMARY), tables::summary(self))?;
        csv::save(&folder.join(store::LEVELS), tables::levels(self))?;
        csv::save(&folder.join(store::REPLICAS), tables::replicas(self))?;
        if self.is_paper() {
            csv::save(&folder.join(store::PAPER_TABLE), tables::paper_errors(self))?;
        }
        // A shard gets no report, since it is only a part of the study.
        if self.manifest.shard.is_none() {
            crate::report::write(self, folder)?;
        }
        store::write_manifest(&self.manifest, folder)
    }
}
