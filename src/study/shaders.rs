//! Reads the protocols that `--protocol-file` names.

use super::settings::Settings;
use crate::engine::messages::gpu::Program;
use crate::error::{Result, refuse};
use crate::input::Text;
use crate::scenario::{Label, Point};
use std::collections::BTreeMap;
use std::path::Path;

/// A protocol has the name of its file.
pub(super) fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().split('.').next().unwrap_or_default().to_lowercase()
}

fn read(path: &Path) -> Result<Program> {
    if path.metadata().is_ok_and(|file| file.len() > 1 << 20) {
        refuse!("{} is far larger than a protocol may be. A graph goes after --topology", path.display());
    }
    let text = Text::read(path)?;
    Program::new(Label::new(&name_of(path)).0, text.file.path, text.content)
}

/// Registers the protocol files, unless that has been done. A file that is saved meanwhile must not change a study
/// midway.
pub fn read_protocol_files(settings: &mut Settings) -> Result<()> {
    let paths = settings.protocol_files.given.as_deref().unwrap_or_default();
    if paths.iter().all(|path| settings.registry.file(&name_of(path)).is_some()) {
        return Ok(());
    }
    settings.registry.set_files(paths.iter().map(|path| read(path)).collect::<Result<_>>()?)
}

/// The files that `points` run, each once.
pub fn files_of<'a>(settings: &'a Settings, points: &[Point]) -> impl Iterator<Item = &'a Program> {
    let files = points.iter().filter_map(|point| settings.registry.file(point.messaging?.name()));
    files.map(|file| (file.name, file)).collect::<BTreeMap<&str, &Program>>().into_values()
}

/// The text of each file that one of `points` runs, by its protocol's name.
pub fn sources_of(settings: &Settings, points: &[Point]) -> BTreeMap<String, String> {
    files_of(settings, points).map(|file| (file.name.to_owned(), file.source.clone())).collect()
}
