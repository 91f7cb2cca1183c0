//! Small inputs, sent down the paths of long runs by a simulated clock and lowered thresholds.

#[path = "../../../tests/suite/brute_force.rs"]
mod brute_force;
mod fake_cluster;
mod faults;
mod harness;
mod paths;
