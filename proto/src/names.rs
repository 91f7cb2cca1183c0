//! Looks host names up.
//!
//! A static program must not have glibc load the host's modules for that, since they belong to another
//! glibc and crash it. Where the host names any, its own `getent` is asked instead.

use std::io;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::process::Command;

/// Whether `nsswitch.conf` has a source of hosts that is not built into glibc.
fn needs_modules(configuration: &str) -> bool {
    let lines = configuration.lines().filter_map(|line| line.split('#').next()?.split_once(':'));
    let mut sources = lines
        .filter(|(database, _)| database.trim() == "hosts")
        .flat_map(|(_, sources)| sources.split_whitespace());
    sources.any(|source| !["files", "dns"].contains(&source) && !source.contains('='))
}

/// That is decided only when a program is linked, after this is compiled. A static one has no loader.
fn may_be_static_glibc() -> bool {
    const LOADER_ADDRESS: usize = 7;
    let has_loader = |entries: Vec<u8>| {
        let words = Vec::from_iter(entries.as_chunks().0.iter().copied().map(usize::from_ne_bytes));
        words.as_chunks().0.iter().any(|&[key, value]| key == LOADER_ADDRESS && value != 0)
    };
    cfg!(all(target_os = "linux", target_env = "gnu"))
        && !std::fs::read("/proc/self/auxv").is_ok_and(has_loader)
}

/// The addresses of a host. It may block.
pub fn resolve(name: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    let has_modules = || {
        std::fs::read("/etc/nsswitch.conf")
            .is_ok_and(|text| needs_modules(&String::from_utf8_lossy(&text)))
    };
    if name.parse::<IpAddr>().is_ok() || !may_be_static_glibc() || !has_modules() {
        return (name, port).to_socket_addrs().map(Iterator::collect);
    }
    let run = |program| Command::new(program).args(["ahosts", "--", name]).output();
    let output = run("/usr/bin/getent").or_else(|_| run("getent"));
    let output = output.map_err(|error| {
        io::Error::other(format!("a static program needs getent to look names up here: {error}"))
    })?;
    let address =
        |line: &str| Some(SocketAddr::new(line.split_whitespace().next()?.parse().ok()?, port));
    let mut addresses =
        Vec::from_iter(String::from_utf8_lossy(&output.stdout).lines().filter_map(address));
    addresses.dedup();
    if addresses.is_empty() {
        Err(io::Error::other("the name is not known"))
    } else {
        Ok(addresses)
    }
}

/// The addresses of `HOST:PORT`. It may block.
pub fn resolve_with_port(text: &str) -> io::Result<Vec<SocketAddr>> {
    let parts = text.rsplit_once(':').and_then(|(name, port)| Some((name, port.parse().ok()?)));
    let (name, port) =
        parts.ok_or(io::Error::new(io::ErrorKind::InvalidInput, "it has no port"))?;
    text.parse().map(|address| vec![address]).or_else(|_| resolve(name, port))
}

/// [`resolve`], off the threads that serve the network.
pub async fn lookup(name: &str, port: u16) -> io::Result<impl Iterator<Item = SocketAddr> + use<>> {
    let name = name.to_owned();
    tokio::task::spawn_blocking(move || resolve(&name, port)).await?.map(Vec::into_iter)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_files_and_dns_need_no_module() {
        assert!(!needs_modules("passwd: sss\nhosts:\tfiles [NOTFOUND=return] dns # mdns\n"));
        assert!(
            needs_modules("hosts: files myhostname dns")
                && needs_modules(" hosts : resolve [!UNAVAIL=return]")
        );
    }
}
