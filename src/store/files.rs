//! Writing files and folders safely.

use crate::error::{Error, Result, refuse};
use std::io::{BufWriter, Write};
use std::path::Path;

/// Writes a file under another name first, so that it is never seen half written.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let draft = path.with_file_name(format!(".{}.part", path.file_name().unwrap_or_default().display()));
    let written = std::fs::File::create(&draft).and_then(|file| {
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        out.into_inner()?.sync_data()?;
        std::fs::rename(&draft, path)
    });
    written.map_err(|cause| {
        std::fs::remove_file(&draft).unwrap_or(());
        Error::writing(path, cause)
    })
}

/// Turns the error of a closed pipe into success. A reader that has gone away, as `head` does, has all that it wanted.
pub fn unless_pipe_closed(written: std::io::Result<()>) -> std::io::Result<()> {
    written.or_else(|cause| if cause.kind() == std::io::ErrorKind::BrokenPipe { Ok(()) } else { Err(cause) })
}

pub fn create_folder(folder: &Path) -> Result<()> {
    if folder.as_os_str().is_empty() {
        refuse!("--out is empty: name a folder");
    }
    std::fs::create_dir_all(folder).map_err(|cause| {
        Error::input(format!("cannot create the folder {}: {cause}. Choose another --out", folder.display()))
    })
}
