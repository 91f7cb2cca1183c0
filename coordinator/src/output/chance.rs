//! For the report: the length that the same sequences reach once each is shuffled.

use std::io::{self, Write};
use std::time::Duration;

use mlcs_common::{Find, Options, memory, solve};

use super::Finding;

const COPIES: u64 = 3;
/// Each copy gets as long as the search took, within these limits.
const TIMES: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(2));
/// Shuffling more would take seconds.
const MAX_BYTES: u64 = 16 << 20;

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let is_small = finding.input.bytes() <= MAX_BYTES && finding.input.count() > 1;
    let Some(all) = finding.input.in_memory().filter(|_| is_small && finding.outcome.length() > 0)
    else {
        return Ok(());
    };
    let mut options = Options::default();
    (options.find, options.min_support) = (Find::One, finding.options.min_support);
    options.memory = Some(finding.options.memory.unwrap_or_else(memory::default_budget) / 2);
    let taken = finding.outcome.stats.seconds.iter().map(|phase| phase.1).sum();
    options.time_limit = Some(Duration::from_secs_f64(taken).clamp(TIMES.0, TIMES.1));
    let outcomes =
        Vec::from_iter((0..COPIES).filter_map(|seed| solve(&all.shuffled(seed), &options).ok()));
    let lengths = || outcomes.iter().map(|outcome| outcome.length());
    let Some((least, most)) = lengths().min().zip(lengths().max()) else { return Ok(()) };
    let range = if least == most { least.to_string() } else { format!("{least} to {most}") };
    let are_proven = outcomes.iter().all(|outcome| outcome.is_optimal());
    writeln!(
        out,
        r#"<h2>Against chance</h2><p id="chance">With the symbols of each sequence shuffled, the length is {}{range}, in {} tries. Here it is {}.</p><p class="soft">A length near that says nothing of a common origin.</p>"#,
        if are_proven { "" } else { "at least " },
        outcomes.len(),
        finding.outcome.length()
    )
}
