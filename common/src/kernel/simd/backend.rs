//! Chooses an instruction set at run time.

use std::fmt;
use std::str::FromStr;

use super::portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
use crate::kernel::Kernel;

/// An instruction set that this processor supports.
///
/// ```
/// use mlcs_common::Backend;
///
/// assert_eq!(Backend::best(), Backend::supported()[0]);
/// assert_eq!("portable".parse::<Backend>().unwrap().name(), "portable");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(InstructionSet);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    Portable(portable::Portable),
}

impl Backend {
    /// The backends that run here, fastest first.
    pub fn supported() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(InstructionSet::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(InstructionSet::Avx2),
            Some(InstructionSet::Portable(portable::Portable::detect())),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }

    /// The fastest backend that runs here.
    pub fn best() -> Self {
        Self::supported()[0]
    }

    /// `avx512`, `avx2` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(_) => "avx2",
            InstructionSet::Portable(_) => "portable",
        }
    }

    /// Whether a byte shuffle is one instruction, without which batches do not pay.
    pub(crate) fn shuffles_bytes(self) -> bool {
        !matches!(self.0, InstructionSet::Portable(simd) if !simd.shuffles_bytes())
    }

    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(simd) => simd.run(kernel),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(simd) => simd.run(kernel),
            InstructionSet::Portable(simd) => simd.run(kernel),
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Backend {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let supported = Self::supported();
        let found = supported.iter().find(|backend| backend.name() == name || name == "auto");
        found.copied().ok_or_else(|| {
            let names: Vec<_> = supported.iter().map(|backend| backend.name()).collect();
            format!("this processor runs only these backends: auto, {}", names.join(", "))
        })
    }
}
