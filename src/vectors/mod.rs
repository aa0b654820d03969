//! Values for a design's ports, as users write them.

pub(crate) mod channels;
mod lines;
mod row;
mod rows;
mod values;
pub(crate) mod vcd;

pub(crate) use row::Row;
pub(crate) use rows::{read_vector_file, write_row};
pub(crate) use values::{read_values, write_values};
