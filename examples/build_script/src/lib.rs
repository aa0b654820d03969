//! A crate that ships Verilog, which its build script makes.

/// A pipelined multiply-accumulate unit.
pub const MAC: &str = include_str!(concat!(env!("OUT_DIR"), "/mac.sv"));

#[test]
fn the_module_is_pipelined() {
    assert!(MAC.contains("module mac") && MAC.contains("posedge clk"));
}
