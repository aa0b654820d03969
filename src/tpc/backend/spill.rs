//! Keeps values in local memory: a store after each write and a load before each read.
//!
//! A constant is made again instead. Slots are taken from the top of each memory downwards.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::machine::Machine;
use crate::source::{Error, Result};
use crate::tpc::ir::flow::{self, Ranges};
use crate::tpc::ir::{
    Arg, Class, Code, DIMENSIONS, Kind, Op, Operation, PerMemory, SCALAR_BYTES, Value, Values,
};

const INDEX_DIMENSIONS: u32 = DIMENSIONS as u32;

/// Where a spilled value comes from when it is read.
enum Home {
    Address(u32),
    Constant(Box<Op>),
}

/// A part of local memory, and when the values that share it are live.
struct Slot {
    address: u32,
    taken: Ranges,
}

/// What an op does with an operand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Read,
    Write,
    Update,
}

pub(super) struct Spiller {
    /// The lowest address in use, in each local memory.
    tops: PerMemory<u32>,
}

impl Spiller {
    pub(super) fn new(machine: &Machine) -> Spiller {
        Spiller { tops: machine.local_bytes }
    }

    pub(super) fn spill(&mut self, code: &mut Code, leaders: &[Value]) -> Result<()> {
        let homes = self.find_homes(code, leaders)?;
        for mut op in code.take_ops() {
            if op.writes().any(|value| matches!(homes.get(&value), Some(Home::Constant(_)))) {
                continue;
            }
            code.span = op.span;
            let mut stores = Vec::new();
            let mut replace = |values: &mut Values, usage: Use| {
                if !homes.contains_key(&values[0]) {
                    return;
                }
                let temporaries = code.new_group(code.class(values[0]), values.len() as u8);
                for (value, &temporary) in values.iter().zip(&temporaries) {
                    if usage != Use::Write {
                        load(code, temporary, &homes[value]);
                    }
                    if usage != Use::Read
                        && let Home::Address(address) = &homes[value]
                    {
                        stores.push((*address, temporary));
                    }
                }
                *values = temporaries;
            };
            for arg in &mut op.args {
                match arg {
                    Arg::Read(values) => replace(values, Use::Read),
                    Arg::Write(values) => replace(values, Use::Write),
                    Arg::Update { new, old } => {
                        replace(new, Use::Update);
                        old.clone_from(new);
                    }
                    Arg::Imm(_) | Arg::Word(_) => {}
                }
            }
            if let Some(predicate) = &mut op.predicate {
                let mut values = Values::from_slice(&[predicate.value]);
                replace(&mut values, Use::Read);
                predicate.value = values[0];
            }
            code.ops.push(op);
            stores.into_iter().for_each(|(address, value)| store(code, address, value));
        }
        Ok(())
    }

    fn find_homes(&mut self, code: &Code, leaders: &[Value]) -> Result<FxHashMap<Value, Home>> {
        let live = flow::live_ranges(&code.ops);
        let mut writers = SecondaryMap::<Value, (u32, usize)>::new();
        for (index, op) in code.ops().enumerate() {
            op.writes().for_each(|value| writers[value] = (writers[value].0 + 1, index));
        }
        let mut homes = FxHashMap::default();
        // Values that are never live together share a slot.
        let mut slots: FxHashMap<Class, Vec<Slot>> = FxHashMap::default();
        for value in leaders.iter().flat_map(|&leader| code.members(leader)) {
            let (count, writer) = writers[value];
            let op = &code.ops[writer];
            if count == 1
                && op.kind == Kind::Plain
                && op.is_pure()
                && op.reads().count() + op.writes().count() == 1
            {
                homes.insert(value, Home::Constant(Box::new(op.clone())));
                continue;
            }
            let class = code.class(value);
            let slots = slots.entry(class).or_default();
            let free = slots.iter().position(|slot| !slot.taken.overlaps(&live[value]));
            if free.is_none() {
                let address = self.new_slot(code, class).map_err(|error| error.or_at(op.span))?;
                slots.push(Slot { address, taken: Ranges::default() });
            }
            let chosen = free.unwrap_or(slots.len() - 1);
            slots[chosen].taken.absorb(live[value].clone());
            homes.insert(value, Home::Address(slots[chosen].address));
        }
        Ok(homes)
    }

    fn new_slot(&mut self, code: &Code, class: Class) -> Result<u32> {
        let name = if class.is_vector() { "vector" } else { "scalar" };
        let cells = if class == Class::Index { INDEX_DIMENSIONS } else { 1 };
        let size = cells * class.cell_bytes();
        let address = self.tops[class]
            .checked_sub(size)
            .filter(|&address| address >= code.local_bytes[class]);
        self.tops[class] = address.ok_or_else(|| {
            Error::new(format!(
                "more values are live here than registers and {name} local memory hold"
            ))
        })?;
        Ok(self.tops[class])
    }
}

fn load(code: &mut Code, dest: Value, home: &Home) {
    match home {
        Home::Constant(op) => {
            let mut op = Op::clone(op);
            op.rename(|_| dest);
            code.push(op);
        }
        Home::Address(address) if code.class(dest) == Class::Index => {
            for dimension in 0..INDEX_DIMENSIONS {
                let part = code.load_local(Class::Scalar, address + SCALAR_BYTES * dimension);
                let op = Op::of(Operation::SetDimensions(1 << dimension));
                let op = if dimension == 0 { op.write(dest) } else { op.update(dest, dest) };
                code.push(op.read(part));
            }
        }
        Home::Address(address) => code.push(Op::load_local(code.class(dest), dest, *address)),
    }
}

fn store(code: &mut Code, address: u32, value: Value) {
    if code.class(value) != Class::Index {
        return code.store_local(address, value);
    }
    for dimension in 0..INDEX_DIMENSIONS {
        let part = code.new_value(Class::Scalar);
        code.push(Op::of(Operation::ReadDimension(dimension as u8)).write(part).read(value));
        code.store_local(address + SCALAR_BYTES * dimension, part);
    }
}
