//! Streaming each rank's part of an array to or from one file. Several ranks use MPI-IO; one rank
//! needs no MPI.

use std::ffi::{CStr, CString, c_int};
use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, Read};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

use mpi_sys as ffi;

use super::Communicator;
use super::mpi::check;
use crate::array::Region;
use crate::error::{Error, ErrorKind, Result, ensure, tabulate};

/// The most bytes that a rank moves at once. It is a multiple of every element's size.
const CHUNK: usize = 8 << 20;
/// The bytes of the longest path that is given to MPI.
const LONGEST_PATH: usize = 200;

/// The elements of an array in a file that one rank writes or reads.
pub(crate) struct Selection {
    /// Where the array starts, in bytes.
    pub offset: usize,
    /// The bytes of one element.
    pub element: usize,
    /// For each axis, from the fastest to the slowest: its extent, and rising ranges of indices.
    pub axes: Vec<(usize, Vec<Range<usize>>)>,
}

/// What becomes of the selected bytes, which come in the file's order and in whole elements.
pub(crate) enum Stream<'a> {
    /// Fills each piece before it is written.
    Write(&'a mut dyn FnMut(&mut [u8])),
    /// Takes each piece after it is read.
    Read(&'a mut dyn FnMut(&[u8])),
}

impl Selection {
    fn counts(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|(_, ranges)| ranges.iter().map(Range::len).sum())
    }

    fn bytes(&self) -> usize {
        self.element * self.counts().product::<usize>()
    }

    /// The place in the file of each run of bytes, as long as it can be.
    fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let mut parts = self.parts_of_lines().peekable();
        std::iter::from_fn(move || {
            let mut run = parts.next()?;
            while let Some(next) = parts.next_if(|next| next.start == run.end) {
                run.end = next.end;
            }
            Some(run)
        })
    }

    fn parts_of_lines(&self) -> impl Iterator<Item = Range<usize>> {
        let lines = Region::whole(&self.counts().collect::<Vec<_>>()).with(0, 0, 1);
        lines.indices(std::array::from_fn(|axis| axis)).flat_map(move |line| {
            let mut start = 0;
            for (axis, (extent, ranges)) in self.axes.iter().enumerate().skip(1).rev() {
                start =
                    start * extent + ranges.iter().cloned().flatten().nth(line[axis]).unwrap_or(0);
            }
            let at = move |index| self.offset + (start * self.axes[0].0 + index) * self.element;
            self.axes[0].1.iter().map(move |range| at(range.start)..at(range.end))
        })
    }
}

impl Communicator {
    /// Moves each rank's selection of the existing file at `path`. What was written is on the disk
    /// when this returns. Collective, with the same outcome on all ranks.
    pub(crate) fn stream(&self, path: &Path, selection: &Selection, stream: Stream) -> Result<()> {
        let mut buffer = self.agree(0, tabulate(selection.bytes().min(CHUNK), |_| 0))?;
        let Some((comm, name)) = self.raw()?.zip(name_for_mpi(path)) else {
            let moved = directly(path, selection, stream, &mut buffer);
            return self.agree(0, moved.map_err(as_file));
        };
        let mut longest = [selection.bytes() as f64];
        self.max(&mut longest)?;
        let rounds = (longest[0] as usize).div_ceil(CHUNK);
        let view = self.agree(0, Datatype::of(selection))?;
        let mut file =
            self.open(comm, &name, matches!(stream, Stream::Write(_))).map_err(as_file)?;
        let viewed = self.agree(0, file.set_view(selection.offset, &view));
        let moved =
            viewed.and_then(|()| file.stream(stream, selection.bytes(), rounds, &mut buffer));
        self.agree(0, moved.and(file.close())).map_err(as_file)
    }

    /// Takes up the disk for these `bytes` of a file, each rank writing zeros to its share. A full
    /// disk must show before a collective write, in which Open MPI would hang. Collective.
    pub(crate) fn claim(&self, path: &Path, bytes: Range<usize>) -> Result<()> {
        let edge = |rank: usize| bytes.len().min(rank * bytes.len().div_ceil(self.size()));
        let share = std::iter::once(edge(self.rank())..edge(self.rank() + 1)).collect();
        let selection =
            Selection { offset: bytes.start, element: 1, axes: vec![(bytes.len(), share)] };
        let claimed = tabulate(selection.bytes().min(CHUNK), |_| 0).and_then(|mut zeros| {
            directly(path, &selection, Stream::Write(&mut |_| {}), &mut zeros).map_err(as_file)
        });
        self.agree(0, claimed)
    }

