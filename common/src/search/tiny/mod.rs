//! Solves an input of a few short sequences by visiting every match point, on the calling thread.

use hashbrown::HashMap;

use super::ledger::Ledger;
use crate::base::clock::Clock;
use crate::corpus::{CodeSequences, VerifiedDag};
use crate::input::Buffer;
use crate::run::recorder::Recorder;
use crate::solutions::{Dag, Listing};
use crate::{Halt, Options, Outcome, Sequences, Solutions};

/// A point is a byte for each sequence.
type TinyPoint = [u8; 8];

/// Longer sequences have too many points nearly always, so trying them would only lose time.
const MAX_LENGTH: usize = 64;
/// So many points take about as long as the searches take to start.
const MAX_POINTS: usize = 2000;
/// Room for this many spares the smallest inputs the growing of their table.
const USUAL_POINTS: usize = 64;
/// The position of a symbol that does not follow.
const NOWHERE: u8 = u8::MAX;

/// Solves up to eight sequences of some tens of symbols in microseconds, which is less than it takes to
/// wake a thread. Gives `None` for a larger input, or if `options` ask for more than the solutions.
///
/// ```
/// use mlcs_common::{Options, Sequences, solve_tiny};
///
/// let sequences = Sequences::from_strings(&["ACTAGTGC", "TGCTAGCA", "CATGCGAT"])?;
/// let outcome = solve_tiny(&sequences, &Options::default()).unwrap();
/// assert_eq!(Vec::from_iter(&outcome.solutions), ["CAGC", "CTGC"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve_tiny(sequences: &Sequences, options: &Options) -> Option<Outcome> {
    let count = sequences.count();
    let is_plain = options.strategy.is_none()
        && options.checkpoint.is_none()
        && !options.small_certificate
        && options.may_lack(count).is_ok_and(|may_lack| may_lack == 0);
    if !is_plain
        || count > size_of::<TinyPoint>()
        || (0..count).any(|index| sequences.length(index) > MAX_LENGTH)
    {
        return None;
    }
    let (view, mut buffer) = (sequences.codes(), Buffer::default());
    let mut symbols =
        Vec::from_iter(sequences.dictionary().into_iter().map(|(text, code)| (code, text)));
    symbols.sort_unstable();
    let texts = Vec::from_iter((0..count).map(|index| view.symbols(index, &mut buffer).to_vec()));
    symbols.retain(|&(code, _)| texts.iter().all(|text| sequences.holds(text, &[code])));
    let successors = |text: &Vec<u32>| {
        let mut next = vec![NOWHERE; (text.len() + 1) * symbols.len()];
        for (position, &code) in text.iter().enumerate().rev() {
            for (symbol, wanted) in symbols.iter().enumerate() {
                let cell = position * symbols.len() + symbol;
                next[cell] = if sequences.accepts(code, wanted.0) {
                    position as u8 + 1
                } else {
                    next[cell + symbols.len()]
                };
            }
        }
        next
    };
    let mut search = TinySearch {
        next: texts.iter().map(successors).collect(),
        symbols: symbols.len(),
        lengths: HashMap::with_capacity(USUAL_POINTS),
    };
    let length = search.length_after(TinyPoint::default())?;
    let listing =
        Listing { only_first: options.finds_one(), memory: u64::MAX, halt: &Halt::default() };
    let dag = Dag::trace((TinyPoint::default(), 0), length, listing, |depth, points| {
        let edges = points.iter().enumerate().flat_map(|(parent, point)| {
            let search = &search;
            (0..search.symbols).filter_map(move |symbol| {
                Some((parent, symbol as u32, search.child(point, symbol)?))
            })
        });
        Ok(edges.filter(|(_, _, child)| depth + 1 + search.lengths[child] == length).collect())
    });
    // If the check or the ledger objects, the caller's ordinary run decides.
    let matches = |code, symbol: u32| sequences.accepts(code, symbols[symbol as usize].0);
    let check = CodeSequences { sequences: &texts, matches, may_lack: 0 };
    let recorder = Recorder::new(&(), Clock::System);
    let mut ledger = Ledger::new(length, (0..count as u32).collect(), &recorder);
    ledger.raise_to(VerifiedDag::of_codes(&check, dag.ok()?, listing.halt).ok()?).ok()?;
    ledger.confirm(length).ok()?;
    let spellings = symbols.into_iter().map(|symbol| symbol.1).collect();
    let solutions = Solutions::spelt(ledger.best().dag().clone(), spellings, sequences.separator());
    let total = (!options.finds_one()).then(|| solutions.count());
    Some(ledger.outcome(solutions, total, count, true))
}

struct TinySearch {
    /// By sequence, position and symbol, the position after that symbol's next occurrence.
    next: Vec<Vec<u8>>,
    symbols: usize,
    /// The longest string that can follow each point that has been visited.
    lengths: HashMap<TinyPoint, usize>,
}

impl TinySearch {
    fn child(&self, point: &TinyPoint, symbol: usize) -> Option<TinyPoint> {
        let mut child = *point;
        for (position, next) in child.iter_mut().zip(&self.next) {
            *position = next[usize::from(*position) * self.symbols + symbol];
        }
        (!child.contains(&NOWHERE)).then_some(child)
    }

    /// `None` if that takes too many points.
    fn length_after(&mut self, point: TinyPoint) -> Option<usize> {
        if let Some(&length) = self.lengths.get(&point) {
            return Some(length);
        }
        let mut length = 0;
        for symbol in 0..self.symbols {
            if let Some(child) = self.child(&point, symbol) {
                length = length.max(1 + self.length_after(child)?);
            }
        }
        self.lengths.insert(point, length);
        (self.lengths.len() <= MAX_POINTS).then_some(length)
    }
}
