//! The sequences of a projection, and the children of its points.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::counts::{CountTables, Gathered};
use super::point::ProjectedPoint;

use crate::tables::Core;

#[derive(Serialize, Deserialize)]
pub(crate) struct Texts {
    /// The symbols that each code after those of the symbols matches.
    wildcards: Vec<Vec<u32>>,
    pub symbols: usize,
    pub sequences: Vec<Vec<u32>>,
    /// How many must hold a string.
    pub support: usize,
    /// Whether these are only some of the sequences, so that what they hold must be checked.
    pub is_core: bool,
    #[serde(skip)]
    tables: OnceLock<Option<CountTables>>,
}

impl Texts {
    pub fn new(symbols: usize, sequences: Vec<Vec<u32>>, support: usize) -> Self {
        Self {
            wildcards: Vec::new(),
            symbols,
            sequences,
            support,
            is_core: false,
            tables: OnceLock::new(),
        }
    }

    pub fn of_core(core: &Core, support: usize) -> Self {
        let widen = |codes: &Vec<u8>| Vec::from_iter(codes.iter().copied().map(u32::from));
        let mut texts = Self::new(
            core.alphabet().size(),
            core.sequences().iter().map(widen).collect(),
            support,
        );
        texts.wildcards.extend(core.alphabet().wildcards().iter().map(widen));
        texts
    }

    pub(super) fn is_valid(&self) -> bool {
        let below = |lists: &[Vec<u32>], end: usize| {
            lists.iter().flatten().all(|&code| (code as usize) < end)
        };
        self.support > 0
            && self.symbols <= u32::MAX as usize
            && below(&self.wildcards, self.symbols)
            && below(&self.sequences, self.symbols + self.wildcards.len())
    }

    /// The symbols that a code matches.
    fn members<'a>(&'a self, code: &'a u32) -> &'a [u32] {
        let wildcard = (*code as usize).checked_sub(self.symbols);
        wildcard.map_or(std::slice::from_ref(code), |index| &self.wildcards[index])
    }

    pub fn bytes(&self) -> u64 {
        self.sequences.iter().map(|codes| 4 * codes.len() as u64 + 24).sum()
    }

    /// The point of a string, if it has the support.
    pub(super) fn follow(&self, string: &[u32]) -> Option<ProjectedPoint> {
        let after = |(index, codes): (u32, &Vec<u32>)| {
            let mut rest = codes.iter();
            let holds =
                string.iter().all(|symbol| rest.any(|code| self.members(code).contains(symbol)));
            holds.then(|| (index, (codes.len() - rest.len()) as u32))
        };
        let entries = Vec::from_iter((0..).zip(&self.sequences).filter_map(after));
        Some(ProjectedPoint { spare: entries.len().checked_sub(self.support)?, entries })
    }

    /// Larger for a point whose roomiest sequences have more left.
    pub(super) fn promise(&self, point: &ProjectedPoint) -> f32 {
        let mut left = Vec::from_iter(
            point
                .entries
                .iter()
                .map(|&(index, position)| self.sequences[index as usize].len() as u32 - position),
        );
        let spare = point.spare;
        left.select_nth_unstable(spare);
        let (least, sum) =
            (left[spare] as f32, left[spare..].iter().map(|&left| left as f32).sum::<f32>());
        least + sum / (left.len() - spare) as f32 + (spare as f32 + 1.0).ln()
    }
}

/// Room for finding children.
pub(super) struct Expander<'a> {
    texts: &'a Texts,
    tables: Option<&'a CountTables>,
    gathered: Gathered,
    lists: Vec<Vec<(u32, u32)>>,
    pub scanned: u64,
}

impl<'a> Expander<'a> {
    /// The first to be made builds the tables, if they fit in `memory`.
    pub fn new(texts: &'a Texts, memory: u64) -> Self {
        let build = || {
            let codes = 0..(texts.symbols + texts.wildcards.len()) as u32;
            let members = || Vec::from_iter(codes.map(|code| texts.members(&code).to_vec()));
            (texts.symbols <= 4).then(|| CountTables::new(&texts.sequences, &members(), memory))?
        };
        let tables = texts.tables.get_or_init(build).as_ref();
        Self {
            texts,
            tables,
            gathered: Gathered::default(),
            lists: vec![Vec::new(); texts.symbols],
            scanned: 0,
        }
    }

    /// The children with room for `need` symbols, their own included. Among all sequences, the nearest comes last.
    pub fn children(&mut self, point: &ProjectedPoint, need: usize) -> Vec<(u32, ProjectedPoint)> {
        self.scanned += 2 * point.size() as u64;
        let mut children = match self.tables {
            Some(tables) => tables.children(point, need.max(1), &mut self.gathered),
            None => self.scan(point, need),
        };
        if !self.texts.is_core && children.len() > 1 {
            let mean = |point: &ProjectedPoint| {
                point.entries.iter().map(|entry| u64::from(entry.1)).sum::<u64>() * 256
                    / point.entries.len() as u64
            };
            children.sort_by_cached_key(|(_, child)| std::cmp::Reverse(mean(child)));
            let nearest = children.remove(children.len() - 1);
            children.retain(|(_, child)| !nearest.1.precedes(child));
            children.push(nearest);
        }
        children
    }

    fn scan(&mut self, point: &ProjectedPoint, need: usize) -> Vec<(u32, ProjectedPoint)> {
        let (texts @ Texts { symbols, sequences, .. }, mut touched) = (self.texts, Vec::new());
        for &(index, position) in &point.entries {
            let (codes, mut unseen) = (&sequences[index as usize], *symbols);
            let room = codes
                .get(position as usize..(codes.len() + 1).saturating_sub(need.max(1)))
                .unwrap_or_default();
            for (after, code) in (position + 1..).zip(room) {
                for &symbol in texts.members(code) {
                    let list = &mut self.lists[symbol as usize];
                    if list.last().is_none_or(|last| last.0 != index) {
                        touched.extend(list.is_empty().then_some(symbol));
                        list.push((index, after));
                        unseen -= 1;
                    }
                }
                self.scanned += 1;
                if unseen == 0 {
                    break;
                }
            }
        }
        let mut children = Vec::new();
        for symbol in touched {
            let list = &mut self.lists[symbol as usize];
            if list.len() + point.spare >= point.entries.len() {
                children.extend(point.child(list.clone()).map(|child| (symbol, child)));
            }
            list.clear();
        }
        children
    }
}
