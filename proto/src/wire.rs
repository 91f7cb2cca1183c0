//! The messages and service of `mlcs.proto`.
#![allow(missing_docs)]

tonic::include_proto!("mlcs");

/// The name of [`LevelPoints`] in protocol 1.
pub type Batch = LevelPoints;
