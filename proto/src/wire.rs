//! The messages and service of `mlcs.proto`. They change with [`crate::PROTOCOL`].
#![allow(missing_docs)]

tonic::include_proto!("mlcs");
