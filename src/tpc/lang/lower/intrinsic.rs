//! A call of a row of the device's table of intrinsics.

use itertools::Itertools;
use smallvec::smallvec;

use super::Lowering;
use super::cell::{Cell, Cells, Leaf};
use super::convert::Arrangement;
use super::place::{Place, global_access};
use crate::c::tree::BinaryOp;
use crate::c::types::Type;
use crate::num::float::{ElementType, Rounding};
use crate::source::Result;
use crate::tpc::backend::select;
use crate::tpc::ir::{Access, Arg, Class, Op, Operation, Predicate, Space, Value};
use crate::tpc::kernel::{Effect, Intrinsic, Operand, ParameterKind};
use crate::tpc::lang::types::lanes_of;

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

impl Call<'_> {
    /// What the result keeps where the instruction does not write. Empty if the row has no income.
    fn income(&self) -> Cells {
        self.intrinsic.income.map_or_else(Cells::new, |place| self.arguments[place].clone())
    }
}

impl Lowering<'_, '_> {
    /// The rounding mode in a switch argument, which must have no other bits.
    pub(super) fn require_rounding(&self, switches: u32) -> Result<Rounding> {
        let mode = Rounding::ALL.get((switches >> ROUNDING_SHIFT) as usize);
        match mode.filter(|_| switches.trailing_zeros() >= ROUNDING_SHIFT) {
            Some(&mode) => Ok(mode),
            None => {
                self.error(format!("{switches:#x} is no rounding mode: give one such as SW_RZ"))
            }
        }
    }

    /// The same for a conversion. Between integers nothing is rounded, so any mode is the default.
    pub(super) fn rounding_between(
        &self,
        from: ElementType,
        to: ElementType,
        switches: u32,
    ) -> Result<Rounding> {
        let rounding = self.require_rounding(switches)?;
        Ok(if from.is_float() || to.is_float() { rounding } else { Rounding::default() })
    }

    pub(super) fn require_tensor(&self, cell: Cell) -> Result<u8> {
        let count = self.dialect.intrinsics.tensors;
        match self.require_constant(cell, "a tensor")? {
            tensor if tensor < count.into() => Ok(tensor as u8),
            tensor => {
                self.error(format!("there is no tensor {tensor}: they are numbered below {count}"))
            }
        }
    }

    pub(super) fn lower_intrinsic(
        &mut self,
        name: &str,
        intrinsic: &Intrinsic,
        arguments: Vec<Cells>,
    ) -> Result<Cells> {
        let call = self.complete_call(name, intrinsic, arguments)?;
        let result = match intrinsic.result {
            ParameterKind::Pointer => vec![Leaf::ADDRESS],
            kind => self.leaves_of(&self.dialect.types.of_kind(kind))?,
        };
        let is_negated = call.constants[intrinsic.polarity_place()] != 0;
        let predicate = match call.arguments[intrinsic.predicate_place()][0] {
            Cell::Value(value) => Some(Predicate { value, is_negated }),
            // A constant predicate: the instruction runs always, or never.
            known if (known == Cell::Constant(0)) == is_negated => None,
            _ => return Ok(call.income()),
        };
        let mut head = intrinsic
            .head(&call.constants)
            .or_else(|cause| self.error(format!("`{name}`: {cause}")))?;
        let is_masked =
            predicate.is_some_and(|predicate| self.code.class(predicate.value).is_vector());
        match intrinsic.conversion {
            // A mask has a bit for each narrow element, which only the CONVERT itself can spread.
            Some((from, to)) if intrinsic.is_cast && result.len() > 1 && is_masked => {
                if !self.casts.converts_all_lanes(from, to) {
                    return self
                        .error(format!("`{name}` under a vector predicate is not supported"));
                }
                head =
                    select::convert_all_lanes(from, to, self.require_rounding(call.constants[1])?);
            }
            Some((_, to)) if intrinsic.is_cast => {
                return self.cast_under(predicate, &call, to, result);
            }
            Some((from, to)) if !self.casts.converts_one_lane(from, to) => {
                let device = self.dialect.device.name();
                return self
                    .error(format!("`{name}` is not on {device}, which has no such CONVERT"));
            }
            _ => {}
        }
        self.emit_instruction(&call, &head, predicate, &result)
    }

