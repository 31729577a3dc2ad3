//! The premises and the conclusion of an inference rule.

use semt_core::ir::syntax::Term;
use semt_core::ir::*;

use super::left_sides::Occurrence;
use super::{ALONE, Writer};
use crate::inference::Inference;
use crate::notation::Piece;
use crate::words::Phrase;

impl<'p> Writer<'_, 'p> {
    pub(crate) fn inference(
        mut self,
        name: String,
        function: DefinitionId,
        result: &'p Term,
    ) -> Inference {
        self.is_above_line = true;
        let (premises, conclusion) = self.fraction(function, result);
        self.revise(premises.into_iter().chain([conclusion]));
        let (premises, conclusion) = self.fraction(function, result);
        Inference { name, premises, conclusion }
    }

    /// The result is written last, so that variables are lettered in the order of evaluation.
    fn fraction(&mut self, function: DefinitionId, result: &'p Term) -> (Vec<Phrase>, Phrase) {
        let Definition { name, function: Function { parameters, .. } } =
            &self.program.definitions[function];
        let pieces = self.setting.notation.judgement(name, parameters.len()).at(ALONE);
        let result_hole = |(position, piece): (usize, &Piece)| match *piece {
            Piece::Hole(field, place) if field == parameters.len() => Some((position, place)),
            _ => None,
        };
        let (position, place) =
            pieces.iter().enumerate().find_map(result_hole).expect("a judgement has a result");
        let [before, after] = [&pieces[..position], &pieces[position + 1..]].map(|pieces| {
            self.phrase(|this| {
                this.pieces(pieces, |this, position, place| {
                    this.var(parameters[position].var, Occurrence::Binding, place)
                })
            })
        });
        let premises = self.conditions();
        (premises, [before, self.phrase(|this| this.term(result, place)), after].concat())
    }

    pub(super) fn judgement(
        &mut self,
        callee: DefinitionId,
        operands: &'p [Term],
        result: &'p Pattern,
    ) {
        let name = &self.program.definitions[callee].name;
        let template = self.setting.notation.judgement(name, operands.len());
        self.fill(&template, ALONE, |this, position, place| match operands.get(position) {
            Some(operand) => this.term(operand, place),
            None => this.pattern(result, Occurrence::Binding, place),
        });
    }
}
