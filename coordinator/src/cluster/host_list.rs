//! The text of a hosts file: `HOST` or `HOST:PORT` a line, or a list of them as Slurm writes it.

use std::fmt;
use std::net::Ipv6Addr;

use mlcs_proto::{DEFAULT_PORT, MAX_WORKERS};

/// A number below this after a host is more likely a count of slots than a port.
pub(crate) const LEAST_USUAL_PORT: u16 = 1024;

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

/// The distinct hosts, in order, or the end of a message that begins with the name of the file.
pub(crate) fn parse(text: &str) -> Result<Vec<Host>, String> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let (mut hosts, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        let mut words = line.split('#').next().unwrap_or("").split_whitespace();
        let Some(first) = words.next() else { continue };
        // Schedulers may follow the host with `slots=4`, or with a count and a queue.
        let is_remark = |word: &str| {
            word.contains('=') || word.parse::<u16>().is_ok_and(|slots| slots < LEAST_USUAL_PORT)
        };
        let listed = list(first).filter(|_| words.next().is_none_or(is_remark));
        let listed = listed.ok_or_else(|| {
            let expected =
                format!("HOST, HOST:PORT or a list such as node[01-16] of up to {MAX_WORKERS}");
            format!(", line {number}: expected one {expected}, found {:?}", line.trim())
        })?;
        hosts.extend(listed.into_iter().filter(|host| seen.insert(host.clone())));
    }
    if hosts.is_empty() { Err(": it names no host".into()) } else { Ok(hosts) }
}

/// Hosts between commas, in which brackets hold ranges of numbers, or at the start an IPv6 address.
fn list(word: &str) -> Option<Vec<Host>> {
    let (mut hosts, mut is_in_brackets) = (Vec::new(), false);
    let separates = |letter| {
        is_in_brackets = letter == '[' || is_in_brackets && letter != ']';
        letter == ',' && !is_in_brackets
    };
    for pattern in word.split(separates) {
        let names = if pattern.starts_with('[') { vec![pattern.into()] } else { expand(pattern)? };
        hosts.extend(names.iter().map(|name| host(name)).collect::<Option<Vec<_>>>()?);
    }
    (hosts.len() <= MAX_WORKERS).then_some(hosts)
}

/// Every name that a pattern such as `rack[1-2]n[01-04,09]` stands for.
fn expand(mut pattern: &str) -> Option<Vec<String>> {
    let mut names = vec![String::new()];
    while let Some((text, rest)) = pattern.split_once('[') {
        let (ranges, rest) = rest.split_once(']')?;
        let mut endings = Vec::new();
        for range in ranges.split(',') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (width, numbers) = (first.len(), first.parse::<u32>().ok()?..=last.parse().ok()?);
            if numbers.is_empty()
                || (endings.len() + numbers.clone().count()) * names.len() > MAX_WORKERS
            {
                return None;
            }
            endings.extend(numbers.map(|number| format!("{text}{number:0width$}")));
        }
        let longer =
            |name: &String| Vec::from_iter(endings.iter().map(|ending| format!("{name}{ending}")));
        (names, pattern) = (names.iter().flat_map(longer).collect(), rest);
    }
    Some(names.into_iter().map(|name| name + pattern).collect())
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
    fn expands_the_lists_of_slurm() {
        let hosts = parse("n[08-10,3],login:9,[::1]:9\nr[1-2]c[9-10]-ib:7000 slots=4").unwrap();
        assert_eq!(
            hosts.iter().map(ToString::to_string).collect::<Vec<_>>().join(" "),
            "n08:7464 n09:7464 n10:7464 n3:7464 login:9 [::1]:9 \
             r1c9-ib:7000 r1c10-ib:7000 r2c9-ib:7000 r2c10-ib:7000"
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
            "n[4-1]",
            "n[1-4",
            "n[]",
            "n[1-x]",
            "n[0-4000000000]",
            "n[1-200]m[1-200]",
            "http://a:1",
            "a,,b",
        ] {
            assert!(
                parse(&format!("good\n{bad}\n")).unwrap_err().starts_with(", line 2:"),
                "{bad}"
            );
        }
        assert!(parse("# nothing\n").is_err());
    }
}
