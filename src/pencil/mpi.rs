//! The MPI calls that the library makes.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use mpi_sys as ffi;

use crate::error::{Error, ErrorKind, Result, ensure, error, tabulate};

/// The bytes of an error message that reach other ranks.
const TEXT_LIMIT: usize = 1024;

/// How the messages of an exchange are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exchange {
    /// All are started at once.
    #[default]
    Together,
    /// One pair after another, which can spare a crowded network.
    Pairwise,
}

/// The ranks that share a space. Clones share one MPI communicator, which the last one frees.
#[derive(Clone)]
pub struct Communicator {
    /// A single rank needs none.
    handle: Option<Arc<Handle>>,
    /// Where the ranks agree. Communicators of the same ranks have it in common where they can, so
    /// that ranks which call different objects meet there, rather than wait for each other.
    common: Option<Arc<Handle>>,
    rank: usize,
    size: usize,
}

struct Handle {
    comm: ffi::MPI_Comm,
    /// The agreements that were made on it, which every rank counts alike.
    agreements: AtomicU64,
}

/// The common communicator of each group of ranks.
static COMMON: Mutex<Vec<Weak<Handle>>> = Mutex::new(Vec::new());

// SAFETY: a communicator is a name that any thread may pass to MPI, within the thread level that
// the caller asked MPI for.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}

impl Drop for Handle {
    fn drop(&mut self) {
        if check_running().is_ok() {
            // SAFETY: MPI is running, and this duplicate is ours.
            unsafe { ffi::MPI_Comm_free(&mut self.comm) };
        }
    }
}

/// Turns the code that MPI's function `call` returned into a result.
pub(super) fn check(call: &str, code: c_int) -> Result<()> {
    if code == ffi::MPI_SUCCESS as c_int {
        return Ok(());
    }
    let (mut text, mut len) = ([0u8; ffi::MPI_MAX_ERROR_STRING as usize + 1], 0);
    // SAFETY: the buffer has the size that MPI asks for.
    unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &mut len) };
    Err(error!(Mpi, "{call} failed: {}", String::from_utf8_lossy(&text[..len as usize])))
}

fn check_running() -> Result<()> {
    let (mut started, mut finished) = (0, 0);
    // SAFETY: these two may be called at any time.
    unsafe {
        ffi::MPI_Initialized(&mut started);
        ffi::MPI_Finalized(&mut finished);
    }
    ensure!(started != 0, Mpi, "MPI is not started: call MPI_Init first");
    ensure!(finished == 0, Mpi, "MPI is already finished: MPI_Finalize was called");
    Ok(())
}

/// The kinds of MPI, by what their handles are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Family {
    /// Addresses, with null for an unknown handle.
    OpenMpi,
    /// Integers that hold the kind of object in bits 26 to 29.
    Mpich,
    /// Anything else, such as HPE's MPT, which counts its communicators from 1.
    Other,
}

impl Family {
    fn built_for() -> Self {
        // SAFETY: the constant is set when the library loads.
        Self::of(size_of::<ffi::MPI_Comm>(), unsafe { ffi::RSMPI_COMM_WORLD }.0 as usize)
    }

    /// The family whose handles have this many `bytes`, and whose `MPI_COMM_WORLD` is `world`.
    fn of(bytes: usize, world: usize) -> Self {
        match bytes {
            4 if Self::Mpich.may_be_communicator(world) => Self::Mpich,
            // No object lies in the first page of memory.
            8 if world >= 4096 => Self::OpenMpi,
            _ => Self::Other,
        }
    }

    /// Whether a handle can be a communicator at all. MPI would abort the job over one that cannot.
    fn may_be_communicator(self, handle: usize) -> bool {
        if self == Self::Mpich { (handle >> 26) & 0xf == 1 } else { handle != 0 }
    }
}

/// Checks that the MPI in this process is of the family that the library was built for. Their
/// handles have different types, so any other call would crash.
fn check_family() -> Result<()> {
    let (ours, others): (_, &[&str]) = match Family::built_for() {
        Family::Mpich => ("the MPICH family", &["Open MPI"]),
        Family::OpenMpi => ("Open MPI", &["MPICH", "MVAPICH", "Intel(R) MPI"]),
        Family::Other => return Ok(()),
    };
    // Larger than the limit of any MPI, since ours may not be the one that answers. It is on the
    // stack, as a rank that failed to allocate it could not yet tell the others.
    let (mut text, mut len) = ([0u8; 1 << 14], 0);
    // SAFETY: this may be called at any time, and takes no handle.
    unsafe { ffi::MPI_Get_library_version(text.as_mut_ptr().cast(), &mut len) };
    let text = String::from_utf8_lossy(&text[..(len as usize).min(text.len())]);
    match others.iter().find(|name| text.contains(*name)) {
        Some(name) => Err(error!(
            Mpi,
            "the program runs with {name}, but this library was built for {ours}; build both with \
             the same MPI"
        )),
        None => Ok(()),
    }
}

