//! `run.json`: every resolved parameter of a run, and how it was last executed.

use crate::engine::gpu::adapters::Device;
use crate::engine::{Engine, Rebuild};
use crate::error::{Error, Result, refuse};
use crate::input::InputFile;
use crate::scenario::Point;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::Path;

/// Covers `run.json`, `replicas.bin`, and the random streams behind the stored tallies.
pub const FORMAT_VERSION: u32 = 1;
pub const FILE_NAME: &str = "run.json";

/// The `index`-th of `count` shares of a study, from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct NetworkRecord {
    pub lifetimes: Option<String>,
    pub attach: Option<String>,
    pub topology: Option<InputFile>,
    pub root: Option<String>,
    pub availability: Option<f64>,
    pub trace: Option<InputFile>,
    /// The unit of time of a trace.
    pub lifetime_seconds: Option<f64>,
    /// Why the analytic model does not describe this network.
    pub departure_from_model: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Timings {
    pub wall_seconds: f64,
    pub replicas_computed: u64,
    pub node_lifetimes: f64,
    pub gpu_per_node_lifetime: Option<serde_json::Value>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u32,
    pub program_version: String,
    /// The arguments that reproduce the run.
    pub command: Vec<String>,
    pub seed: u64,
    pub engine: Engine,
    pub sweep_fraction: Option<f64>,
    /// With a precision, the fewest.
    pub replicas: u32,
    pub precision: Option<f64>,
    pub max_replicas: Option<u32>,
    pub shard: Option<Shard>,
    /// The one replica that was run alone.
    pub replica: Option<u32>,
    pub network: NetworkRecord,
    pub points: Vec<Point>,
    // No result depends on what follows.
    pub threads: usize,
    pub rebuild: Option<Rebuild>,
    /// The processor's or the adapters' names.
    pub device: String,
    pub adapters: Vec<Device>,
    /// Of the last invocation. None until the run is complete.
    pub timings: Option<Timings>,
}

fn shown(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "none".to_owned(), |value| value.to_string())
}

impl Manifest {
    /// The manifest in `folder`, if there is one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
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
        if let Some(version) = value["format_version"].as_u64().filter(|&version| version != u64::from(FORMAT_VERSION))
        {
            refuse!(
                "{} has format version {version}, and this churnsim reads version {FORMAT_VERSION}: upgrade churnsim",
                path.display()
            );
        }
        let manifest: Self = serde_json::from_value(value).map_err(|cause| damaged(&cause))?;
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

    pub fn write(&self, folder: &Path) -> Result<()> {
        super::write_whole(&folder.join(FILE_NAME), |out| {
            serde_json::to_writer_pretty(&mut *out, self)?;
            out.write_all(b"\n")
        })
    }

    /// The indices that this run may take of the `point`-th point, in order.
    pub fn replica_indices(&self, point: usize) -> std::iter::StepBy<std::ops::Range<u32>> {
        let end = self.max_replicas.unwrap_or(self.replicas);
        match (self.replica, self.shard) {
            (Some(replica), _) => (replica..replica + 1).step_by(1),
            // Each point is dealt on from where the last one ended, so no shard gets all the odd ones.
            (None, Some(Shard { index, count })) => {
                let dealt = (point as u64 * u64::from(end) % u64::from(count)) as u32;
                ((index - 1 + count - dealt) % count..end).step_by(count as usize)
            }
            (None, None) => (0..end).step_by(1),
        }
    }

    /// The settings that decide what a replica is.
    fn identity(&self) -> [(&'static str, String); 11] {
        let network = &self.network;
        let digest = |file: &Option<InputFile>| {
            shown(file.as_ref().map(|file| format!("a file with the SHA-256 digest {}", file.sha256)))
        };
        [
            ("--seed", self.seed.to_string()),
            ("--engine", self.engine.to_string()),
            ("--sweep-fraction", shown(self.sweep_fraction)),
            ("--topology", digest(&network.topology)),
            ("--trace", digest(&network.trace)),
            ("--lifetimes", shown(network.lifetimes.as_ref())),
            ("--attach", shown(network.attach.as_ref())),
            ("--root", shown(network.root.as_deref().map(crate::input::quoted))),
            ("--availability", shown(network.availability)),
            ("mean lifetime in seconds (see --time-unit)", shown(network.lifetime_seconds)),
            ("--replica", shown(self.replica)),
        ]
    }

    /// Why this run cannot take over the replicas of `stored`, their shards apart.
    pub fn conflict_with(&self, stored: &Self) -> Option<String> {
        let differs = |name: &str, theirs: String, ours: String| {
            (theirs != ours).then(|| format!("its {name} is {theirs}, not {ours}"))
        };
        let mut settings = stored.identity().into_iter().zip(self.identity());
        let points: HashMap<[u64; 3], &Point> = self.points.iter().map(|point| (point.key(), point)).collect();
        let point_conflict = |theirs: &Point| match points.get(&theirs.key()) {
            None => Some(format!("it has the point {theirs}, which would be left out")),
            Some(ours) => differs("--samples", theirs.samples.to_string(), ours.samples.to_string())
                .or_else(|| differs("--interval", theirs.interval.to_string(), ours.interval.to_string()))
                .or_else(|| differs("--warmup", theirs.warmup.to_string(), ours.warmup.to_string())),
        };
        let asks_less = match (stored.precision, self.precision) {
            _ if self.replicas < stored.replicas => {
                Some(format!("its --replicas is {}, and that can only rise", stored.replicas))
            }
            (Some(theirs), ours) if ours.is_none_or(|ours| ours > theirs) => {
                Some(format!("its --precision is {theirs}, and that can only tighten"))
            }
            _ if self.max_replicas < stored.max_replicas => {
                Some(format!("its --max-replicas is {}, and that can only rise", shown(stored.max_replicas)))
            }
            _ => None,
        };
        settings
            .find_map(|((name, theirs), (_, ours))| differs(name, theirs, ours))
            .or_else(|| stored.points.iter().find_map(point_conflict))
            .or(asks_less)
    }
}
