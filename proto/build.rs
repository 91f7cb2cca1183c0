//! Generates the gRPC code with `protox`, so that no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let files = ["mlcs.proto", "legacy.proto"];
    files.iter().for_each(|file| println!("cargo::rerun-if-changed={file}"));
    Ok(tonic_prost_build::configure().compile_fds(protox::compile(files, ["."])?)?)
}
