//! From an evaluator and the leading arguments of its `main` to a residual program.
//!
//! The evaluator runs on shapes, which say what is known of a value. What they decide is done now,
//! and the rest is written down in order.
//!
//! | Modules | Job |
//! |---|---|
//! | `fixed`, `roles`, `habits` | Survey the arguments and the evaluator |
//! | `shape`, `knowledge`, `places`, `contexts` | The state of a path |
//! | `commands`, `selection`, `folding`, `cells`, `stability`, `unfolding` | Take a step |
//! | `memo`, `linking`, `widening` | Make paths meet, so that there are finitely many |
//! | `reify`, `variants` | Build what the run needs |
//! | `pieces`, `output`, `leaks`, `remarks` | The result |

mod cells;
mod commands;
mod contexts;
mod fixed;
mod folding;
mod habits;
mod knowledge;
mod leaks;
mod linking;
mod memo;
mod output;
mod pieces;
mod places;
mod reify;
mod remarks;
mod roles;
mod selection;
mod shape;
mod specialiser;
mod stability;
mod unfolding;
mod variants;
mod widening;

use semt_runtime::{Error, Value};

use crate::derive::Derivation;
use crate::ir::anf::{Body, Kind};
use crate::ir::*;
use crate::present::print;
use crate::semantics::Interpreter;
use crate::semantics::analysis::Flow;
use crate::source::limits::MAX_SOURCE_BYTES;
use crate::source::{Diagnostics, Source};
use crate::{OrderedMap, Set};
use fixed::Fixed;
use habits::Habits;
use leaks::Leaks;
use output::Writer;
use roles::Roles;
use specialiser::{Effort, Graph, Setback, Specialiser};
use stability::Writes;

/// After this many attempts have trusted a mutable value wrongly, none is trusted.
const MOST_MISTRUSTS: usize = 3;

/// A program that does what an evaluator does for some leading arguments.
pub struct Residual {
    /// Its text. `main` takes the remaining arguments.
    pub source: Source,
    /// Its stages.
    pub derivation: Derivation,
    /// What was left to the run and why, at places in the evaluator.
    pub notes: Diagnostics,
}

/// Why there is no residual program.
#[derive(Debug)]
pub enum Refusal {
    /// `main` does not take these arguments.
    Arguments(Error),
    /// No IDL program can hold them.
    Unwritable(String),
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Arguments(error) => error.fmt(f),
            Self::Unwritable(cause) => write!(f, "no program can hold these arguments: {cause}"),
        }
    }
}

/// An evaluator without exceptions, and what is known of it.
struct Evaluator<'p> {
    program: &'p Program<Body>,
    flow: &'p Flow,
    roles: Roles,
    habits: OrderedMap<Label, Habits<'p>>,
    /// The calls of function values that are not atomic.
    serious_calls: Set<Label>,
    /// The definitions that have a `try`.
    catchers: Set<Label>,
    /// No list in the fixed arguments is longer.
    tallest: usize,
}

impl<'p> Evaluator<'p> {
    fn new(derivation: &'p Derivation, fixed: &Fixed) -> Self {
        let (program, flow) = derivation.direct();
        let (habits, mut serious_calls) = (habits::survey(program, flow), Set::default());
        program.walk(|command| {
            let Kind::Call(Atom::Var(operator), _) = command.kind else { return };
            // They all agree, or the evaluator would have been refused.
            let callee = flow
                .functions(flow.of(operator))
                .next()
                .and_then(|it| habits::label_of(program, it));
            serious_calls
                .extend(callee.filter(|it| !habits[it].is_atomic).and(Some(command.label)));
        });
        let catchers = habits::catchers(&derivation.anf);
        let tallest =
            fixed.arguments.iter().map(|&it| fixed.shapes[it].height).max().unwrap_or(0) as usize;
        Self {
            program,
            flow,
            roles: Roles::new(program, flow, fixed),
            habits,
            serious_calls,
            catchers,
            tallest,
        }
    }

    fn main(&self) -> &'p Function<Body> {
        &self.program.definitions[self.program.main].function
    }
}

impl Residual {
    /// Specialises an evaluator. If that would take too long it tries again with less ambition, and
    /// at last settles for the evaluator itself, applied to the arguments.
    pub fn new(source: &Source, derivation: &Derivation, fixed: &[Value]) -> Result<Self, Refusal> {
        let interpreter = Interpreter::new(source, derivation.anf.clone());
        let fixed = interpreter.admit_leading(fixed).map_err(Refusal::Arguments)?;
        let fixed = Fixed::new(&interpreter, &fixed)
            .ok_or_else(|| Refusal::Unwritable("an opaque value has no notation".to_owned()))?;
        let job = Job { evaluator: &Evaluator::new(derivation, &fixed), fixed: &fixed };
        let [full, modest] = job.efforts();
        let settle = |mut residual: Self, what: &str| {
            residual
                .notes
                .push(remarks::note(format!("the budget for specialising ran out, so {what}")));
            residual
        };
        (job.attempt(full))
            .or_else(|| {
                Some(settle(
                    job.attempt(modest)?,
                    "helpers and mutable values were left to run time",
                ))
            })
            .map_or_else(|| Ok(settle(job.fall_back()?, "the program is interpreted")), Ok)
    }
}

struct Job<'p> {
    evaluator: &'p Evaluator<'p>,
    fixed: &'p Fixed,
}

