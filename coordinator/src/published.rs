//! The flags of the published algorithms.

use std::num::NonZeroUsize;

use mlcs_common::Algorithm;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Name {
    Auto,
    Best,
    Mini,
    Quick,
    Rlp,
    Leveled,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Published algorithms")]
pub(crate) struct PublishedArgs {
    /// Run an algorithm from the literature instead of this solver's own
    #[arg(long, value_enum, default_value = "auto", conflicts_with = "strategy")]
    algorithm: Name,
    /// best: the width of the beam
    #[arg(long, value_name = "N", default_value = "100")]
    theta: NonZeroUsize,
    /// mini: the width of the first beam, t
    #[arg(long, value_name = "N", default_value = "100")]
    mini_t: NonZeroUsize,
    /// mini: how much wider each next beam is
    #[arg(long, value_name = "N", default_value = "100")]
    mu: NonZeroUsize,
    /// mini: how many beams in a row may fail to improve
    #[arg(long, value_name = "N", default_value = "1")]
    tau: NonZeroUsize,
    /// mini: the sequences that the count and pair bounds use
    #[arg(long, value_name = "N", default_value = "100")]
    delta: NonZeroUsize,
    /// rlp: the positions in a subsection
    #[arg(long, value_name = "N", default_value = "100")]
    step_length: NonZeroUsize,
}

impl PublishedArgs {
    pub fn algorithm(&self) -> Option<Algorithm> {
        Some(match self.algorithm {
            Name::Auto => return None,
            Name::Best => Algorithm::Best { theta: self.theta.get() },
            Name::Mini => Algorithm::Mini {
                t: self.mini_t.get(),
                mu: self.mu.get(),
                tau: self.tau.get(),
                delta: self.delta.get(),
            },
            Name::Quick => Algorithm::Quick,
            Name::Rlp => Algorithm::Rlp { step_length: self.step_length.get() },
            Name::Leveled => Algorithm::Leveled,
        })
    }
}
