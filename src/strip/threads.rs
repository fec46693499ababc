//! Optional threads within a rank.
//!
//! Share `i` of every loop runs on thread `i`, and the caller's thread is thread 0. So each
//! thread's scratch has its size after the first call, and handing out work allocates nothing.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle, Thread};

use crate::error::{Error, Result, catch_panic, error};

/// How often a waiting thread yields before it sleeps. Loops follow each other within microseconds.
const YIELDS: usize = 200;

type Share<'a> = dyn Fn(usize, Range<usize>) -> Result<()> + Sync + 'a;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// The threads that share a loop. With one, loops run on the caller's thread.
pub(crate) struct Threads(Option<Pool>);

struct Pool {
    workers: Vec<JoinHandle<()>>,
    board: Arc<Board>,
    /// Held while a loop runs, as the board has room for one.
    in_use: Mutex<()>,
}

/// What the caller's thread and the workers tell each other.
#[derive(Default)]
struct Board {
    /// Counts the jobs that were posted.
    posted: AtomicUsize,
    /// The workers that have not finished the present job.
    working: AtomicUsize,
    /// Without a job, workers end.
    job: Mutex<Option<Job>>,
    /// The failure of the lowest share that had one.
    failure: Mutex<Option<(usize, Error)>>,
}

#[derive(Clone)]
struct Job {
    body: &'static Share<'static>,
    len: usize,
    caller: Thread,
}

impl Threads {
    pub const ONE: &'static Self = &Self(None);

    pub fn new(count: usize) -> Result<Self> {
        if count <= 1 {
            return Ok(Self(None));
        }
        let mut pool = Pool { workers: Vec::new(), board: Arc::default(), in_use: Mutex::new(()) };
        for share in 1..count {
            let board = pool.board.clone();
            let worker = thread::Builder::new().spawn(move || board.work(share, count));
            pool.workers.push(
                worker.map_err(|cause| error!(Memory, "cannot start {count} threads: {cause}"))?,
            );
        }
        Ok(Self(Some(pool)))
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |pool| pool.workers.len() + 1)
    }

    /// Whether this thread is one that the library started.
    pub fn is_worker() -> bool {
        IS_WORKER.get()
    }

    /// Splits `0..len` evenly, and runs `body(share, range)` for each share below `count()`.
    pub fn split(&self, len: usize, body: &Share) -> Result<()> {
        let Some(pool) = self.0.as_ref().filter(|_| len > 1) else { return body(0, 0..len) };
        let (_in_use, board) = (lock(&pool.in_use), &pool.board);
        // SAFETY: no worker uses the body once `working` is zero, which this function waits for.
        let lasting = unsafe { std::mem::transmute::<&Share, &'static Share<'static>>(body) };
        pool.post(Some(Job { body: lasting, len, caller: thread::current() }));
        let own = catch_panic(|| body(0, 0..len / self.count()));
        wait_until(|| board.working.load(Ordering::Acquire) == 0);
        *lock(&board.job) = None;
        own.and(lock(&board.failure).take().map_or(Ok(()), |(_, error)| Err(error)))
    }
}

impl Pool {
    fn post(&self, job: Option<Job>) {
        *lock(&self.board.job) = job;
        self.board.working.store(self.workers.len(), Ordering::Relaxed);
        self.board.posted.fetch_add(1, Ordering::Release);
        self.workers.iter().for_each(|worker| worker.thread().unpark());
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.post(None);
        // Workers catch the panics of their jobs, so joining has nothing to report.
        self.workers.drain(..).for_each(|worker| drop(worker.join()));
    }
}

impl Board {
    /// The life of the worker that takes `share` of `count` in every job.
    fn work(&self, share: usize, count: usize) {
        IS_WORKER.set(true);
        for done in 0.. {
            wait_until(|| self.posted.load(Ordering::Acquire) != done);
            let Some(Job { body, len, caller }) = lock(&self.job).clone() else { return };
            let range = share * len / count..(share + 1) * len / count;
            if let Err(error) = catch_panic(|| body(share, range)) {
                let mut failure = lock(&self.failure);
                if failure.as_ref().is_none_or(|(other, _)| share < *other) {
                    *failure = Some((share, error));
                }
            }
            if self.working.fetch_sub(1, Ordering::Release) == 1 {
                caller.unpark();
            }
        }
    }
}

/// Whoever makes `condition` true must then unpark this thread.
fn wait_until(condition: impl Fn() -> bool) {
    for attempt in (0..).take_while(|_| !condition()) {
        if attempt < YIELDS { thread::yield_now() } else { thread::park() }
    }
}

fn lock<V>(mutex: &Mutex<V>) -> MutexGuard<'_, V> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