    /// Fills in the default arguments, and reads those that must be constants.
    fn complete_call<'i>(
        &self,
        name: &str,
        intrinsic: &'i Intrinsic,
        arguments: Vec<Cells>,
    ) -> Result<Call<'i>> {
        let given = arguments.len();
        let mut call = Call { intrinsic, arguments, leaves: Vec::new(), constants: Vec::new() };
        for (place, parameter) in intrinsic.parameters.iter().enumerate() {
            let ty = self.dialect.types.of_kind(parameter.kind);
            if place >= given {
                let default = match parameter.kind {
                    ParameterKind::Pointer => Cell::Null,
                    _ => Cell::Constant((place == intrinsic.predicate_place()).into()),
                };
                call.arguments.push(smallvec![default; ty.leaves() as usize]);
            }
            let is_pointer =
                matches!(parameter.kind, ParameterKind::Pointer | ParameterKind::Reference);
            call.leaves.push(if is_pointer { Leaf::ADDRESS } else { self.leaf(&ty)? });
            call.constants.push(match parameter.kind {
                ParameterKind::Tensor => self.require_tensor(call.arguments[place][0])?.into(),
                ParameterKind::Constant => self.require_constant(
                    call.arguments[place][0],
                    &format!("the `{}` of `{name}`", parameter.name),
                )?,
                _ => 0,
            });
        }
        Ok(call)
    }

    /// Converts the first argument, and keeps the income where the predicate fails.
    fn cast_under(
        &mut self,
        predicate: Option<Predicate>,
        call: &Call,
        to: ElementType,
        result: Vec<Leaf>,
    ) -> Result<Cells> {
        let converted = self.convert_argument(call, to, result.len())?;
        let Some(Predicate { value, is_negated }) = predicate else { return Ok(converted) };
        let income = call.income();
        let (set, clear) = if is_negated { (income, converted) } else { (converted, income) };
        itertools::izip!(set, clear, result)
            .map(|(set, clear, leaf)| self.select(Cell::Value(value), set, clear, leaf))
            .collect()
    }

    /// Appends the row's instruction, and gives its results.
    fn emit_instruction(
        &mut self,
        call: &Call,
        head: &str,
        predicate: Option<Predicate>,
        result: &[Leaf],
    ) -> Result<Cells> {
        let (intrinsic, income) = (call.intrinsic, call.income());
        let results = result.iter().map(|leaf| self.code.new_value(leaf.class)).collect_vec();
        let has_income = income.first().is_some_and(|&cell| cell != Cell::Null);
        let shows_income = has_income && (intrinsic.is_partial || predicate.is_some());
        let old = shows_income.then(|| self.put_in_registers(&income, result[0])).transpose()?;
        let mut op = Op::instruction(head);
        for operand in &intrinsic.operands {
            op = match (operand, &old) {
                (Operand::Result, Some(old)) => op.update_all(&results, old),
                (Operand::Result, None) => op.write_all(&results),
                (Operand::Text(text), _) => op.word(intrinsic.fill(text, &call.constants)),
                (&Operand::Parameter(place), _) => op.arg(self.pass_argument(call, place, head)?),
                (&Operand::Second(place), _) => op.read_all(
                    &self.put_in_registers(&call.arguments[place][1..], call.leaves[place])?,
                ),
                (Operand::Setting { register, parameters }, _) => {
                    self.load_setting(op, register, parameters, call)?
                }
            };
        }
        op.predicate = predicate;
        op.lane_bytes = intrinsic.lane_bytes.map(|bytes| bytes as u8);
        let is_store = results.is_empty();
        op.access = match intrinsic.effect {
            Some(Effect::Barrier) => Some(Access::barrier()),
            Some(Effect::Random) => Some(Access::read(Space::Random)),
            Some(Effect::AnyTensor) => Some(Access::new(Space::Tensors(u32::MAX), is_store)),
            Some(Effect::Descriptor) => {
                let is_stable = matches!(call.arguments[0][0], Cell::Constant(_));
                Some(Access { is_stable, ..Access::read(Space::Configuration) })
            }
            None if intrinsic.touches_memory => Some(self.describe_access(call, head, is_store)?),
            None => op.access,
        };
        self.push(select::recognise(op))?;
        Ok(results.into_iter().map(Cell::Value).collect())
    }

    /// The operand for one parameter.
    fn pass_argument(&mut self, call: &Call, place: usize, head: &str) -> Result<Arg> {
        let argument = &call.arguments[place];
        Ok(match call.intrinsic.parameters[place].kind {
            ParameterKind::Tensor | ParameterKind::Constant => {
                Arg::Imm((call.constants[place] as i32).into())
            }
            ParameterKind::Table if !head.contains("lut_ptr") => {
                Arg::Imm(self.require_constant(argument[0], "the number of a table")?.into())
            }
            ParameterKind::Pointer => Arg::of(self.require_global_address(argument[0])?),
            ParameterKind::Reference => {
                let (variable, ty) =
                    (self.pointee(argument[0]), Type::pointer_to(Type::Void, false));
                if !matches!(variable, Place::Cells(..)) {
                    return self.error("this needs the address of a variable that is a pointer");
                }
                let old = self.load(variable, &ty)?[0];
                let (old, new) =
                    (self.require_global_address(old)?, self.code.new_value(Class::Address));
                self.store(variable, &ty, &[Cell::Value(new)])?;
                Arg::Update { new: smallvec![new], old: smallvec![old] }
            }
            _ => Arg::Read(self.put_in_registers(argument, call.leaves[place])?.into()),
        })
    }

    fn require_global_address(&self, pointer: Cell) -> Result<Value> {
        match pointer {
            Cell::Value(address) if self.code.class(address) == Class::Address => Ok(address),
            Cell::Null => Ok(self.null_address),
            _ => self.error("this address must come from `gen_addr`"),
        }
    }

    fn put_in_registers(&mut self, cells: &[Cell], leaf: Leaf) -> Result<Vec<Value>> {
        cells.iter().map(|&cell| self.put_in_register(cell, leaf)).collect()
    }

    fn convert_argument(&mut self, call: &Call, to: ElementType, results: usize) -> Result<Cells> {
        let (value, source) = (&call.arguments[0], call.leaves[0]);
        let rounding = self.rounding_between(source.element, to, call.constants[1])?;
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
    fn load_setting(
        &mut self,
        op: Op,
        register: &str,
        parameters: &[usize],
        call: &Call,
    ) -> Result<Op> {
        let mut word = call.arguments[parameters[0]][0];
        for (shift, &place) in (8..32).step_by(8).zip(&parameters[1..]) {
            let low =
                self.operate(BinaryOp::And, word, Cell::Constant((1 << shift) - 1), Leaf::INT)?;
            let byte = self.operate(
                BinaryOp::And,
                call.arguments[place][0],
                Cell::Constant(0xff),
                Leaf::INT,
            )?;
            let high = self.operate(BinaryOp::Shl, byte, Cell::Constant(shift), Leaf::INT)?;
            word = self.operate(BinaryOp::Or, low, high, Leaf::INT)?;
        }
        let word = self.put_in_register(word, call.leaves[parameters[0]])?;
        if let Some(index) = register.strip_prefix('S').and_then(|digits| digits.parse().ok()) {
            let fixed = self.code.fixed(Class::Scalar, index);
            self.push(Op::of(Operation::MOVE_INT).write(fixed).read(word))?;
            return Ok(op.read(fixed));
        }
        // The allocator does not know a named register, so nothing may pass the write to it.
        self.push(
            Op::of(Operation::Move(None)).word(register).read(word).accessing(Access::barrier()),
        )?;
        Ok(op.word(register))
    }

    fn describe_access(&mut self, call: &Call, head: &str, writes: bool) -> Result<Access> {
        for (place, parameter) in call.intrinsic.parameters.iter().enumerate() {
            match (parameter.kind, call.arguments[place][0]) {
                (ParameterKind::Tensor, _) => {
                    let tensor = call.constants[place] as u8;
                    // PACK and UNPACK move elements of another size than the tensor's.
                    let element = call.intrinsic.element.filter(|_| !head.contains("pack"));
                    self.tensor_types.entry(tensor).or_default().extend(element);
                    let extent = element.map(|element| lanes_of(element) as u16);
                    return Ok(Access { extent, ..Access::new(Space::tensor(tensor), writes) });
                }
                (ParameterKind::Pointer | ParameterKind::Reference, _) => {
                    let extent =
                        call.intrinsic.element.filter(|_| !head.contains("bv64")).map(|_| 1);
                    return Ok(Access { extent, ..global_access(writes) });
                }
                (ParameterKind::Address, _) if head.contains("mmio") => {
                    return Ok(Access::new(Space::Configuration, writes));
                }
                (ParameterKind::Address, address) => {
                    let is_vector = select::mnemonic(head).contains("_l_v");
                    let class = if is_vector { Class::Vector } else { Class::Scalar };
                    let known = address.as_constant();
                    let end = known.map_or(0, |address| address.saturating_add(class.cell_bytes()));
                    self.code.local_bytes[class] = self.code.local_bytes[class].max(end);
                    self.has_unknown_addresses[class] |= known.is_none();
                    return Ok(Access::local(class, known, writes));
                }
                _ => {}
            }
        }
        self.error("a row with `memory` needs a tensor, a pointer or an address")
    }
}
