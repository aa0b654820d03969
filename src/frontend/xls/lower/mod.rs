//! From checked functions to one flat module.

mod aggregates;
mod bits;
mod budget;
mod calls;
mod checks;

use std::rc::Rc;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::package::{Action, Function, FunctionId, Local, Package, Statement};
use super::types::Kind;
use crate::Limits;
use crate::ir::{Builder, Design, Node};
use crate::source::Result;

/// What a statement evaluates to. A token is an aggregate of nothing.
#[derive(Clone)]
enum Value {
    Bits(Node),
    Aggregate(Rc<[Value]>),
}

impl Value {
    fn node(&self) -> Node {
        match self {
            Value::Bits(node) => *node,
            Value::Aggregate(_) => unreachable!("the type checker found this to be bits"),
        }
    }

    fn elements(&self) -> &[Value] {
        match self {
            Value::Bits(_) => &[],
            Value::Aggregate(elements) => elements,
        }
    }

    fn nothing() -> Value {
        Value::Aggregate(Rc::default())
    }
}

struct Lowering<'p> {
    package: &'p Package<'p>,
    limits: &'p Limits,
    builder: Builder,
    /// Tables by the place of their first leaf, so that a loop builds each once.
    tables: FxHashMap<(u32, super::types::Type), Value>,
    /// In a loop whose length varies, whether the iteration takes place.
    is_running: Option<Node>,
    calls: u64,
}

/// A module with a port for each parameter of `top`, and `out` for its result.
pub(super) fn function(package: &Package, top: FunctionId, limits: &Limits) -> Result<Design> {
    budget::check(package, top, limits)?;
    let function = &package.functions[top];
    let mut builder = Builder::new(function.name);
    builder.reserve(function.statements.len());
    builder.module.span = function.span;
    let mut lowering = Lowering {
        package,
        limits,
        builder,
        tables: FxHashMap::default(),
        is_running: None,
        calls: 0,
    };
    let mut arguments = Vec::new();
    for parameter in function.parameters() {
        lowering.builder.at(parameter.span, parameter.name);
        lowering.afford(package.types.size(parameter.of_type))?;
        let port =
            lowering.builder.shaped_input(parameter.name, package.types.shape(parameter.of_type));
        arguments.push(lowering.unpack(port, 0, parameter.of_type));
    }
    let result = lowering.body(function, arguments)?;
    lowering.builder.at(function.statements[function.result].span, "out");
    let packed = lowering.pack(&result, function.result_type());
    lowering.builder.shaped_output("out", package.types.shape(function.result_type()), packed);
    Ok(Design::single(lowering.builder.into_module()))
}

impl Lowering<'_> {
    /// Counts work that is about to be done, and fails if the design cannot afford it.
    fn afford(&mut self, work: u64) -> Result<()> {
        self.builder.charge(work);
        self.builder.check_size(self.limits)
    }

    /// The result of a function, given a value for each parameter.
    fn body(&mut self, function: &Function, mut values: Vec<Value>) -> Result<Value> {
        values.reserve(function.statements.len() - values.len());
        for statement in function.statements.values().skip(function.parameter_count) {
            self.builder.at(statement.span, statement.name);
            let value = self.statement(function, statement, &values)?;
            if let (Value::Bits(node), false) =
                (&value, statement.name.starts_with(|first: char| first.is_ascii_digit()))
            {
                self.builder.name(*node, statement.name);
            }
            self.builder.check_size(self.limits)?;
            values.push(value);
        }
        Ok(values.swap_remove(function.result.index()))
    }

    fn statement(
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
        // What a selection builds at most: something for each leaf of each operand.
        let leaves = || types.size(of_type) * operands.len() as u64 / 4;
        Ok(match statement.action {
            Action::Parameter | Action::Identity => operands[0].clone(),
            Action::Literal(first) => self.literal(first, of_type),
            Action::Order => Value::nothing(),
            Action::Aggregate => self.aggregate(operands.iter().copied())?,
            Action::ArrayConcat => {
                self.aggregate(operands.iter().flat_map(|array| array.elements()))?
            }
            Action::TupleIndex(index) => operands[0].elements()[index as usize].clone(),
            Action::ArrayIndex { in_bounds } => {
                let indices = self.indices(operands[0], &operands[1..], in_bounds);
                self.element(operands[0], &indices)?
            }
            Action::ArrayUpdate { in_bounds } => {
                let (indices, always) =
                    (self.indices(operands[0], &operands[2..], in_bounds), self.builder.ones(1));
                self.updated(operands[0], &indices, operands[1], always)?
            }
            Action::ArraySlice => {
                let &Kind::Array(_, count) = types.kind(of_type) else {
                    unreachable!("a slice is an array")
                };
                self.array_slice(operands[0].elements(), operands[1].node(), count as usize)?
            }
            Action::Select | Action::OneHotSelect | Action::PrioritySelect | Action::Gate => {
                self.afford(leaves())?;
                let (selector, cases) = (operands[0].node(), &operands[1..]);
                self.by_leaf(cases, &|builder, cases| match statement.action {
                    Action::Select => builder.select(selector, cases),
                    Action::PrioritySelect => bits::priority_select(builder, selector, cases),
                    _ => bits::one_hot_select(builder, selector, cases),
                })?
            }
            Action::Equality(op) => {
                self.afford(types.size(type_of(locals[0])) - 1)?;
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
                Value::Aggregate([product, self.builder.zeros(width)].map(Value::Bits).into())
            }
            Action::Invoke(callee) => self.call(callee, operands.iter().copied())?,
            Action::Map(callee) => {
                let results =
                    operands[0].elements().iter().map(|element| self.call(callee, [element]));
                Value::Aggregate(results.collect::<Result<_>>()?)
            }
            Action::CountedFor { body, trips, stride } => {
                self.counted_for(body, trips, stride, &operands)?
            }
            Action::DynamicFor(body) => self.dynamic_for(body, &operands)?,
            Action::Check(message) => {
                let shown = operands
                    .iter()
                    .copied()
                    .zip(locals.iter().map(|&local| type_of(local)))
                    .skip(1);
                self.check(&self.package.messages[message as usize], operands[0].node(), shown)?;
                Value::nothing()
            }
            action => {
                let nodes: SmallVec<[Node; 4]> =
                    operands.iter().map(|operand| operand.node()).collect();
                if matches!(action, Action::Reverse | Action::OneHot { .. } | Action::Encode) {
                    self.afford(self.builder.width(nodes[0]).into())?;
                }
                let source = locals.first().map(|&local| &function.statements[local]);
                Value::Bits(match (action, source.map(|source| (source.action, source))) {
                    (Action::Encode, Some((Action::OneHot { from_low }, one_hot))) => {
                        let searched = values[function.operands_of(one_hot)[0].index()].node();
                        bits::first_set(&mut self.builder, searched, from_low, types.width(of_type))
                    }
                    _ => bits::operation(&mut self.builder, action, &nodes, types.width(of_type)),
                })
            }
        })
    }
}
