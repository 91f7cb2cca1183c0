//! Numbers as people read them.

use mlcs_common::BigUint;
use mlcs_proto::telemetry::printable;

/// A large count to three figures, such as 12.3M.
pub(crate) fn count(number: f64) -> String {
    match number {
        ..1e4 => format!("{number:.0}"),
        ..1e6 => format!("{:.0}k", number / 1e3),
        ..1e9 => format!("{:.1}M", number / 1e6),
        ..1e12 => format!("{:.1}G", number / 1e9),
        _ => format!("{number:.1e}"),
    }
}

/// An exact count, or its size if it has too many digits to take in.
pub(crate) fn big(number: &BigUint) -> String {
    let digits = number.to_string();
    match digits.len() {
        ..=15 => digits,
        length => format!("about {}.{}e{}", &digits[..1], &digits[1..3], length - 1),
    }
}

pub(crate) fn seconds(seconds: f64) -> String {
    const YEAR: f64 = 365.25 * 86_400.0;
    match seconds {
        ..1.0 => format!("{seconds:.3} s"),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ if seconds < 2.0 * YEAR => format!("{:.0} days", seconds / 86_400.0),
        _ => format!("{} years", count(seconds / YEAR)),
    }
}

pub(crate) fn bytes(bytes: f64) -> String {
    if bytes < 1e18 {
        mlcs_common::memory::Bytes(bytes as u64).to_string()
    } else {
        format!("{bytes:.1e} B")
    }
}

/// `1 solution`, `2 solutions`.
pub(crate) fn plural(number: impl ToString, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// The first word of a record's name, fit for a terminal.
pub(crate) fn record(name: &str) -> String {
    printable(name.split_whitespace().next().unwrap_or_default())
}

/// The first few items, and how many others there are.
pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    const MOST: usize = 8;
    let others = items.len().saturating_sub(MOST);
    let named = Vec::from_iter(items.take(MOST)).join(", ");
    if others == 0 { named } else { format!("{named} and {}", plural(others, "other")) }
}

/// An exact number, with commas between its thousands.
pub(crate) fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Shortens long names to the part that tells each from the others.
pub(crate) fn distinguishing(names: Vec<String>) -> Vec<String> {
    const LONGEST: usize = 32;
    /// The characters that are kept before the first that differs.
    const CONTEXT: usize = 10;
    let mut sorted = Vec::from_iter(&names);
    sorted.sort_unstable();
    sorted.dedup();
    let shorten = |name: &String| {
        let (letters, rank) =
            (Vec::from_iter(name.chars()), sorted.partition_point(|&other| other < name));
        let shared =
            |other: &&String| other.chars().zip(&letters).take_while(|(a, b)| a == *b).count();
        let neighbours = sorted[..rank].last().into_iter().chain(sorted.get(rank + 1));
        let start = match neighbours.map(shared).max().unwrap_or(0) {
            same if same + CONTEXT > LONGEST => {
                (same - CONTEXT).min(letters.len().saturating_sub(LONGEST))
            }
            _ => 0,
        };
        let end = letters.len().min(start + LONGEST);
        let mark = |is_cut: bool| if is_cut { "\u{2026}" } else { "" };
        format!(
            "{}{}{}",
            mark(start > 0),
            String::from_iter(&letters[start..end]),
            mark(end < letters.len())
        )
    };
    names.iter().map(shorten).collect()
}

/// The gap between two bounds, with as many places as it needs not to look like zero.
pub(crate) fn gap(lower: usize, upper: usize) -> String {
    let percent = 100.0 * (upper - lower) as f64 / upper.max(1) as f64;
    let places = if lower < upper { (-percent.log10()).ceil().max(2.0) as usize } else { 2 };
    format!("{percent:.places$}%")
}

#[cfg(test)]
mod tests {
    #[test]
    fn long_names_keep_what_tells_them_apart() {
        let long = |number| {
            format!(
                "Middle East respiratory syndrome coronavirus isolate Riyadh_{number}, complete genome"
            )
        };
        let names = super::distinguishing(vec![long(1), long(2), "short".into()]);
        assert!(
            names[0].contains("Riyadh_1") && names[1].contains("Riyadh_2") && names[2] == "short"
        );
        assert!(names[0].chars().count() <= 34);
    }

    #[test]
    fn a_gap_that_is_not_zero_never_looks_like_zero() {
        let bounds =
            [(99, 100), (9_999, 10_000), (99_999, 100_000), (2_999_999, 3_000_000), (5, 5)];
        let gaps = bounds.map(|(lower, upper)| super::gap(lower, upper));
        assert_eq!(gaps, ["1.00%", "0.01%", "0.001%", "0.00003%", "0.00%"]);
    }
}
