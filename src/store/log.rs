//! `replicas.bin`: finished replicas, appended as they end.
//!
//! The file is the 8 bytes `churnsim` and the version, then one record for each replica in any order: the payload's
//! length, its CRC-32, and the payload. Those three integers are 32-bit little-endian. Reading ends at the first
//! record that is short or fails its checksum, and a resumed run cuts the file there. The payload is
//! [postcard](https://docs.rs/postcard) for these fields, in order:
//!
//! - **point** (3 × u64): N, and the IEEE 754 bits of d and r.
//! - **replica** (u32): Its index.
//! - **size, estimate** (u64, u64): Sums over the samples.
//! - **component** (optional u64): The sum of the reachable nodes, where they are known.
//! - **early, late** (u64, u64): The count summed over the first and the last eighth of the samples.
//! - **saturated** (bool).
//! - **levels** (map from u8 to 3 × u64): Sums of population, aggregate and unstable; 64 is all higher levels, 65
//!   infinite.
//! - **accuracy** (map from u32 to u64): Samples by the top 24 bits of their accuracy as a rounded double.
//! - **series** (list of (u32, u32, optional u32)): Size, count and component over time, from the warm-up on: up to
//!   sample 500 for replica 0, all for a trace or `--series`.
//! - **variant** (u64): 0 in the register model with no shock, swing or other truth, on the study's first network;
//!   else from the SHA-256 of all that tells the point from that.
//! - **averages** (optional 4 × u64): Count, truth, error and within, averaged over time, in 2⁻³⁰ths.
//! - **traffic** (optional 2 × u64): Messages and bytes of all nodes per lifetime, in 1024ths.
//! - **detection** (optional 2 × u64): Heartbeats and false suspicions of all nodes per lifetime, in 65,536ths.
//! - **recovery** (optional f64): After a shock or a trace, in lifetimes.
//! - **courses** (3 lists of 5 × f32): Bins of the whole run and of the close-up for replica 0, and of the recovery
//!   for all: the end, the lowest, highest and mean count, and the mean size.
//! - **own** (list of (string, f64, f64)): The protocol's own measures: the name, the sum, and the node-lifetimes or
//!   the number of values.
//! - **peak** (optional 2 × f64): The root's count and the size when their ratio is highest.
//! - **more courses** (2 lists of 5 × f32): Bins over a swing and through a split or a restart, for replica 0.
//! - **errors** (optional: list of (u16, f32), and f64): The share of the time in each bin of the error, and the
//!   highest error. `src/statistics/error_shares.rs` defines the bins.
//! - **longest miss, notice** (2 optional f64): In lifetimes.
//! - **mean live** (optional u64): Where the truth is not the number of live nodes: the mean of that number, in
//!   2⁻³⁰ths.
//! - **reachable shares** (map from u32 to u64): Observations of reachable / live nodes, binned as `accuracy` is.
//! - **load** (optional: f64, and list of 5 × f32): The root's traffic per lifetime. For each node of a topology, as
//!   `node_names` in `run.json` lists them: its lifetimes up, and its total traffic and payload bytes, sent and then
//!   received. So a replica grows by 20 bytes a node.
//! - **still** (optional: 3 × f64, and as `errors`): The count that sits still, its error and its within, and its
//!   share of the time in each bin of the error.
//! - **values** (optional: 5 × f64, list of 2 × f64, list of (f64, f32), and f64): A count's record ends before this.
//!   The mean estimate and truth over time; `estimate`, `early` and `late` as floats; the estimate and the truth for
//!   each entry of `series`; each bin of the truth, with its mean and its share of the time; the tolerance.
//!
//! Records of version 1 end before `variant`, those of version 2 before `detection`, and those of version 3 before
//! `peak`. The version also covers the random streams, so that an extended run equals a fresh one.

