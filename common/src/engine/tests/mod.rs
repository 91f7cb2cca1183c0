//! Small inputs, sent down the paths of long runs by a simulated clock and lowered thresholds.

mod fake_workers;
mod faults;
mod harness;
mod legacy;
mod paths;
mod support;
mod workers;
