//! `semt FILE`: writes the machine, and whichever stages are asked for.

use std::ffi::OsStr;
use std::path::PathBuf;

use semt_core::Stage;

use crate::arguments::Transform;
use crate::failure::Outcome;
use crate::{input, output, passes, racket};

pub fn transform(options: &Transform) -> Outcome {
    let source = input::source(&options.file)?;
    let derivation = options.frames.apply(input::derive_and_warn(&source)?, &source)?;
    let extension = options.file.extension();

    let machine = derivation.text(if options.compress { Stage::Compressed } else { Stage::Inline });
    let mut files = vec![(options.path("", extension), source.with_idl(&machine))];
    if options.intermediate || options.self_test {
        files.extend(Stage::ALL.map(|stage| {
            (options.path(stage.name(), extension), source.with_idl(&derivation.text(stage)))
        }));
    }
    let runnable = files.len();
    if options.debug {
        let path = |stage| options.path(stage, Some(OsStr::new("dbg")));
        files.extend(
            Stage::ALL.map(|stage| {
                (path(stage.name()), semt_core::debug_text(&derivation, stage).into())
            }),
        );
        files.push((path("native"), passes::of_machine(&source, &derivation).into()));
    }
    files.iter().try_for_each(|(path, _)| output::refuse_to_overwrite(&options.file, path))?;
    files.iter().try_for_each(|(path, _)| output::spare_includes(&source, path))?;
    output::write_all(&files)?;
    if options.self_test {
        racket::self_test(&options.file, &source, &files[..runnable])
    } else {
        Ok(())
    }
}

impl Transform {
    /// `DIR/NAME-stage.extension`
    fn path(&self, stage: &str, extension: Option<&OsStr>) -> PathBuf {
        let mut name = self.file.file_stem().unwrap_or_default().to_owned();
        if !stage.is_empty() {
            name.push(format!("-{stage}"));
        }
        name.extend(extension.into_iter().flat_map(|extension| [OsStr::new("."), extension]));
        self.output.join(name)
    }
}
