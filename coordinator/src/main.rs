//! The `coordinator` program.

fn main() -> std::process::ExitCode {
    mlcs_coordinator::main()
}