impl Handle {
    /// A duplicate whose calls return their errors. Collective.
    ///
    /// # Safety
    /// MPI must be running, and `comm` be a communicator.
    unsafe fn duplicate(comm: ffi::MPI_Comm) -> Result<Self> {
        let (mut callers, mut own) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        // SAFETY: as the caller promises, and each result is read only after its call succeeded.
        unsafe {
            // MPI may have no communicator left, and the caller's handler would then end the job.
            let code = ffi::MPI_Comm_get_errhandler(comm, callers.as_mut_ptr());
            check("MPI_Comm_get_errhandler", code)?;
            ffi::MPI_Comm_set_errhandler(comm, ffi::RSMPI_ERRORS_RETURN);
            let code = ffi::MPI_Comm_dup(comm, own.as_mut_ptr());
            ffi::MPI_Comm_set_errhandler(comm, callers.assume_init());
            ffi::MPI_Errhandler_free(callers.as_mut_ptr());
            check("MPI_Comm_dup", code)?;
            Ok(Self { comm: own.assume_init(), agreements: AtomicU64::new(0) })
        }
    }

    fn has_same_ranks(&self, other: &Self) -> bool {
        let mut likeness = 0;
        // SAFETY: both communicators are alive, and this is called only while MPI runs.
        unsafe {
            ffi::MPI_Comm_compare(self.comm, other.comm, &mut likeness);
            likeness == ffi::RSMPI_CONGRUENT
        }
    }
}

impl Communicator {
    /// One rank on its own, which needs no MPI.
    pub fn serial() -> Self {
        Self { handle: None, common: None, rank: 0, size: 1 }
    }

    /// A duplicate of the communicator with this Fortran handle, as `MPI_Comm_c2f` gives it.
    /// Collective.
    pub fn from_fortran(handle: i32) -> Result<Self> {
        check_family()?;
        check_running()?;
        // SAFETY: MPI is running, and each call gets a communicator that passed the checks before.
        unsafe {
            let comm = ffi::RSMPI_Comm_f2c(handle);
            ensure!(comm != ffi::RSMPI_COMM_NULL, Mpi, "the communicator is MPI_COMM_NULL");
            let is_plausible = Family::built_for().may_be_communicator(comm.0 as usize);
            ensure!(is_plausible, Mpi, "{handle} is not the handle of a communicator");
            let (mut inter, mut rank, mut size) = (0, 0, 0);
            check("MPI_Comm_test_inter", ffi::MPI_Comm_test_inter(comm, &mut inter))?;
            ensure!(
                inter == 0,
                Mpi,
                "the communicator is an intercommunicator; expected one group"
            );
            check("MPI_Comm_rank", ffi::MPI_Comm_rank(comm, &mut rank))?;
            check("MPI_Comm_size", ffi::MPI_Comm_size(comm, &mut size))?;
            if size == 1 {
                return Ok(Self::serial());
            }
            let handle = Some(Arc::new(Handle::duplicate(comm)?));
            Self { handle, common: None, rank: rank as usize, size: size as usize }.with_common()
        }
    }

    /// Takes the common communicator of these ranks, or becomes it. Collective.
    fn with_common(self) -> Result<Self> {
        let Some(own) = &self.handle else { return Ok(self) };
        let mut level = 0;
        // SAFETY: MPI is running.
        check("MPI_Query_thread", unsafe { ffi::MPI_Query_thread(&mut level) })?;
        // Threads that may call MPI at once must not meet on one communicator.
        // SAFETY: the constant is set when the library loads.
        let may_share = level != unsafe { ffi::RSMPI_THREAD_MULTIPLE };
        let list = || COMMON.lock().unwrap_or_else(PoisonError::into_inner);
        let found = list().iter().filter_map(Weak::upgrade).find(|old| old.has_same_ranks(own));
        // A handle that one rank alone kept can have kept the old one alive there.
        let mut is_missing = [f64::from(found.is_none())];
        self.max(&mut is_missing)?;
        if is_missing == [0.0] {
            return Ok(Self { common: found, ..self });
        }
        let mut list = list();
        list.retain(|old| old.upgrade().is_some_and(|old| !old.has_same_ranks(own)));
        list.extend(may_share.then(|| Arc::downgrade(own)));
        Ok(Self { common: Some(own.clone()), ..self })
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.size
    }

    /// MPI's communicator, if there are several ranks.
    pub(super) fn raw(&self) -> Result<Option<ffi::MPI_Comm>> {
        self.handle.as_ref().map(|handle| check_running().map(|()| handle.comm)).transpose()
    }

