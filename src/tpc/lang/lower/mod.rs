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
use cell::{Cell, Leaf};
use flow::Target;
use place::Place;

/// The scalar registers above these hold loop counters and settings.
const MOST_SCALAR_PARAMETERS: u8 = 27;
/// A kernel may have one instruction for this many of the limit on nodes.
const NODES_PER_INSTRUCTION: u64 = 64;

/// A call whose body is being inlined.
#[derive(Clone, Copy)]
struct ActiveCall {
    in_library: bool,
    function: FunctionId,
    result: Place,
}

struct Lowering<'a, 't> {
    /// The kernel's and the library's.
    units: [&'a Unit; 2],
    in_library: bool,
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
    is_reached: bool,
    /// A stack, with the type of each cell beside it.
    cells: Vec<Cell>,
    leaves: Vec<Leaf>,
    variables: FxHashMap<(bool, VariableId), Place>,
    /// The arrays that are indexed at run time, and so are in local memory.
    in_memory: FxHashSet<(bool, VariableId)>,
    /// Set with the error that asks for a new start, once `in_memory` has grown.
    restarts: bool,
    targets: Vec<Target>,
    calls: Vec<ActiveCall>,
    assigned: Vec<Place>,
    index_space: [Value; 2],
    /// An address register that nothing writes.
    null_address: Value,
    work: u64,
    /// The first `printf`.
    print: Option<Span>,
}

pub(super) fn lower<'a, 't>(
    units: [&'a Unit; 2],
    dialect: &'a Dialect<'a>,
    rules: &'a Rules,
    machine: &'a Machine<'a>,
    casts: Casts<'t>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Kernel<'t>> {
    let main = units[0].functions.iter().find(|(_, it)| &*it.name == "main" && it.body.is_some());
    let (main, _) = main.ok_or_else(|| Error::new("a kernel needs a function `main`"))?;
    let mut code = Code::default();
    let index_space = [(); 2].map(|()| code.new_value(Class::Index));
    let null_address = code.new_value(Class::Address);
    let mut lowering = Lowering {
        units,
        in_library: false,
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
        restarts: false,
        targets: Vec::new(),
        calls: Vec::new(),
        assigned: Vec::new(),
        index_space,
        null_address,
        work: 0,
        print: None,
    };
    while let Err(error) = lowering.kernel(main) {
        if !std::mem::take(&mut lowering.restarts) {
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
        self.units[usize::from(self.in_library)]
    }

    /// Ops from the library belong to the line that called it.
    fn at(&mut self, span: Span) {
        if !self.in_library {
            self.code.span = span;
        }
    }

    fn error<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(Error::at(self.code.span, message))
    }

    fn charge(&mut self, work: u64) -> Result<()> {
        self.work = self.work.saturating_add(work);
        self.rules.limits.check_nodes(self.work, self.code.span)
    }

    /// Appends an op, unchecked.
    fn append(&mut self, op: Op) {
        self.work += NODES_PER_INSTRUCTION;
        let span = self.code.span;
        if let Some(chunk) = self.chunks.last_mut() {
            chunk.push(op.at(span));
        }
    }

    /// Appends an instruction, if the device has it.
    fn push(&mut self, op: Op) -> Result<()> {
        let op = op.at(self.code.span);
        self.machine.check(&self.code, &op)?;
        self.append(op);
        self.charge(0)
    }

    fn kernel(&mut self, main: FunctionId) -> Result<()> {
        (self.chunks, self.is_reached, self.in_library) = (vec![Vec::new()], true, false);
        (self.cells, self.leaves, self.targets, self.calls, self.assigned) = Default::default();
        (self.variables, self.code.local_bytes) = Default::default();
        let unit = self.unit();
        self.at(unit[main].span);
        for (register, value) in (0..).zip(self.index_space) {
            let given = self.code.fixed(Class::Index, register);
            self.append(Op::copy(Class::Index, value, given));
        }
        let (mut tensors, mut scalars, mut arguments) = (0, 0, Vec::new());
        for parameter in unit[main].parameters.iter().map(|&id| &unit[id]) {
            let fault = |message: String| Err(Error::at(parameter.span, message));
            let most = self.dialect.intrinsics.tensors;
            arguments.push(smallvec::smallvec![match &parameter.ty {
                ty if *ty == TENSOR && tensors == most =>
                    return fault(format!("a kernel has at most {most} tensors here")),
                ty if *ty == TENSOR => {
                    tensors += 1;
                    Cell::Constant((tensors - 1).into())
                }
                _ if scalars == MOST_SCALAR_PARAMETERS =>
                    return fault(format!("a kernel has at most {scalars} scalar parameters")),
                ty if element_of(ty).is_some() || *ty == Type::Bool => {
                    let (value, given) = (
                        self.code.new_value(Class::Scalar),
                        self.code.fixed(Class::Scalar, scalars),
                    );
                    self.append(Op::copy(Class::Scalar, value, given));
                    scalars += 1;
                    if *ty == Type::Bool {
                        self.is_nonzero(Cell::Value(value), &Type::CHAR)?
                    } else {
                        Cell::Value(value)
                    }
                }
                ty =>
                    return fault(format!(
                        "a parameter of a kernel is a tensor or a scalar, not `{ty}`"
                    )),
            }]);
        }
        let describe = |&id: &VariableId| {
            let ty = match &unit[id].ty {
                ty if *ty == TENSOR => ParameterType::Tensor(None),
                ty => ParameterType::Scalar(element_of(ty).unwrap_or(ElementType::U8)),
            };
            let name = if unit[id].name.is_empty() { "_" } else { &unit[id].name };
            Parameter { name: name.to_owned(), ty }
        };
        self.parameters = Parameters(unit[main].parameters.iter().map(describe).collect());
        for (id, _) in unit
            .variables
            .iter()
            .filter(|(_, it)| it.storage == Storage::Static && it.constant.is_none())
        {
            self.declare(id)?;
        }
        self.call(false, main, arguments, unit[main].span).map(drop)
    }
}
