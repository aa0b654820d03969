//! The statements of a body, one after another.

use cranelift_entity::EntityRef;
use smallvec::SmallVec;

use super::bits;
use super::context::Lowering;
use super::value::Value;
use crate::frontend::xls::package::{Action, Function, Local, Statement};
use crate::frontend::xls::types::Kind;
use crate::ir::Node;
use crate::source::Result;

impl Lowering<'_> {
    /// The result of a function, given a value for each parameter.
    pub(super) fn lower_body(
        &mut self,
        function: &Function,
        mut values: Vec<Value>,
    ) -> Result<Value> {
        values.reserve(function.statements.len() - values.len());
        for statement in function.statements.values().skip(function.parameter_count) {
            let value =
                self.define(statement, |this| this.lower_statement(function, statement, &values))?;
            values.push(value);
        }
        Ok(values.swap_remove(function.result.index()))
    }

    /// Builds the value of a statement with `build`, under the statement's position and name.
    pub(super) fn define(
        &mut self,
        statement: &Statement,
        build: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<Value> {
        self.builder.at(statement.span, statement.name);
        let value = build(self)?;
        let is_made_up = statement.name.starts_with(|first: char| first.is_ascii_digit());
        if let Value::Bits(node) = &value
            && !is_made_up
        {
            self.builder.name(*node, statement.name);
        }
        self.builder.check_size(self.limits).map(|()| value)
    }

    /// The value of a statement that any kind of body may hold.
    pub(super) fn lower_statement(
        &mut self,
        function: &Function,
        statement: &Statement,
        values: &[Value],
    ) -> Result<Value> {
        let locals = function.operands_of(statement);
        let operands: SmallVec<[&Value; 4]> =
            locals.iter().map(|local| &values[local.index()]).collect();
        let (types, of_type) = (&self.package.types, statement.of_type);
        let type_of = |local: Local| function.statements[local].of_type;
        Ok(match statement.action {
            Action::Parameter | Action::Identity => operands[0].clone(),
            Action::Literal(first) => self.lower_literal(first, of_type),
            Action::Order(stages) => self.join_tokens(&operands, stages),
            Action::Aggregate => self.build_aggregate(operands.iter().copied())?,
            Action::ArrayConcat => {
                self.build_aggregate(operands.iter().flat_map(|array| array.elements().iter()))?
            }
            Action::TupleIndex(index) => operands[0].elements().get(index as usize).clone(),
            Action::ArrayIndex { in_bounds } => {
                let indices = self.lower_indices(operands[0], &operands[1..], in_bounds);
                self.index_array(operands[0], &indices)?
            }
            Action::ArrayUpdate { in_bounds } => {
                let (indices, always) = (
                    self.lower_indices(operands[0], &operands[2..], in_bounds),
                    self.builder.ones(1),
                );
                self.update_array(operands[0], &indices, operands[1], always)?
            }
            Action::ArraySlice => {
                let &Kind::Array(_, count) = types.kind(of_type) else {
                    unreachable!("a slice is an array")
                };
                self.slice_array(operands[0], type_of(locals[0]), operands[1].node(), count)?
            }
            Action::Select | Action::OneHotSelect | Action::PrioritySelect | Action::Gate => {
                let (selector, cases) = (operands[0].node(), &operands[1..]);
                let picks_one = statement.action == Action::Select
                    || (statement.action == Action::PrioritySelect
                        && cases.len() > self.builder.width(selector) as usize);
                self.combine_leaves(cases, picks_one, &|builder, cases| match statement.action {
                    Action::Select => builder.select(selector, cases),
                    Action::PrioritySelect => bits::priority_select(builder, selector, cases),
                    _ => bits::one_hot_select(builder, selector, cases),
                })?
            }
            Action::Equality(op) => {
                self.charge(types.size(type_of(locals[0])) - 1)?;
                let [left, right] =
                    [0, 1].map(|side| self.pack(operands[side], type_of(locals[0])));
                Value::Bits(self.builder.binary(op, left, right))
            }
            Action::Multiply { signed, partial: true } => {
                // XLS defines only the sum of the two parts.
                let width = types.width(of_type) / 2;
                let product = bits::multiply(
                    &mut self.builder,
                    operands[0].node(),
                    operands[1].node(),
                    width,
                    signed,
                );
                [product, self.builder.zeros(width)].into_iter().map(Value::Bits).collect()
            }
            Action::Invoke(callee) => self.inline_call_cached(callee, &operands)?,
            Action::Map(callee) => {
                let results = operands[0]
                    .elements()
                    .iter()
                    .map(|element| self.inline_call(callee, [element]));
                results.collect::<Result<Value>>()?
            }
            Action::CountedFor { body, trips, stride } => {
                self.unroll_counted_for(body, trips, stride, &operands)?
            }
            Action::DynamicFor(body) => self.unroll_dynamic_for(body, &operands)?,
            Action::Check(message) => {
                let shown = operands
                    .iter()
                    .copied()
                    .zip(locals.iter().map(|&local| type_of(local)))
                    .skip(1);
                let is_ordered = *types.kind(of_type) == Kind::Token;
                let token =
                    if is_ordered { operands[operands.len() - 1].clone() } else { Value::unit() };
                let message = &self.package.messages[message as usize];
                self.lower_check(message, operands[0].node(), token.step(), shown)?;
                token
            }
            _ => Value::Bits(self.lower_bit_operation(function, statement, values)?),
        })
    }

    /// The node for a statement whose operands and result are all bits.
    fn lower_bit_operation(
        &mut self,
        function: &Function,
        statement: &Statement,
        values: &[Value],
    ) -> Result<Node> {
        let (action, width) = (statement.action, self.package.types.width(statement.of_type));
        let locals = function.operands_of(statement);
        let nodes: SmallVec<[Node; 4]> =
            locals.iter().map(|local| values[local.index()].node()).collect();
        if matches!(action, Action::Reverse | Action::OneHot { .. } | Action::Encode) {
            self.charge(self.builder.width(nodes[0]).into())?;
        }
        if action == Action::Encode
            && let source = &function.statements[locals[0]]
            && let Action::OneHot { from_low } = source.action
        {
            let searched = values[function.operands_of(source)[0].index()].node();
            return Ok(bits::find_first_set(&mut self.builder, searched, from_low, width));
        }
        Ok(bits::lower_operation(&mut self.builder, action, &nodes, width))
    }
}
