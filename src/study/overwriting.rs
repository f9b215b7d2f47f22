//! Refuses a study in which an output would overwrite an input, or another output.

use super::settings::Settings;
use crate::error::{Result, refuse};
use crate::store;
use std::path::{Component, Path, PathBuf};

/// Linux's limit on the symbolic links in one path. It also ends a loop of links.
const MOST_SYMBOLIC_LINKS: u32 = 40;

/// A file that a study reads or writes.
struct NamedFile<'a> {
    /// The flag that names it, such as `--trace`.
    flag: &'static str,
    as_typed: &'a Path,
    resolved: PathBuf,
}

impl<'a> NamedFile<'a> {
    /// Returns `None` for a pipe or a device, where writing destroys nothing.
    fn new(flag: &'static str, path: &'a Path) -> Option<Self> {
        let is_stream = path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        let mut links_left = MOST_SYMBOLIC_LINKS;
        (!is_stream).then(|| Self { flag, as_typed: path, resolved: resolve(path, &mut links_left) })
    }

    /// Two hard links to one file have different paths, so the system is asked too.
    fn is_same_as(&self, other: &Self) -> bool {
        self.resolved == other.resolved || same_file::is_same_file(&self.resolved, &other.resolved).unwrap_or(false)
    }
}

/// The absolute path without symbolic links, `.` or `..`. Unlike `Path::canonicalize`, this also works
/// for a file or a folder that the run has yet to create.
fn resolve(path: &Path, links_left: &mut u32) -> PathBuf {
    let mut resolved = PathBuf::new();
    for component in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        if component == Component::ParentDir {
            resolved.pop();
            continue;
        }
        resolved.push(component);
        if let Ok(target) = resolved.read_link()
            && *links_left > 0
        {
            *links_left -= 1;
            resolved.pop();
            resolved = resolve(&resolved.join(target), links_left);
        }
    }
    resolved
}

/// The files that are given, each with its flag.
fn named<'a>(files: impl IntoIterator<Item = (&'static str, Option<&'a PathBuf>)>) -> Vec<NamedFile<'a>> {
    files.into_iter().filter_map(|(flag, path)| NamedFile::new(flag, path?)).collect()
}

fn inputs(settings: &Settings) -> Vec<NamedFile<'_>> {
    let single = [
        ("the experiment file", settings.experiment_file.as_ref()),
        ("--topology", settings.topology.given.as_ref()),
        ("--trace", settings.trace.given.as_ref()),
    ];
    let protocols = settings.protocol_files.given.iter().flatten().map(|path| ("--protocol-file", Some(path)));
    named(single.into_iter().chain(protocols))
}

fn outputs(settings: &Settings) -> Vec<NamedFile<'_>> {
    named([
        ("--events", settings.events.given.as_ref()),
        ("--replay", settings.replay.given.as_ref()),
        ("--series", settings.series.given.as_ref()),
    ])
}

/// Refuses outputs that clash. It reads and writes no file, so it can come before all else.
pub fn refuse_overwriting(settings: &Settings) -> Result<()> {
    let (inputs, outputs) = (inputs(settings), outputs(settings));
    for (index, output) in outputs.iter().enumerate() {
        if let Some(other) = inputs.iter().chain(&outputs[..index]).find(|other| other.is_same_as(output)) {
            refuse!(
                "{} {} and {} {} name the same file, which would be overwritten: give {2} a file of its own",
                other.flag,
                other.as_typed.display(),
                output.flag,
                output.as_typed.display()
            );
        }
    }
    let Some(folder) = &settings.out.given else { return Ok(()) };
    for name in store::written_names() {
        let path = folder.join(name);
        let Some(stored) = NamedFile::new("--out", &path) else { continue };
        let is_overwritten =
            |file: &&NamedFile<'_>| file.is_same_as(&stored) || file.resolved.starts_with(&stored.resolved);
        if let Some(file) = inputs.iter().chain(&outputs).find(is_overwritten) {
            refuse!(
                "--out {} writes its own {name}, and could overwrite {} {}: put that file elsewhere, or choose another --out",
                folder.display(),
                file.flag,
                file.as_typed.display()
            );
        }
    }
    Ok(())
}
