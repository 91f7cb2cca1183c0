//! The descent over the whole input: rounds of tasks on a core, with the check in between.

mod exact;
pub(super) mod extend;
mod neighbours;
mod prepare;
mod rule_out;
mod slack;
mod state;

pub(crate) use exact::Descent;
pub(crate) use rule_out::RuleOut;
