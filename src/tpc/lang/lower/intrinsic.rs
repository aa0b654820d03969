//! A call of a row of the device's table of intrinsics.

use itertools::Itertools;

use super::Lowering;
use super::cell::{Cell, Cells, Leaf};
use super::convert::Arrangement;
use crate::c::tree::BinaryOp;
use crate::num::float::{ElementType, Rounding};
use crate::source::Result;
use crate::tpc::backend::select;
use crate::tpc::ir::{Access, Class, Op, Operation, Space, Value};
use crate::tpc::kernel::{Intrinsic, Operand, ParameterKind};

/// Where a `switches` or `options` argument has its rounding mode.
const ROUNDING_SHIFT: u32 = 16;

/// The arguments of one call, with the defaults filled in.
struct Call<'i> {
    intrinsic: &'i Intrinsic,
    arguments: Vec<Cells>,
    leaves: Vec<Leaf>,
    /// The value of each argument that is a constant.
    constants: Vec<u32>,
}

impl Lowering<'_, '_> {
    /// The rounding mode in a switch argument, which must have no other bits.
    pub(super) fn rounding(&self, switches: u32) -> Result<Rounding> {
        let mode = Rounding::ALL.get((switches >> ROUNDING_SHIFT) as usize);
        match mode.filter(|_| switches.trailing_zeros() >= ROUNDING_SHIFT) {
            Some(&mode) => Ok(mode),
            None => {
                self.error(format!("{switches:#x} is no rounding mode: give one such as SW_RZ"))
            }
        }
    }

    pub(super) fn tensor(&self, cell: Cell) -> Result<u8> {
        let count = self.dialect.intrinsics.tensors;
        match self.require_constant(cell, "a tensor")? {
            tensor if tensor < count.into() => Ok(tensor as u8),
            tensor => {
                self.error(format!("there is no tensor {tensor}: they are numbered below {count}"))
            }
        }
    }

    pub(super) fn intrinsic(
        &mut self,
        name: &str,
        intrinsic: &Intrinsic,
        arguments: Vec<Cells>,
    ) -> Result<Cells> {
        let (types, given, count) =
            (&self.dialect.types, arguments.len(), intrinsic.parameters.len());
        let mut call = Call { intrinsic, arguments, leaves: Vec::new(), constants: Vec::new() };
        for (place, parameter) in intrinsic.parameters.iter().enumerate() {
            let ty = types.of_kind(parameter.kind);
            if place >= given {
                let default = Cell::Constant((place == count - 2).into());
                call.arguments.push(smallvec::smallvec![default; ty.leaves() as usize]);
            }
            call.leaves.push(self.leaf(&ty)?);
            call.constants.push(match parameter.kind {
                ParameterKind::Tensor => self.tensor(call.arguments[place][0])?.into(),
                ParameterKind::Constant => self.require_constant(
                    call.arguments[place][0],
                    &format!("the `{}` of `{name}`", parameter.name),
                )?,
                _ => 0,
            });
        }
        let result = self.leaves_of(&types.of_kind(intrinsic.result))?;
        let income =
            intrinsic.income.map_or_else(Cells::new, |place| call.arguments[place].clone());
        let is_negated = call.constants[count - 1] != 0;
        let predicate = match call.arguments[count - 2][0] {
            Cell::Value(predicate) => Some(predicate),
            known if (known == Cell::Constant(0)) == is_negated => None,
            _ => return Ok(income),
        };
        if let Some((_, to)) = intrinsic.conversion {
            let converted = self.converted(&call, to, result.len())?;
            let Some(predicate) = predicate.map(Cell::Value) else { return Ok(converted) };
            if converted.len() > 1 && call.leaves[count - 2].class.is_vector() {
                return self.error(format!("`{name}` under a vector predicate is not supported"));
            }
            let (set, clear) = if is_negated { (income, converted) } else { (converted, income) };
            return itertools::izip!(set, clear, result)
                .map(|(set, clear, leaf)| self.select(predicate, set, clear, leaf))
                .collect();
        }

        let results = result.iter().map(|leaf| self.code.value(leaf.class)).collect_vec();
        let shows_income = !income.is_empty() && (intrinsic.is_partial || predicate.is_some());
        let old = shows_income.then(|| self.registers(&income, result[0])).transpose()?;
        let head = intrinsic
            .head(&call.constants)
            .or_else(|cause| self.error(format!("`{name}`: {cause}")))?;
        let mut op = Op::instruction(head.as_str());
        for operand in &intrinsic.operands {
            op = match (operand, &old) {
                (Operand::Result, Some(old)) => op.update_all(&results, old),
                (Operand::Result, None) => op.write_all(&results),
                (Operand::Text(text), _) => op.word(intrinsic.fill(text, &call.constants)),
                (&Operand::Parameter(place), _) => match intrinsic.parameters[place].kind {
                    ParameterKind::Tensor | ParameterKind::Constant => {
                        op.imm((call.constants[place] as i32).into())
                    }
                    _ => op.read_all(&self.registers(&call.arguments[place], call.leaves[place])?),
                },
                (Operand::Setting { register, parameters }, _) => {
                    self.setting(op, register, parameters, &call)?
                }
            };
        }
        (op.predicate, op.lane_bytes) =
            (predicate.map(|it| (it, is_negated)), intrinsic.lane_bytes.map(|it| it as u8));
        if intrinsic.touches_memory {
            op.access = Some(self.access(&call, &head, results.is_empty())?);
        }
        self.push(select::recognise(op)).map(|()| results.into_iter().map(Cell::Value).collect())
    }

