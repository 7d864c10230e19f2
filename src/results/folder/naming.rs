//! Chooses the results folder when none is named.

use std::fs;
use std::path::{Path, PathBuf};

use super::setup::unwritable;
use crate::diagnostics::Result;
use crate::disk::names_in;
use crate::results::manifest::Manifest;
use crate::results::output;

/// `results/NAME`, or the first of `NAME-2`, `NAME-3` and so on that is free. With `latest`, the
/// last one that is taken.
pub fn default_folder(name: &str, latest: bool) -> Result<PathBuf> {
    let parent = Path::new("results");
    let name = output::slug(name);
    let numbered = |n: u64| parent.join(if n == 1 { name.clone() } else { format!("{name}-{n}") });
    // Another spec may be called NAME-2 itself.
    let is_ours = |n: &u64| {
        Manifest::read(&numbered(*n))
            .map_or(true, |stored| output::slug(&stored.spec.folder_name()) == name)
    };
    let taken =
        names_in(parent).into_iter().filter_map(|entry| match entry.strip_prefix(&name)? {
            "" => Some(1),
            suffix => suffix.strip_prefix('-')?.parse::<u32>().ok().map(u64::from),
        });
    let last = taken.filter(is_ours).max();
    if latest {
        return Ok(numbered(last.unwrap_or(1)));
    }
    fs::create_dir_all(parent).map_err(|cause| unwritable(parent, cause))?;
    let mut n = last.unwrap_or(0);
    loop {
        n += 1;
        match fs::create_dir(numbered(n)) {
            Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => {}
            outcome => {
                return outcome.map(|()| numbered(n)).map_err(|cause| unwritable(parent, cause));
            }
        }
    }
}