    fn open(&self, comm: ffi::MPI_Comm, name: &CStr, write: bool) -> Result<Shared> {
        let mode = if write { ffi::MPI_MODE_RDWR } else { ffi::MPI_MODE_RDONLY } as c_int;
        let mut file = MaybeUninit::uninit();
        // SAFETY: the name ends with a null, and the handle is set if the call succeeds.
        self.agree(0, unsafe {
            let info = ffi::RSMPI_INFO_NULL;
            let code = ffi::MPI_File_open(comm, name.as_ptr(), mode, info, file.as_mut_ptr());
            check("MPI_File_open", code).map(|()| Shared(file.assume_init()))
        })
    }
}

/// The path as MPI takes it, if every MPI does. ROMIO reads what precedes a colon as the name of
/// a file system, and Open MPI 4.1 overruns a buffer of 256 bytes with a long path.
fn name_for_mpi(path: &Path) -> Option<CString> {
    let bytes = path.as_os_str().as_bytes();
    CString::new(bytes).ok().filter(|_| bytes.len() <= LONGEST_PATH && !bytes.contains(&b':'))
}

fn as_file(error: impl ToString) -> Error {
    Error::new(ErrorKind::File, error.to_string())
}

/// Moves this rank's selection without MPI.
fn directly(
    path: &Path,
    selection: &Selection,
    mut stream: Stream,
    buffer: &mut [u8],
) -> io::Result<()> {
    let write = matches!(stream, Stream::Write(_));
    let file = OpenOptions::new().read(true).write(write).open(path)?;
    let (mut reader, mut position) = (BufReader::with_capacity(1 << 16, &file), 0);
    for run in selection.runs() {
        for start in run.clone().step_by(CHUNK) {
            let piece = &mut buffer[..CHUNK.min(run.end - start)];
            match &mut stream {
                Stream::Write(fill) => {
                    fill(piece);
                    file.write_all_at(piece, start as u64)?;
                }
                Stream::Read(take) => {
                    reader.seek_relative((start - position) as i64)?;
                    reader.read_exact(piece)?;
                    take(piece);
                    position = start + piece.len();
                }
            }
        }
    }
    if write { file.sync_all() } else { Ok(()) }
}

/// A file that is open on all ranks. Closing it is collective, so dropping it does not.
struct Shared(ffi::MPI_File);

impl Shared {
    fn set_view(&mut self, offset: usize, view: &Datatype) -> Result<()> {
        // SAFETY: the file is open, and the type is committed and made of bytes.
        unsafe {
            ffi::MPI_File_set_errhandler(self.0, ffi::RSMPI_ERRORS_RETURN);
            let (byte, info, native) =
                (ffi::RSMPI_UINT8_T, ffi::RSMPI_INFO_NULL, c"native".as_ptr());
            let code = ffi::MPI_File_set_view(self.0, offset as _, byte, view.0, native, info);
            check("MPI_File_set_view", code)
        }
    }

    /// Takes part in every round, even after a failure.
    fn stream(
        &mut self,
        mut stream: Stream,
        bytes: usize,
        rounds: usize,
        buffer: &mut [u8],
    ) -> Result<()> {
        let mut outcome = Ok(());
        for done in (0..rounds).map(|round| bytes.min(round * CHUNK)) {
            let piece = &mut buffer[..CHUNK.min(bytes - done)];
            if let Stream::Write(fill) = &mut stream {
                fill(piece);
            }
            outcome = outcome.and(self.transfer(done, piece, matches!(stream, Stream::Write(_))));
            if let (Stream::Read(take), Ok(())) = (&mut stream, &outcome) {
                take(piece);
            }
        }
        if let Stream::Write(_) = stream {
            // SAFETY: the file is open.
            outcome = outcome.and(check("MPI_File_sync", unsafe { ffi::MPI_File_sync(self.0) }));
        }
        outcome
    }

