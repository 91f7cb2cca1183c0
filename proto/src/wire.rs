//! The messages and service of `mlcs.proto`. They change with [`crate::PROTOCOL`].
#![allow(missing_docs)]

tonic::include_proto!("mlcs");

impl From<mlcs_common::cluster::Reply> for Answer {
    fn from(reply: mlcs_common::cluster::Reply) -> Self {
        Self {
            reply: reply.bytes,
            points: reply.points,
            bytes_spilled: reply.spilled,
            sequences: reply.sequences,
            spare: reply.spare,
            visited: reply.visited,
            work_units: reply.work_units,
            ..Self::default()
        }
    }
}
