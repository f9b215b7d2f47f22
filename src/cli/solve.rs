//! `churnsim solve`.

use super::console::{print, say};
use crate::error::{Error, Result};
use crate::output::tables::{Solved, solved_levels, solved_summary};
use crate::output::{Columns, Format, Table, caveats, csv, grids, json, terminal};
use crate::scenario::{Network, Point};
use crate::store;
use crate::study::grid;
use crate::study::grid::Coordinates;
use crate::study::settings::{AnySetting, Settings};
use crate::theory::{self, ModelLevel, Solution};
use crate::units::format::{duration, percent, short};
use rayon::prelude::*;
use std::io::Write;
use std::path::Path;

fn save(folder: &Path, solved: &[Solved]) -> Result<()> {
    let record = serde_json::json!({ "command": "solve", "points": json::rows(solved_summary(solved)) });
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
    csv::save(&folder.join(store::SUMMARY), solved_summary(solved))?;
    csv::save(&folder.join(store::LEVELS), solved_levels(solved))
}

fn counts(solved: &[Solved]) -> Table<'_> {
    let count = |solution: &Solution| short(solution.estimate());
    let share = |solution: &Solution, point: &Point| percent(solution.estimate() / (point.nodes as f64 + 1.0));
    Columns::<&Solved>::new()
        .column("nodes", |row| row.point.nodes)
        .column("degree", |row| short(row.point.degree))
        .column("ratio", |row| short(row.point.ratio))
        .column("period", |row| row.period_seconds.map(duration))
        .column("token theory", move |row| row.tokens.as_ref().map(count))
        .column("of the size", move |row| row.tokens.as_ref().map(|tokens| share(tokens, &row.point)))
        .column("paper's model", move |row| count(&row.model))
        .column("of the size", move |row| share(&row.model, &row.point))
        .into_table(solved)
}

/// Makes a table with a row for each level that is not nearly empty in both theories.
fn levels(solved: &Solved) -> Table<'_> {
    const LEAST_POPULATION: f64 = 0.01;
    let of_tokens = |level: usize| solved.tokens.as_ref()?.levels().get(level);
    let of_model = |level: usize| &solved.model.levels()[level];
    let is_filled = move |&level: &usize| {
        of_tokens(level).into_iter().chain([of_model(level)]).any(|counts| counts.population() >= LEAST_POPULATION)
    };
    Columns::<usize>::new()
        .column("level", |&level| level)
        .column("nodes", move |&level| of_tokens(level).map(ModelLevel::population).map(short))
        .column("aggregate", move |&level| of_tokens(level).map(ModelLevel::aggregate).map(short))
        .column("unstable", move |&level| of_tokens(level).map(ModelLevel::unstable).map(short))
        .column("paper's nodes", move |&level| short(of_model(level).population()))
        .column("aggregate", move |&level| short(of_model(level).aggregate()))
        .column("unstable", move |&level| short(of_model(level).unstable()))
        .into_table((0..solved.model.levels().len()).filter(is_filled))
}

fn describe(out: &mut dyn Write, solved: &[Solved]) -> std::io::Result<()> {
    writeln!(out, "The root's count in the steady state:\n")?;
    terminal::grid(out, &grids::without_empty_columns(grids::from_table(counts(solved))))?;
    if let [only] = solved {
        writeln!(out)?;
        terminal::grid(out, &grids::without_empty_columns(grids::from_table(levels(only))))?;
    }
    Ok(())
}

pub fn run(settings: &Settings) -> Result<()> {
    [&settings.lifetime as &dyn AnySetting, &settings.periods].into_iter().try_for_each(AnySetting::check)?;
    settings.refuse_outer_lists("solve")?;
    let solve = |Coordinates { nodes, degree, ratio }: Coordinates| -> Result<Solved> {
        Ok(Solved {
            point: Point::sampled(nodes, degree, ratio, 1, 1.0, 0.0),
            period_seconds: settings.lifetime_seconds(&Network::PAPER).map(|seconds| seconds / ratio),
            model: theory::solve(nodes, degree, ratio)?,
            tokens: theory::solve_tokens(nodes, degree, ratio).ok(),
        })
    };
    // The results are collected in two steps, so that the error is always the first point's.
    let solved: Vec<Result<Solved>> =
        grid::coordinates(settings, &Network::PAPER)?.into_par_iter().map(solve).collect();
    let solved: Vec<Solved> = solved.into_iter().collect::<Result<_>>()?;
    let too_deep = solved.iter().filter(|solved| solved.tokens.is_none()).map(|solved| solved.point.to_string());
    crate::output::wording::listed(too_deep.collect())
        .iter()
        .for_each(|points| say(&format!("note: {}", caveats::too_deep(points))));
    if let Some(folder) = &settings.out.given {
        save(folder, &solved)?;
    }
    print(|out| match settings.format.get() {
        Format::Table => describe(out, &solved),
        Format::Csv => csv::write(out, solved_summary(&solved)),
        Format::Json => json::write(
            out,
            serde_json::json!({ "points": json::rows(solved_summary(&solved)), "levels": json::rows(solved_levels(&solved)) }),
        ),
    })
}
