//! Which runs may take over which stored replicas.

use crate::error::{Result, refuse};
use crate::results::{Manifest, NetworkRecord};
use crate::scenario::{InputFile, Messaging, Point, PointKey, Shard};
use std::collections::HashMap;
use std::path::Path;

fn shown(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "none".to_owned(), |value| value.to_string())
}

/// The settings that decide what a replica is.
fn identity(run: &Manifest) -> [(&'static str, String); 12] {
    let network = &run.network;
    let digest = |file: &Option<InputFile>| {
        shown(file.as_ref().map(|file| format!("a file with the SHA-256 digest {}", file.sha256)))
    };
    [
        ("--seed", run.seed.to_string()),
        ("--engine", run.engine.to_string()),
        ("--sweep-fraction", shown(run.sweep_fraction)),
        ("--topology", digest(&network.topology)),
        ("--trace", digest(&network.trace)),
        ("--lifetimes", shown(network.lifetimes.as_ref())),
        ("--attach", shown(network.attach.as_ref())),
        ("--root", shown(network.root.as_deref().map(crate::units::format::quoted))),
        ("--availability", shown(network.availability)),
        (
            "mean lifetime in seconds (see --time-unit)",
            shown(network.lifetime_seconds.filter(|_| network.trace.is_some())),
        ),
        ("--settle in lifetimes", shown(network.settle)),
        ("--replica", shown(run.replica)),
    ]
}

/// Why `run` cannot take over the replicas of `stored`, if it cannot. Their shards are not compared.
pub fn conflict(run: &Manifest, stored: &Manifest) -> Option<String> {
    let differs = |name: &str, theirs: String, ours: String| {
        (theirs != ours).then(|| format!("its {name} is {theirs}, not {ours}"))
    };
    let mut settings = identity(stored).into_iter().zip(identity(run));
    let points: HashMap<PointKey, &Point> = run.points.iter().map(|point| (point.key(), point)).collect();
    let point_conflict = |theirs: &Point| match points.get(&theirs.key()) {
        None => Some(format!("it has the point {theirs}, which would be left out")),
        Some(ours) => differs("--samples", theirs.samples.to_string(), ours.samples.to_string())
            .or_else(|| differs("--interval", theirs.interval.to_string(), ours.interval.to_string()))
            .or_else(|| differs("--warmup", theirs.warmup.to_string(), ours.warmup.to_string())),
    };
    let asks_less = match (stored.precision, run.precision) {
        _ if run.replicas < stored.replicas => {
            Some(format!("its --replicas is {}, and that can only rise", stored.replicas))
        }
        (Some(theirs), ours) if ours.is_none_or(|ours| ours > theirs && run.precision_of == stored.precision_of) => {
            Some(format!("its --precision is {theirs}, and that can only tighten"))
        }
        _ if run.max_replicas < stored.max_replicas => {
            Some(format!("its --max-replicas is {}, and that can only rise", shown(stored.max_replicas)))
        }
        _ => None,
    };
    let has_list = run.points.iter().any(|point| !point.choice.is_none());
    let hint = |name: &str| match name {
        "--lifetimes" | "--availability" if has_list => ", and that value must stay first in the list",
        _ => "",
    };
    settings
        .find_map(|((name, theirs), (_, ours))| Some(differs(name, theirs, ours)? + hint(name)))
        .or_else(|| {
            let (theirs, ours) = stored.network.as_read.as_ref().zip(run.network.as_read.as_ref())?;
            (theirs != ours)
                .then(|| "its files were read with other columns, attributes, events, radius or format".to_owned())
        })
        .or_else(|| {
            stored
                .tolerance
                .zip(run.tolerance)
                .and_then(|(theirs, ours)| differs("--tolerance", theirs.to_string(), ours.to_string()))
        })
        .or_else(|| stored.points.iter().find_map(point_conflict))
        .or(asks_less)
}

pub fn advice_after_edit(name: &str) -> String {
    format!(
        "Add --redo {name} to compute that protocol anew, or --drop {name} to leave it out. Both keep the others' replicas"
    )
}

/// Refuses to write `manifest` over `stored` if the two conflict.
pub fn refuse_conflict(folder: &Path, manifest: &Manifest, stored: &Manifest) -> Result<()> {
    let share = |shard: Option<Shard>| shard.map_or("the whole study".to_owned(), |shard| format!("shard {shard}"));
    let other_share = || {
        (manifest.shard != stored.shard)
            .then(|| format!("it is {}, not {}", share(stored.shard), share(manifest.shard)))
    };
    let Some(reason) = conflict(manifest, stored).or_else(other_share) else { return Ok(()) };
    let folder = folder.display();
    // This is what was asked for, before the protocol resolved its options.
    let as_typed = |point: &Point| {
        let messaging = point.messaging.map(|own| Messaging { options: own.protocol, version: 0, ..own });
        Point { messaging, is_staggered: false, ..*point }.key()
    };
    let ours: HashMap<PointKey, Messaging> =
        manifest.points.iter().filter_map(|point| Some((as_typed(point), point.messaging?))).collect();
    // Runs of earlier format versions lack the names of the nodes.
    let unnamed = |network: &NetworkRecord| NetworkRecord { node_names: Vec::new(), ..network.clone() };
    let has_same_network = unnamed(&stored.network) == unnamed(&manifest.network);
    for (point, then) in stored.points.iter().filter_map(|point| Some((point, point.messaging?))) {
        let name = then.name();
        match ours.get(&as_typed(point)) {
            Some(now) if now.key() != then.key() && has_same_network => refuse!(
                "the protocol {name} has changed since its replicas were stored in {folder}: it was {} of VERSION {}, and is {} of VERSION {}. Nothing was changed. {}",
                then.in_full(),
                then.version,
                now.in_full(),
                now.version,
                advice_after_edit(name)
            ),
            None if manifest.uses_messages() && ours.values().all(|now| now.name() != name) => refuse!(
                "{folder} holds a different run: {reason}. Nothing was changed. Use the stored parameters, another --out, or --drop {name} to discard that protocol's replicas"
            ),
            _ => {}
        }
    }
    refuse!(
        "{folder} holds a different run: {reason}. Nothing was changed. Use the stored parameters, or another --out"
    )
}
