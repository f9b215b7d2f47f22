//! `churnsim report`.

use super::console::say;
use super::run::show;
use crate::error::{Error, Result};
use crate::results::Results;
use crate::store;
use crate::study::settings::{AnySetting, Settings};
use crate::units::parse::parse_number;
use std::path::Path;

pub fn run(folder: &Path, tolerance: Option<&str>, settings: Settings) -> Result<()> {
    let read = |text: &str| parse_number(text).map_err(|cause| Error::input(format!("--tolerance: {cause}")));
    let results = match tolerance.map(read).transpose()? {
        Some(tolerance) => Results::open_with_tolerance(folder, tolerance)?,
        None => Results::open(folder)?,
    };
    crate::report::write(&results, folder)?;
    if tolerance.is_some() || settings.format.is_given() {
        show(&results, &settings)?;
    }
    say(&format!("Wrote {}", folder.join(store::REPORT).display()));
    Ok(())
}
