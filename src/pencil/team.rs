//! What a space shares with those derived from it, and the frame of every collective call.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Instant;

use super::work::Demand;
use super::{Communicator, Exchange, Work};
use crate::error::{Error, Result, catch_panic, error};
use crate::strip::Threads;

/// The seconds that this rank has spent, over a space and all that share its work memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timings {
    /// In transforms and fused products, without their exchanges.
    pub transforms: f64,
    /// In exchanges and in the ranks' agreement, waiting included.
    pub exchanges: f64,
    /// In solvers.
    pub solves: f64,
    /// In operators and projections.
    pub operators: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum Activity {
    Transforms,
    Exchanges,
    Solves,
    Operators,
}

/// A number that is the same on ranks that pass the same value.
pub(crate) fn signature(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub(crate) struct Team {
    pub comm: Communicator,
    pub threads: Threads,
    pub exchange: Exchange,
    pub demand: Demand,
    /// The same on all ranks, and not that of any other team that agrees in the same place.
    identity: u64,
    work: Mutex<Work>,
    agreeing: AtomicBool,
    nanoseconds: [AtomicU64; 4],
}

impl Team {
    /// The ranks must make an agreement between one team and the next, which tells the two apart.
    pub fn new(comm: &Communicator, threads: usize, exchange: Exchange) -> Result<Self> {
        Ok(Self {
            comm: comm.clone(),
            threads: Threads::new(threads)?,
            exchange,
            demand: Demand::default(),
            identity: comm.agreements(),
            work: Mutex::default(),
            agreeing: AtomicBool::new(true),
            nanoseconds: Default::default(),
        })
    }

    pub fn work(&self) -> Result<MutexGuard<'_, Work>> {
        match self.work.try_lock() {
            Ok(work) => Ok(work),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => Err(error!(
                Busy,
                "another call is using the work memory that this space shares with those derived \
                 from it"
            )),
        }
    }

    /// Runs a collective call. `check` writes no output, reserves memory, and gives a signature of
    /// what the ranks must have in common. If it passes on all of them, `run` follows; that must
    /// make the same exchanges on every rank, so it leaves local failures to [`Work::attempt`].
    pub fn collective<C, R>(
        &self,
        check: impl FnOnce(&mut Work) -> Result<(u64, C)>,
        run: impl FnOnce(&mut Work, C) -> Result<R>,
    ) -> Result<R> {
        let mut work = self.work()?;
        work.failure = None;
        let checked = self.agree(catch_panic(|| check(&mut work)))?;
        let result = catch_panic(|| run(&mut work, checked));
        let result = work.failure.take().map_or(result, Err);
        self.agree(result.map(|value| (0, value))).map_err(Error::midway)
    }

    /// Runs a collective call that only checks or plans.
    pub fn plan<R>(&self, plan: impl FnOnce(&mut Work) -> Result<(u64, R)>) -> Result<R> {
        let mut work = self.work()?;
        self.agree(catch_panic(|| plan(&mut work)))
    }

    /// Takes this rank's part in a collective call that it cannot make, and gives the error that
    /// all ranks get.
    pub fn refuse(&self, error: Error) -> Error {
        self.plan::<()>(|_| Err(error)).expect_err("a rank that fails makes all fail")
    }

    fn agree<T>(&self, outcome: Result<(u64, T)>) -> Result<T> {
        let common = outcome.as_ref().map_or(0, |(common, _)| *common);
        let outcome = outcome.map(|(_, value)| value);
        if self.comm.size() == 1 || !self.agreeing.load(Relaxed) {
            return outcome;
        }
        let common = signature((self.identity, common));
        self.timed(Activity::Exchanges, || self.comm.agree(common, outcome))
    }

    pub fn set_agreement(&self, on: bool) -> Result<()> {
        let _work = self.work()?;
        self.comm.agree(signature((self.identity, "agreement", on)), Ok(()))?;
        self.agreeing.store(on, Relaxed);
        Ok(())
    }

    /// Runs `body`, and counts its time.
    pub fn timed<R>(&self, activity: Activity, body: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = body();
        self.nanoseconds[activity as usize].fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    pub fn timings(&self) -> Timings {
        let [transforms, exchanges, solves, operators] =
            self.nanoseconds.each_ref().map(|time| time.load(Relaxed) as f64 * 1e-9);
        Timings { transforms, exchanges, solves, operators }
    }

    pub fn reset_timings(&self) {
        self.nanoseconds.iter().for_each(|time| time.store(0, Relaxed));
    }
}
