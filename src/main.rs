//! The `bitkiln` command.

fn main() -> std::process::ExitCode {
    bitkiln::cli::main()
}
