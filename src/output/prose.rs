//! Results in words and short tables, shared by the terminal and the report.

use super::tables::absolute_model_error;
use crate::results::{Manifest, Results, Summary};
use crate::scenario::Engine;
use crate::statistics::Mean;
use crate::theory::paper;
use crate::units::format::{counted, duration, percent, short, signed_percent};

/// A header row, then the rows, as people read them.
pub type Grid = Vec<Vec<String>>;

pub fn header(names: &[&str]) -> Grid {
    vec![names.iter().map(|&name| name.to_owned()).collect()]
}

/// The engine, the device and the seed.
pub fn provenance(manifest: &Manifest) -> String {
    let kind = match manifest.sweep_fraction {
        Some(fraction) => format!("an approximation, sweep fraction {fraction}"),
        None => "exact".to_owned(),
    };
    let software =
        if manifest.adapters.iter().any(|adapter| !adapter.is_hardware()) { ", a software device" } else { "" };
    format!("Engine {} ({kind}) on {}{software}; seed {}", manifest.engine, manifest.device, manifest.seed)
}

/// What was simulated, beyond the three numbers.
pub fn network(manifest: &Manifest) -> String {
    let network = &manifest.network;
    let parts = [
        network.topology.as_ref().map(|file| format!("topology {}", file.path)),
        network.trace.as_ref().map(|file| format!("trace {}", file.path)),
        network.root.as_deref().map(|name| format!("root {}", crate::units::format::quoted(name))),
        network.availability.map(|share| format!("availability {share}")),
        network.lifetimes.as_ref().map(|lifetimes| format!("{lifetimes} lifetimes")),
        network.attach.as_ref().map(|attach| format!("{attach} attachment")),
    ];
    parts.into_iter().flatten().collect::<Vec<String>>().join(", ")
}

pub fn interval(mean: Mean) -> String {
    // Enough digits to tell the ends apart.
    let digits = |low: f64, high: f64| (2.0 + (high.abs() / (high - low)).log10()).clamp(4.0, 8.0) as i32;
    mean.interval().map_or("none from one replica".to_owned(), |(low, high)| {
        [low, high].map(|end| crate::units::format::significant(end, digits(low, high).max(4))).join(" to ")
    })
}

fn share(point: &Summary) -> f64 {
    point.estimate().value() / point.size().value()
}

/// The protocol's speed in the terms that the user gave.
pub fn speed(manifest: &Manifest, point: &Summary) -> String {
    match manifest.network.lifetime_seconds {
        Some(seconds) => format!("a cycle every {}", duration(seconds / point.ratio())),
        None => format!("{} cycles per lifetime", short(point.ratio())),
    }
}

/// The answer in a sentence.
pub fn answer(results: &Results) -> String {
    let by_share = |a: &&Summary, b: &&Summary| share(a).total_cmp(&share(b));
    match (results.points.iter().min_by(by_share), results.points.iter().max_by(by_share)) {
        (Some(point), _) if results.points.len() == 1 => format!(
            "With {}, the root counts {} of {} nodes on average: {} of the true size.",
            speed(&results.manifest, point),
            short(point.estimate().value()),
            short(point.size().value()),
            percent(share(point))
        ),
        (Some(worst), Some(best)) => format!(
            "On average the root counts between {} of the nodes (at {}) and {} (at {}).",
            percent(share(worst)),
            worst.point,
            percent(share(best)),
            best.point
        ),
        _ => "This shard has no replicas: there are more shards than replicas.".to_owned(),
    }
}

/// One row for each point. Columns that no point fills are left out.
pub fn overview(results: &Results) -> Grid {
    let mut grid = header(&[
        "nodes",
        "degree",
        "ratio",
        "period",
        "replicas",
        "true size",
        "connected",
        "root's count",
        "95% interval",
        "accuracy p05",
        "p50",
        "p95",
        "model",
        "model error",
    ]);
    grid.extend(results.points.iter().map(|point| {
        let [p05, p50, p95] = [0.05, 0.5, 0.95].map(|share| percent(point.accuracy_quantile(share)));
        vec![
            point.nodes().to_string(),
            short(point.degree()),
            short(point.ratio()),
            results
                .manifest
                .network
                .lifetime_seconds
                .map(|seconds| duration(seconds / point.ratio()))
                .unwrap_or_default(),
            format!("{}{}", point.replicas(), if point.capped() { " (cap)" } else { "" }),
            short(point.size().value()),
            point.component().map(|mean| short(mean.value())).unwrap_or_default(),
            short(point.estimate().value()),
            interval(point.estimate()),
            p05,
            p50,
            p95,
            point.model().map(|model| short(model.estimate())).unwrap_or_default(),
            point.model_error().map(signed_percent).unwrap_or_default(),
        ]
    }));
    without_empty_columns(grid)
}

