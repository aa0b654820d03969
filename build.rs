//! `include_dir!` cannot tell Cargo what it embeds, so this does.

fn main() {
    println!("cargo::rerun-if-changed=templates");
    println!("cargo::rerun-if-changed=targets");
    println!("cargo::rerun-if-changed=src/c/include");
}
