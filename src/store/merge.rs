//! Joins the shards of a study into the run that they add up to.

use super::{Log, conflict::conflict};
use crate::error::{Result, refuse};
use crate::results::{FORMAT_VERSION, Manifest, Timings};
use crate::scenario::Shard;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The keys of the replicas that are a run's own.
fn keys(manifest: &Manifest) -> impl Iterator<Item = super::log::Key> {
    let points = manifest.points.iter().enumerate();
    points.flat_map(|(index, point)| manifest.replica_indices(index).map(|replica| (point.key(), replica)))
}

/// Checks that `folders` are all the shards of one study, each once and finished.
fn check(folders: &[PathBuf]) -> Result<Vec<Manifest>> {
    let mut problems = Vec::new();
    let mut shards: BTreeMap<u32, &Path> = BTreeMap::new();
    let mut manifests: Vec<Manifest> = Vec::new();
    let mut first: Option<(&Path, u32)> = None;
    for folder in folders {
        let name = folder.display();
        let (manifest, log) = match super::open(folder) {
            Ok(stored) => stored,
            Err(error) => {
                problems.push(error.to_string());
                continue;
            }
        };
        let Some(Shard { index, count }) = manifest.shard else {
            problems.push(format!("{name} is foreign: it is a whole run, not a shard"));
            continue;
        };
        let &mut (first_folder, first_count) = first.get_or_insert((folder, count));
        let foreign =
            manifests.iter().find(|other| other.tolerance.is_some()).or(manifests.first()).and_then(|first| {
                let reason = conflict(first, &manifest).or_else(|| {
                    (count != first_count).then(|| format!("it is one of {count} shards, not {first_count}"))
                });
                let is_edited = |(name, digest): &(&String, &u32)| {
                    manifest.behaviours.get(*name).is_some_and(|other| other != *digest)
                };
                let edited = first.behaviours.iter().find(is_edited).map(|(name, _)| {
                    format!("the protocol {name} was edited between them. Run the older one again with --redo {name}")
                });
                reason.or(edited).or_else(|| {
                    (first.points != manifest.points || first.replicas != manifest.replicas)
                        .then(|| "its grid or --replicas differ".to_owned())
                })
            });
        let missing = keys(&manifest).filter(|key| !log.holds(key)).count();
        if let Some(reason) = foreign {
            problems.push(format!("{name} is foreign to {}: {reason}", first_folder.display()));
        } else if let Some(other) = shards.insert(index, folder) {
            problems.push(format!("shard {index}/{count} is doubled: it is in {} and in {name}", other.display()));
        } else {
            if missing > 0 {
                problems.push(format!(
                    "shard {index}/{count} in {name} is unfinished, with {missing} replicas to go: run it again"
                ));
            }
            manifests.push(manifest);
        }
    }
    let count = first.map_or(0, |(_, count)| count);
    let missing = (1..=count).filter(|index| !shards.contains_key(index));
    problems.extend(
        missing.take(100).map(|index| format!("shard {index}/{count} is missing: run it with --shard {index}/{count}")),
    );
    if !problems.is_empty() || manifests.is_empty() {
        refuse!("cannot merge, and nothing was written:\n  {}", problems.join("\n  "));
    }
    Ok(manifests)
}

/// Copies every shard's replicas into `out`, which becomes the folder of the unsharded run.
pub fn merge(folders: &[PathBuf], out: &Path, notice: &dyn Fn(&str)) -> Result<(Manifest, Log)> {
    let shards = check(folders)?;
    // Shards of format version 1 have no tolerance.
    let tolerance = shards.iter().find_map(|shard| shard.tolerance);
    let mut whole =
        Manifest { format_version: FORMAT_VERSION, tolerance, shard: None, timings: None, ..shards[0].clone() };
    if let Some(flag) = whole.command.iter().position(|word| word == "--shard") {
        whole.command.drain(flag..(flag + 2).min(whole.command.len()));
    }
    let mut log = super::claim(out, &whole, &[], |_, _| Ok(()), notice)?;
    let mut total = Timings::default();
    for (folder, shard) in folders.iter().zip(&shards) {
        let mut theirs = Log::open(folder, false, shard)?;
        for key in keys(shard) {
            if let Some(tally) = theirs.read(&key)?.filter(|_| !log.holds(&key)) {
                log.append(key, &tally)?;
            }
        }
        let timings = shard.timings.clone().unwrap_or_default();
        total.wall_seconds += timings.wall_seconds;
        total.replicas_computed += timings.replicas_computed;
        total.node_lifetimes += timings.node_lifetimes;
    }
    log.sync()?;
    whole.timings = Some(total);
    Ok((whole, log))
}
