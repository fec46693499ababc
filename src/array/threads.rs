//! Optional threads within a rank.

use std::ops::Range;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Result, error};

/// The threads that share a loop. With one, loops run on the caller's thread.
pub(crate) struct Threads(Option<ThreadPool>);

impl Threads {
    pub const ONE: &'static Self = &Self(None);

    pub fn new(count: usize) -> Result<Self> {
        if count <= 1 {
            return Ok(Self(None));
        }
        let pool = ThreadPoolBuilder::new().num_threads(count).build();
        let pool = pool.map_err(|cause| error!(Memory, "cannot start {count} threads: {cause}"))?;
        Ok(Self(Some(pool)))
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    /// Splits `0..len` evenly, and runs `body(share, range)` for each share below `count()`.
    pub fn split(&self, len: usize, body: &Share) -> Result<()> {
        match &self.0 {
            Some(pool) if len > 1 => {
                pool.install(|| fork(0..self.count(), self.count(), len, body))
            }
            _ => body(0, 0..len),
        }
    }
}

type Share<'a> = dyn Fn(usize, Range<usize>) -> Result<()> + Sync + 'a;

fn fork(shares: Range<usize>, count: usize, len: usize, body: &Share) -> Result<()> {
    let Range { start, end } = shares;
    if end - start == 1 {
        return body(start, start * len / count..end * len / count);
    }
    let middle = start.midpoint(end);
    let half = |shares| fork(shares, count, len, body);
    let (first, second) = rayon::join(|| half(start..middle), || half(middle..end));
    first.and(second)
}
