//! What the system allows of sockets: how many, and of which family.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// The files that a program has open besides its connections to workers.
const OTHER_FILES: u64 = 32;

/// Raises this process's limit as far as it may.
pub fn raise_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    // If that is refused, `check_limit` still tells when the old limit is too low.
    _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

/// Says what to do if this process cannot hold so many connections.
pub fn check_limit(connections: usize) -> Result<(), String> {
    let needed = connections as u64 + OTHER_FILES;
    match getrlimit(Resource::Nofile).current {
        Some(limit) if limit < needed => Err(format!(
            "it may open only {limit} files, and {connections} connections need {needed}; \
             raise the hard limit (ulimit -Hn), or use fewer workers"
        )),
        _ => Ok(()),
    }
}

/// `[::]` stands for every address of both families, so where the system has no IPv6 it becomes `0.0.0.0`.
pub fn bindable(address: SocketAddr) -> SocketAddr {
    let lacks_ipv6 = || UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)).is_err();
    match address.ip() == Ipv6Addr::UNSPECIFIED && lacks_ipv6() {
        true => (Ipv4Addr::UNSPECIFIED, address.port()).into(),
        false => address,
    }
}
