//! Settings by name and text: the one reader behind both flags and experiment files.

use super::Study;
use crate::error::{Result, refuse};
use crate::output::Format;
use crate::scenario::units::{parse_count, parse_duration, parse_number, parse_time_unit};
use crate::store::Shard;
use std::path::PathBuf;

pub const NAMES: [&str; 29] = [
    "nodes",
    "degree",
    "ratio",
    "replicas",
    "samples",
    "interval",
    "warmup",
    "seed",
    "precision",
    "max-replicas",
    "lifetimes",
    "attach",
    "topology",
    "root",
    "availability",
    "trace",
    "period",
    "time-unit",
    "engine",
    "sweep-fraction",
    "device",
    "rebuild",
    "threads",
    "shard",
    "replica",
    "out",
    "series",
    "format",
    "dry-run",
];
pub const MOST_SHARDS: u32 = 100_000;

/// A study, and what the command does with it.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub study: Study,
    pub series: Option<PathBuf>,
    pub format: Format,
    pub dry_run: bool,
}

fn list<T>(text: &str, parse: fn(&str) -> Result<T>) -> Result<Option<Vec<T>>> {
    text.split(',').map(parse).collect::<Result<_>>().map(Some)
}

/// `1,000` would otherwise be the two points 1 and 0.
fn grid_axis<T>(text: &str, parse: fn(&str) -> Result<T>) -> Result<Option<Vec<T>>> {
    if text
        .split(',')
        .skip(1)
        .any(|item| item.len() == 3 && item.starts_with('0') && item.bytes().all(|byte| byte.is_ascii_digit()))
    {
        refuse!("commas separate the values of a list, so {text:?} is not one number: write 1000, 1_000 or 1k");
    }
    list(text, parse)
}

fn parse_shard(text: &str) -> Result<Shard> {
    match text.split_once('/').map(|(index, count)| (index.trim().parse(), count.trim().parse())) {
        Some((Ok(index), Ok(count))) if (1..=count).contains(&index) && count <= MOST_SHARDS => {
            Ok(Shard { index, count })
        }
        _ => refuse!("{text:?} is no shard: write I/N with I from 1 to N, as in 2/8, and N up to {MOST_SHARDS}"),
    }
}

impl Settings {
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let study = &mut self.study;
        match name {
            "nodes" => study.nodes = grid_axis(text, parse_count)?,
            "degree" => study.degrees = grid_axis(text, parse_number)?,
            "ratio" => study.ratios = grid_axis(text, parse_number)?,
            "replicas" => study.replicas = Some(parse_count(text)?),
            "samples" => study.samples = Some(parse_count(text)?),
            "interval" => study.interval = Some(parse_number(text)?),
            "warmup" => study.warmup = Some(parse_number(text)?),
            "seed" => study.seed = Some(parse_count(text)?),
            "precision" => study.precision = Some(parse_number(text)?),
            "max-replicas" => study.max_replicas = Some(parse_count(text)?),
            "lifetimes" => study.lifetimes = Some(text.parse()?),
            "attach" => study.attach = Some(text.parse()?),
            "topology" => study.topology = Some(text.into()),
            "root" => study.root = Some(text.into()),
            "availability" => study.availability = Some(parse_number(text)?),
            "trace" => study.trace = Some(text.into()),
            "period" => study.periods = list(text, parse_duration)?,
            "time-unit" => study.time_unit = Some(parse_duration(text).or_else(|_| parse_time_unit(text))?),
            "engine" => study.engine = Some(text.parse()?),
            "sweep-fraction" => study.sweep_fraction = Some(parse_number(text)?),
            "device" => study.device = Some(text.into()),
            "rebuild" => study.rebuild = Some(text.parse()?),
            "threads" => study.threads = Some(parse_count(text)?),
            "shard" => study.shard = Some(parse_shard(text)?),
            "replica" => study.replica = Some(parse_count(text)?),
            "out" => study.out = Some(text.into()),
            "series" => self.series = Some(text.into()),
            "format" => self.format = text.parse()?,
            "dry-run" => match text.parse() {
                Ok(dry_run) => self.dry_run = dry_run,
                Err(_) => refuse!("{text:?} is neither true nor false"),
            },
            _ => {
                let nearest = NAMES
                    .into_iter()
                    .max_by(|a, b| strsim::jaro_winkler(a, name).total_cmp(&strsim::jaro_winkler(b, name)));
                refuse!("unknown key; the nearest valid one is `{}`", nearest.unwrap_or_default());
            }
        }
        Ok(())
    }
}

impl Study {
    /// The flags that set whatever decides this study's results.
    pub(crate) fn arguments(&self) -> Vec<String> {
        fn one(value: &Option<impl ToString>) -> Option<String> {
            value.as_ref().map(ToString::to_string)
        }
        fn many(values: &Option<Vec<impl ToString>>, unit: &str) -> Option<String> {
            values
                .as_ref()
                .map(|values| values.iter().map(|value| value.to_string() + unit).collect::<Vec<String>>().join(","))
        }
        let path = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
        let settings = [
            ("nodes", many(&self.nodes, "")),
            ("degree", many(&self.degrees, "")),
            ("ratio", many(&self.ratios, "")),
            ("lifetimes", one(&self.lifetimes)),
            ("attach", one(&self.attach)),
            ("topology", path(&self.topology)),
            ("root", one(&self.root)),
            ("availability", one(&self.availability)),
            ("trace", path(&self.trace)),
            ("period", many(&self.periods, "s")),
            ("time-unit", self.time_unit.map(|seconds| format!("{seconds}s"))),
            ("replicas", one(&self.replicas)),
            ("samples", one(&self.samples)),
            ("interval", one(&self.interval)),
            ("warmup", one(&self.warmup)),
            ("precision", one(&self.precision)),
            ("max-replicas", one(&self.max_replicas)),
            ("seed", one(&self.seed)),
            ("engine", one(&self.engine)),
            ("sweep-fraction", one(&self.sweep_fraction)),
            ("shard", self.shard.map(|shard| format!("{}/{}", shard.index, shard.count))),
            ("replica", one(&self.replica)),
        ];
        settings.into_iter().filter_map(|(name, value)| Some([format!("--{name}"), value?])).flatten().collect()
    }
}