impl Job<'_> {
    /// What an attempt may spend, and may write, is in proportion to this.
    fn scale(&self) -> usize {
        self.fixed.size + self.evaluator.habits.values().map(|habits| habits.size).sum::<usize>()
    }

    fn efforts(&self) -> [Effort; 2] {
        let work = (1_000_000 + 1000 * self.scale()).min(60_000_000);
        let varied = self.evaluator.roles.carriers.keys().copied().collect();
        [
            Effort {
                work,
                depth: 4096,
                rounds: u32::MAX,
                versions: 6,
                unmade: 96,
                varied,
                writes: Writes::default(),
            },
            Effort {
                work,
                depth: 4,
                rounds: 64,
                versions: 1,
                unmade: 0,
                varied: Set::default(),
                writes: Writes::unknown(),
            },
        ]
    }

    fn graph(&self, effort: &mut Effort) -> Option<Graph> {
        let mut mistrusts = 0;
        loop {
            match Specialiser::new(self.evaluator, self.fixed, effort)
                .specialise(&self.fixed.arguments)
            {
                Ok(graph) => return Some(graph),
                Err(Setback::Exhaustion) => return None,
                Err(Setback::Mistrust(writes)) => {
                    mistrusts += 1;
                    effort.writes =
                        if mistrusts < MOST_MISTRUSTS { writes } else { Writes::unknown() };
                }
            }
        }
    }

    fn attempt(&self, mut effort: Effort) -> Option<Residual> {
        let Evaluator { program, flow, .. } = *self.evaluator;
        loop {
            let mut graph = self.graph(&mut effort)?;
            graph.tidy(self.evaluator);
            (graph.size() <= 5000 + 50 * self.scale()).then_some(())?;
            let mut writer = Writer::new(self.evaluator, false);
            writer.write(&graph, "main".into());
            let variants = writer.variants();
            let residual = self.read_back(writer, "").ok()?;
            let residual = match Leaks::find(&residual.derivation, &variants) {
                None => residual,
                Some(leaks) if program.symbols.externs.is_empty() && flow.escaping().is_empty() => {
                    self.guarded(&graph, &leaks)?
                }
                Some(leaks) => {
                    effort.varied.retain(|record| !leaks.originals.contains(record));
                    continue;
                }
            };
            return Some(Residual { notes: remarks::explain(program, &graph), ..residual });
        }
    }

    fn interpreted(&self) -> Graph {
        let [_, modest] = self.efforts();
        Specialiser::new(self.evaluator, self.fixed, &modest).interpret(&self.fixed.arguments)
    }

    fn guarded(&self, graph: &Graph, leaks: &Leaks) -> Option<Residual> {
        let (program, mut writer) = (self.evaluator.program, Writer::new(self.evaluator, true));
        let names = ["compiled", "interpreted", "scan"].map(|name| writer.function_name(name));
        writer.write(graph, names[0].clone());
        writer.write(&self.interpreted(), names[1].clone());
        let remaining = program.signature().skip(self.fixed.arguments.len());
        let types: Vec<&str> = remaining.map(|(_, ty)| program.symbols.type_name(ty)).collect();
        self.read_back(writer, &leaks.guard(&types, &names)).ok()
    }

    fn fall_back(&self) -> Result<Residual, Refusal> {
        let mut writer = Writer::new(self.evaluator, true);
        writer.write(&self.interpreted(), "main".into());
        self.read_back(writer, "").map_err(Refusal::Unwritable)
    }

    /// Prints the program and derives it anew, which shows that it is within every limit.
    fn read_back(&self, writer: Writer<'_>, appendix: &str) -> Result<Residual, String> {
        let program = writer.finish();
        let written = mentions_of_host(&program);
        let mut text = print::program(&program) + appendix;
        if text.len() > MAX_SOURCE_BYTES {
            text = text.lines().flat_map(|line| [line.trim_start(), "\n"]).collect();
        }
        let derive = |text: &str| {
            let source = Source::new("residual program", text);
            let cause = |problems: Diagnostics| {
                problems.iter().take(1).map(|it| it.message.clone()).collect::<String>()
            };
            let derivation = Derivation::new(&source).map_err(cause)?;
            Ok::<_, String>(Residual { source, derivation, notes: Diagnostics::default() })
        };
        let mut residual = derive(&text)?;
        if program.symbols.is_wide && !residual.derivation.anf.symbols.is_wide {
            text.push_str(
                "\n;; With this, `Any` admits floats and lists, as it does in the evaluator.\n",
            );
            text.push_str(&format!("(def {} () 0.0)\n", program.function_names().fresh("wide")));
            residual = derive(&text)?;
        }
        let mut read = 0;
        residual.derivation.anf.walk(|it| read += it.atoms().filter(|it| is_host(it)).count());
        if read > written {
            Err("a host function hides a name that it needs".to_owned())
        } else {
            Ok(residual)
        }
    }
}

fn is_host(atom: &Atom) -> bool {
    matches!(atom, Atom::Global(Global::Extern(_)))
}

fn mentions_of_host(program: &Program<syntax::Term>) -> usize {
    let mut count = 0;
    for definition in program.definitions.values() {
        definition.function.body.walk(&mut |term| {
            count += usize::from(matches!(&term.kind, syntax::Kind::Atom(atom) if is_host(atom)));
        });
    }
    count
}
