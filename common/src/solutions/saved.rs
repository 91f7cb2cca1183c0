//! Solutions as bytes, which Python pickles. Every later release must read them.

use super::{AnyDag, Dag, Solutions};
use crate::Error;
use crate::base::codec;

/// Format 1 follows this with, in bincode: the text of each symbol, the separator, whether symbols take
/// four bytes, and the parts of the DAG.
const FORMAT: &[u8] = b"MLCSDAG1";

impl Solutions {
    /// All solutions in about the size of their DAG, however many they are.
    pub fn to_bytes(&self) -> Vec<u8> {
        let texts = (Vec::from_iter(self.spellings.iter()), &self.separator);
        let body = match &self.dag {
            AnyDag::Narrow(dag) => codec::encode(&(texts, false, dag.parts())),
            AnyDag::Wide(dag) => codec::encode(&(texts, true, dag.parts())),
        };
        [FORMAT, &body].concat()
    }

    /// The reverse of [`Self::to_bytes`].
    ///
    /// ```
    /// use mlcs_common::{Options, Sequences, Solutions, solve};
    ///
    /// let sequences = Sequences::from_strings(&["ACTAGTGC", "TGCTAGCA", "CATGCGAT"])?;
    /// let bytes = solve(&sequences, &Options::default())?.solutions.to_bytes();
    /// assert_eq!(Vec::from_iter(&Solutions::from_bytes(&bytes)?), ["CAGC", "CTGC"]);
    /// assert!((0..bytes.len()).all(|end| Solutions::from_bytes(&bytes[..end]).is_err()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let read = || {
            let body = bytes.strip_prefix(FORMAT)?;
            let ((spellings, separator, is_wide), used): ((Vec<&str>, &str, bool), _) =
                bincode::serde::borrow_decode_from_slice(body, bincode::config::standard()).ok()?;
            let (parts, symbols) = (&body[used..], spellings.len());
            let dag = match is_wide {
                false => AnyDag::Narrow(Dag::of_parts(codec::decode(parts).ok()?, symbols)?),
                true => AnyDag::Wide(Dag::of_parts(codec::decode(parts).ok()?, symbols)?),
            };
            Some(Self {
                dag,
                spellings: spellings.into_iter().collect(),
                separator: separator.to_owned().into(),
            })
        };
        read().ok_or_else(|| {
            Error::Invalid("these saved solutions are damaged, or of a later release".into())
        })
    }
}
