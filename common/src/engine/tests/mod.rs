//! Small inputs, sent down the paths of long runs by a simulated clock and lowered thresholds.

mod fake_cluster;
mod faults;
mod harness;
mod paths;
