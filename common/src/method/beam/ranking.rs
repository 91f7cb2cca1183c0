//! The two ways in which a beam scores its points, each as a sum over their positions.

use rayon::iter::Either;

use super::aligned::AlignedRanking;
use super::guide::Chances;
use crate::tables::Lane;

pub(super) enum BeamRanking {
    Unrelated(Chances),
    Related(AlignedRanking),
}

impl BeamRanking {
    /// The length that a level is scored for, given its best point and the symbols of a step.
    pub fn horizon<L: Lane>(&self, point: &[L], stride: usize) -> f32 {
        match self {
            Self::Unrelated(chances) => chances.horizon(point, stride),
            Self::Related(aligned) => aligned.horizon(point),
        }
    }

    /// What each position adds to the score. Always below zero.
    #[inline]
    pub fn of_dimension(&self, dimension: usize, horizon: f32) -> impl Fn(usize) -> f32 {
        let score = match self {
            Self::Unrelated(chances) => Either::Left(chances.of_dimension(dimension, horizon)),
            Self::Related(aligned) => Either::Right(aligned.of_dimension(dimension, horizon)),
        };
        move |position| match &score {
            Either::Left(chance) => chance(position),
            Either::Right(weight) => weight(position),
        }
    }
}
