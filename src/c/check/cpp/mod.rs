//! The rules that C++ adds to C's.

mod bindings;
mod class;
mod conversion;
mod copies;
mod deduce;
mod instance;
mod lambda;
mod members;
mod namespace;
mod overload;
mod range_for;
mod rank;
mod template;
