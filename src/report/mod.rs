//! `report.html` and its figures.

mod axis;
mod figure;
mod figures;
mod page;

use crate::error::{Error, Result};
use crate::results::Results;
use crate::store::write_whole;
use std::path::Path;

/// Writes the page, and each of its figures as a file under `figures`.
pub fn write(results: &Results, folder: &Path) -> Result<()> {
    let pictures = folder.join("figures");
    std::fs::create_dir_all(&pictures).map_err(|cause| Error::writing(&pictures, cause))?;
    let mut sections = Vec::new();
    for section in figures::sections(results) {
        let mut drawn = Vec::new();
        for figure in &section.figures {
            let path = pictures.join(format!("{}.svg", figure.name));
            let svg = figure.draw().map_err(|cause| Error::writing(&path, cause))?;
            write_whole(&path, |out| out.write_all(svg.as_bytes()))?;
            drawn.push(svg);
        }
        sections.push((section, drawn));
    }
    write_whole(&folder.join("report.html"), |out| page::write(out, results, &sections))
}
