//! Each system call of a write or a read fails in turn, on each rank in turn.
//!
//! This program defines those calls itself, so the library gets these in place of the C library's.
//! They pass on everything that is not about the test's own folder.
#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod common;
#[allow(dead_code, reason = "the parallel tests use the rest")]
#[path = "parallel/launch.rs"]
mod launch;

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_int, c_long, c_void};
use std::fs;
use std::path::{Path, PathBuf};

use common::direct::Field;
use common::fields::{local_shape, named_space};
use common::files::{barrier, folder};
use common::trials::basis;
use shen::{Communicator, ErrorKind, Family, ReadOptions, Side, Space, WriteOptions};

const FOLDER: &str = "disk-faults";

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    /// The call after this many gives an error.
    Error(usize),
    /// Every transfer moves only a part, and every other one is interrupted.
    Short,
    /// Reads of the data find the end of the file, and writes make no progress.
    Nothing,
}

thread_local! {
    static FAULT: Cell<Fault> = const { Cell::new(Fault::None) };
    /// The calls since the fault was set, with the file of each.
    static CALLS: RefCell<Vec<(&'static str, PathBuf)>> = const { RefCell::new(Vec::new()) };
}

/// Runs the system call `name` on `len` bytes, unless a fault gets in the way.
fn intercept(
    name: &'static str,
    file: impl FnOnce() -> PathBuf,
    len: usize,
    call: impl FnOnce(usize) -> c_long,
) -> c_long {
    let fault = FAULT.get();
    let Some(file) = (fault != Fault::None).then(file) else { return call(len) };
    if !file.to_string_lossy().contains(FOLDER) {
        return call(len);
    }
    let earlier = CALLS.with_borrow_mut(|calls| {
        calls.push((name, file));
        calls.len() - 1
    });
    let code = match fault {
        Fault::Error(after) if after == earlier => libc::EIO,
        Fault::Short if len > 0 && earlier.is_multiple_of(2) => libc::EINTR,
        Fault::Short => return call(len.div_ceil(3)),
        Fault::Nothing if name.starts_with('p') => return 0,
        _ => return call(len),
    };
    if name == "close" {
        call(len);
    }
    // SAFETY: each thread has its own error number.
    unsafe { *libc::__errno_location() = code };
    -1
}

fn file_of(descriptor: c_int) -> PathBuf {
    fs::read_link(format!("/proc/self/fd/{descriptor}")).unwrap_or_default()
}

fn file_at(path: *const c_char) -> PathBuf {
    // SAFETY: the C library's callers pass text that ends with a null.
    unsafe { CStr::from_ptr(path) }.to_string_lossy().into_owned().into()
}

/// Defines a function of the C library: its file, the bytes that it moves, and its system call.
macro_rules! interpose {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty
        = $file:expr, $len:expr, |$part:pat_param| ($($passed:expr),*);)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $kind),*) -> $result {
            // SAFETY: the system call gets the caller's arguments, with at most as many bytes.
            let call = |$part: usize| unsafe { libc::syscall($($passed),*) };
            intercept(stringify!($name), || $file, $len, call) as $result
        }
    )*};
}

interpose! {
    open64(path: *const c_char, flags: c_int, mode: c_int) -> c_int
        = file_at(path), 0, |_| (libc::SYS_openat, libc::AT_FDCWD, path, flags, mode);
    fallocate(file: c_int, mode: c_int, start: i64, len: i64) -> c_int
        = file_of(file), 0, |_| (libc::SYS_fallocate, file, mode, start, len);
    pwrite64(file: c_int, data: *const c_void, len: usize, at: i64) -> isize
        = file_of(file), len, |part| (libc::SYS_pwrite64, file, data, part, at);
    pread64(file: c_int, data: *mut c_void, len: usize, at: i64) -> isize
        = file_of(file), len, |part| (libc::SYS_pread64, file, data, part, at);
    read(file: c_int, data: *mut c_void, len: usize) -> isize
        = file_of(file), len, |part| (libc::SYS_read, file, data, part);
    // Waiting for the disk would only make the test slow.
    fsync(file: c_int) -> c_int = file_of(file), 0, |_| (libc::SYS_fcntl, file, libc::F_SETFD, libc::FD_CLOEXEC);
    close(file: c_int) -> c_int = file_of(file), 0, |_| (libc::SYS_close, file);
    rename(old: *const c_char, new: *const c_char) -> c_int
        = file_at(old), 0, |_| (libc::SYS_renameat2, libc::AT_FDCWD, old, libc::AT_FDCWD, new, 0);
}

struct Trial<'a> {
    comm: &'a Communicator,
    space: Space,
    folder: PathBuf,
}

