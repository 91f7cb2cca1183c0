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
mod memory;
mod mutation;
mod oracle;
mod outliers;
mod refusals;
mod support;
mod tokens;