    fn transfer(&mut self, done: usize, piece: &mut [u8], write: bool) -> Result<()> {
        let (data, len, at) =
            (piece.as_mut_ptr().cast(), piece.len() as c_int, done as ffi::MPI_Offset);
        let mut moved = 0;
        // SAFETY: the file is open, the buffer holds `len` bytes, and a status may be all zeros.
        unsafe {
            let (byte, mut status) = (ffi::RSMPI_UINT8_T, std::mem::zeroed());
            if write {
                let code = ffi::MPI_File_write_at_all(self.0, at, data, len, byte, &mut status);
                check("MPI_File_write_at_all", code)?;
            } else {
                let code = ffi::MPI_File_read_at_all(self.0, at, data, len, byte, &mut status);
                check("MPI_File_read_at_all", code)?;
            }
            check("MPI_Get_count", ffi::MPI_Get_count(&status, byte, &mut moved))?;
        }
        ensure!(len == 0 || moved == len, File, "MPI moved {moved} of {len} bytes");
        Ok(())
    }

    fn close(mut self) -> Result<()> {
        // SAFETY: the file is open, and this is its last use.
        check("MPI_File_close", unsafe { ffi::MPI_File_close(&mut self.0) })
    }
}

/// A derived datatype, which lives only during a call.
struct Datatype(ffi::MPI_Datatype);

impl Datatype {
    /// The bytes of a selection, counted from the start of its array.
    fn of(selection: &Selection) -> Result<Self> {
        // SAFETY: each call gets live types, lists of the stated length, and room for its result.
        unsafe {
            let (size, byte) = (selection.element as c_int, ffi::RSMPI_UINT8_T);
            let mut kind = Self::new(|new| ffi::MPI_Type_contiguous(size, byte, new))?;
            let mut stride = selection.element;
            // A rank with no elements needs a view too, but never uses it.
            for (extent, ranges) in selection.axes.iter().filter(|_| selection.bytes() > 0) {
                let run = |range: &Range<usize>| {
                    let (len, step) = (range.len() as c_int, stride as ffi::MPI_Aint);
                    match stride == selection.element {
                        true => Self::new(|new| ffi::MPI_Type_contiguous(len, kind.0, new)),
                        false => {
                            Self::new(|new| ffi::MPI_Type_create_hvector(len, 1, step, kind.0, new))
                        }
                    }
                };
                let runs = ranges.iter().map(run).collect::<Result<Vec<_>>>()?;
                let types: Vec<_> = runs.iter().map(|run| run.0).collect();
                let starts: Vec<_> =
                    ranges.iter().map(|r| (r.start * stride) as ffi::MPI_Aint).collect();
                let (count, ones) = (runs.len() as c_int, vec![1; runs.len()]);
                kind = Self::new(|new| {
                    ffi::MPI_Type_create_struct(
                        count,
                        ones.as_ptr(),
                        starts.as_ptr(),
                        types.as_ptr(),
                        new,
                    )
                })?;
                stride *= extent;
            }
            check("MPI_Type_commit", ffi::MPI_Type_commit(&mut kind.0))?;
            Ok(kind)
        }
    }

    fn new(make: impl FnOnce(&mut ffi::MPI_Datatype) -> c_int) -> Result<Self> {
        // SAFETY: the constant is set when the library loads.
        let mut kind = unsafe { ffi::RSMPI_DATATYPE_NULL };
        check("making a datatype", make(&mut kind)).map(|()| Self(kind))
    }
}

impl Drop for Datatype {
    fn drop(&mut self) {
        // SAFETY: the type is ours, and MPI runs during the call that made it.
        unsafe { ffi::MPI_Type_free(&mut self.0) };
    }
}

/// Makes a new file `len` bytes long, and tells whether the file system set that much disk aside.
pub(crate) fn allocate(file: &File, len: u64) -> io::Result<bool> {
    #[cfg(target_os = "linux")]
    {
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
        // SAFETY: the descriptor is open.
        if unsafe { libc::fallocate(descriptor, 0, 0, len as libc::off_t) } == 0 {
            return Ok(true);
        }
        let error = io::Error::last_os_error();
        if matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG)) {
            return Err(error);
        }
    }
    file.set_len(len).map(|()| false)
}
