//! The typed tree to the kernel IR.
//!
//! Calls are inlined, and each scalar or register of a variable is a cell that holds a constant or
//! a value that is written once. Where paths meet, the cells that differ pass through copies.

mod arithmetic;
mod assigned;
mod calls;
mod cell;
mod convert;
mod expression;
mod flow;
mod intrinsic;
mod loops;
mod place;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::dialect::Dialect;
use super::types::{TENSOR, element_of};
use crate::c::rules::Rules;
use crate::c::tree::{FunctionId, Storage, Unit, VariableId};
use crate::c::types::Type;
use crate::num::float::ElementType;
use crate::source::{Diagnostic, Error, Result, Span};
use crate::tpc::backend::Machine;
use crate::tpc::ir::{Class, Code, Op, PerMemory, Value};
use crate::tpc::isa::{Parameter, ParameterType, Parameters};
use crate::tpc::kernel::{Casts, Kernel};
use cell::{Cell, Cells, Leaf};
use flow::Target;
use place::Place;

/// The scalar registers above these hold loop counters and settings.
const MOST_SCALAR_PARAMETERS: u8 = 27;
/// A kernel may have one instruction for this many of the limit on nodes.
const NODES_PER_INSTRUCTION: u64 = 64;

/// Which translation unit a function or a variable belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Origin {
    Kernel,
    Library,
}

/// The user's kernel, and the part of `targets/tpc-c` that it needs.
#[derive(Clone, Copy)]
pub(super) struct Units<'a> {
    pub(super) kernel: &'a Unit,
    pub(super) library: &'a Unit,
}

impl<'a> Units<'a> {
    fn get(self, origin: Origin) -> &'a Unit {
        match origin {
            Origin::Kernel => self.kernel,
            Origin::Library => self.library,
        }
    }
}

/// A variable of either unit. Each unit numbers its own from zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct VariableKey {
    origin: Origin,
    id: VariableId,
}

/// A call whose body is being inlined.
#[derive(Clone, Copy)]
struct ActiveCall {
    origin: Origin,
    function: FunctionId,
    result: Place,
}

struct Lowering<'a, 't> {
    units: Units<'a>,
    /// The unit of the function that is being lowered.
    origin: Origin,
    dialect: &'a Dialect<'a>,
    rules: &'a Rules,
    machine: &'a Machine<'a>,
    casts: Casts<'t>,
    parameters: Parameters,
    /// The element types under which each tensor is loaded and stored.
    tensor_types: FxHashMap<u8, FxHashSet<ElementType>>,
    /// Whether each local memory is used at addresses that the compiler does not know.
    has_unknown_addresses: PerMemory<bool>,
    code: Code,
    /// The ops, cut before each jump: its copies are known only when its target is reached.
    chunks: Vec<Vec<Op>>,
    /// False after a jump that is always taken, until the next label that something jumps to.
    is_reached: bool,
    /// The cells of the live variables and temporaries, as a stack.
    cells: Vec<Cell>,
    /// The type of each of `cells`.
    leaves: Vec<Leaf>,
    variables: FxHashMap<VariableKey, Place>,
    /// The arrays that are indexed at run time, and so are in local memory.
    in_memory: FxHashSet<VariableKey>,
    /// The error in flight only says that `in_memory` has grown, so lowering must start again.
    must_restart: bool,
    /// Where `break`, `continue` and `return` go, innermost last.
    targets: Vec<Target>,
    calls: Vec<ActiveCall>,
    /// The left sides of the assignments in progress. `ExprKind::Current` reads the last.
    assigned: Vec<Place>,
    /// The offset and the size of the index space.
    index_space: [Value; 2],
    /// An address register that nothing writes.
    null_address: Value,
    /// What has been charged against the limit on nodes.
    work: u64,
    /// The first `printf`.
    print: Option<Span>,
}

