//! `churnsim solve`.

use super::console::print;
use crate::error::Result;
use crate::output::tables::{Solved, model_levels, model_summary};
use crate::output::{Format, csv, json, prose, terminal};
use crate::scenario::Network;
use crate::store;
use crate::study::settings::Settings;
use crate::units::format::{percent, short};
use std::io::Write;
use std::path::Path;

fn save(folder: &Path, solved: &[Solved]) -> Result<()> {
    let record = serde_json::json!({ "command": "solve", "points": json::rows(model_summary(solved)) });
    let mut document = Vec::new();
    json::write(&mut document, record).unwrap_or(());
    let path = folder.join("run.json");
    store::create_folder(folder)?;
    // Writing the same answer again overwrites nobody's run.
    if std::fs::read(&path).ok().as_ref() != Some(&document) {
        store::refuse_results_in(folder)?;
    }
    store::write_whole(&path, |out| out.write_all(&document))?;
    csv::save(&folder.join("summary.csv"), model_summary(solved))?;
    csv::save(&folder.join("levels.csv"), model_levels(solved))
}

fn describe(out: &mut dyn Write, solved: &[Solved]) -> std::io::Result<()> {
    let mut grid = prose::header(&["nodes", "degree", "ratio", "root's count", "of the size"]);
    grid.extend(solved.iter().map(|&((nodes, degree, ratio), ref model)| {
        vec![
            nodes.to_string(),
            short(degree),
            short(ratio),
            short(model.estimate()),
            percent(model.estimate() / (nodes as f64 + 1.0)),
        ]
    }));
    writeln!(out, "The analytic model's steady state:\n")?;
    terminal::grid(out, &grid)?;
    if let [(_, model)] = solved {
        let mut grid = prose::header(&["level", "nodes", "aggregate", "unstable"]);
        let levels = model.levels().iter().enumerate().filter(|(_, level)| level.population() >= 0.01);
        grid.extend(
            levels.map(|(x, level)| {
                [x as f64, level.population(), level.aggregate(), level.unstable()].map(short).to_vec()
            }),
        );
        writeln!(out)?;
        terminal::grid(out, &grid)?;
    }
    Ok(())
}

pub fn run(settings: &Settings) -> Result<()> {
    let grid = settings.grid(&Network::PAPER)?;
    let solved: Vec<Solved> =
        grid.into_iter().map(|key| Ok((key, crate::theory::solve(key.0, key.1, key.2)?))).collect::<Result<_>>()?;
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
