//! Starts a task before its result is needed, so that an idle thread of the current `rayon` pool can run it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

/// A few times as long as it takes to wake a thread.
const AWAKE: Duration = Duration::from_micros(200);
/// A lock is tried so often before the thread sleeps, which is for some tens of microseconds.
const LOCK_TRIES: usize = 2000;

/// Makes this thread look for work a little longer before it sleeps. Where tasks of under a millisecond follow one another, as on
/// HIV genomes, that saves a sixteenth of the time.
pub(crate) fn stay_awake() {
    thread_local! {
        /// The job below holds a second reference until it starts. Several such jobs would run within one another.
        static PENDING: Arc<()> = Arc::new(());
    }
    let (thread, pending) = (rayon::current_thread_index(), PENDING.with(Arc::clone));
    if Arc::strong_count(&pending) > 2 {
        return;
    }
    rayon::spawn(move || {
        drop(pending);
        let started = Instant::now();
        while rayon::current_thread_index() == thread
            && rayon::yield_now() == Some(rayon::Yield::Idle)
            && started.elapsed() < AWAKE
        {
            std::thread::yield_now();
        }
    });
}

/// Takes a lock that is held for less time than a thread takes to wake.
#[inline(always)]
pub(crate) fn lock_soon<T>(lock: &Mutex<T>) -> MutexGuard<'_, T> {
    for _ in 0..LOCK_TRIES {
        match lock.try_lock() {
            Some(guard) => return guard,
            None => std::hint::spin_loop(),
        }
    }
    lock.lock()
}

enum TaskState<T> {
    Waiting(Box<dyn FnOnce() -> T + Send>),
    Done(T),
    Gone,
}

/// A task that its owner runs itself if no other thread has begun it. So waiting for it never takes up other work.
pub(crate) struct Background<T>(Arc<Mutex<TaskState<T>>>);

impl<T: Send + 'static> Background<T> {
    pub fn start(task: impl FnOnce() -> T + Send + 'static) -> Self {
        let state = Arc::new(Mutex::new(TaskState::Waiting(Box::new(task))));
        if rayon::current_num_threads() > 1 {
            let shared = Arc::downgrade(&state);
            rayon::spawn(move || {
                if let Some(shared) = shared.upgrade()
                    && let Some(mut state) = shared.try_lock()
                {
                    state.run();
                    stay_awake();
                }
            });
        }
        Self(state)
    }

    /// Runs it here, unless a thread has begun it.
    pub fn help(&self) {
        if let Some(mut state) = self.0.try_lock() {
            state.run();
        }
    }

    pub fn is_running(&self) -> bool {
        self.0.is_locked()
    }

    pub fn result(self) -> T {
        let mut state = self.0.lock();
        state.run();
        match std::mem::replace(&mut *state, TaskState::Gone) {
            TaskState::Done(result) => result,
            _ => unreachable!("only a panic ends a task without a result"),
        }
    }
}

impl<T> TaskState<T> {
    fn run(&mut self) {
        *self = match std::mem::replace(self, Self::Gone) {
            Self::Waiting(task) => Self::Done(task()),
            other => other,
        };
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn a_task_runs_once_whichever_thread_takes_it() {
        for threads in [1, 4] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let runs = Arc::new(AtomicUsize::new(0));
            let start = |index: usize| {
                let runs = runs.clone();
                Background::start(move || (runs.fetch_add(1, Relaxed), 2 * index).1)
            };
            let results = pool.install(|| {
                let tasks = Vec::from_iter((0..1000).map(start));
                tasks.iter().step_by(3).for_each(Background::help);
                Vec::from_iter(tasks.into_iter().rev().map(Background::result))
            });
            assert_eq!(results, Vec::from_iter((0..1000).rev().map(|index| 2 * index)));
            assert_eq!(runs.load(Relaxed), 1000);
        }
    }
}
