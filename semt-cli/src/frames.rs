//! What the user asks of the frames that the derivation makes.

use clap::Args;
use semt_core::{Derivation, Source};

use crate::failure::{Failure, Outcome};

#[derive(Args)]
pub struct Frames {
    /// Make one frame of those that do the same
    #[arg(long)]
    merge_frames: bool,
    /// Give frames, closures, their types and their apply functions other names
    #[arg(long, value_name = "OLD=NEW,...", value_delimiter = ',', value_parser = renaming)]
    rename: Vec<(String, String)>,
}

fn renaming(text: &str) -> Result<(String, String), &'static str> {
    let (old, new) = text.split_once('=').ok_or("it must be two names, as in App1=Arg")?;
    Ok((old.trim().to_owned(), new.trim().to_owned()))
}

impl Frames {
    pub fn apply(&self, mut derivation: Derivation, source: &Source) -> Outcome<Derivation> {
        if self.merge_frames {
            derivation.merge_frames();
        }
        if !self.rename.is_empty() {
            derivation.rename(&self.rename).map_err(|it| Failure::refused(&it, source))?;
        }
        Ok(derivation)
    }
}
