//! The integer types that hold positions.

use std::fmt::Debug;
use std::hash::Hash;

use serde::{Deserialize, Serialize};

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
            $crate::tables::Lanes::U8 => {
                type $lane = u8;
                $body
            }
            $crate::tables::Lanes::U16 => {
                type $lane = u16;
                $body
            }
            $crate::tables::Lanes::U32 => {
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
}

macro_rules! lane {
    ($type:ty) => {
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
        }
    };
}
lane!(u8);
lane!(u16);
lane!(u32);
