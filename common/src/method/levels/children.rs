//! Expands points for the levels and dominance searches, with one lane for each symbol.

use super::bounds::{Bounds, Children};
use crate::kernel::{Kernel, Simd};
use crate::tables::{Lane, Successors};

/// Appends to `out` the children of `points` that can begin `need` more symbols of a longest
/// common subsequence. Returns how many children the points have before pruning.
pub(crate) struct Expand<'a, L> {
    pub next: &'a Successors<L>,
    /// Without them, only the letters that are left prune.
    pub bounds: Option<&'a Bounds>,
    pub points: &'a [L],
    /// The symbols that must follow each of `points`: at least 1.
    pub need: usize,
    pub out: &'a mut Vec<L>,
}

impl<L: Lane> Kernel for Expand<'_, L> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u64 {
        let Self { next, bounds, points, need, out } = self;
        let (width, symbols) = (next.width(), next.symbols());
        let mut rows: Vec<&[L]> = Vec::with_capacity(width);
        let mut children = Children::new();
        let mut made = 0;
        for (parent, point) in points.chunks_exact(width).enumerate() {
            rows.clear();
            rows.extend(
                point.iter().enumerate().map(|(dimension, p)| next.padded_row(dimension, p.get())),
            );
            for first in (0..symbols).step_by(L::COUNT) {
                let mut live = lanes_below((symbols - first).min(L::COUNT));
                let mut roomy = live;
                for (row, &length) in rows.iter().zip(next.lengths()) {
                    let row = simd.load(&row[first..]);
                    live &= simd.at_most(row, L::new(length));
                    roomy &= simd.at_most(row, L::new((length + 1).saturating_sub(need)));
                }
                made += u64::from(live.count_ones());
                while roomy != 0 {
                    let symbol = first + roomy.trailing_zeros() as usize;
                    roomy &= roomy - 1;
                    if !skips_a_match(simd, &rows, symbol, symbols) {
                        children.kept.push((children.points.len() as u32, parent as u32));
                        children.points.extend(rows.iter().map(|row| row[symbol]));
                    }
                }
            }
        }
        if let Some(bounds) = bounds {
            bounds.prune(&mut children, points, need - 1);
        }
        for &(start, _) in &children.kept {
            out.extend_from_slice(&children.points[start as usize..][..width]);
        }
        made
    }
}

/// For each of some points, whether the bounds show that `need` symbols cannot follow it.
pub(crate) struct Prune<'a, L> {
    pub bounds: &'a Bounds,
    pub points: &'a [L],
    pub width: usize,
    pub need: usize,
}

impl<L: Lane> Kernel for Prune<'_, L> {
    type Output = Vec<bool>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Vec<bool> {
        let Self { bounds, points, width, need } = self;
        let (mut children, count) = (Children::new(), points.len() / width);
        children.points.extend_from_slice(points);
        children.kept.extend((0..count as u32).map(|index| (index * width as u32, index)));
        bounds.prune(&mut children, points, need);
        let mut pruned = vec![true; count];
        children.kept.iter().for_each(|&(_, index)| pruned[index as usize] = false);
        pruned
    }
}

#[inline(always)]
fn lanes_below(count: usize) -> u64 {
    u64::MAX >> 64usize.saturating_sub(count)
}

/// Whether another symbol comes before `symbol` in every sequence. Taking both then reaches the
/// same child with a longer string, so no longest string takes `symbol` at once.
#[inline(always)]
fn skips_a_match<S: Simd, L: Lane>(simd: S, rows: &[&[L]], symbol: usize, symbols: usize) -> bool {
    let mut found = 0;
    for first in (0..symbols).step_by(L::COUNT) {
        let mut earlier = lanes_below(symbols - first);
        for row in rows {
            earlier &= simd.at_most(simd.load(&row[first..]), L::new(row[symbol].get() - 1));
        }
        found |= earlier;
    }
    found != 0
}
