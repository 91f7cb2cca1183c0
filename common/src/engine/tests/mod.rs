//! Small inputs, sent down the paths of long runs by a simulated clock and lowered thresholds.

mod fake_cluster;
mod fake_team;
mod faults;
mod harness;
mod paths;
mod support;
mod teams;
