//! Follows pieces of strings through a tile, stage by stage. Each stage starts in every lane from
//! the latest end of any piece of the stage before.

use super::embed::{Band, GROUP, Mask, Tile, TrieNode, follow_node, keep_rows, take_rows};
use crate::kernel::{Kernel, Line, Simd};

/// Finds the lanes that lack some string which is made of one piece from each stage.
pub(crate) struct FilterTile<'a> {
    pub tile: &'a Tile,
    /// The trie of each stage's pieces, and the greatest height of a node in any.
    pub stages: &'a [&'a [TrieNode]],
    pub height: usize,
}

impl Kernel for FilterTile<'_> {
    type Output = Mask;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Mask {
        let groups = self.tile.groups();
        let mut rows = take_rows((self.height + 2) * groups);
        let (latest, reached) = rows.split_at_mut(groups);
        let (mut bands, mut held) = (vec![Band::default(); self.height + 1], simd.splat(u32::MAX));
        for (stage, nodes) in (1..).zip(self.stages) {
            let (is_last, mut ends) = (stage == self.stages.len(), Band::default());
            latest.fill([Line([u8::MAX; 64]); GROUP]);
            for node in *nodes {
                let height = node.height as usize;
                let (above, own) =
                    reached[(height - 1) * groups..][..2 * groups].split_at_mut(groups);
                let kept = (node.left > 0 || !is_last).then_some(&mut *own);
                let (arrived, band) =
                    follow_node(simd, self.tile, node, (above, bands[height - 1]), kept);
                (held, bands[height]) = (simd.and(held, arrived), band);
                if node.left == 0 && !is_last {
                    ends = Band { start: ends.start.max(band.start), end: ends.end.max(band.end) };
                    let range = ends.start.min(band.end)..band.end;
                    let own = own[range.clone()].as_flattened();
                    for (latest, own) in latest[range].as_flattened_mut().iter_mut().zip(own) {
                        *latest =
                            simd.to_line(simd.and(simd.load_line(latest), simd.load_line(own)));
                    }
                }
            }
            reached[..groups].copy_from_slice(latest);
            bands[0] = ends;
        }
        keep_rows(rows);
        self.tile.lacking(bytemuck::cast(held))
    }
}
