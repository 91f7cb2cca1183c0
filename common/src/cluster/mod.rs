//! The two ends of a distributed search, without the network between them.
//!
//! The engine drives the [`Team`] of a [`Cluster`], and each worker wraps a [`Session`]. A transport only
//! carries their bytes. The sessions run the same algorithms as an embedded run does.

pub(crate) mod beam;
pub(crate) mod descent;
mod interface;
mod legacy;
pub(crate) mod levels;
mod rank;
mod session;
pub(crate) mod work_unit;

pub use interface::Cluster;
#[doc(hidden)]
pub use legacy::adapter::LegacyAdapter;
#[allow(deprecated)]
pub use legacy::node::{Node, ShardHost, Work, run_piece};
pub(crate) use levels::frontier::FrontierRequest;
pub(crate) use rank::MAX_MEMBERS;
pub use session::Session;

pub use crate::corpus::{input_bytes, input_room};
pub use crate::method::resources::Resources;
pub use crate::protocol::queue::Queue;
pub use crate::protocol::team::{Member, Post, Reply, Team};

// The deprecated calls take these. They are the searches' own tuning and state.
#[doc(hidden)]
pub use crate::{
    base::strings::Strings,
    method::beam::{BeamReport, BeamTask, Guide},
    method::descent::round::{Round, Turn},
    method::descent::widths::Widths,
    method::descent::{DescentReport, DescentTask},
    method::levels::shards::Outbox,
    method::levels::{Sink, Tally, Traffic},
    tables::{Alphabet, Core},
};
