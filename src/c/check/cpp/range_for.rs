//! `for (T x : range)`, as a loop over a pointer.

use crate::c::check::Checker;
use crate::c::check::symbols::Operand;
use crate::c::syntax::{self, Expr as Written, Name, Path};
use crate::c::tree::{BinaryOp, ExprId, ExprKind, Loop, StmtId, StmtKind, Storage};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// Declares a variable with no name in the program, and returns a use of it.
    fn declare_hidden_variable(
        &mut self,
        name: &str,
        value: ExprId,
        block: &mut Vec<StmtId>,
    ) -> ExprId {
        let (ty, span) = (self.ty(value).clone(), self.span(value));
        let variable =
            self.new_variable(&Name::new(name, span), &ty.clone().into(), Storage::Automatic);
        block.push(self.start_variable(variable, value));
        self.add(ExprKind::Variable(variable), ty, span)
    }

    /// The range as an object. A list in braces is an array of the type of its first value.
    fn range_object(&mut self, written: syntax::ExprId) -> Result<ExprId> {
        let range = match &self.syntax.exprs[written].kind {
            Written::Braces(items) if !items.is_empty() => {
                let first = self.check_value(items[0].value)?;
                self.check_initialiser(&Type::Array(self.ty(first).clone().into(), 0), written)?
            }
            _ => self.check_expr(written)?,
        };
        Ok(self.materialise(range))
    }

    /// Pointers to the first element and past the last.
    fn range_ends(&mut self, range: ExprId, span: Span) -> Result<[ExprId; 2]> {
        let ty = self.ty(range).clone();
        if let Type::Array(_, length) = ty {
            let (first, length) =
                (self.decay(range), self.add_integer(length, Type::UNSIGNED, span));
            return Ok([first, self.check_binary(BinaryOp::Add, first, length, span)?]);
        }
        let mut end = |name: &str| {
            let methods = self.methods_named(&ty, name)?;
            if methods.is_empty() {
                return Err(Error::at(
                    span,
                    format!("`{ty}` is not an array, and has no `{name}`"),
                ));
            }
            self.call_overloads(&Path::from(Name::new(name, span)), methods, Some(range), &[], span)
        };
        Ok([end("begin")?, end("end")?])
    }

    pub fn check_range_for(
        &mut self,
        variable: syntax::TypeId,
        range: syntax::ExprId,
        body: syntax::StmtId,
        span: Span,
    ) -> Result<StmtKind> {
        let mut block = Vec::new();
        let range = self.range_object(range)?;
        let address = self.address_of(range, span)?;
        let address = self.declare_hidden_variable("range", address, &mut block);
        let range = self.dereference(address, span)?;
        let [first, end] = self.range_ends(range, span)?;
        let (cursor, end) = (
            self.declare_hidden_variable("cursor", first, &mut block),
            self.declare_hidden_variable("end", end, &mut block),
        );
        let element = self.dereference(cursor, span)?;
        let condition = Some(self.check_binary(BinaryOp::Ne, cursor, end, span)?);
        let step = Some(self.check_step(BinaryOp::Add, cursor, false, span)?);
        let written = &self.syntax.types[variable];
        let base = self.resolve_unless_auto(&written.specifiers)?;
        let declaration = self.declare_variable(
            base,
            &written.specifiers,
            &written.declarator,
            Some(Operand::Checked(element)),
        )?;
        let labels = self.body.labels_placed;
        let statements = declaration.into_iter().chain([self.check_loop_body(body)?]).collect();
        let body = self.add_statement(StmtKind::Block(statements), labels, span);
        let the_loop = Loop { condition, step, body, tests_first: true, unroll: None };
        block.push(self.add_statement(StmtKind::Loop(the_loop), labels, span));
        Ok(StmtKind::Block(block))
    }
}
