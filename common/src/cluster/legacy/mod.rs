//! The deprecated calls of [`super::Cluster`], which programs built on them still make. Neither the
//! gRPC worker nor the engine uses them with a cluster that has a `Team`.

#![allow(deprecated)]

pub(super) mod adapter;
pub(super) mod node;
