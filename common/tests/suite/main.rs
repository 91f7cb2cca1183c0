//! Tests of the library through its public interface.

mod batches;
mod bounds;
mod checkpoints;
mod exactness;
mod examples;
mod forms;
mod mutation;
mod oracle;
mod refusals;
