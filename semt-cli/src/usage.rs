//! Reads the command line, and refuses what its grammar lets through.

use std::path::Path;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser};

use crate::arguments::{Arguments, Command, Format, Rules};

/// Exits with status 2 on bad usage.
pub fn parse() -> Arguments {
    let first = std::env::args_os().nth(1).and_then(|word| word.into_string().ok());
    if let Some(word) = first
        && let Some(meant) = misspelt_command(&word)
    {
        let message = format!(
            "`{word}` is neither a command nor a file\n\n  tip: did you mean `semt {meant}`?"
        );
        Arguments::command().error(ErrorKind::InvalidSubcommand, message).exit();
    }
    let arguments = Arguments::parse();
    if let Some(Command::Rules(Rules {
        standalone: true,
        format: Some(Format::Text | Format::Markdown),
        ..
    })) = arguments.command
    {
        let message = "`--standalone` prints a LaTeX document, so `--format` can only be `latex`";
        let mut semt = Arguments::command();
        semt.build();
        let rules = semt.find_subcommand_mut("rules").expect("it has just been parsed");
        rules.error(ErrorKind::ArgumentConflict, message).exit();
    }
    arguments
}

/// clap takes any first word for `FILE`, so it is asked again with nothing but the commands.
fn misspelt_command(word: &str) -> Option<String> {
    let path = Path::new(word);
    if word.starts_with('-') || word.contains(['.', '/', '\\']) || (path.exists() && !path.is_dir())
    {
        return None;
    }
    let names = Arguments::command().get_subcommands().cloned().collect::<Vec<_>>();
    let error = clap::Command::new("semt").subcommands(names).try_get_matches_from(["semt", word]);
    match error.err()?.get(ContextKind::SuggestedSubcommand)? {
        // Of equals the last wins, which is the closest.
        ContextValue::Strings(similar) => {
            similar.iter().max_by_key(|name| name.starts_with(word)).cloned()
        }
        _ => None,
    }
}
