//! Tests of the library through its public interface.

mod batches;
mod bounds;
mod brute_force;
mod checkpoints;
mod engine;
mod exactness;
mod examples;
mod families;
mod formats;
mod forms;
mod genomes;
mod memory;
mod misread;
mod mutation;
mod oracle;
mod outliers;
mod refusals;
mod support;
mod tables;
mod tokens;
