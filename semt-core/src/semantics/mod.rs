//! What a program means: one template of a machine, run on real values and on abstract ones.

pub mod analysis;
mod interpreter;
pub mod shapes;
mod template;

pub use interpreter::calculator::Calculator;
pub use interpreter::stretches::{Reached, Stretches, Suspended};
pub use interpreter::{Execution, Interpreter, Observer};
pub use shapes::tag;
