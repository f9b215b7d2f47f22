//! The protocols that `--protocol-file` names.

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

impl Settings {
    /// Registers them, unless that has been done: a file that is saved meanwhile must not change a study midway.
    pub fn read_protocol_files(&mut self) -> Result<()> {
        let paths = self.protocol_files.given.as_deref().unwrap_or_default();
        if paths.iter().all(|path| self.registry.file(&name_of(path)).is_some()) {
            return Ok(());
        }
        self.registry.set_files(paths.iter().map(|path| read(path)).collect::<Result<_>>()?)
    }

    /// The files that `points` run, each once.
    pub(super) fn files_of(&self, points: &[Point]) -> impl Iterator<Item = &Program> {
        let files = points.iter().filter_map(|point| self.registry.file(point.messaging?.name()));
        files.map(|file| (file.name, file)).collect::<BTreeMap<&str, &Program>>().into_values()
    }

    /// The text of each file that one of `points` runs, by its protocol's name.
    pub fn sources_of(&self, points: &[Point]) -> BTreeMap<String, String> {
        self.files_of(points).map(|file| (file.name.to_owned(), file.source.clone())).collect()
    }
}
