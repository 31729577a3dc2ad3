//! The graph of a search, for Graphviz.

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::{Feature, Primitive};
use semt_core::source::counted;
use semt_runtime::internal::{self as runtime, Run, Stop, Word, tag};

use super::allowance::Allowance;
use super::paths::NodeId;
use super::search::{Distinction, Search};
use super::states::StateId;
use crate::{LONGEST_LINE, graphviz_text};

const LONGEST_VALUE: usize = 48;
const MOST_LINES: usize = 12;
/// So many states are drawn even past the limits. Graphviz could hardly lay out more.
const FREE_STATES: usize = 5000;
/// Drawing a state is about as much work as listing this many choices.
const WORK_OF_A_STATE: usize = 256;

/// It leaves out the later states, and says so, if the limits allow no more.
pub(super) fn draw(search: &mut Search<'_>, run: Run<'_>, allowance: &mut Allowance<'_>) -> String {
    let mut text =
        String::from("digraph states {\n  node [shape=box, style=rounded, fontname=monospace];\n");
    allowance.grant(FREE_STATES * WORK_OF_A_STATE);
    // Nodes are numbered as they are found, so all those before this one are drawn.
    let (mut first_omitted, mut offers) = (None, Map::default());
    for (state, node) in search.nodes.clone().into_iter().enumerate() {
        let lines = describe(search, run, StateId(state)).map_err(|stop| allowance.note(stop));
        let line = lines.map(|lines| format!("  {} [label={}];\n", node.index(), quoted(&lines)));
        let work = WORK_OF_A_STATE + search.states.size(StateId(state));
        match line {
            Ok(line) if allowance.allows(work, 2 * line.len()) => {
                text += &line;
                offers.extend(offered(search, run, StateId(state)).map(|items| (node, items)));
            }
            _ => {
                let left = counted(search.nodes.len() - state, "more state");
                text += &format!("  label=\"{left} left out\";\n");
                first_omitted = Some(node);
                break;
            }
        }
    }
    let is_drawn = |node: NodeId| first_omitted.is_none_or(|first| node < first);
    for (distinction, (node, outcome)) in search.outcomes.iter().filter(|it| is_drawn(it.1.0)) {
        let (line, colour) = match (outcome, distinction) {
            (Ok(value), _) => (value.outlined(LONGEST_VALUE), "palegreen"),
            (_, Distinction::Error(message)) => {
                (format!("error: {message:.LONGEST_LINE$}"), "lightsalmon")
            }
            _ => ("fault".to_owned(), "lightsalmon"),
        };
        let (node, label) = (node.index(), quoted(&[line]));
        text += &format!(
            "  {node} [label={label}, peripheries=2, style=filled, fillcolor={colour}];\n"
        );
    }
    for (from, choice, to) in search.graph.edges().filter(|it| is_drawn(it.0) && is_drawn(it.2)) {
        let label = match (choice, offers.get(&from)) {
            (Some(choice), Some(items)) => {
                format!(" [label={}]", quoted(&[format!("{choice}: {}", items[choice])]))
            }
            (Some(choice), None) => format!(" [label={choice}]"),
            (None, _) => String::new(),
        };
        text += &format!("  {} -> {}{label};\n", from.index(), to.index());
    }
    text + "}\n"
}

/// The outlines of the items that the run chooses from, if it waits at a `choose-from`.
fn offered(search: &mut Search<'_>, run: Run<'_>, state: StateId) -> Option<Vec<String>> {
    if !search.interpreter.program().uses(Feature::Primitive(Primitive::ChooseFrom)) {
        return None;
    }
    let list = search.stretches.offered(search.states.thaw(run, state).ok()?)?;
    let list = runtime::wrap(list, search.interpreter.schema());
    Some(list.as_list()?.map(|item| item.outlined(LONGEST_VALUE)).collect())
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
            // A table may be sorted first, so any of its entries may be shown.
            let is_table = word.view().tag() == tag::HASH;
            let shown = if is_table { usize::MAX } else { LONGEST_VALUE };
            let mut contents =
                Vec::from_iter(word.view().contents().iter().take(shown).map(outline));
            let cells = word.view().as_bytes().into_iter().flatten().take(shown);
            contents.extend(cells.map(|cell| cell.get().to_string()));
            if is_table && !search.states.shows_order {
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
    let place = format!("{}, {}", site.function, site.place());
    let more = (lines.len() > MOST_LINES).then(|| "…".to_owned());
    Ok([place].into_iter().chain(lines.into_iter().take(MOST_LINES)).chain(more).collect())
}

/// Lines that are flush left.
fn quoted(lines: &[String]) -> String {
    let escape = |line: &String| graphviz_text(line).replace(char::is_control, " ") + "\\l";
    format!("\"{}\"", lines.iter().map(escape).collect::<String>())
}