use crate::error::{Error, Result, refuse};
use crate::results::{FORMAT_VERSION, Manifest};
use crate::scenario::{Measure, PointKey};
use crate::statistics::{Averages, Bin, Courses, Detection, ErrorShares, Histogram, Load, Peak, Tally, Traffic};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::collections::{HashMap, HashSet};
use std::fs::{File, TryLockError};
use std::io::{BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub const FILE_NAME: &str = "replicas.bin";
/// A record begins with its length and its checksum.
const RECORD_HEAD_BYTES: u32 = 8;
const MAGIC: &[u8; 8] = b"churnsim";
const HEADER_BYTES: u64 = 12;
/// The log is synced this often, so a power cut loses at most this much work. A killed process loses none.
const SYNC_PERIOD: Duration = Duration::from_secs(10);

/// A point's key and a replica's index.
pub type Key = (PointKey, u32);

/// Format version 2 appends this to a record of version 1. One log can hold records of all versions.
#[derive(Default, Serialize, Deserialize)]
struct Version2Fields {
    variant: u64,
    averages: Option<Averages>,
    traffic: Option<Traffic>,
}

/// Format version 3 appends this to a record of version 2, and then the protocol's own measures.
#[derive(Default, Serialize, Deserialize)]
struct Version3Fields {
    detection: Option<Detection>,
    recovery: Option<f64>,
    courses: Courses,
}

/// Format version 4 appends this to a record of version 3, and then the count that sits still. A replica of another
/// aggregate than the count ends with its `ValueTally`.
#[derive(Default, Serialize, Deserialize)]
struct Version4Fields {
    peak: Option<Peak>,
    over_swing: Vec<Bin>,
    through_split: Vec<Bin>,
    errors: Option<ErrorShares>,
    longest_miss: Option<f64>,
    notice: Option<f64>,
    mean_live: Option<u64>,
    reachable_shares: Histogram,
    load: Option<Load>,
}

impl Version4Fields {
    fn of(tally: &Tally) -> Self {
        Self {
            peak: tally.peak,
            over_swing: tally.courses.over_swing.clone(),
            through_split: tally.courses.through_split.clone(),
            errors: tally.errors.clone(),
            longest_miss: tally.longest_miss,
            notice: tally.notice,
            mean_live: tally.mean_live,
            reachable_shares: tally.reachable_shares.clone(),
            load: tally.load.clone(),
        }
    }

    fn add_to(self, tally: Tally) -> Tally {
        Tally {
            peak: self.peak,
            courses: Courses { over_swing: self.over_swing, through_split: self.through_split, ..tally.courses },
            errors: self.errors,
            longest_miss: self.longest_miss,
            notice: self.notice,
            mean_live: self.mean_live,
            reachable_shares: self.reachable_shares,
            load: self.load,
            ..tally
        }
    }
}

fn encode(([nodes, degree, ratio, variant], replica): Key, tally: &Tally) -> postcard::Result<Vec<u8>> {
    let record = postcard::to_stdvec(&(
        [nodes, degree, ratio],
        replica,
        tally,
        Version2Fields { variant, averages: tally.averages, traffic: tally.traffic },
        Version3Fields { detection: tally.detection, recovery: tally.recovery, courses: tally.courses.clone() },
        &tally.own,
        Version4Fields::of(tally),
        &tally.still,
    ))?;
    if tally.values.is_some() { postcard::to_extend(&tally.values, record) } else { Ok(record) }
}

/// Reads the next part of a record. A record of an earlier version lacks it, and gives the default.
fn take_part<T: Default + DeserializeOwned>(rest: &[u8]) -> Option<(T, &[u8])> {
    if rest.is_empty() { Some((T::default(), rest)) } else { postcard::take_from_bytes(rest).ok() }
}

fn decode(payload: &[u8]) -> Option<(Key, Tally)> {
    let (([nodes, degree, ratio], replica, tally), rest) =
        postcard::take_from_bytes::<([u64; 3], u32, Tally)>(payload).ok()?;
    let (Version2Fields { variant, averages, traffic }, rest) = take_part(rest)?;
    let (Version3Fields { detection, recovery, courses }, rest) = take_part(rest)?;
    let (own, rest) = take_part(rest)?;
    let (version_4, rest) = take_part::<Version4Fields>(rest)?;
    let (still, rest) = take_part(rest)?;
    let (values, _) = take_part(rest)?;
    let tally =
        version_4.add_to(Tally { averages, traffic, detection, recovery, courses, own, still, values, ..tally });
    Some((([nodes, degree, ratio, variant], replica), tally))
}

pub struct Log {
    path: PathBuf,
    file: File,
    offsets: HashMap<Key, u64>,
    /// The end of the last whole record.
    end: u64,
    synced: Instant,
}

fn header(version: u32) -> Vec<u8> {
    [MAGIC.as_slice(), &version.to_le_bytes()].concat()
}

fn record(payload: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_le_bytes(), &crc32fast::hash(payload).to_le_bytes(), payload].concat()
}

/// Reads the next record's payload, unless it is torn or damaged.
fn read_record(input: &mut impl Read) -> std::io::Result<Option<Vec<u8>>> {
    let mut read_up_to = |length: u32| {
        let mut bytes = Vec::new();
        input.take(length.into()).read_to_end(&mut bytes).map(|_| bytes)
    };
    let head = read_up_to(RECORD_HEAD_BYTES)?;
    let &[length, checksum] = head.as_chunks::<4>().0 else { return Ok(None) };
    let payload = read_up_to(u32::from_le_bytes(length))?;
    Ok((!payload.is_empty() && crc32fast::hash(&payload) == u32::from_le_bytes(checksum)).then_some(payload))
}

