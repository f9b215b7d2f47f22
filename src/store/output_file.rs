//! A file that the user names for one output. It may be a pipe or a device.

use super::files::unless_pipe_closed;
use crate::error::{Error, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

pub struct OutputFile {
    path: PathBuf,
    /// A pipe is opened only once, because its reader takes the first close for the end.
    stream: Option<File>,
}

impl OutputFile {
    /// Refuses a path that cannot be written, before the work is done. A file that is there stays as it is for now.
    pub fn reserve(flag: &str, path: &Path) -> Result<Self> {
        let cannot = |cause: std::io::Error| {
            Error::input(format!("cannot write {}: {cause}. Choose another {flag}", path.display()))
        };
        let is_new = path.symlink_metadata().is_err();
        let file = File::options().append(true).create(true).open(path).map_err(cannot)?;
        let stream = (!file.metadata().map_err(cannot)?.is_file()).then_some(file);
        if is_new && stream.is_none() {
            std::fs::remove_file(path).map_err(cannot)?;
        }
        Ok(Self { path: path.to_owned(), stream })
    }

    /// Writes in place, since renaming a draft would replace a symbolic link.
    pub fn write(self, write: impl FnOnce(&mut File) -> std::io::Result<()>) -> Result<()> {
        let file = self.stream.map_or_else(|| File::create(&self.path), Ok);
        unless_pipe_closed(file.and_then(|mut file| write(&mut file)))
            .map_err(|cause| Error::writing(&self.path, cause))
    }
}
