//! RLP-MLCS: the graph that holds each point once, sorted topologically forward and then backward,
//! a subsection at a time with the others on disk.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashMap;
use rayon::prelude::*;

use super::shared::{Point, Shared};
use crate::Error;
use crate::base::parallel;
use crate::method::levels::points;
use crate::method::levels::store::Store;
use crate::solutions::Dag;
use crate::tables::Lane;

/// The points that are expanded side by side.
const POINTS_AT_ONCE: usize = 256;
/// The points in one task of a sort, since one alone is too little work for a thread.
const TASK_POINTS: usize = 64;

/// Points with the length of the longest known path to each.
type Leveled<L> = HashMap<Point<L>, u32>;

pub(super) fn solve<L: Lane>(shared: &mut Shared<L>, step_length: usize) -> Result<Dag, Error> {
    let disk = Store::new(shared.resources.spill_folder.clone(), 0);
    // The ways into the subsections that are still to come. No edge leads back to an earlier one.
    let mut entries = BTreeMap::from([(0, Leveled::from([(shared.origin(), 0)]))]);
    let (mut written, mut length) = (Vec::new(), 0);
    while let Some((number, entry)) = entries.pop_first() {
        let section_of =
            |point: &[L]| point.iter().max().map_or(0, |most| most.get().div_ceil(step_length));
        let waiting = entries.values().map(HashMap::len).sum();
        let section =
            Subsection::build(shared, entry, waiting, |point| section_of(point) == number)?;
        let levels = section.sort_forward(shared)?;
        for (parent, child) in section.ways_out {
            let level = entries.entry(section_of(&child)).or_default().entry(child).or_default();
            *level = (levels[parent as usize] + 1).max(*level);
        }
        levels.iter().for_each(|&level| shared.count(level as usize));
        length = levels.iter().copied().fold(length, u32::max);
        written.push((disk.keep(&section.points.concat())?, disk.keep(&levels)?));
        shared.findings.spilled = disk.spilled();
    }

    let mut keys = Leveled::new();
    for (points, levels) in written.iter().rev() {
        let (mut point_buffer, mut level_buffer) = (Vec::new(), Vec::new());
        let points = disk.read(points, &mut point_buffer)?.chunks_exact(shared.core.width());
        sort_backward(
            shared,
            disk.read(levels, &mut level_buffer)?.iter().copied().zip(points).collect(),
            length,
            &mut keys,
        )?;
    }
    points::trace(&shared.next, length as usize, shared.listing(), |level, children| {
        Ok(children
            .chunks_exact(shared.core.width())
            .map(|child| keys.get(child) == Some(&(level as u32)))
            .collect())
    })
}

/// Adds a subsection's key points, a level at a time from its deepest.
fn sort_backward<L: Lane>(
    shared: &Shared<L>,
    mut points: Vec<(u32, &[L])>,
    length: u32,
    keys: &mut Leveled<L>,
) -> Result<(), Error> {
    points.par_sort_unstable_by_key(|point| std::cmp::Reverse(point.0));
    for level in points.chunk_by(|a, b| a.0 == b.0) {
        shared.allow(keys.len() + points.len(), 0)?;
        let is_key = |&&(level, point): &&(u32, &[L])| {
            level == length
                || shared.successors(point).any(|(_, child)| keys.get(&child) == Some(&(level + 1)))
        };
        let keys_of = |points: &[(u32, &[L])]| {
            Vec::from_iter(
                points.iter().filter(is_key).map(|&(level, point)| (point.into(), level)),
            )
        };
        let found = parallel::each(level.chunks(TASK_POINTS)).map(keys_of);
        keys.extend(found.into_iter().flatten());
    }
    Ok(())
}

struct Subsection<L> {
    points: Vec<Point<L>>,
    /// The level with which each point was entered from an earlier subsection, or 0.
    entry_levels: Vec<u32>,
    successors: Vec<Vec<u32>>,
    /// The edges into later subsections.
    ways_out: Vec<(u32, Point<L>)>,
}

impl<L: Lane> Subsection<L> {
    /// The subgraph of the most promising entry comes first. It holds most of the points, and the
    /// other entries then reuse them.
    fn build(
        shared: &Shared<L>,
        entry: Leveled<L>,
        waiting: usize,
        is_inside: impl Fn(&[L]) -> bool,
    ) -> Result<Self, Error> {
        let mut roots: Vec<_> = entry.iter().collect();
        roots.sort_by_cached_key(|&(point, &level)| {
            (std::cmp::Reverse(level), point.iter().map(|p| p.get()).sum::<usize>())
        });
        let mut section = Self {
            points: Vec::new(),
            entry_levels: Vec::new(),
            successors: Vec::new(),
            ways_out: Vec::new(),
        };
        let mut ids = HashMap::new();
        let mut id_of = |section: &mut Self, point: Point<L>| {
            *ids.entry(point).or_insert_with_key(|point| {
                section.entry_levels.push(entry.get(point).copied().unwrap_or(0));
                section.points.push(point.clone());
                section.points.len() as u32 - 1
            })
        };
        for roots in <[_; 2]>::from(roots.split_at(1)) {
            roots.iter().for_each(|root| _ = id_of(&mut section, root.0.clone()));
            while section.successors.len() < section.points.len() {
                shared.allow(
                    waiting + entry.len() + 2 * section.points.len() + section.ways_out.len(),
                    0,
                )?;
                let next = section.points[section.successors.len()..].iter().take(POINTS_AT_ONCE);
                for children in
                    parallel::each(next).map(|point| shared.successors(point).collect::<Vec<_>>())
                {
                    let (inside, outside): (Vec<_>, Vec<_>) =
                        children.into_iter().partition(|child| is_inside(&child.1));
                    let parent = section.successors.len() as u32;
                    section.ways_out.extend(outside.into_iter().map(|child| (parent, child.1)));
                    let inside =
                        inside.into_iter().map(|child| id_of(&mut section, child.1)).collect();
                    section.successors.push(inside);
                }
            }
        }
        Ok(section)
    }

    /// Each point's level, by removing the points with no way in, round after round.
    fn sort_forward(&self, shared: &Shared<L>) -> Result<Vec<u32>, Error> {
        let levels: Vec<AtomicU32> =
            self.entry_levels.iter().copied().map(AtomicU32::new).collect();
        let in_degrees: Vec<AtomicU32> = self.points.iter().map(|_| AtomicU32::new(0)).collect();
        parallel::each(self.successors.chunks(TASK_POINTS)).for_each(|some| {
            some.iter()
                .flatten()
                .for_each(|&child| _ = in_degrees[child as usize].fetch_add(1, Relaxed))
        });
        let mut sources: Vec<usize> =
            (0..levels.len()).filter(|&node| in_degrees[node].load(Relaxed) == 0).collect();
        while !sources.is_empty() {
            shared.halt.check()?;
            let remove = |nodes: &[usize]| {
                let edges = nodes.iter().flat_map(|&node| {
                    self.successors[node].iter().map(move |&child| (node, child as usize))
                });
                Vec::from_iter(edges.filter_map(|(node, child)| {
                    levels[child].fetch_max(levels[node].load(Relaxed) + 1, Relaxed);
                    (in_degrees[child].fetch_sub(1, Relaxed) == 1).then_some(child)
                }))
            };
            sources = parallel::each(sources.chunks(TASK_POINTS)).map(remove).concat();
        }
        Ok(levels.into_iter().map(AtomicU32::into_inner).collect())
    }
}
