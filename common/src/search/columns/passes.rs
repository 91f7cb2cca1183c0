//! Runs the segments of a columns search.

use std::time::Duration;

use crate::Error;
use crate::executor::Executor;
use crate::method::columns::Suffixes;
use crate::method::resources::Resources;
use crate::method::work_unit::{WorkReport, WorkUnit};
use crate::search::Context;

/// Runs each segment for about `time`, and says whether a pass that is not exact has ended. The
/// next of that segment then gets `growth` times as long.
pub(super) fn advance(
    suffixes: &mut Suffixes,
    executor: &dyn Executor,
    context: &Context,
    (time, growth): (Duration, f64),
) -> Result<bool, Error> {
    let memory = context.resources.memory.saturating_sub(suffixes.bytes());
    let (segments, resources) =
        (suffixes.segments(time), Resources { memory, ..context.resources.clone() });
    let unit = |index| WorkUnit::Segment(segments.get(index).into());
    let reports = executor.run(segments.count(), &unit, &resources, context.halt)?;
    let reports =
        reports.into_iter().map(|report| report.map(WorkReport::into_segment).transpose());
    suffixes.take(reports.collect::<Result<_, _>>()?, growth)
}
