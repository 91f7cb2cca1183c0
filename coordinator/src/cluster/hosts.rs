//! The hosts file: `HOST` or `HOST:PORT` a line.

use std::fmt;
use std::net::Ipv6Addr;
use std::path::Path;

use mlcs_proto::DEFAULT_PORT;

use crate::failure::Failure;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Host {
    pub name: String,
    pub port: u16,
}

impl fmt::Display for Host {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, port } = self;
        if name.contains(':') {
            write!(out, "[{name}]:{port}")
        } else {
            write!(out, "{name}:{port}")
        }
    }
}

/// The distinct hosts, in order.
pub(crate) fn read(path: &Path) -> Result<Vec<Host>, Failure> {
    let text = std::fs::read(path).map_err(|error| format!(": cannot read it: {error}"));
    let hosts = text.and_then(|text| parse(&String::from_utf8_lossy(&text)));
    hosts.map_err(|cause| Failure::usage(format!("{}{cause}", path.display())))
}

fn parse(text: &str) -> Result<Vec<Host>, String> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let (mut hosts, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        let mut words = line.split('#').next().unwrap_or("").split_whitespace();
        let Some(first) = words.next() else { continue };
        // Schedulers may follow the host with `slots=4`, or with a count and a queue.
        let is_remark =
            |word: &str| word.contains('=') || word.parse::<u32>().is_ok_and(|slots| slots < 1024);
        let host = host(first).filter(|_| words.next().is_none_or(is_remark));
        let host = host.ok_or_else(|| {
            format!(", line {number}: expected one HOST or HOST:PORT, found {:?}", line.trim())
        })?;
        if seen.insert(host.clone()) {
            hosts.push(host);
        }
    }
    if hosts.is_empty() { Err(": it names no host".into()) } else { Ok(hosts) }
}

fn host(word: &str) -> Option<Host> {
    let (name, port) = match word.strip_prefix('[').map(|rest| rest.split_once(']')) {
        Some(bracketed) => bracketed.filter(|(name, _)| name.parse::<Ipv6Addr>().is_ok())?,
        None if word.parse::<Ipv6Addr>().is_ok() => (word, ""),
        None => {
            let (name, port) = word.split_at(word.find(':').unwrap_or(word.len()));
            let valid =
                name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
            (valid && !name.is_empty()).then_some((name, port))?
        }
    };
    let port = if port.is_empty() {
        DEFAULT_PORT
    } else {
        port.strip_prefix(':')?.parse().ok().filter(|&port| port > 0)?
    };
    Some(Host { name: name.to_ascii_lowercase(), port })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_hosts_as_schedulers_and_people_write_them() {
        let text = "\u{feff}# nodes\r\nn1\r\nN1\r\n\r\n n2:9 # fast\nn3 slots=4\rn4 8 all.q\n::1\n[::1]:9\n[::2]\n127.0.0.1:9";
        let hosts: Vec<String> = parse(text).unwrap().iter().map(ToString::to_string).collect();
        assert_eq!(
            hosts,
            [
                "n1:7464",
                "n2:9",
                "n3:7464",
                "n4:7464",
                "[::1]:7464",
                "[::1]:9",
                "[::2]:7464",
                "127.0.0.1:9"
            ]
        );
    }

    #[test]
    fn names_the_line_of_a_bad_host() {
        for bad in [
            "a:b",
            "a:0",
            "a:70000",
            ":1",
            "[::1",
            "[a]:1",
            "a b",
            "a 7000",
            "n[1-4]",
            "http://a:1",
            "a,b",
        ] {
            assert!(
                parse(&format!("good\n{bad}\n")).unwrap_err().starts_with(", line 2:"),
                "{bad}"
            );
        }
        assert!(parse("# nothing\n").is_err());
    }
}
