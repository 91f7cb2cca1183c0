//! The numbers that a descent's points and edges are made of.

/// One position of one sequence: the number of its record's first line, times [`SCALE`].
pub(crate) type State = u32;

/// Makes a state an offset that one x86 address can scale.
pub(super) const SCALE: usize = 8;

/// The state past the end of any sequence. Its record is all zero.
pub(super) const DEAD: State = 0;

/// A way on from a point: the point's index in its block, and a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Edge(u32);

impl Edge {
    pub fn from_point(point: usize) -> Self {
        Self((point as u32) << 8)
    }

    pub fn point(self) -> usize {
        (self.0 >> 8) as usize
    }

    pub fn step(self) -> u8 {
        self.0 as u8
    }
}
