//! `churnsim run`.

use super::args::RunArgs;
use super::console::{Console, print, say};
use crate::error::{Result, refuse};
use crate::output::{Format, caveats, csv, json, partitions, prose, tables, terminal};
use crate::results::Results;
use crate::scenario::Engine;
use crate::store;
use crate::study::settings::{AnySetting, Settings};
use crate::study::{execute, overwriting, prepare};

pub fn run(args: &RunArgs) -> Result<()> {
    let mut settings = args.flags.settings(args.file.as_deref())?;
    // The experiment file's `out` may be dropped below, and the run that is stored there must stay safe even then.
    overwriting::refuse_overwriting(&settings)?;
    let from_flags = args.flags.settings(None)?;
    if from_flags.replica.is_given() && !from_flags.out.is_given() {
        // The file's `out` holds the whole study, so one replica is not written there. Its stored engine is still used,
        // so that the replica is the same.
        let stored = settings.out.given.take().map(|folder| store::read_manifest(&folder)).transpose()?.flatten();
        settings.engine.given =
            settings.engine.given.filter(|&engine| engine != Engine::Auto).or(stored.map(|stored| stored.engine));
    }
    let dry_run = settings.dry_run.get();
    if settings.shard.is_given() && settings.out.given.is_none() && !dry_run {
        refuse!("a shard is of use only if it is stored: add --out, with a folder of its own");
    }
    let mut prepared = prepare::study(&settings, &Console::default())?;
    if dry_run {
        return super::dry_run::run(&prepared, settings.format.get());
    }
    if settings.series.is_given() {
        prepared.keep_whole_series()?;
    }
    let series = settings.series.given.as_deref().map(|path| prepared.reserve_output("--series", path)).transpose()?;
    super::long_study::warn(&prepared, &settings)?;
    let results = execute::run(&prepared, &Console::default())?;
    if let Some(series) = series {
        series.write(|file| csv::write(file, tables::series(&results)))?;
    }
    show(&results, &settings)
}

/// Prints the results, and then what else the user should know.
pub fn show(results: &Results, settings: &Settings) -> Result<()> {
    print(|out| match settings.format.get() {
        Format::Table => terminal::results(out, results),
        Format::Csv => csv::write(out, tables::summary(results)),
        Format::Json => json::write(
            out,
            serde_json::json!({
                "engine": results.engine(),
                "exact": results.manifest.sweep_fraction.is_none(),
                "device": results.device(),
                "seed": results.seed(),
                "points": json::rows(tables::summary(results)),
            }),
        ),
    })?;
    if settings.format.get() == Format::Csv {
        say(&prose::provenance(&results.manifest));
    }
    if settings.format.get() != Format::Table {
        partitions::note(results).iter().for_each(|note| say(&format!("note: {note}")));
    }
    caveats::of(results).iter().for_each(|caveat| say(&format!("note: {caveat}")));
    if let Some(folder) = settings.out.given.as_ref().filter(|_| results.manifest.shard.is_none()) {
        say(&format!("Wrote the tables and {}", folder.join(store::REPORT).display()));
    }
    Ok(())
}
