//! Passes rows over the profiles of all sequences, in tiles that run side by side.
//!
//! A tile needs the one above it and the one to its left, so those of one anti-diagonal are independent.

use std::ops::Range;

use super::StretchSizes;
use super::advance::{Border, CappedRows, ProfileRunner, ProfileTask, ProfileTasks, rows_in};
use super::profile::Profile;
use crate::Error;
use crate::tables::Core;

/// The rows of a tile, and their parts.
struct TileRows {
    range: Range<usize>,
    parts: Vec<CappedRows>,
}

/// One sequence's profile, up to the position `end`.
struct TiledProfile {
    /// The profile of each column of tiles, with how many of those it has passed.
    columns: Vec<(Profile, usize)>,
    /// For each row of tiles, the border after the last that has run.
    borders: Vec<Border>,
    /// What is left of the profile after those columns, which has no strips.
    rest: Profile,
    end: usize,
}

/// A profile up to a position, and whether the bound rises before its first column at each row.
pub(super) struct BorderedProfile {
    pub profile: Profile,
    pub end: usize,
    pub grows: Vec<bool>,
}

pub(super) struct Wavefront {
    codes: Vec<u8>,
    rows: Vec<TileRows>,
    profiles: Vec<TiledProfile>,
}

impl Wavefront {
    /// Is to pass the rows `codes`, in `parts`, over a profile of each sequence.
    pub fn new(
        (codes, parts): (Vec<u8>, Vec<CappedRows>),
        profiles: impl Iterator<Item = BorderedProfile>,
        sizes: &StretchSizes,
    ) -> Self {
        let mut rows = Vec::<TileRows>::new();
        for part in parts {
            let start = rows.last().map_or(0, |last| last.range.end);
            match rows.last_mut().filter(|last| rows_in(&last.parts) + part.0 <= sizes.tile.0) {
                Some(last) => {
                    last.range.end += part.0;
                    last.parts.push(part);
                }
                None => rows.push(TileRows { range: start..start + part.0, parts: vec![part] }),
            }
        }
        let tile = |BorderedProfile { profile: mut rest, end, grows }| {
            rest.extend_to(end);
            let count = rest.strips().div_ceil(sizes.tile.1);
            let even = |left: usize| (rest.take_strips(rest.strips().div_ceil(left)), 0);
            let border =
                |own: &TileRows| Border::new(grows[own.range.clone()].into(), own.parts.len());
            let columns = (1..=count).rev().map(even).collect();
            TiledProfile { columns, borders: rows.iter().map(border).collect(), rest, end }
        };
        Self { codes, profiles: profiles.map(tile).collect(), rows }
    }

    /// The tiles that can run, each as its sequence, column and row.
    fn ready(&self) -> Vec<(usize, usize, usize)> {
        let mut tiles = Vec::new();
        for (sequence, TiledProfile { columns, .. }) in self.profiles.iter().enumerate() {
            let mut known = self.rows.len();
            for (column, &(_, row)) in columns.iter().enumerate() {
                tiles.extend((row < known).then_some((sequence, column, row)));
                known = row;
            }
        }
        tiles
    }

    /// Runs the tiles that can run, and says whether all have. After cancellation it can go on.
    pub fn step(&mut self, core: &Core, run: ProfileRunner) -> Result<bool, Error> {
        let Self { codes, rows, profiles } = &*self;
        let columns_of =
            |sequence: usize, TiledProfile { columns, end, .. }: &TiledProfile, at: usize| {
                columns[at].0.columns(&core.sequences()[sequence][..*end])
            };
        let cells = |&(sequence, column, row): &(usize, usize, usize)| {
            columns_of(sequence, &profiles[sequence], column).len() * rows[row].range.len()
        };
        let mut tiles = self.ready();
        // The largest go first, so that all threads end together.
        tiles.sort_by_key(|tile| std::cmp::Reverse(cells(tile)));
        let task = |index: usize| {
            let (sequence, column, row) = tiles[index];
            let (own, TileRows { range, parts }) = (&profiles[sequence], &rows[row]);
            let codes = [&codes[range.clone()], columns_of(sequence, own, column)].map(Vec::from);
            let start = (own.columns[column].0.clone(), own.borders[row].clone());
            ProfileTask::new(start, core.alphabet(), codes, parts.clone())
        };
        let cells = tiles.iter().map(cells).sum::<usize>() as f64;
        let reports = run(ProfileTasks { count: tiles.len(), cells, task: &task })?;
        for (&(sequence, column, row), report) in tiles.iter().zip(reports) {
            let Some(report) = report.filter(|report| report.is_complete) else { continue };
            let own = &mut self.profiles[sequence];
            let columns = columns_of(sequence, own, column).len();
            report.confirm(&own.columns[column].0, columns, &self.rows[row].parts)?;
            (own.columns[column], own.borders[row]) = ((report.profile, row + 1), report.border);
        }
        Ok(self.ready().is_empty())
    }

    /// The profiles after all rows, each with the border after its last column.
    pub fn finish(self) -> impl Iterator<Item = BorderedProfile> {
        self.profiles.into_iter().map(
            |TiledProfile { columns, borders, rest: mut profile, end }| {
                columns.into_iter().rev().for_each(|(first, _)| profile.put_back(first));
                let grows = borders.into_iter().flat_map(|border| border.grows).collect();
                BorderedProfile { profile, end, grows }
            },
        )
    }
}