    /// Gives every rank the same outcome: the error of the first rank that has one, else an error
    /// if the ranks' signatures differ, else its own value. Collective.
    pub(crate) fn agree<T>(&self, signature: u64, outcome: Result<T>) -> Result<T> {
        if self.size == 1 {
            return outcome;
        }
        // All three are whole numbers that a double holds exactly.
        let signature = (signature >> 12) as f64;
        let failed = if outcome.is_ok() { 0 } else { self.size - self.rank };
        let mut votes = [failed as f64, signature, -signature];
        let common = Self { handle: self.common.clone(), common: None, ..*self };
        common.handle.iter().for_each(|handle| _ = handle.agreements.fetch_add(1, Relaxed));
        common.max(&mut votes)?;
        if votes[0] > 0.0 {
            return Err(common.share_error(self.size - votes[0] as usize, outcome.err())?);
        }
        ensure!(
            votes[1] == -votes[2],
            Argument,
            "the ranks disagree: each must make the same call on the same objects, with the same \
             bases, options, parameters, element type and number of fields"
        );
        outcome
    }

    /// A number that is the same on all ranks, and grows with each agreement.
    pub(super) fn agreements(&self) -> u64 {
        self.common.as_ref().map_or(0, |common| common.agreements.load(Relaxed))
    }

    fn share_error(&self, root: usize, error: Option<Error>) -> Result<Error> {
        let mut packet = [0; TEXT_LIMIT];
        if let Some(error) = error {
            packet[0] = error.kind() as u8;
            packet[1..].iter_mut().zip(error.to_string().bytes()).for_each(|(to, byte)| *to = byte);
        }
        self.broadcast(root, &mut packet)?;
        let text = String::from_utf8_lossy(&packet[1..]);
        let message = format!("on rank {root}: {}", text.trim_end_matches('\0'));
        Ok(Error::new(ErrorKind::from_code(packet[0].into()), message))
    }

    /// Replaces each value by its sum over the ranks. Collective.
    pub(crate) fn sum(&self, values: &mut [f64]) -> Result<()> {
        // SAFETY: the constant is set when the library loads.
        self.reduce(values, unsafe { ffi::RSMPI_SUM })
    }

    /// Replaces each value by its maximum over the ranks. Collective.
    pub(crate) fn max(&self, values: &mut [f64]) -> Result<()> {
        // SAFETY: the constant is set when the library loads.
        self.reduce(values, unsafe { ffi::RSMPI_MAX })
    }

    fn reduce(&self, values: &mut [f64], operation: ffi::MPI_Op) -> Result<()> {
        let Some(comm) = self.raw()? else { return Ok(()) };
        let mut own = [0.0; 512];
        values.chunks_mut(own.len()).try_for_each(|chunk| {
            own[..chunk.len()].copy_from_slice(chunk);
            let (from, to, len) = (own.as_ptr().cast(), chunk.as_mut_ptr().cast(), chunk.len());
            // SAFETY: both buffers hold `len` doubles.
            check("MPI_Allreduce", unsafe {
                ffi::MPI_Allreduce(from, to, len as c_int, ffi::RSMPI_DOUBLE, operation, comm)
            })
        })
    }

    /// Overwrites `bytes` with those of `root`. Collective.
    pub(crate) fn broadcast(&self, root: usize, bytes: &mut [u8]) -> Result<()> {
        let Some(comm) = self.raw()? else { return Ok(()) };
        bytes.chunks_mut(1 << 30).try_for_each(|chunk| {
            let (data, len) = (chunk.as_mut_ptr().cast(), chunk.len() as c_int);
            // SAFETY: the buffer holds `len` bytes.
            check("MPI_Bcast", unsafe {
                ffi::MPI_Bcast(data, len, ffi::RSMPI_UINT8_T, root as c_int, comm)
            })
        })
    }

    /// The `N` numbers of every rank, in rank order. Collective.
    pub(crate) fn gather<const N: usize>(&self, own: [u64; N]) -> Result<Vec<[u64; N]>> {
        let mut all = self.agree(0, tabulate(self.size, |_| own))?;
        if let Some(comm) = self.raw()? {
            let (from, to, len) = (own.as_ptr().cast(), all.as_mut_ptr().cast(), N as c_int);
            // SAFETY: `all` has room for `len` numbers from each rank.
            check("MPI_Allgather", unsafe {
                let kind = ffi::RSMPI_UINT64_T;
                ffi::MPI_Allgather(from, len, kind, to, len, kind, comm)
            })?;
        }
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::Family;

    #[test]
    fn each_family_accepts_its_own_communicators() {
        // The size of a handle, `MPI_COMM_WORLD`, and a duplicate.
        for (family, bytes, world, duplicate) in [
            (Family::OpenMpi, 8, 0x7f12_3456_7000, 0x5555_0000_1000),
            (Family::Mpich, 4, 0x4400_0000, 0x8400_0002_u32 as i32 as usize),
            (Family::Other, 4, 1, 3),
        ] {
            assert_eq!(Family::of(bytes, world), family);
            assert!(family.may_be_communicator(world) && family.may_be_communicator(duplicate));
            assert!(!family.may_be_communicator(0));
        }
        assert!(!Family::Mpich.may_be_communicator(12345));
    }
}
