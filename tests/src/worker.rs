//! The `worker` program, built again for the tests.

fn main() -> std::process::ExitCode {
    mlcs_worker::main()
}
