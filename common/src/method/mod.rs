//! The algorithms. Each works on a core alone, and knows nothing of the rest of the input.

pub(crate) mod beam;
pub(crate) mod columns;
pub(crate) mod descent;
pub(crate) mod levels;
pub(crate) mod lns;
pub(crate) mod pair;
pub(crate) mod published;
pub(crate) mod resources;
pub(crate) mod stretches;
pub(crate) mod support;
pub(crate) mod tokens;
pub(crate) mod work_unit;
