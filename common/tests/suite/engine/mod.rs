//! The paths of long runs and the faults of workers, on small inputs with a simulated clock.

mod faults;
mod genomes;
mod legacy;
mod paths;
mod stretches;
mod support;
mod workers;