impl Log {
    /// Opens and locks the log. Until [`Self::repair`], nothing in it is changed. Where the precision of
    /// `manifest` needs averages over time, replicas that were stored without them do not count.
    pub fn open(folder: &Path, writable: bool, manifest: &Manifest) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let unusable = |cause: std::io::Error| {
            Error::input(format!("cannot open {}: {cause}. Check the folder and its permissions", path.display()))
        };
        let file = File::options()
            .read(true)
            .write(writable)
            .create(writable)
            .truncate(false)
            .open(&path)
            .map_err(unusable)?;
        // Some cluster file systems have no locks; that must not stop a run.
        if let Err(TryLockError::WouldBlock) = if writable { file.try_lock() } else { file.try_lock_shared() } {
            refuse!(
                "{} is in use by another churnsim process: wait for it to end, or use another folder",
                folder.display()
            );
        }
        let mut input = BufReader::new(&file);
        let mut found = Vec::new();
        input.by_ref().take(HEADER_BYTES).read_to_end(&mut found).map_err(unusable)?;
        if !(1..=FORMAT_VERSION).any(|version| header(version).starts_with(&found)) {
            refuse!(
                "{} is not a replica log of format version {FORMAT_VERSION} or earlier: upgrade churnsim, or use another folder",
                path.display()
            );
        }
        let needs_averages = manifest.precision.is_some() && manifest.precision_of != Measure::Count;
        let (mut offsets, mut end) = (HashMap::new(), HEADER_BYTES);
        while let Some(payload) = read_record(&mut input).map_err(unusable)? {
            let Some((key, tally)) = decode(&payload) else { break };
            if tally.averages.is_some() || !needs_averages {
                offsets.insert(key, end);
            }
            end += u64::from(RECORD_HEAD_BYTES) + payload.len() as u64;
        }
        Ok(Self { path, file, offsets, end, synced: Instant::now() })
    }

    /// Cuts off whatever follows the last whole record. Returns how many bytes that was.
    pub fn repair(&mut self) -> Result<u64> {
        let mut repair = || {
            let torn = self.file.metadata()?.len().saturating_sub(self.end);
            self.file.rewind()?;
            self.file.write_all(&header(FORMAT_VERSION))?;
            self.file.set_len(self.end).map(|()| torn)
        };
        repair().map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Replaces the file with one that lacks the records of these `points`.
    pub fn without(self, points: &HashSet<PointKey>, manifest: &Manifest) -> Result<Self> {
        super::write_whole(&self.path, |out| {
            let mut input = BufReader::new(&self.file);
            input.seek(SeekFrom::Start(HEADER_BYTES))?;
            out.write_all(&header(FORMAT_VERSION))?;
            while let Some(payload) = read_record(&mut input)? {
                if decode(&payload).is_some_and(|((point, _), _)| !points.contains(&point)) {
                    out.write_all(&record(&payload))?;
                }
            }
            Ok(())
        })?;
        Self::open(self.path.parent().unwrap_or(Path::new("")), true, manifest)
    }

    pub fn len(&self) -> usize {
        self.offsets.len()
    }

    pub fn has_records(&self) -> bool {
        self.end != HEADER_BYTES
    }

    pub fn holds(&self, key: &Key) -> bool {
        self.offsets.contains_key(key)
    }

    pub fn read(&mut self, key: &Key) -> Result<Option<Tally>> {
        let Some(&offset) = self.offsets.get(key) else { return Ok(None) };
        let payload = self.file.seek(SeekFrom::Start(offset)).and_then(|_| read_record(&mut self.file));
        match payload.ok().flatten().and_then(|payload| decode(&payload)) {
            Some((_, tally)) => Ok(Some(tally)),
            None => Err(Error::failed(format!(
                "cannot read {} at byte {offset}: check the disk, then run the same command again",
                self.path.display()
            ))),
        }
    }

    pub fn append(&mut self, key: Key, tally: &Tally) -> Result<()> {
        let payload = encode(key, tally).map_err(|cause| Error::writing(&self.path, cause))?;
        let record = record(&payload);
        let written = self.file.seek(SeekFrom::Start(self.end)).and_then(|_| self.file.write_all(&record));
        written.map_err(|cause| Error::writing(&self.path, cause))?;
        self.offsets.insert(key, self.end);
        self.end += record.len() as u64;
        if self.synced.elapsed() > SYNC_PERIOD { self.sync() } else { Ok(()) }
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.file.sync_data().map_err(|cause| Error::writing(&self.path, cause))
    }
}
