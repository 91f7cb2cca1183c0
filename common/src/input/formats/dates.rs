//! The numbers and dates by which events are ordered, in their usual spellings.
//!
//! A date such as 01/02/2024 is held in both readings until its whole column is known, since one day above 12
//! settles them all.

use crate::base::input_error::excerpt;
use crate::input::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Words that change nothing.
const FILLERS: [&str; 10] = ["t", "z", "utc", "gmt", "at", "of", "st", "nd", "rd", "th"];
const BILLION: i128 = 1_000_000_000;
/// A year of two digits from this on is of the last century.
const CENTURY_PIVOT: i128 = 69;

/// Billionths of a unit or of a second, with the day first and with the month first.
#[derive(Clone, Copy, Default)]
pub(super) struct Moment([i128; 2]);

impl Moment {
    pub fn in_order(self, order: DateOrder) -> i128 {
        self.0[usize::from(order == DateOrder::Mdy)]
    }
}

/// Digits in which each stands for a tenth of the one before, as billionths.
fn fraction(digits: &str) -> Option<i128> {
    let is_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
    is_digits.then(|| format!("{:0<9.9}", digits).parse().ok())?
}

fn number(text: &str) -> Option<i128> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (whole, decimals) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let exact = whole.parse::<u64>().ok().zip(fraction(decimals));
    let rounded = || {
        text.parse::<f64>()
            .ok()
            .filter(|value| value.abs() < 1e25)
            .map(|value| (value * 1e9) as i128)
    };
    exact.map(|(whole, part)| sign * (i128::from(whole) * BILLION + part)).or_else(rounded)
}

/// The days since the year 0, if there is such a day.
fn days(year: i128, month: i128, day: i128) -> Option<i128> {
    // Years are counted from March, so that a leap day comes last.
    let count = |year: i128, month: i128| {
        let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5
    };
    let length = if month == 12 { 31 } else { count(year, month + 1) - count(year, month) };
    ((1..=12).contains(&month) && (1..=length).contains(&day)).then(|| count(year, month) + day)
}

/// A time of day and its zone, as billionths of a second from midnight in UTC. It is cut out of the text.
fn take_time(text: &mut String) -> Option<i128> {
    let Some(colon) = text.find(':') else { return Some(0) };
    let start = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
    let end =
        text[colon..].find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter));
    let end = end.map_or(text.len(), |length| colon + length);
    let (clock, mut rest) =
        (text[start..end].trim_end_matches(['.', ',']), text[end..].trim_start());
    let parts = Vec::from_iter(clock.split(':').map(number));
    let (mut hours, minutes, seconds) = match parts[..] {
        [hours, minutes] => (hours? / BILLION, minutes?, 0),
        [hours, minutes, seconds] => (hours? / BILLION, minutes?, seconds?),
        _ => return None,
    };
    for (mark, added) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some(after) = rest.strip_prefix(mark) {
            (hours, rest) = (hours % 12 + added, after.trim_start());
        }
    }
    rest = rest.trim_start_matches("utc").trim_start_matches("gmt");
    let mut zone = 0;
    if let Some(digits) = rest.strip_prefix(['+', '-']) {
        let length = digits
            .find(|letter: char| !letter.is_ascii_digit() && letter != ':')
            .unwrap_or(digits.len());
        let (plain, sign) =
            (digits[..length].replace(':', ""), if rest.starts_with('-') { -1 } else { 1 });
        let value = i128::from(plain.parse::<u16>().ok()?);
        (zone, rest) = (
            sign * if plain.len() > 2 { value / 100 * 60 + value % 100 } else { 60 * value },
            &digits[length..],
        );
    }
    let time = (3600 * hours - 60 * zone) * BILLION + 60 * minutes + seconds;
    let is_valid = hours <= 24 && minutes < 60 * BILLION && seconds < 61 * BILLION;
    *text = format!("{} {rest}", &text[..start]);
    is_valid.then_some(time)
}

