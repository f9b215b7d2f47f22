//! `churnsim solve`.

use super::console::{print, say};
use crate::error::{Error, Result};
use crate::output::tables::{Solved, model_levels, model_summary};
use crate::output::{Format, caveats, csv, grids, json, terminal};
use crate::scenario::{Network, Point};
use crate::store;
use crate::study::grid::Place;
use crate::study::settings::{AnySetting, Settings};
use crate::theory::{self, ModelLevel, Solution};
use crate::units::format::{duration, percent, short};
use rayon::prelude::*;
use std::io::Write;
use std::path::Path;

fn save(folder: &Path, solved: &[Solved]) -> Result<()> {
    let record = serde_json::json!({ "command": "solve", "points": json::rows(model_summary(solved)) });
    let mut document = Vec::new();
    let path = folder.join("run.json");
    json::write(&mut document, record).map_err(|cause| Error::writing(&path, cause))?;
    store::create_folder(folder)?;
    // Writing the same answer again overwrites nobody's run, whichever release wrote it first.
    let answers = |document: &[u8]| {
        let document: serde_json::Value = serde_json::from_slice(document).ok()?;
        let answer =
            |point: &serde_json::Value| ["nodes", "degree", "ratio", "model_estimate"].map(|name| point[name].clone());
        Some((document["command"].clone(), document["points"].as_array()?.iter().map(answer).collect::<Vec<_>>()))
    };
    if std::fs::read(&path).ok().and_then(|stored| answers(&stored)) != answers(&document) {
        store::refuse_results_in(folder)?;
    }
    store::write_whole(&path, |out| out.write_all(&document))?;
    csv::save(&folder.join("summary.csv"), model_summary(solved))?;
    csv::save(&folder.join("levels.csv"), model_levels(solved))
}

fn describe(out: &mut dyn Write, solved: &[Solved]) -> std::io::Result<()> {
    let mut grid = grids::header(&[
        "nodes",
        "degree",
        "ratio",
        "period",
        "token theory",
        "of the size",
        "paper's model",
        "of the size",
    ]);
    grid.extend(solved.iter().map(|Solved { point, period_seconds, model, tokens }| {
        let count = |solution: &Solution| {
            [short(solution.estimate()), percent(solution.estimate() / (point.nodes as f64 + 1.0))]
        };
        let place = [
            point.nodes.to_string(),
            short(point.degree),
            short(point.ratio),
            period_seconds.map(duration).unwrap_or_default(),
        ];
        [&place[..], &tokens.as_ref().map(count).unwrap_or_default(), &count(model)].concat()
    }));
    writeln!(out, "The root's count in the steady state:\n")?;
    terminal::grid(out, &grids::without_empty_columns(grid))?;
    if let [Solved { model, tokens, .. }] = solved {
        let mut grid =
            grids::header(&["level", "nodes", "aggregate", "unstable", "paper's nodes", "aggregate", "unstable"]);
        let counts = |level: Option<&ModelLevel>| {
            level.map(|level| [level.population(), level.aggregate(), level.unstable()].map(short)).unwrap_or_default()
        };
        for (x, level) in model.levels().iter().enumerate() {
            let token = tokens.as_ref().and_then(|tokens| tokens.levels().get(x));
            if token.into_iter().chain([level]).any(|level| level.population() >= 0.01) {
                grid.push([&[x.to_string()][..], &counts(token), &counts(Some(level))].concat());
            }
        }
        writeln!(out)?;
        terminal::grid(out, &grids::without_empty_columns(grid))?;
    }
    Ok(())
}

pub fn run(settings: &Settings) -> Result<()> {
    [&settings.lifetime as &dyn AnySetting, &settings.periods].into_iter().try_for_each(AnySetting::check)?;
    let solve = |(nodes, degree, ratio): Place| -> Result<Solved> {
        Ok(Solved {
            point: Point::sampled(nodes, degree, ratio, 1, 1.0, 0.0),
            period_seconds: settings.lifetime_seconds(&Network::PAPER).map(|seconds| seconds / ratio),
            model: theory::solve(nodes, degree, ratio)?,
            tokens: theory::solve_tokens(nodes, degree, ratio).ok(),
        })
    };
    // Collected in two steps, so that the error is always the first point's.
    let solved: Vec<Result<Solved>> = settings.grid(&Network::PAPER)?.into_par_iter().map(solve).collect();
    let solved: Vec<Solved> = solved.into_iter().collect::<Result<_>>()?;
    let too_deep = solved.iter().filter(|solved| solved.tokens.is_none()).map(|solved| solved.point.to_string());
    caveats::listed(too_deep.collect()).iter().for_each(|points| say(&format!("note: {}", caveats::too_deep(points))));
    if let Some(folder) = &settings.out.given {
        save(folder, &solved)?;
    }
    print(|out| match settings.format.get() {
        Format::Table => describe(out, &solved),
        Format::Csv => csv::write(out, model_summary(&solved)),
        Format::Json => json::write(
            out,
            serde_json::json!({ "points": json::rows(model_summary(&solved)), "levels": json::rows(model_levels(&solved)) }),
        ),
    })
}
