//! Standard output, and files that appear whole or not at all.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::{Failure, Outcome};

pub fn print(text: impl Display) -> Outcome {
    let mut out = BufWriter::new(io::stdout().lock());
    write!(out, "{text}")?;
    Ok(out.flush()?)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file beside `path`, with the same extension, that vanishes unless it is persisted.
pub fn draft(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    let suffix = format!("-{}", path.file_name().unwrap_or_default().to_string_lossy());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".semt-").suffix(if suffix.len() < 200 { suffix.as_str() } else { "" });
    // As for any new file: the umask applies.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder_of(path))?;
    file.write_all(contents)?;
    Ok(file)
}

/// Writes every file in full before it puts the first in place.
pub fn write_all(files: &[(PathBuf, Vec<u8>)]) -> Outcome {
    let prepare = |(path, contents): &(PathBuf, Vec<u8>)| {
        let folder = folder_of(path);
        std::fs::create_dir_all(folder)
            .map_err(|cause| Failure::of_file("create the folder", folder, &cause))?;
        let draft = if path.is_dir() {
            Err(io::ErrorKind::IsADirectory.into())
        } else {
            draft(path, contents)
        };
        draft.map_err(|cause| Failure::of_file("write", path, &cause))
    };
    let drafts = files.iter().map(prepare).collect::<Outcome<Vec<_>>>()?;
    for (draft, (path, _)) in drafts.into_iter().zip(files) {
        draft.persist(path).map_err(|failure| Failure::of_file("write", path, &failure.error))?;
    }
    Ok(())
}

pub fn refuse_to_overwrite(input: &Path, output: &Path) -> Outcome {
    // `missing/../file` is the file as soon as the folder has been created.
    let resolve = |path: &Path| {
        let step = |so_far: PathBuf, part: std::path::Component<'_>| match so_far
            .join(part)
            .canonicalize()
        {
            Ok(real) => real,
            Err(_) if part == std::path::Component::ParentDir => folder_of(&so_far).to_owned(),
            Err(_) => so_far.join(part),
        };
        std::path::absolute(path).map(|path| path.components().fold(PathBuf::new(), step)).ok()
    };
    match resolve(input) == resolve(output) {
        true => Err(Failure::bad_input(format!(
            "writing `{}` would overwrite the input; choose another with `-o`",
            output.display()
        ))),
        false => Ok(()),
    }
}
