//! Writes files by atomic rename, and lists and removes them.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::{FILE_BUFFER_BYTES, unfinished};
use crate::diagnostics::{Error, Result};

/// `durable` waits for the disk, for files that cannot be derived again.
pub fn write_with(
    path: &Path,
    durable: bool,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let write = || {
        let mut builder = tempfile::Builder::new();
        // As for any new file, the umask decides. A temporary one would be private.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let file = builder.prefix(&unfinished::prefix()).tempfile_in(folder)?;
        let mut buffered = BufWriter::with_capacity(FILE_BUFFER_BYTES, file.as_file());
        fill(&mut buffered)?;
        buffered.flush()?;
        drop(buffered);
        if durable {
            file.as_file().sync_all()?;
        }
        file.persist(path).map_err(|failure| failure.error)?;
        if durable {
            // The new name is part of the folder. Not every system can sync one.
            File::open(folder).and_then(|folder| folder.sync_all()).ok();
        }
        io::Result::Ok(())
    };
    write().map_err(|cause| Error::io("write", path, cause))
}

/// Removes a file that may not be there.
pub fn remove(path: &Path) -> Result<()> {
    remove_if_there(path).map_err(|cause| Error::io("remove", path, cause))
}

pub(super) fn remove_if_there(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cause),
        _ => Ok(()),
    }
}

/// Removes what killed processes were in the middle of writing. What stays does no harm.
pub fn remove_abandoned(folder: &Path) {
    for name in names_in(folder).iter().filter(|name| unfinished::is_abandoned(folder, name)) {
        let path = folder.join(name);
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).ok();
    }
}

/// The names in a folder, sorted. A folder that is not there has none.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}
