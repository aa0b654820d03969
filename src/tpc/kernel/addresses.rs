//! Addresses in global memory: which tensors each may point into, and how to do without copies.
//!
//! Before Greco no instruction copies an address register. There, an address that is copied is
//! held as what it was made from, a tensor's number and coordinates, and made again where it is used.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::num::float::ElementType;
use crate::source::{Error, Result};
use crate::tpc::ir::{ALL_DIMENSIONS, Access, Arg, Class, Code, Kind, Op, Operation, Space, Value};
use crate::tpc::isa::Compare;

/// For each address, a bit for each tensor that it may point into.
pub(super) struct Pointees(SecondaryMap<Value, u32>);

impl Pointees {
    /// An address that is made of integers may point into any of `all_tensors`.
    pub(super) fn find(code: &Code, all_tensors: u32) -> Pointees {
        let is_address = |value: &Value| code.class(*value) == Class::Address;
        let mut followers = SecondaryMap::<Value, Vec<Value>>::new();
        let mut pending = Vec::new();
        for op in code.ops() {
            let Some(dest) = op.writes().find(is_address) else { continue };
            op.reads().filter(is_address).for_each(|source| followers[source].push(dest));
            match op.args.as_slice() {
                [_, Arg::Imm(tensor), _] => {
                    pending.push((dest, Space::tensor(*tensor as u8).tensors()))
                }
                _ if op.kind == Kind::Copy || op.access.is_some() => {}
                _ => pending.push((dest, all_tensors)),
            }
        }
        let mut pointees = SecondaryMap::<Value, u32>::new();
        while let Some((value, tensors)) = pending.pop() {
            if tensors & !pointees[value] != 0 {
                pointees[value] |= tensors;
                pending.extend(followers[value].iter().map(|&next| (next, tensors)));
            }
        }
        Pointees(pointees)
    }

    /// Tells each access through an address its tensors, and marks the loads that nothing can change.
    pub(super) fn resolve_accesses(&self, code: &mut Code) -> Result<()> {
        let mut ops = code.take_ops();
        let mut written = 0;
        for op in &mut ops {
            let address = op.reads().find(|&value| code.class(value) == Class::Address);
            let Some(access) = &mut op.access else { continue };
            if let (Some(address), Space::Tensors(tensors)) = (address, &mut access.space) {
                *tensors = self.0[address];
                if *tensors == 0 {
                    return Err(Error::at(op.span, "this address must come from `gen_addr`"));
                }
            }
            written |= if access.writes { access.space.tensors() } else { 0 };
        }
        for access in ops.iter_mut().filter_map(|op| op.access.as_mut()) {
            let tensors = access.space.tensors();
            access.is_stable |= tensors.is_power_of_two() && tensors & written == 0;
        }
        code.ops = ops;
        Ok(())
    }

    /// Drops the copies of a pointer that has no value yet.
    pub(super) fn drop_null_copies(&self, code: &mut Code) {
        let mut ops = code.take_ops();
        ops.retain(|op| {
            op.as_copy().is_none_or(|(_, source)| {
                code.class(source) != Class::Address || self.0[source] != 0
            })
        });
        code.ops = ops;
    }

    /// Replaces each address that is copied or updated by its recipe.
    pub(super) fn avoid_copies(&self, code: &mut Code) -> Result<()> {
        let is_address = |value: Value| code.class(value) == Class::Address;
        let is_merge = |op: &&Op| op.reads().any(is_address) && op.writes().any(is_address);
        let Some(first) = code.ops().find(is_merge) else { return Ok(()) };
        if code.ops().any(|op| op.access.is_some_and(Access::may_move_tensors)) {
            let cause = "this device cannot copy an address, and the kernel may change the strides that \
                         would make it again: call `gen_addr` where the address is used";
            return Err(Error::at(first.span, cause));
        }
        let mut recipes: FxHashMap<Value, Recipe> = FxHashMap::default();
        let mut is_merged = SecondaryMap::<Value, bool>::new();
        for mut op in code.take_ops() {
            code.span = op.span;
            let dest = op.writes().find(|&value| code.class(value) == Class::Address);
            let source = op.reads().find(|&value| code.class(value) == Class::Address);
            let old = source.map(|source| match self.0[source] {
                0 => Recipe::null(code),
                _ => Recipe::of(&mut recipes, code, source),
            });
            if let Some(dest) = dest {
                Recipe::of(&mut recipes, code, dest).define(code, &op, old);
                is_merged[dest] = source.is_some();
                if source.is_some() {
                    continue;
                }
            } else if let Some((source, old)) = source.filter(|&source| is_merged[source]).zip(old)
            {
                let address = old.generate(code, self.0[source]);
                op.rename_reads(|value| if value == source { address } else { value });
            }
            code.push(op);
        }
        Ok(())
    }
}

/// The operands of the `gen_addr` that would make an address again.
#[derive(Clone, Copy)]
struct Recipe {
    tensor: Value,
    coordinates: Value,
}

impl Recipe {
    fn new(code: &mut Code) -> Recipe {
        Recipe { tensor: code.new_value(Class::Scalar), coordinates: code.new_value(Class::Index) }
    }

    fn of(known: &mut FxHashMap<Value, Recipe>, code: &mut Code, address: Value) -> Recipe {
        *known.entry(address).or_insert_with(|| Recipe::new(code))
    }

    fn null(code: &mut Code) -> Recipe {
        let this = Recipe::new(code);
        code.push(Op::of(Operation::MOVE_INT).write(this.tensor).imm(0));
        code.push(Op::of(Operation::SetDimensions(ALL_DIMENSIONS)).write(this.coordinates).imm(0));
        this
    }

    /// Does to the recipe what a copy or a `gen_addr` does to the address.
    fn define(self, code: &mut Code, op: &Op, old: Option<Recipe>) {
        match (op.args.as_slice(), old) {
            ([_, tensor, Arg::Read(coordinates)], None) => {
                code.push(Op::of(Operation::MOVE_INT).write(self.tensor).arg(tensor.clone()));
                code.copy(self.coordinates, coordinates[0]);
            }
            ([_, tensor, coordinates], Some(old)) => {
                let tensor =
                    Op::of(Operation::MOVE_INT).update(self.tensor, old.tensor).arg(tensor.clone());
                let coordinates = Op::of(Operation::MoveIndex)
                    .update(self.coordinates, old.coordinates)
                    .arg(coordinates.clone());
                for update in [tensor, coordinates] {
                    code.push(Op { predicate: op.predicate, ..update });
                }
            }
            (_, Some(old)) => {
                code.copy(self.tensor, old.tensor);
                code.copy(self.coordinates, old.coordinates);
            }
            (_, None) => {}
        }
    }

    /// Makes the address, which is in one of `tensors`.
    fn generate(self, code: &mut Code, tensors: u32) -> Value {
        let mut address = code.new_value(Class::Address);
        for (nth, number) in (0..u32::BITS).filter(|bit| tensors >> bit & 1 == 1).enumerate() {
            let mut op = Op::of(Operation::GenerateAddress);
            if nth == 0 {
                op = op.write(address);
            } else {
                let (is_this_tensor, old) = (code.new_value(Class::ScalarPredicate), address);
                let test = Op::of(Operation::Compare(Compare::Eq, ElementType::I32));
                code.push(test.write(is_this_tensor).read(self.tensor).imm(number.into()));
                address = code.new_value(Class::Address);
                op = op.update(address, old).when(is_this_tensor);
            }
            let op = op.imm(number.into()).read(self.coordinates);
            code.push(op.accessing(Access::read(Space::Configuration)));
        }
        address
    }
}
