//! Says what the solver has chosen, to someone who does not know how it works.

use mlcs_common::{Plan, Strategy};

use crate::human;

/// `sequences` is the size of the input. The plan's own `Display` has the technical details.
pub(crate) fn describe(plan: &Plan, sequences: usize) -> String {
    let all = human::plural(sequences, "sequence");
    let searched = match plan.core_size {
        some if some < sequences => format!("{some} of the {all}, and checking against all"),
        _ => all,
    };
    let method = match plan.strategy {
        Strategy::Columns => "along an alignment of",
        Strategy::Pair => "comparing every two letters of",
        Strategy::Descent => "trying one string after another in",
        Strategy::Levels => "growing all promising strings a letter at a time in",
        Strategy::Dominance => "growing the strings that leave the most room in",
        _ => return plan.to_string(),
    };
    let site = if plan.distributed { "on the workers" } else { "on the coordinator" };
    let placement = plan.placement.map(|reason| format!("; {site}, since {reason}"));
    format!("{} search, {method} {searched}{}", plan.strategy, placement.unwrap_or_default())
}
