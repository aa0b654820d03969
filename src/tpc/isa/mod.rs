//! The instruction set of each device, read from `targets/tpc/DEVICE/isa.table`, and the one
//! encoder and one decoder that work from it.

mod bits;
mod data_type;
mod decode;
mod device;
mod encode;
mod explain;
mod form;
mod instruction;
mod literal;
mod metadata;
mod parameters;
mod program;
mod register;
mod statement;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use bits::{BUNDLE_BYTES, Footprint, Word};
pub(crate) use data_type::DataType;
pub(crate) use device::{Device, Packing};
pub(crate) use encode::{Encoded, Reference, Signature};
pub(crate) use explain::Fault;
pub(crate) use form::{Half, Reach};
pub(crate) use instruction::{Compare, Instruction, Name, Operand, Predicate, Role, Slot, Switch};
pub(crate) use literal::parse_integer;
pub(crate) use metadata::Metadata;
pub(crate) use parameters::{Parameter, ParameterType, Parameters};
pub(crate) use program::{Bundle, Line, Program};
pub(crate) use register::{Reg, RegFile};
pub(crate) use statement::{Cursor, Statement};
