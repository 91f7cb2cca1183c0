//! The search for hard places: depth first, and learning from each point that it decides.
//!
//! A point fails because of a few of its sequences. So what is kept of it is the earliest point
//! that fails for the same reasons, in which the other sequences are as far back as those reasons
//! allow, and that decides far more points than the point itself would. Of a point that succeeds
//! the latest point is kept that can take the same path.
//!
//! Idle threads join a search that takes long, as in Weill's ABDADA for game trees. Each searches from the same point, and
//! puts off a child that another is searching. They pass on nothing but what they learn, so each one's answer is right.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::known::{Answer, Effort, Known};
use super::learnt::Learnt;
use super::searcher::{Question, Searcher};
use super::window::Window;
use crate::base::background;
use crate::{Backend, Error, Halt};

/// More threads would mostly wait for what has been learnt, since a path has only some tens of points.
const MAX_THREADS: usize = 16;

pub(super) struct Learning {
    pub window: Window,
    learnt: Learnt,
    own: Searcher,
    /// For the other threads. Each is locked while it searches.
    helpers: Vec<Mutex<Searcher>>,
    /// The work after which the first of those joins a search.
    work_alone: u64,
    searches: u64,
}

impl Learning {
    pub fn new(window: Window, memory: u64, work_alone: u64) -> Self {
        let helpers = 1..rayon::current_num_threads().min(MAX_THREADS);
        Self {
            learnt: Learnt::new(window.width, window.sequences, memory),
            own: Searcher::new(&window),
            helpers: helpers.map(|_| Mutex::new(Searcher::new(&window))).collect(),
            window,
            work_alone,
            searches: 0,
        }
    }

    /// Decides whether `need` symbols can follow a point of the window, unless the work passes `limit`.
    pub fn search(
        &mut self,
        known: Known,
        (columns, need): (&[usize], usize),
        (effort, limit): (&mut Effort, u64),
        backend: Backend,
        halt: &Halt,
    ) -> Result<Answer, Error> {
        self.searches += 1;
        let Self { window, learnt, own, helpers, work_alone, searches } = self;
        let question = &Question {
            window,
            learnt,
            lengths: &known.lengths[window.origin..],
            need,
            shared_number: (!helpers.is_empty()).then_some(*searches),
            work: AtomicU64::new(effort.work),
            is_over: AtomicBool::new(false),
            halt,
        };
        let found = Mutex::new(None);
        let help = &|helper: &Mutex<Searcher>| {
            let mut helper = helper.lock();
            helper.begin(window, columns);
            if let Ok(answer @ (Answer::Yes | Answer::No)) = helper.go_on(question, limit, backend)
            {
                *found.lock() = Some(answer);
                question.is_over.store(true, Relaxed);
            }
            background::stay_awake();
        };
        own.begin(window, columns);
        let answer = rayon::in_place_scope(|scope| {
            for (helper, count) in helpers.iter().zip(1..) {
                let pause = effort.work.saturating_add(work_alone.saturating_mul(count * count));
                match own.go_on(question, pause.min(limit), backend) {
                    Ok(Answer::OutOfWork) if pause < limit && !question.is_over.load(Relaxed) => {
                        scope.spawn(move |_| help(helper));
                    }
                    answer => return end(question, helpers, answer),
                }
            }
            end(question, helpers, own.go_on(question, limit, backend))
        });
        own.hand_over(effort);
        helpers.iter_mut().for_each(|helper| helper.get_mut().hand_over(effort));
        found.into_inner().map_or(answer, Ok)
    }
}

/// Stops the helpers and waits for them. Waiting at the end of a scope would take up other work, however long.
fn end<T>(question: &Question, helpers: &[Mutex<Searcher>], answer: T) -> T {
    question.is_over.store(true, Relaxed);
    helpers.iter().for_each(|helper| drop(background::lock_soon(helper)));
    answer
}