/// A date with the day first and with the month first, as far as those are possible.
fn date(text: &str) -> Option<[Option<i128>; 2]> {
    let mut text = text.to_lowercase();
    let time = take_time(&mut text)?;
    let (mut numbers, mut month) = (Vec::new(), None);
    let are_alike = |a: &u8, b: &u8| {
        (a.is_ascii_digit(), a.is_ascii_alphabetic())
            == (b.is_ascii_digit(), b.is_ascii_alphabetic())
    };
    for part in text.as_bytes().chunk_by(are_alike).map(String::from_utf8_lossy) {
        let abbreviates = |name: &&str| part.len() >= 3 && name.starts_with(&*part);
        if let Ok(value) = part.parse::<u32>() {
            numbers.push((i128::from(value), part.len()));
        } else if let Some(index) = MONTHS.iter().position(abbreviates).filter(|_| month.is_none())
        {
            month = Some(index as i128 + 1);
        } else if !(WEEKDAYS.iter().any(abbreviates)
            || FILLERS.contains(&&*part)
            || part.chars().all(|mark| " ,./-".contains(mark)))
        {
            return None;
        }
    }
    let full = |year: i128, digits: usize| match digits {
        2 => Some(year + if year < CENTURY_PIVOT { 2000 } else { 1900 }),
        _ => (digits == 4).then_some(year),
    };
    let both = match (month, &numbers[..]) {
        (None, &[(all, 8)]) => [days(all / 10_000, all / 100 % 100, all % 100); 2],
        (None, &[(year, 4), (month, _), (day, _)]) | (Some(month), &[(year, 4), (day, _)]) => {
            [days(year, month, day); 2]
        }
        (Some(month), &[(day, _), (year, digits)]) => [days(full(year, digits)?, month, day); 2],
        (None, &[(first, _), (second, _), (year, digits)]) => {
            let year = full(year, digits)?;
            [days(year, second, first), days(year, first, second)]
        }
        // A time of day alone.
        (None, []) if time != 0 => [Some(0); 2],
        _ => return None,
    };
    both.iter().any(Option::is_some).then(|| both.map(|days| Some(days? * 86_400 * BILLION + time)))
}

pub(super) fn is_date(text: &[u8]) -> bool {
    str::from_utf8(text).is_ok_and(|text| number(text).is_none() && date(text).is_some())
}

/// What the values of a column have shown so far.
#[derive(Default)]
pub(super) struct Reading {
    has_dates: Option<bool>,
    /// The line and the text of the first date that cannot have the day first, of the first that cannot have the
    /// month first, and of the first that is another day in each reading.
    firsts: [Option<(u64, String)>; 3],
}

impl Reading {
    pub fn read(&mut self, text: &[u8], line: u64) -> Result<Moment, &'static str> {
        let text = String::from_utf8_lossy(text).replace(['\u{a0}', '\u{202f}'], " ");
        let (text, plain) = (text.trim(), number(text.trim()));
        if plain.is_some() && text.split_once(',').is_some_and(|(_, decimals)| decimals.len() == 3)
        {
            return Err("may have a decimal comma or one between thousands; write it without");
        }
        let both = plain.map(|value| [Some(value); 2]).or_else(|| date(text));
        let both = both.ok_or("is neither a number nor a date such as 2024-01-31 17:05")?;
        if *self.has_dates.get_or_insert(plain.is_none()) != plain.is_none() {
            return Err("is in a column that has both numbers and dates");
        }
        let signs = [both[0].is_none(), both[1].is_none(), both[0] != both[1]];
        for (first, _) in self.firsts.iter_mut().zip(signs).filter(|(_, sign)| *sign) {
            first.get_or_insert_with(|| (line, excerpt(text)));
        }
        Ok(Moment(both.map(Option::unwrap_or_default)))
    }

    /// The order of day and month, or the line and the cause why there is none.
    pub fn settle(self, given: Option<DateOrder>) -> Result<DateOrder, (u64, String)> {
        let (line, cause) = match (given, self.firsts) {
            (Some(DateOrder::Dmy), [Some((line, text)), ..])
            | (Some(DateOrder::Mdy), [_, Some((line, text)), _]) => {
                (line, format!("{text} is no date in the order of --date-order"))
            }
            (Some(order), _) => return Ok(order),
            (None, [Some((line, one)), Some((_, other)), _]) => {
                (line, format!("{one} has the month first, and {other} the day"))
            }
            (None, [Some(_), ..]) => return Ok(DateOrder::Mdy),
            (None, [None, None, Some((line, text))]) => (
                line,
                format!(
                    "the date {text} could have the day or the month first; pass --date-order dmy or mdy"
                ),
            ),
            (None, _) => return Ok(DateOrder::Dmy),
        };
        Err((line, cause))
    }
}
