//! `report.html` and its figures, and the page of `--replay`.

mod accuracy;
mod axis;
mod cost;
mod figure;
mod levels;
mod page;
mod painter;
pub mod replay;
mod sections;
mod shock;
mod style;
mod svg;
mod tails;
mod time;

use crate::error::{Error, Result};
use crate::results::Results;
use crate::store::{self, write_whole};
use std::path::Path;

/// Writes the page, and each of its figures as a file under `figures`.
pub fn write(results: &Results, folder: &Path) -> Result<()> {
    let pictures = folder.join(store::FIGURES);
    std::fs::create_dir_all(&pictures).map_err(|cause| Error::writing(&pictures, cause))?;
    let mut sections = Vec::new();
    for section in sections::of(results) {
        let mut drawn = Vec::new();
        for figure in &section.figures {
            let path = pictures.join(format!("{}.svg", figure.name));
            let svg = svg::draw(figure).map_err(|cause| Error::writing(&path, cause))?;
            write_whole(&path, |out| out.write_all(svg.as_bytes()))?;
            drawn.push(svg);
        }
        sections.push((section, drawn));
    }
    write_whole(&folder.join(store::REPORT), |out| page::write(out, results, &sections))
}
