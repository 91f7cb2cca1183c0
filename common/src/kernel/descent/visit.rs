//! The descent's innermost loop: move a point by a step, and find which steps can follow.

use std::marker::PhantomData;

use super::lookahead::{Layout, Lookahead};
use super::state::{SCALE, State};
use crate::kernel::{Line, Simd};

/// A wide point is given up, if it has no live step, after every so many sequences.
const EARLY_EXIT: usize = 32;

/// Collects the edges of a block's points, each as the point's index times 256 plus a step.
pub(super) struct Edges<'a> {
    /// With room for 16 more than are kept.
    pub edges: &'a mut [u32],
    pub count: usize,
    pub points: usize,
}

impl Edges<'_> {
    /// Adds the edges with steps `first_step + i` for each bit `i` of `live`, without a branch.
    #[inline(always)]
    fn push<S: Simd>(&mut self, simd: S, first_step: usize, live: u16) {
        const LANES: [u32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let all = simd.or(simd.splat((self.points << 8 | first_step) as u32), simd.load(&LANES));
        simd.compress_u32(all, live, self.edges[self.count..].first_chunk_mut().expect("reserved"));
        self.count += live.count_ones() as usize;
    }
}

/// Reads a table's records without bounds checks.
#[derive(Clone, Copy)]
pub(super) struct Reader<'t, S> {
    simd: S,
    lines: *const Line,
    layout: Layout,
    bound_lines: usize,
    /// The symbols that must follow a point, capped so that a saturated count never prunes.
    need: u8,
    table: PhantomData<&'t Lookahead>,
}

impl<'t, S: Simd> Reader<'t, S> {
    /// `layout` is the table's own, passed as a constant so that tests of it compile away.
    #[inline(always)]
    pub fn new(simd: S, table: &'t Lookahead, layout: Layout, need: usize) -> Self {
        assert_eq!(layout, table.layout);
        // With nothing needed, the lanes past the table's last step would pass as edges too, and
        // following one would read outside its record.
        assert!(need > 0, "a point must need at least one more symbol");
        let need = need.min(if layout == Layout::Compact { 128 } else { 255 }) as u8;
        Self {
            simd,
            lines: table.lines.as_ptr(),
            layout,
            bound_lines: table.bound_lines,
            need,
            table: PhantomData,
        }
    }

    /// A line of a state's record.
    ///
    /// # Safety
    /// `state` must be a state of the table, and `line` a line of a record.
    #[inline(always)]
    unsafe fn line(self, state: State, line: usize) -> &'t Line {
        // SAFETY: the caller's promise puts the address on a line of the table.
        unsafe { &*self.lines.add(line).byte_add(64 / SCALE * state as usize) }
    }

    /// The state after a step, which by the table's invariant is a state of the table too.
    ///
    /// # Safety
    /// `state` must be a state of the table, and `step` one of its steps.
    #[inline(always)]
    unsafe fn next(self, state: State, step: usize) -> State {
        // SAFETY: the caller's promise puts the address among the record's next states.
        unsafe {
            if self.layout == Layout::Compact {
                let next = self.lines.cast::<u16>().add(16 + step);
                State::from(next.byte_add(64 / SCALE * state as usize).read()) * SCALE as State
            } else {
                self.lines
                    .add(self.bound_lines)
                    .cast::<State>()
                    .add(step)
                    .byte_add(64 / SCALE * state as usize)
                    .read()
            }
        }
    }

    /// Writes to `to` the point after `step`, or the point itself, and adds its edges to `out`.
    /// The point is counted, and `to` is whole, only if it has any.
    ///
    /// # Safety
    /// `from` must be states of the table, and `step` one of its steps.
    #[inline(always)]
    pub unsafe fn visit(self, from: &[State], step: Option<u8>, to: &mut [State], out: &mut Edges) {
        let (simd, to) = (self.simd, &mut to[..from.len()]);
        let (mut bytes, mut nibbles) = (simd.splat(u32::MAX), simd.full_nibbles());
        macro_rules! dimension {
            ($from:expr, $to:expr) => {
                // SAFETY: the caller's promise, which `next` passes on to its result.
                let line = unsafe {
                    $to = if let Some(step) = step { self.next($from, step.into()) } else { $from };
                    self.line($to, 0)
                };
                if self.layout == Layout::Compact {
                    nibbles = simd.min_nibbles(nibbles, &line.0.as_chunks().0[0]);
                } else {
                    bytes = simd.min_u8(bytes, simd.load_line(line));
                }
            };
        }
        // After a step of two, `need - 2` symbols must follow, and a live sum has one extra.
        macro_rules! live_steps {
            () => {
                match self.layout {
                    Layout::Compact => simd.nibble_sums_reach(nibbles, self.need - 1),
                    Layout::Double => simd
                        .at_most_u32(simd.splat(u32::from(self.need) - 1), simd.sum_quads(bytes))
                        as u16,
                    Layout::Single => u16::MAX,
                }
            };
        }
        let ((from_quads, from_rest), (to_quads, to_rest)) =
            (from.as_chunks::<4>(), to.as_chunks_mut::<4>());
        let mut done = 0;
        loop {
            let end = from_quads.len().min(done + EARLY_EXIT / 4);
            for (from, to) in from_quads[done..end].iter().zip(&mut to_quads[done..end]) {
                for lane in 0..4 {
                    dimension!(from[lane], to[lane]);
                }
            }
            done = end;
            if done == from_quads.len() {
                break;
            } else if live_steps!() == 0 {
                return;
            }
        }
        for (from, to) in from_rest.iter().zip(to_rest) {
            dimension!(*from, *to);
        }

        let before = out.count;
        match self.layout {
            Layout::Compact | Layout::Double => out.push(simd, 0, live_steps!()),
            Layout::Single => {
                let mut letters = 0;
                for line in 0..self.bound_lines {
                    if line > 0 {
                        bytes = simd.splat(u32::MAX);
                        for &state in &*to {
                            // SAFETY: `to` now holds states of the table, and `line` is a line of bounds.
                            bytes = simd
                                .min_u8(bytes, simd.load_line(unsafe { self.line(state, line) }));
                        }
                    }
                    letters += simd.to_line(bytes).0[..32]
                        .iter()
                        .map(|&count| u32::from(count))
                        .sum::<u32>();
                    let live = simd
                        .at_most_u8(simd.splat(u32::from(self.need) * 0x0101_0101), bytes)
                        >> 32;
                    out.push(simd, 32 * line, live as u16);
                    out.push(simd, 32 * line + 16, (live >> 16) as u16);
                }
                out.count = if letters < self.need.into() { before } else { out.count };
            }
        }
        out.points += usize::from(out.count > before);
    }
}
