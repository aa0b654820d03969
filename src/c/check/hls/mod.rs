//! `ap_int`, `ap_fixed`, `ac_int` and `ac_fixed`. They are types of the checker, not templates of
//! a header, so that their errors speak of the user's line.

mod methods;
mod operators;
mod types;