pub fn without_empty_columns(grid: Grid) -> Grid {
    let filled: Vec<bool> =
        (0..grid[0].len()).map(|column| grid[1..].iter().any(|row| !row[column].is_empty())).collect();
    grid.into_iter()
        .map(|row| row.into_iter().zip(&filled).filter(|&(_, &filled)| filled).map(|(cell, _)| cell).collect())
        .collect()
}

/// Our model errors beside the paper's Table 1.
pub fn paper_comparison(results: &Results) -> Grid {
    let mut grid = header(&[
        "nodes",
        "degree",
        "ratio",
        "simulated",
        "95% interval",
        "model",
        "our error",
        "95% interval",
        "paper's error",
    ]);
    grid.extend(results.points.iter().map(|point| {
        let errors = absolute_model_error(point);
        vec![
            point.nodes().to_string(),
            short(point.degree()),
            short(point.ratio()),
            short(point.estimate().value()),
            interval(point.estimate()),
            point.model().map(|model| short(model.estimate())).unwrap_or_default(),
            errors.map(|[error, ..]| format!("{error:.3}")).unwrap_or_default(),
            errors.map(|[_, low, high]| format!("{low:.3} to {high:.3}")).unwrap_or_default(),
            paper::printed_error(&point.point).map(|error| format!("{error:.2}")).unwrap_or_default(),
        ]
    }));
    grid
}

/// What a reader must know before trusting the numbers.
pub fn caveats(results: &Results) -> Vec<String> {
    let manifest = &results.manifest;
    let at = |affected: fn(&Summary) -> bool| {
        let points: Vec<String> =
            results.points.iter().filter(|point| affected(point)).map(|point| point.point.to_string()).collect();
        let more = if points.len() > 4 { format!(" and {} more", points.len() - 4) } else { String::new() };
        (!points.is_empty()).then(|| points[..points.len().min(4)].join("; ") + &more)
    };
    let no_model = manifest
        .network
        .departure_from_model
        .as_ref()
        .map(|reason| format!("The analytic model is left out: {reason}."));
    let caveats = [
        (manifest.engine == Engine::GpuSweep).then(|| "gpu-sweep is an approximation. Its bias shrinks with --sweep-fraction; the other engines have none.".to_owned()),
        manifest.shard.map(|shard| format!("This is shard {}/{} alone: `churnsim merge` gives the whole study.", shard.index, shard.count)),
        no_model.or_else(|| {
            at(|point| point.model().is_none())
                .map(|points| format!("The analytic model does not apply at {points}: it needs a giant component (a degree above 1) and enough nodes."))
        }),
        at(Summary::saturated).map(|points| format!("Counting to infinity saturated a register at {points}, so means there are lower bounds.")),
        at(Summary::drifts).map(|points| format!("The count still drifts after the warm-up at {points}: raise --warmup.")),
        at(Summary::capped).map(|points| {
            let cap = counted(manifest.max_replicas.unwrap_or_default() as usize, "replica");
            format!("The precision was not reached within the cap of {cap} at {points}: raise --max-replicas or --samples.")
        }),
    ];
    caveats.into_iter().flatten().collect()
}

/// Words joined so that a POSIX shell reads them back as they are.
pub fn shell_line(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quote = |word: &str| {
        // Lists stay readable: a comma means nothing to a shell outside braces.
        let plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_.,/:".contains(c));
        if plain { word.to_owned() } else { shlex::try_quote(&word.replace('\0', "")).unwrap_or_default().into_owned() }
    };
    words.into_iter().map(|word| quote(word.as_ref())).collect::<Vec<String>>().join(" ")
}
