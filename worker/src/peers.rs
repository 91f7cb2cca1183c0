//! The connections to other workers.

use std::collections::HashMap;
use std::net::SocketAddr;

use mlcs_proto::transport::Client;
use parking_lot::Mutex;

/// Connections by address, kept for an epoch.
#[derive(Default)]
pub(crate) struct Peers(pub Mutex<HashMap<SocketAddr, Client>>);
