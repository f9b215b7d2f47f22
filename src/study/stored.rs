//! Reads results from a run's folder, and writes them into it.

use super::collector::Collector;
use crate::error::{Result, refuse};
use crate::output::{csv, tables};
use crate::results::{Manifest, Results, Summary};
use crate::scenario::limits;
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

    /// As [`Self::open`], with `within` judged against another `tolerance`, as `churnsim report --tolerance` does. It
    /// simulates nothing, and changes nothing in the folder.
    ///
    /// The stored distribution of the errors does not tell the order in which they came. So under another tolerance
    /// there is no recovery and no longest miss.
    ///
    /// # Errors
    /// As [`Self::open`], and for a tolerance out of range, or for replicas from before format version 4.
    pub fn open_with_tolerance(folder: impl AsRef<Path>, tolerance: f64) -> Result<Self> {
        let folder = folder.as_ref();
        limits::within("--tolerance", tolerance, limits::TOLERANCE)?;
        let (manifest, log) = store::open(folder)?;
        // The stored tolerance comes first, since a precision may have used it to decide how many replicas count.
        let (mut results, log) = Self::from_store(folder, manifest, log)?;
        let Some(mut log) = log.filter(|_| results.manifest.tolerance != Some(tolerance)) else { return Ok(results) };
        for stored in &mut results.points {
            let mut anew = Summary::new(stored.point, results.manifest.has_theory(&stored.point));
            anew.capped = stored.capped;
            for replica in stored.replica_sums.iter().map(|sums| sums.replica) {
                let Some(tally) =
                    log.read(&(stored.point.key(), replica))?.and_then(|tally| tally.judged_anew(tolerance))
                else {
                    refuse!(
                        "{} has replicas from an earlier release, which did not keep their errors: run the study again with this --tolerance and another --out",
                        folder.display()
                    );
                };
                anew.add(replica, tally, results.manifest.network.trace.is_some());
            }
            *stored = anew;
        }
        results.manifest.tolerance_of_run = results.manifest.tolerance.replace(tolerance);
        Ok(results)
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
        csv::save(&folder.join(store::ERRORS), tables::errors(self))?;
        if !self.manifest.network.node_names.is_empty() {
            csv::save(&folder.join(store::NODES), tables::nodes(self))?;
        }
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
