//! Tells which sequences are likely to lack a solution, and which are certain to.

use crate::Error;
use crate::base::parallel;
use crate::input::SequenceId;
use crate::method::pair::{TwoSequences, pairwise};
use crate::search::Context;
use crate::tables::Alphabet;

/// Long sequences, and up to this many short ones, are ranked by what they share with some pivots.
const MAX_SHORT_RANKED: usize = 256;
/// Several pivots are used, so that one which is itself an outlier does little harm.
const PIVOTS: usize = 5;
/// The sequences of up to [`BATCH_LENGTH`] symbols that are unpacked at once, which bounds their
/// memory.
const BATCH: usize = 1024;
/// Strings are counted in at most this many sequences, since each takes a table of its own.
const MAX_COUNTED: usize = 256;
/// Of longer sequences, fewer are unpacked at once.
const BATCH_LENGTH: usize = 256;
/// A few more are counted than may lack a solution, since the ranking is rough.
const SPARE_COUNTED: usize = 4;
/// For the same reason, this many more are looked at for their length.
const SPARE_SUSPECTS: usize = 64;

/// All sequences, those most likely to lack a solution first.
pub(super) fn worst_first(context: &mut Context) -> Result<Vec<SequenceId>, Error> {
    if !context.beams.ranking.is_empty() {
        return Ok(context.beams.ranking.clone());
    }
    let Context { corpus, halt, resources, thresholds, .. } = *context;
    let ids = corpus.first(usize::MAX);
    if context.ledger.upper() <= thresholds.max_descent_length && ids.len() > MAX_SHORT_RANKED {
        return Ok(ids);
    }
    let kept = &ids[context.may_lack()..];
    let step = kept.len().div_ceil(PIVOTS);
    let pivots =
        corpus.fetch(&Vec::from_iter(kept.iter().copied().skip(step / 2).step_by(step)))?;
    let memory = resources.memory / 2 / rayon::current_num_threads() as u64;
    let shared = |&id: &SequenceId| {
        let core = corpus.fetch(&[id])?;
        let length = |pivot: &Vec<u8>| {
            let pair = TwoSequences { a: pivot, ..TwoSequences::of(&core, resources.backend) };
            pairwise::common(pair, (memory, 0), halt).map(|string| string.len())
        };
        Ok((pivots.sequences().iter().map(length).sum::<Result<usize, _>>()?, id))
    };
    let mut ranked = parallel::each(&ids).try_map::<_, Error>(shared)?;
    ranked.sort_by_key(|entry| entry.0);
    context.beams.ranking = ranked.into_iter().map(|entry| entry.1).collect();
    Ok(context.beams.ranking.clone())
}

/// The sequences by what they can hold of the lower bound's length.
pub(super) struct Division {
    /// They are too short.
    pub hopeless: Vec<SequenceId>,
    /// They hold so few strings that each is best searched alone.
    pub poor: Vec<SequenceId>,
    /// The worst first.
    pub rest: Vec<SequenceId>,
    /// How many of the rest may lack a string that all the others lack.
    pub may_lack: usize,
}

impl Division {
    /// A poor sequence holds at most `few` strings.
    pub fn new(context: &mut Context, few: f64) -> Result<Self, Error> {
        let (mut rest, mut may_lack, length) =
            (worst_first(context)?, context.may_lack(), context.ledger.lower());
        let (mut hopeless, mut poor, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        let suspects = rest.len().min(2 * may_lack + SPARE_SUSPECTS);
        for ids in
            rest[..suspects].chunks((BATCH * BATCH_LENGTH / context.ledger.upper()).clamp(1, BATCH))
        {
            context.halt.check()?;
            let core = context.corpus.fetch(ids)?;
            for (&id, codes) in ids.iter().zip(core.sequences()) {
                let is_counted = few > 0.0
                    && poor.len() + kept.len() < MAX_COUNTED.min(may_lack + SPARE_COUNTED);
                match codes.len() < length {
                    true => hopeless.push(id),
                    false if is_counted && strings(core.alphabet(), codes, length) <= few => {
                        poor.push(id)
                    }
                    false => kept.push(id),
                }
            }
        }
        may_lack = may_lack
            .checked_sub(hopeless.len())
            .ok_or(Error::Internal("too few sequences are as long as the lower bound"))?;
        let surplus = poor.split_off(poor.len().min(may_lack));
        rest.splice(..suspects, surplus.into_iter().chain(kept));
        Ok(Self { may_lack: may_lack - poor.len(), hopeless, poor, rest })
    }
}

/// The distinct strings of one length that a sequence holds.
fn strings(alphabet: &Alphabet, codes: &[u8], length: usize) -> f64 {
    // By length, and by last symbol and length.
    let (mut all, mut ending) =
        (vec![0.0; length + 1], vec![vec![0.0; length + 1]; alphabet.size()]);
    all[0] = 1.0;
    for &code in codes {
        for length in (1..=length).rev() {
            for &symbol in alphabet.members(code) {
                let shorter: f64 = all[length - 1];
                all[length] +=
                    shorter - std::mem::replace(&mut ending[usize::from(symbol)][length], shorter);
            }
        }
    }
    all[length]
}
