//! The graph of a search, for Graphviz.

use semt_core::collections::OrderedSet;
use semt_runtime::internal::{self as runtime, Ref, Run, Stop, Word, tag};
use semt_runtime::{Error, Options};

use super::search::{Distinction, Search};
use super::states::StateId;
use crate::graphviz_text;

const LONGEST_VALUE: usize = 48;
const MOST_LINES: usize = 12;

pub(super) fn draw(search: &mut Search<'_>) -> Result<String, Error> {
    let mut text =
        String::from("digraph states {\n  node [shape=box, style=rounded, fontname=monospace];\n");
    let interpreter = search.interpreter;
    interpreter.engine().run_main(&Options::default(), &[], &[], |run, _| {
        for state in 0..search.nodes.len() {
            let label = quoted(&describe(search, run, StateId(state))?);
            text += &format!("  {} [label={label}];\n", search.nodes[state].index());
        }
        Ok(Ref::integer(0).own())
    })?;
    for (distinction, (node, outcome)) in &search.outcomes {
        let (line, colour) = match (outcome, distinction) {
            (Ok(value), _) => (value.outlined(LONGEST_VALUE), "palegreen"),
            (_, Distinction::Error(message)) => (format!("error: {message}"), "lightsalmon"),
            _ => ("fault".to_owned(), "lightsalmon"),
        };
        let (node, label) = (node.index(), quoted(&[line]));
        text += &format!(
            "  {node} [label={label}, peripheries=2, style=filled, fillcolor={colour}];\n"
        );
    }
    for (from, choice, to) in search.graph.edges() {
        let label = choice.map_or(String::new(), |choice| format!(" [label={choice}]"));
        text += &format!("  {} -> {}{label};\n", from.index(), to.index());
    }
    Ok(text + "}\n")
}

/// Where the run waits, and the variables that it has yet to read.
fn describe(search: &mut Search<'_>, run: Run<'_>, state: StateId) -> Result<Vec<String>, Stop> {
    let (interpreter, saved) = (search.interpreter, search.states.thaw(run, state)?);
    let (symbols, site) =
        (&interpreter.program().symbols, interpreter.site(search.states.site(state)));
    let outline =
        |word: &Word| runtime::wrap(word.own(), interpreter.schema()).outlined(LONGEST_VALUE);
    let show = |word: &Word| match tag::is_mutable(word.view().tag()) {
        true => {
            let mut contents: Vec<String> = word.view().contents().iter().map(outline).collect();
            if word.view().tag() == tag::HASH {
                contents.as_chunks_mut::<2>().0.sort();
            }
            let contents: String = contents.join(" ").chars().take(LONGEST_VALUE).collect();
            format!("{} {contents}", outline(word))
        }
        false => outline(word),
    };
    let lines: OrderedSet<String> = (search.stretches.variables(saved).iter())
        .map(|(var, word)| format!("{} = {}", symbols.vars[*var].name, show(word)))
        .collect();
    let place = format!("{}, line {}", site.function, site.line);
    let more = (lines.len() > MOST_LINES).then(|| "…".to_owned());
    Ok([place].into_iter().chain(lines.into_iter().take(MOST_LINES)).chain(more).collect())
}

/// Lines that are flush left.
fn quoted(lines: &[String]) -> String {
    let escape = |line: &String| graphviz_text(line).replace(char::is_control, " ") + "\\l";
    format!("\"{}\"", lines.iter().map(escape).collect::<String>())
}
