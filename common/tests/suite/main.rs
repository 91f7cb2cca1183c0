//! Tests of the library through its public interface.

mod batches;
mod bounds;
mod brute_force;
mod checkpoints;
mod exactness;
mod examples;
mod families;
mod forms;
mod memory;
mod mutation;
mod oracle;
mod refusals;