pub(super) fn lower<'a, 't>(
    units: Units<'a>,
    dialect: &'a Dialect<'a>,
    rules: &'a Rules,
    machine: &'a Machine<'a>,
    casts: Casts<'t>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Kernel<'t>> {
    let mut functions = units.kernel.functions.iter();
    let main = functions.find(|(_, function)| &*function.name == "main" && function.body.is_some());
    let (main, _) = main.ok_or_else(|| Error::new("a kernel needs a function `main`"))?;
    let mut code = Code::default();
    let index_space = [(); 2].map(|()| code.new_value(Class::Index));
    let null_address = code.new_value(Class::Address);
    let mut lowering = Lowering {
        units,
        origin: Origin::Kernel,
        dialect,
        rules,
        machine,
        casts,
        parameters: Parameters::default(),
        tensor_types: FxHashMap::default(),
        has_unknown_addresses: PerMemory::default(),
        code,
        chunks: Vec::new(),
        is_reached: true,
        cells: Vec::new(),
        leaves: Vec::new(),
        variables: FxHashMap::default(),
        in_memory: FxHashSet::default(),
        must_restart: false,
        targets: Vec::new(),
        calls: Vec::new(),
        assigned: Vec::new(),
        index_space,
        null_address,
        work: 0,
        print: None,
    };
    while let Err(error) = lowering.lower_main(main) {
        if !std::mem::take(&mut lowering.must_restart) {
            return Err(error);
        }
    }
    let Lowering { mut code, chunks, casts, mut parameters, tensor_types, print, .. } = lowering;
    // Spills keep clear of what the kernel names, or of all of a memory if that is not known.
    for class in [Class::Scalar, Class::Vector] {
        if lowering.has_unknown_addresses[class] {
            code.local_bytes[class] = machine.local_bytes[class];
        }
    }
    let tensors = parameters.0.iter_mut().filter(|parameter| parameter.is_tensor());
    for (number, parameter) in (0..).zip(tensors) {
        let only = tensor_types.get(&number).and_then(|types| types.iter().exactly_one().ok());
        parameter.ty = ParameterType::Tensor(only.copied());
    }
    warnings.extend(
        print.map(|span| Diagnostic::warning(span, "`printf` is checked, but prints nothing")),
    );
    chunks.into_iter().flatten().for_each(|op| code.push(op));
    Ok(Kernel { code, casts, parameters })
}

impl<'a> Lowering<'a, '_> {
    fn unit(&self) -> &'a Unit {
        self.units.get(self.origin)
    }

    /// The key of a variable of the current unit.
    fn key(&self, id: VariableId) -> VariableKey {
        VariableKey { origin: self.origin, id }
    }

    /// Sets the span of the ops that follow. Those of the library keep the span of its caller.
    fn set_span(&mut self, span: Span) {
        if self.origin == Origin::Kernel {
            self.code.span = span;
        }
    }

    fn error<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(Error::at(self.code.span, message))
    }

    /// Counts work, and fails once the limit on nodes is passed.
    fn charge(&mut self, work: u64) -> Result<()> {
        self.work = self.work.saturating_add(work);
        self.rules.limits.check_nodes(self.work, self.code.span)
    }

    /// Appends an op without asking whether the device can encode it.
    fn append(&mut self, op: Op) {
        self.work += NODES_PER_INSTRUCTION;
        let span = self.code.span;
        if let Some(chunk) = self.chunks.last_mut() {
            chunk.push(op.at(span));
        }
    }

    /// Appends an op, or fails if the device cannot encode it.
    fn push(&mut self, op: Op) -> Result<()> {
        let op = op.at(self.code.span);
        self.machine.check(&self.code, &op)?;
        self.append(op);
        self.charge(0)
    }

    /// Lowers the whole kernel, and discards what an earlier attempt left.
    fn lower_main(&mut self, main: FunctionId) -> Result<()> {
        self.chunks = vec![Vec::new()];
        self.is_reached = true;
        self.origin = Origin::Kernel;
        (self.cells, self.leaves, self.targets, self.calls, self.assigned) = Default::default();
        (self.variables, self.code.local_bytes) = Default::default();
        let unit = self.unit();
        self.set_span(unit[main].span);
        for (register, value) in (0..).zip(self.index_space) {
            let given = self.code.fixed(Class::Index, register);
            self.append(Op::copy(Class::Index, value, given));
        }
        let arguments = self.receive_arguments(main)?;
        let parameters = unit[main].parameters.iter().map(|&id| describe_parameter(unit, id));
        self.parameters = Parameters(parameters.collect());
        for (id, variable) in unit.variables.iter() {
            if variable.storage == Storage::Static && variable.constant.is_none() {
                self.declare(id)?;
            }
        }
        self.inline_call(Origin::Kernel, main, arguments, unit[main].span).map(drop)
    }

    /// The arguments of `main`. A tensor is its number, and the scalars arrive in S0 and up.
    fn receive_arguments(&mut self, main: FunctionId) -> Result<Vec<Cells>> {
        let unit = self.unit();
        let most_tensors = self.dialect.intrinsics.tensors;
        let (mut tensors, mut scalars, mut arguments) = (0, 0, Vec::new());
        for parameter in unit[main].parameters.iter().map(|&id| &unit[id]) {
            let fault = |message: String| Err(Error::at(parameter.span, message));
            let ty = &parameter.ty;
            if *ty == TENSOR {
                if tensors == most_tensors {
                    return fault(format!("a kernel has at most {most_tensors} tensors here"));
                }
                arguments.push(smallvec![Cell::Constant(tensors.into())]);
                tensors += 1;
                continue;
            }
            if scalars == MOST_SCALAR_PARAMETERS {
                return fault(format!("a kernel has at most {scalars} scalar parameters"));
            }
            if element_of(ty).is_none() && *ty != Type::Bool {
                return fault(format!(
                    "a parameter of a kernel is a tensor or a scalar, not `{ty}`"
                ));
            }
            let value = self.code.new_value(Class::Scalar);
            let given = self.code.fixed(Class::Scalar, scalars);
            self.append(Op::copy(Class::Scalar, value, given));
            scalars += 1;
            let mut cell = Cell::Value(value);
            if *ty == Type::Bool {
                cell = self.test_nonzero(cell, &Type::CHAR)?;
            }
            arguments.push(smallvec![cell]);
        }
        Ok(arguments)
    }
}

/// A parameter of `main` as the listing's header names it.
fn describe_parameter(unit: &Unit, id: VariableId) -> Parameter {
    let ty = match &unit[id].ty {
        ty if *ty == TENSOR => ParameterType::Tensor(None),
        ty => ParameterType::Scalar(element_of(ty).unwrap_or(ElementType::U8)),
    };
    let name = if unit[id].name.is_empty() { "_" } else { &unit[id].name };
    Parameter { name: name.to_owned(), ty }
}
