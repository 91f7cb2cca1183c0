//! Tests of the two programs as real processes, on loopback.

mod cluster;
mod command_line;
mod faults;
mod genomes;
mod harness;
mod layout;
mod limits;
mod outputs;
mod overnight;
mod peers;
mod real_files;
mod reference;
mod relay;
mod released_paths;
mod security;
mod sharding;
mod soak;
