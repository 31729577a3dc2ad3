//! Where an output path leads.

use std::fs::{self, Permissions};
use std::io;
use std::path::{Component, Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub enum Destination {
    /// A regular file, by a path without links. It has permissions if it exists.
    File(PathBuf, Option<Permissions>),
    Stream(Stream),
}

/// What cannot be replaced, and so is written through.
pub enum Stream {
    /// `/dev/stdout`. Opened again, it would not share the shell's place in a file.
    StandardOutput,
    StandardError,
    /// A pipe, a device or another open descriptor.
    Other(PathBuf),
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        let real = resolve(path)?;
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        match (descriptor(&real), fs::metadata(&real).ok()) {
            _ if names_folder || real.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            (Some("1"), _) => Ok(Self::Stream(Stream::StandardOutput)),
            (Some("2"), _) => Ok(Self::Stream(Stream::StandardError)),
            (None, None) => Ok(Self::File(real, None)),
            (None, Some(old)) if old.is_file() => Ok(Self::File(real, Some(old.permissions()))),
            _ => Ok(Self::Stream(Stream::Other(real))),
        }
    }
}

/// Whether writing to `output` would change what `input` reads.
pub fn overwrites(output: &Path, input: &Path) -> bool {
    let real = |path| resolve(path).and_then(fs::canonicalize).ok();
    real(input).is_some_and(|input| input.is_file() && real(output) == Some(input))
}

/// Like `canonicalize`, but the path need not exist: `missing/../file` is the file as soon as the
/// folder has been created. A final link that stands for an open descriptor is kept.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let (mut real, mut rest, mut links) = (PathBuf::new(), std::path::absolute(path)?, 0);
    loop {
        let mut parts = rest.components();
        match parts.next() {
            None => return Ok(real),
            Some(Component::CurDir) => {}
            Some(Component::ParentDir) => drop(real.pop()),
            Some(part) => real.push(part),
        }
        rest = parts.collect();
        let is_kept = descriptor(&real).is_some() && rest.as_os_str().is_empty();
        if !is_kept && let Ok(target) = fs::read_link(&real) {
            links += 1;
            if links > MOST_LINKS {
                return Err(io::Error::other("its symbolic links form a loop"));
            }
            real.pop();
            rest = target.join(rest);
        }
    }
}

/// The number of the open descriptor of this process that a resolved path names.
fn descriptor(path: &Path) -> Option<&str> {
    let folder = path.parent()?;
    let is_own =
        folder.ends_with("fd") && fs::canonicalize("/dev/fd").is_ok_and(|own| own == folder);
    path.file_name()?.to_str().filter(|_| is_own)
}