impl Trial<'_> {
    fn field(&self, time: f64) -> Field {
        let start = self.space.block(Side::Physical).start;
        Field::from_shape_fn(local_shape(&self.space, Side::Physical), |index| {
            (time + (100 * (start[0] + index[0]) + start[1] + index[1]) as f64).into()
        })
    }

    fn write(&self, time: f64) -> shen::Result<()> {
        let mut options = WriteOptions::default();
        (options.xdmf, options.attributes) = (true, vec![("time".into(), vec![time])]);
        let path = self.folder.join("u.npy");
        self.space.write(path, Side::Physical, (&self.field(time)).into(), &options)
    }

    fn read(&self, time: f64) -> shen::Result<()> {
        let (path, mut found) = (self.folder.join("u.npy"), self.field(-1.0));
        self.space.read(path, Side::Physical, (&mut found).into(), &ReadOptions::default())?;
        assert_eq!(found, self.field(time));
        Ok(())
    }

    /// The name and the contents of every file in the folder.
    fn files(&self) -> BTreeSet<(PathBuf, Vec<u8>)> {
        barrier(self.comm);
        let paths = fs::read_dir(&self.folder).unwrap().map(|entry| entry.unwrap().path());
        let files = paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect();
        barrier(self.comm);
        files
    }

    /// Runs `call` with a fault on one rank. Tells whether it worked, and that rank's system calls.
    fn with_fault(
        &self,
        (rank, fault): (usize, Fault),
        call: impl FnOnce() -> shen::Result<()>,
    ) -> (bool, Vec<(&'static str, PathBuf)>) {
        FAULT.set(if rank == self.comm.rank() { fault } else { Fault::None });
        let outcome = call();
        FAULT.set(Fault::None);
        assert!(outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::File));
        // The ranks can make a space only if they pass it the same size.
        let size = 1 + usize::from(outcome.is_ok());
        named_space(self.comm, "x", &[basis(Family::Fourier, size, |_| {})]);
        (outcome.is_ok(), CALLS.take())
    }
}

fn is_part(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "part")
}

/// More system calls than the first rank, and any other, makes in one write or read.
const MOST_CALLS: [usize; 2] = [30, 6];

#[test]
fn a_failed_system_call_is_an_error_on_every_rank_and_leaves_the_old_file() {
    launch::on_ranks(&[1, 3, 4], |comm| {
        let space = named_space(comm, "xy", &[13, 9].map(|n| basis(Family::Fourier, n, |_| {})));
        let trial = Trial { comm, space, folder: folder(FOLDER, comm) };
        let [new, old] = [0.5, 0.25].map(|time| trial.write(time).map(|()| trial.files()).unwrap());
        let (mut failed, mut parts) = (BTreeSet::new(), BTreeSet::new());
        for rank in 0..comm.size() {
            let most = MOST_CALLS[rank.min(1)];
            for after in 0..most {
                let fault = (rank, Fault::Error(after));
                let (is_written, calls) = trial.with_fault(fault, || trial.write(0.5));
                assert!(trial.files() == *if is_written { &new } else { &old }, "{calls:?}");
                assert!(calls.len() < most || !is_written, "{calls:?}");
                // A kill at any moment leaves the old file whole, as only parts are written to.
                assert!(calls.iter().all(|(name, file)| *name != "pwrite64" || is_part(file)));
                // Only what comes after the renaming, or concerns the old files, may fail unseen.
                if let Some((name, file)) = calls.get(after) {
                    assert_eq!(is_written, !is_part(file), "call {after} of {calls:?}");
                    failed.extend((!is_written).then_some(*name));
                }
                let used = calls.into_iter().map(|(_, file)| file).filter(|file| is_part(file));
                let used: BTreeSet<_> = used.collect();
                assert!(used.into_iter().all(|part| parts.insert(part)), "a name came twice");
                if is_written {
                    trial.write(0.25).unwrap();
                }

                let (is_read, calls) = trial.with_fault(fault, || trial.read(0.25));
                if let Some((name, _)) = calls.get(after) {
                    assert_eq!(is_read, *name == "close", "call {after} of {calls:?}");
                    failed.extend((!is_read).then_some(*name));
                }
            }
            assert!(!trial.with_fault((rank, Fault::Nothing), || trial.write(0.5)).0);
            assert!(!trial.with_fault((rank, Fault::Nothing), || trial.read(0.25)).0);
            assert!(trial.files() == old);
            assert!(trial.with_fault((rank, Fault::Short), || trial.read(0.25)).0);
            assert!(trial.with_fault((rank, Fault::Short), || trial.write(0.5)).0);
            assert!(trial.files() == new);
            trial.write(0.25).unwrap();
        }
        let mut expected = BTreeSet::from(["open64", "pwrite64", "pread64", "fsync", "close"]);
        expected.extend(["fallocate", "read", "rename"].into_iter().filter(|_| comm.rank() == 0));
        assert_eq!(failed, expected);
    });
}
