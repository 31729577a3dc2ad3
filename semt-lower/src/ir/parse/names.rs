//! Gives ids and tags to the names in the text of a unit. Only functions are declared;
//! anything else gets its id where it is first mentioned.

use semt_core::collections::Map;
use semt_core::ir::ExternId;
use semt_runtime::internal::{Tag, tag};

use crate::ir::legend::built_in_tags;
use crate::ir::print::stem;
use crate::ir::*;

#[derive(Default)]
pub(super) struct Names<'t> {
    pub(super) unit: Unit,
    pub(super) legend: Legend,
    functions: Map<&'t str, FunctionId>,
    frames: Map<&'t str, FrameId>,
    externs: Map<&'t str, ExternId>,
    tags: Map<&'t str, Tag>,
    locals: Map<&'t str, Local>,
    joins: Map<&'t str, JoinId>,
    /// The tag that the next new record gets.
    next_record: Tag,
}

impl<'t> Names<'t> {
    pub(super) fn new() -> Self {
        Self {
            tags: built_in_tags().map(|(tag, name)| (name, tag)).collect(),
            next_record: tag::FIRST_SHAPE,
            ..Self::default()
        }
    }

    pub(super) fn add_function(
        &mut self,
        name: &'t str,
        uses_stack: bool,
    ) -> Result<FunctionId, String> {
        let body = Terminator::Unreachable.into();
        let id = self.unit.functions.push(Function::new(
            stem(name).into(),
            Vec::new(),
            uses_stack,
            body,
        ));
        match self.functions.insert(name, id) {
            Some(_) => Err(format!("the function `{name}` is defined twice")),
            None => Ok(id),
        }
    }

    pub(super) fn function(&self, name: &str) -> Result<FunctionId, String> {
        self.functions.get(name).copied().ok_or_else(|| format!("there is no function `{name}`"))
    }

    pub(super) fn begin_function(&mut self) {
        (self.locals, self.joins) = Default::default();
    }

    pub(super) fn tag(&mut self, name: &'t str) -> Result<Tag, String> {
        if !self.tags.contains_key(name) {
            let tag = self.next_record;
            self.next_record = tag.checked_add(1).ok_or("there are more records than tags")?;
            self.tags.insert(name, tag);
            self.legend.records.insert(tag, stem(name).into());
        }
        Ok(self.tags[name])
    }

    pub(super) fn local(&mut self, name: &'t str) -> Local {
        *self.locals.entry(name).or_insert_with(|| self.unit.local(stem(name)))
    }

    pub(super) fn join(&mut self, name: &'t str) -> JoinId {
        *self.joins.entry(name).or_insert_with(|| self.unit.joins.push(()))
    }

    pub(super) fn frame(&mut self, name: &'t str) -> FrameId {
        let frame = Frame { name: stem(name).into(), modes: Vec::new() };
        *self.frames.entry(name).or_insert_with(|| self.unit.frames.push(frame))
    }

    pub(super) fn host_function(&mut self, name: &'t str) -> ExternId {
        *self.externs.entry(name).or_insert_with(|| self.legend.externs.push(name.into()))
    }
}
