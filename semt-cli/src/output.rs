//! Standard output, and files that appear whole or not at all.

use std::fmt::Display;
use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::destination::{self, Destination, Stream};
use crate::failure::{Failure, Outcome};

pub fn print(text: impl Display) -> Outcome {
    print_each([text])
}

/// Prints texts as they come, so that they need not all be held at once.
pub fn print_each(texts: impl IntoIterator<Item: Display>) -> Outcome {
    let mut out = BufWriter::new(io::stdout().lock());
    texts.into_iter().try_for_each(|text| write!(out, "{text}"))?;
    Ok(out.flush()?)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file beside `path`, with the same extension, that vanishes unless it is persisted.
pub fn draft(
    path: &Path,
    contents: &[u8],
    permissions: Option<Permissions>,
) -> io::Result<NamedTempFile> {
    let suffix = format!("-{}", path.file_name().unwrap_or_default().to_string_lossy());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".semt-").suffix(if suffix.len() < 200 { suffix.as_str() } else { "" });
    // As for any new file: the umask applies.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder_of(path))?;
    if let Some(permissions) = permissions {
        file.as_file().set_permissions(permissions)?;
    }
    file.write_all(contents)?;
    Ok(file)
}

/// Writes every file in full before it puts the first in place.
pub fn write_all(files: &[(PathBuf, Vec<u8>)]) -> Outcome {
    let failure = |path| move |cause| Failure::of_file("write", path, &cause);
    let (mut drafts, mut streams) = (Vec::new(), Vec::new());
    for (path, contents) in files {
        match Destination::of(path).map_err(failure(path))? {
            Destination::File(real, permissions) => {
                // The path as given must work too, and may pass through other folders.
                for folder in [folder_of(&real), folder_of(path)] {
                    fs::create_dir_all(folder).map_err(|cause| {
                        Failure::of_file("create the folder", folder_of(path), &cause)
                    })?;
                }
                drafts.push((
                    path,
                    draft(&real, contents, permissions).map_err(failure(path))?,
                    real,
                ));
            }
            Destination::Stream(stream) => streams.push((path, stream, contents)),
        }
    }
    for (path, draft, real) in drafts {
        draft.persist(real).map_err(|refusal| failure(path)(refusal.error))?;
    }
    // These come last, since a pipe waits for its reader.
    for (path, stream, contents) in streams {
        match pour(stream, contents) {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {}
            result => result.map_err(failure(path))?,
        }
    }
    Ok(())
}

fn pour(stream: Stream, contents: &[u8]) -> io::Result<()> {
    let mut out: Box<dyn Write> = match stream {
        Stream::StandardOutput => Box::new(io::stdout()),
        Stream::StandardError => Box::new(io::stderr()),
        Stream::Other(path) => Box::new(File::options().append(true).open(path)?),
    };
    out.write_all(contents)?;
    out.flush()
}

/// Refuses to write over a file that the program includes.
pub fn spare_includes(source: &semt_core::Source, output: &Path) -> Outcome {
    source.included_paths().try_for_each(|input| refuse_to_overwrite(input, output))
}

pub fn refuse_to_overwrite(input: &Path, output: &Path) -> Outcome {
    match destination::overwrites(output, input) {
        true => Err(Failure::bad_input(format!(
            "writing `{}` would overwrite the input; choose another place",
            output.display()
        ))),
        false => Ok(()),
    }
}
