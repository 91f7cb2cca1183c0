//! Recognises the format of a file, and parses its records.

mod alignments;
mod content;
mod dates;
mod detect;
mod events;
mod fastq;
mod flat;
mod foreign;
pub(crate) mod parse;
mod phylip;
mod reads;
pub(crate) mod sniff;
mod table;
mod xes;