    fn registers(&mut self, cells: &[Cell], leaf: Leaf) -> Result<Vec<Value>> {
        cells.iter().map(|&cell| self.register(cell, leaf)).collect()
    }

    fn converted(&mut self, call: &Call, to: ElementType, results: usize) -> Result<Cells> {
        let (value, source) = (&call.arguments[0], call.leaves[0]);
        let rounding = self.rounding(call.constants[1])?;
        let rounding =
            if source.element.is_float() || to.is_float() { rounding } else { Rounding::default() };
        let is_one_lane = results == 1 && to.bytes() > source.element.bytes();
        self.cast(
            value,
            source,
            to,
            rounding,
            if is_one_lane { Arrangement::FirstLanes } else { Arrangement::Swizzled },
        )
    }

    /// Gives a register some arguments, a byte apart, and makes it the next operand.
    fn setting(&mut self, op: Op, register: &str, parameters: &[usize], call: &Call) -> Result<Op> {
        let mut word = Cell::Constant(0);
        for (shift, &place) in (0..32).step_by(8).zip(parameters) {
            let part = self.operate(
                BinaryOp::Shl,
                call.arguments[place][0],
                Cell::Constant(shift),
                Leaf::INT,
            )?;
            word = self.operate(BinaryOp::Or, word, part, Leaf::INT)?;
        }
        let word = self.register(word, Leaf::INT)?;
        if let Some(index) = register.strip_prefix('S').and_then(|digits| digits.parse().ok()) {
            let fixed = self.code.fixed(Class::Scalar, index);
            self.push(Op::of(Operation::MOVE_INT).write(fixed).read(word))?;
            return Ok(op.read(fixed));
        }
        // The allocator does not know a named register, so nothing may pass the write to it.
        self.push(
            Op::of(Operation::Move(None))
                .word(register)
                .read(word)
                .accessing(Access::new(Space::Configuration, true)),
        )?;
        Ok(op.word(register))
    }

    fn access(&mut self, call: &Call, head: &str, writes: bool) -> Result<Access> {
        for (place, parameter) in call.intrinsic.parameters.iter().enumerate() {
            match (parameter.kind, call.arguments[place][0]) {
                (ParameterKind::Tensor, _) => {
                    let tensor = call.constants[place] as u8;
                    if head.contains("rmw") {
                        self.mark_tensor("rmwStore", tensor);
                    }
                    return Ok(Access::new(Space::Tensor(tensor), writes));
                }
                (ParameterKind::Pointer, Cell::Value(address)) => {
                    return self.global_access(address, writes);
                }
                (ParameterKind::Address, _) if head.contains("mmio") => {
                    self.metadata.set("mmioUsed", 1).or_else(|cause| self.error(cause))?;
                    return Ok(Access::new(Space::Configuration, writes));
                }
                (ParameterKind::Address, address) => {
                    let (is_vector, known) = (
                        select::mnemonic(head).ends_with("_v"),
                        self.require_constant(address, "").ok(),
                    );
                    let (class, bytes) =
                        if is_vector { (Class::Vector, 256) } else { (Class::Scalar, 4) };
                    // Spills keep clear of what the kernel names, or of all of it if that is not known.
                    let used = &mut self.code.local_bytes[usize::from(is_vector)];
                    *used = (*used).max(
                        known.map_or(self.machine.local_bytes[usize::from(is_vector)], |it| {
                            it.saturating_add(bytes)
                        }),
                    );
                    return Ok(Access::local(class, known, writes));
                }
                _ => {}
            }
        }
        self.error("this address must come from `gen_addr`")
    }
}
