//! Runs a list of tasks on the current `rayon` pool.
//!
//! Each use of a parallel iterator compiles its own copy of rayon's splitting and joining, some ten
//! thousand lines of intermediate code. Here all uses share one copy, behind a `dyn Fn`. A task costs
//! two uncontended locks for that, so loops over millions of tiny items still use rayon directly.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;

/// One task for each item. Results come in the order of the items.
pub(crate) fn each<Item: Send>(items: impl IntoIterator<Item = Item>) -> Tasks<Item> {
    Tasks {
        items: items.into_iter().map(|item| Mutex::new(Some(item))).collect(),
        least: 1,
        most: usize::MAX,
    }
}

pub(crate) struct Tasks<Item> {
    items: Vec<Mutex<Option<Item>>>,
    /// How many neighbouring tasks a thread takes at once.
    least: usize,
    most: usize,
}

impl<Item: Send> Tasks<Item> {
    /// A thread takes at least this many tasks at once. For tasks too small to hand over singly.
    pub fn at_least(self, least: usize) -> Self {
        Self { least, ..self }
    }

    /// A thread takes at most this many tasks at once. For uneven tasks, to balance the load.
    pub fn at_most(self, most: usize) -> Self {
        Self { most, ..self }
    }

    pub fn for_each(self, task: impl Fn(Item) + Sync) {
        self.map(task);
    }

    pub fn map<T: Send>(self, task: impl Fn(Item) -> T + Sync) -> Vec<T> {
        self.map_with(|| (), |(), item| task(item))
    }

    /// Neighbouring tasks on one thread share the scratch space that `scratch` makes.
    pub fn map_with<Scratch, T: Send>(
        self,
        scratch: impl Fn() -> Scratch + Sync,
        task: impl Fn(&mut Scratch, Item) -> T + Sync,
    ) -> Vec<T> {
        let Ok(results) =
            self.try_map_with(scratch, |scratch, item| Ok::<_, Infallible>(task(scratch, item)));
        results
    }

    /// No task starts after one has failed.
    pub fn try_map<T: Send, E: Send>(
        self,
        task: impl Fn(Item) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        self.try_map_with(|| (), |(), item| task(item))
    }

    pub fn try_for_each<E: Send>(
        self,
        task: impl Fn(Item) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        self.try_map(task).map(drop)
    }

    pub fn try_map_with<Scratch, T: Send, E: Send>(
        self,
        scratch: impl Fn() -> Scratch + Sync,
        task: impl Fn(&mut Scratch, Item) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let results = Vec::from_iter(self.items.iter().map(|_| Mutex::new(None)));
        let (failure, has_failed) = (Mutex::new(None), AtomicBool::new(false));
        split(self.items.len(), (self.least, self.most), &|indices| {
            let mut scratch = scratch();
            for index in indices.take_while(|_| !has_failed.load(Relaxed)) {
                let item = self.items[index].lock().take().expect("each index comes once");
                match task(&mut scratch, item) {
                    Ok(result) => *results[index].lock() = Some(result),
                    Err(error) => {
                        failure.lock().get_or_insert(error);
                        has_failed.store(true, Relaxed);
                    }
                }
            }
        });
        let result = |slot: Mutex<Option<T>>| slot.into_inner().expect("no task has failed");
        failure.into_inner().map_or_else(|| Ok(results.into_iter().map(result).collect()), Err)
    }
}

/// Calls `work` on ranges that together cover `0..count`. One too small to split wakes no thread.
fn split(count: usize, (least, most): (usize, usize), work: &(dyn Fn(Range<usize>) + Sync)) {
    let extend = |range: Option<Range<usize>>, index: usize| {
        Some(range.map_or(index, |range| range.start)..index + 1)
    };
    let ranges =
        (0..count).into_par_iter().with_min_len(least).with_max_len(most).fold(|| None, extend);
    ranges.for_each(|range| range.into_iter().for_each(work));
}

/// Runs two tasks, side by side if a thread is free.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    join_erased(&mut || a = first.take().map(|task| task()), &mut || {
        b = second.take().map(|task| task())
    });
    a.zip(b).expect("both tasks have run")
}

fn join_erased(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// Runs `task` on a thread of the pool, from which a small parallel step costs no hand-over.
pub(crate) fn in_pool<T: Send>(task: impl FnOnce() -> T + Send) -> T {
    let (mut task, mut result) = (Some(task), None);
    in_pool_erased(&mut || result = task.take().map(|task| task()));
    result.expect("the task has run")
}

fn in_pool_erased(task: &mut (dyn FnMut() + Send)) {
    rayon::scope(|_| task());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_runs_once_and_the_results_keep_their_order() {
        for (count, least, most) in [(0, 1, 1), (1, 8, 8), (1000, 1, 1), (1000, 7, usize::MAX)] {
            let doubled = each(0..count).at_least(least).at_most(most).map(|item| 2 * item);
            assert_eq!(doubled, Vec::from_iter((0..count).map(|item| 2 * item)));
        }
    }

    #[test]
    fn a_failure_is_the_result_and_ends_the_rest() {
        let ran = Mutex::new(0);
        let task = |item| {
            *ran.lock() += 1;
            if item == 3 { Err(item) } else { Ok(()) }
        };
        assert_eq!(each(0..100).at_least(100).try_for_each(task), Err(3));
        assert_eq!(ran.into_inner(), 4);
    }
}
