//! The integer types that hold positions.

use std::fmt::Debug;
use std::hash::Hash;

use serde::{Deserialize, Serialize};

use super::Simd;

/// The width of the integers that hold a point's positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lanes {
    /// For sequences of up to 254 symbols.
    U8,
    /// For sequences of up to 65,534 symbols.
    U16,
    /// For longer sequences.
    U32,
}

impl Lanes {
    /// The narrowest lanes that hold every position of a sequence, and one past its end.
    pub fn fitting(length: usize) -> Self {
        match length {
            ..=254 => Self::U8,
            255..=65_534 => Self::U16,
            _ => Self::U32,
        }
    }

    /// 1, 2 or 4.
    pub fn bytes(self) -> usize {
        1 << self as usize
    }
}

/// Evaluates `$body` with `$lane` naming the integer type of a [`Lanes`] value.
macro_rules! with_lanes {
    ($lanes:expr, $lane:ident => $body:expr) => {
        match $lanes {
            $crate::kernel::Lanes::U8 => {
                type $lane = u8;
                $body
            }
            $crate::kernel::Lanes::U16 => {
                type $lane = u16;
                $body
            }
            $crate::kernel::Lanes::U32 => {
                type $lane = u32;
                $body
            }
        }
    };
}
pub(crate) use with_lanes;

pub(crate) trait Lane: bytemuck::Pod + Debug + Ord + Hash + Send + Sync {
    const MAX: Self;
    /// The lanes in a vector.
    const COUNT: usize = 64 / size_of::<Self>();

    fn new(value: usize) -> Self;
    fn get(self) -> usize;
    /// The lanes of `vector` that are at most `self`.
    fn covers<S: Simd>(self, simd: S, vector: S::Vector) -> u64;
}

macro_rules! lane {
    ($type:ty, $at_most:ident) => {
        impl Lane for $type {
            const MAX: Self = <$type>::MAX;

            #[inline(always)]
            fn new(value: usize) -> Self {
                debug_assert!(value <= <$type>::MAX as usize);
                value as Self
            }

            #[inline(always)]
            fn get(self) -> usize {
                self as usize
            }

            #[inline(always)]
            fn covers<S: Simd>(self, simd: S, vector: S::Vector) -> u64 {
                simd.$at_most(vector, bytemuck::cast([self; Self::COUNT]))
            }
        }
    };
}
lane!(u8, at_most_u8);
lane!(u16, at_most_u16);
lane!(u32, at_most_u32);
