//! The `worker` program.

fn main() -> std::process::ExitCode {
    mlcs_worker::main()
}
