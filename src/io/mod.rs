//! Fields as `.npy` files: one global array, whatever the number of ranks that write or read it.

mod describe;
mod envelope;
mod npy;
mod read;
mod record;
mod resample;
mod scatter;
mod staged;
mod write;
mod xdmf;

use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

pub use read::{FileInfo, ReadOptions};
pub use write::WriteOptions;

use self::envelope::file_error;
use self::npy::Header;
use self::staged::Staged;
use crate::array::{Element, Index, Precision, Region};
use crate::error::{Error, Result, tabulate};
use crate::pencil::{Communicator, FileArray};

impl Header {
    fn element(&self) -> Element {
        let precision = if self.encoding.double { Precision::Double } else { Precision::Single };
        Element::new(precision, self.encoding.complex)
    }

    /// The array, which starts at `offset` and has no more axes than a view.
    fn array(&self, offset: usize) -> FileArray {
        let mut order: Index = std::array::from_fn(|axis| axis);
        if !self.fortran_order {
            order[..self.shape.len()].reverse();
        }
        let is_swapped = self.encoding.big_endian != cfg!(target_endian = "big");
        let shape = Region::whole(&self.shape).count;
        FileArray { offset, element: self.element(), is_swapped, shape, order }
    }
}

/// Runs `task` on the first rank, and gives its outcome to all.
pub(crate) fn on_first_rank<T: Default>(
    comm: &Communicator,
    task: impl FnOnce() -> Result<T>,
) -> Result<T> {
    comm.agree(0, if comm.rank() == 0 { task() } else { Ok(T::default()) })
}

/// The `bytes` of the first rank.
pub(crate) fn share(comm: &Communicator, bytes: &[u8]) -> Result<Vec<u8>> {
    let mut len = bytes.len().to_le_bytes();
    comm.broadcast(0, &mut len)?;
    let copy = tabulate(usize::from_le_bytes(len), |at| bytes.get(at).copied().unwrap_or(0));
    let mut copy = comm.agree(0, copy)?;
    comm.broadcast(0, &mut copy).map(|()| copy)
}

/// The `path` of the first rank.
fn share_path(comm: &Communicator, path: &Path) -> Result<PathBuf> {
    share(comm, path.as_os_str().as_bytes()).map(|bytes| std::ffi::OsString::from_vec(bytes).into())
}

/// Replaces a text file as a whole. Local.
pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    let staged = Staged::new(path, |file| file.write_all_at(text.as_bytes(), 0));
    staged.and_then(Staged::commit).map_err(|cause| unwritable(path, cause))
}

/// Checks that a file could be written, and leaves it as it is. Local.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    Staged::new(path, |_| Ok(())).map(drop).map_err(|cause| unwritable(path, cause))
}

fn unwritable(path: &Path, cause: std::io::Error) -> Error {
    file_error(cause).within(format_args!("cannot write {path:?}"))
}
