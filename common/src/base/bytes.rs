//! Sizes in bytes, as people write them.

use std::fmt;
use std::str::FromStr;

/// A size that reads and prints with binary units.
///
/// ```
/// use mlcs_common::memory::Bytes;
///
/// assert_eq!("1.5G".parse(), Ok(Bytes(3 << 29)));
/// assert_eq!(Bytes(3 << 29).to_string(), "1.5 GiB");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes(pub u64);

const PREFIXES: [&str; 7] = ["", "K", "M", "G", "T", "P", "E"];

impl FromStr for Bytes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let upper = text.trim().to_ascii_uppercase();
        let (number, unit) = upper.split_at(upper.find(char::is_alphabetic).unwrap_or(upper.len()));
        let unit = unit.strip_suffix('B').unwrap_or(unit);
        let power =
            PREFIXES.iter().position(|&prefix| prefix == unit.strip_suffix('I').unwrap_or(unit));
        match (number.trim().parse::<f64>(), power) {
            (Ok(number), Some(power)) if number > 0.0 => {
                Ok(Self((number * 1024f64.powi(power as i32)) as u64))
            }
            _ => Err("expected a size such as 512M or 8G".into()),
        }
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.max(1).ilog(1024) {
            0 => write!(out, "{} B", self.0),
            power => {
                let number = self.0 as f64 / 1024f64.powi(power as i32);
                write!(out, "{number:.1} {}iB", PREFIXES[power as usize])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_the_units_of_slurm_and_kubernetes() {
        for text in ["2G", "2g", "2GB", "2GiB", "2Gi", "2048M", "2 G", "2147483648"] {
            assert_eq!(text.parse(), Ok(Bytes(2 << 30)), "{text}");
        }
        for text in ["", "G", "-1G", "0", "2X", "nan"] {
            assert!(text.parse::<Bytes>().is_err(), "{text}");
        }
    }
}
