//! Moving each rank's box of an array to or from one file.
//!
//! The array is cut into chunks, each a few long runs of the file, and each rank reads or writes
//! some of them with plain system calls. Messages take the pieces of a chunk from or to the ranks
//! that hold them. MPI-IO would do the same, but Open MPI's hangs when one rank's disk fails.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::IntoRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::traffic::{Message, Traffic};
use super::{Communicator, Exchange};
use crate::array::{Buffer, Element, Index, MAX_RANK, Patch, Region, View};
use crate::error::{Error, Result, catch_panic, error};
use crate::simd::with_precision;
use crate::strip::reorder;

/// The most bytes in a chunk.
const CHUNK: usize = 8 << 20;
/// The bytes of the shortest run that a chunk is cut into. Shorter ones cost the kernel more, and
/// make ranks wait for each other in the stripes of a parallel file system.
const SHORTEST_RUN: usize = 1 << 20;

/// How a file holds an array.
#[derive(Clone, Copy)]
pub(crate) struct FileArray {
    /// Where the array starts, in bytes.
    pub offset: usize,
    pub element: Element,
    /// Whether the bytes of a number are in the other order than this machine's.
    pub is_swapped: bool,
    pub shape: Index,
    /// The axes from the fastest to the slowest.
    pub order: Index,
}

/// A box of elements that lie in memory without gaps.
#[derive(Clone, Copy)]
pub(crate) struct Packed {
    pub data: *mut u8,
    pub element: Element,
    pub region: Region,
    /// The axes from the fastest to the slowest.
    pub order: Index,
}

impl Packed {
    /// # Safety
    /// The memory must hold the box, and be valid to read and write for `'a`.
    pub unsafe fn patch<'a>(&self) -> Patch<'a> {
        let Self { data, element, region, order } = *self;
        // SAFETY: as the caller promises.
        unsafe { Patch::packed(data, element, region, &region.count, &order, 1) }
    }

    fn size(&self) -> usize {
        self.region.len() * self.element.size()
    }

    fn message(&self, peer: usize) -> Option<Message> {
        (self.size() > 0).then(|| Message { peer, data: self.data, bytes: self.size() })
    }
}

/// One rank's part in a transfer.
pub(crate) struct Share<'a> {
    /// The elements of the file that it writes or reads.
    pub region: Region,
    /// The caller's array.
    pub view: View<'a>,
    /// Whether the array is just that box, so that a chunk may pass straight to or from it. If so
    /// on one rank then on all, and the boxes do not overlap.
    pub is_verbatim: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Write,
}

/// A file that every rank has opened. Its calls are collective, with the same outcome on all ranks.
pub(crate) struct SharedFile<'a> {
    comm: &'a Communicator,
    file: File,
    array: FileArray,
    /// The box of each rank.
    boxes: Vec<Region>,
    /// The extents of a chunk that is not at the end of an axis.
    chunk: Index,
    /// This rank's box in the caller's memory, if that holds the file's elements as they are.
    memory: Option<View<'a>>,
    /// Room for a chunk, for a piece to send, and for a piece to receive.
    buffers: Vec<Buffer>,
}

impl<'a> SharedFile<'a> {
    /// Writes each rank's `view`, which is its box `region`, into the existing file at `path`. The
    /// data is on the disk when this returns.
    pub fn write(
        comm: &'a Communicator,
        path: &Path,
        array: FileArray,
        (region, view): (Region, View<'a>),
    ) -> Result<()> {
        let share = Share { region, view, is_verbatim: true };
        let shared = Self::open(comm, path, array, share, Access::Write)?;

        for round in 0..shared.rounds() {
            let (chunk, place) = shared.own_chunk(round);
            // SAFETY: the pieces lie in our buffers. So does the chunk, unless it is in the
            // caller's memory; then no other rank has a part of it, and it is only read.
            let gathered = unsafe {
                let fill = |packed: &Packed| {
                    view.boxes(&region.start).try_for_each(|own| move_box(&own, packed))
                };
                let own = if place == Storage::Buffer { fill(&chunk) } else { Ok(()) };
                own.and(shared.trade(
                    |from, to| shared.boxes[from].intersection(&shared.chunk_of(to, round)),
                    &fill,
                    &|piece| move_box(&piece.patch(), &chunk),
                ))
            };
            comm.agree(0, gathered.and_then(|()| shared.transfer(&chunk, Access::Write)))?;
        }
        comm.agree(0, sync_and_close(shared.file).map_err(file_error))
    }

    pub fn open_to_read(
        comm: &'a Communicator,
        path: &Path,
        array: FileArray,
        share: Share<'a>,
    ) -> Result<Self> {
        Self::open(comm, path, array, share, Access::Read)
    }

    /// Hands `take` the pieces of this rank's box that are not read directly. A piece may reach
    /// outside the box, and its memory is valid during that call.
    ///
    /// # Safety
    /// The view that the file was opened with must be valid to write.
    pub unsafe fn read(&self, take: &dyn Fn(&Packed) -> Result<()>) -> Result<()> {
        let mut outcome = Ok(());
        for round in 0..self.rounds() {
            let (chunk, place) = self.own_chunk(round);
            let is_wanted_by = |own: &Region| !own.intersection(&chunk.region).is_empty();
            if self.boxes.iter().any(is_wanted_by) {
                outcome = outcome.and_then(|()| self.transfer(&chunk, Access::Read));
            }
            self.comm.agree(0, outcome)?;
            let is_taken = place == Storage::Buffer && is_wanted_by(&self.boxes[self.comm.rank()]);
            outcome = if is_taken { catch_panic(|| take(&chunk)) } else { Ok(()) };
            outcome = outcome.and(self.trade(
                |from, to| self.chunk_of(from, round).intersection(&self.boxes[to]),
                // SAFETY: the chunk lies in our buffer, or in memory that the caller vouches for.
                &|piece| unsafe { move_box(&chunk.patch(), piece) },
                take,
            ));
        }
        self.comm.agree(0, outcome)
    }

    /// The most elements that a piece has.
    pub fn piece_len(&self) -> usize {
        self.chunk.iter().product()
    }

    fn open(
        comm: &'a Communicator,
        path: &Path,
        array: FileArray,
        Share { region, view, is_verbatim }: Share<'a>,
        access: Access,
    ) -> Result<Self> {
        let mut numbers = [view.order()[0] as u64; 2 * MAX_RANK + 1];
        let corners = region.start.into_iter().chain(region.count);
        numbers.iter_mut().zip(corners).for_each(|(to, number)| *to = number as u64);
        let all = comm.gather(numbers)?;
        let boxes = all.iter().map(|numbers| {
            let numbers = numbers.map(|number| number as usize);
            Region::new(&numbers[..MAX_RANK], &numbers[MAX_RANK..2 * MAX_RANK])
        });
        let first_rank_fastest = all[0][2 * MAX_RANK] as usize;
        let is_same = is_verbatim
            && view.element() == array.element
            && !array.is_swapped
            && view.list.is_none();
        let open = || {
            let is_write = access == Access::Write;
            let file = OpenOptions::new().read(!is_write).write(is_write).open(path);
            let mut shared = Self {
                comm,
                file: file.map_err(file_error)?,
                array,
                boxes: boxes.collect(),
                chunk: array.chunk_extents(comm.size(), first_rank_fastest),
                memory: is_same.then_some(view),
                buffers: Vec::new(),
            };
            let is_direct =
                |round| shared.in_memory(&shared.chunk_of(comm.rank(), round)).is_some();
            let is_used = [!(0..shared.rounds()).all(is_direct), comm.size() > 1, comm.size() > 1];
            let size = shared.piece_len() * array.element.size();
            let buffers = is_used.map(|is_used| Buffer::new(if is_used { size } else { 0 }));
            shared.buffers = buffers.into_iter().collect::<Result<_>>()?;
            Ok(shared)
        };
        comm.agree(0, open())
    }

    /// The number of chunks along each axis.
    fn chunk_counts(&self) -> Index {
        std::array::from_fn(|axis| self.array.shape[axis].div_ceil(self.chunk[axis]))
    }

    /// The most chunks that a rank has.
    fn rounds(&self) -> usize {
        self.chunk_counts().iter().product::<usize>().div_ceil(self.comm.size())
    }

    /// The chunk that `rank` has in `round`, which may be empty.
    fn chunk_of(&self, rank: usize, round: usize) -> Region {
        let counts = self.chunk_counts();
        let first =
            |rank: usize| (rank * counts.iter().product::<usize>()).div_ceil(self.comm.size());
        let (mut number, mut chunk) = (first(rank) + round, Region::whole(&[0]));
        if number < first(rank + 1) {
            for axis in self.array.order {
                chunk.start[axis] = number % counts[axis] * self.chunk[axis];
                chunk.count[axis] =
                    self.chunk[axis].min(self.array.shape[axis] - chunk.start[axis]);
                number /= counts[axis];
            }
        }
        chunk
    }

    fn own_chunk(&self, round: usize) -> (Packed, Storage) {
        let chunk = self.packed(0, self.chunk_of(self.comm.rank(), round));
        match self.in_memory(&chunk.region) {
            Some(data) => (Packed { data, ..chunk }, Storage::Caller),
            None => (chunk, Storage::Buffer),
        }
    }

    /// Where the caller's memory holds all of `chunk` just as the file does, if it does.
    fn in_memory(&self, chunk: &Region) -> Option<*mut u8> {
        let own = &self.boxes[self.comm.rank()];
        let view =
            self.memory.filter(|_| !chunk.is_empty() && own.intersection(chunk) == *chunk)?;
        let (mut data, mut size) = (view.re, view.element().size());
        let mut is_packed =
            !view.element().is_complex() || view.im == view.re.wrapping_add(size / 2);
        for axis in self.array.order.into_iter().filter(|&axis| axis < view.rank()) {
            let stride = view.strides()[axis];
            is_packed &= chunk.count[axis] == 1 || stride == size as isize;
            data = data.wrapping_offset((chunk.start[axis] - own.start[axis]) as isize * stride);
            size *= chunk.count[axis];
        }
        is_packed.then_some(data)
    }

    fn packed(&self, buffer: usize, region: Region) -> Packed {
        let FileArray { element, order, .. } = self.array;
        Packed { data: self.buffers[buffer].as_ptr(), element, region, order }
    }

    /// Sends every other rank its `piece(from, to)`, from `fill`, and hands `take` those that come.
    /// It makes every exchange, even after a failure.
    fn trade(
        &self,
        piece: impl Fn(usize, usize) -> Region,
        fill: &dyn Fn(&Packed) -> Result<()>,
        take: &dyn Fn(&Packed) -> Result<()>,
    ) -> Result<()> {
        let (rank, size) = (self.comm.rank(), self.comm.size());
        let (mut outcome, mut traffic) = (Ok(()), Traffic::default());
        for distance in 1..size {
            let (to, from) = ((rank + distance) % size, (rank + size - distance) % size);
            let (sent, received) =
                (self.packed(1, piece(rank, to)), self.packed(2, piece(from, rank)));
            let [send, receive] = [sent.message(to), received.message(from)].map(Option::into_iter);
            // SAFETY: each piece is part of a chunk, so it fits its buffer.
            unsafe {
                outcome = outcome.and_then(|()| fill(&sent));
                let exchanged = traffic.exchange(self.comm, Exchange::Together, send, receive);
                outcome = outcome.and(exchanged);
            }
            if !received.region.is_empty() {
                outcome = outcome.and_then(|()| catch_panic(|| take(&received)));
            }
        }
        outcome
    }

    /// Reads or writes one of this rank's chunks.
    fn transfer(&self, chunk: &Packed, access: Access) -> Result<()> {
        let FileArray { offset, element, is_swapped, shape, order } = self.array;
        let (mut starts, mut len) = (chunk.region, element.size());
        for axis in order {
            len *= std::mem::replace(&mut starts.count[axis], 1);
            if chunk.region.count[axis] < shape[axis] {
                break;
            }
        }
        let swap = |bytes: &mut [u8]| {
            bytes.chunks_exact_mut(element.precision().size()).for_each(<[u8]>::reverse)
        };
        for (run, start) in starts.indices(order).enumerate().filter(|_| len > 0) {
            let first = order.iter().rev().fold(0, |at, &axis| at * shape[axis] + start[axis]);
            let (position, data) =
                ((offset + first * element.size()) as u64, chunk.data.wrapping_add(run * len));
            // SAFETY: the chunk's memory holds its runs one after the other. If it is the caller's
            // input, this is a write with nothing to swap, which only reads it.
            let moved = unsafe {
                let writable = || std::slice::from_raw_parts_mut(data, len);
                let swap_if_needed = || {
                    if is_swapped {
                        swap(writable())
                    }
                };
                if access == Access::Read {
                    self.file.read_exact_at(writable(), position).map(|()| swap_if_needed())
                } else {
                    swap_if_needed();
                    self.file.write_all_at(std::slice::from_raw_parts(data, len), position)
                }
            };
            moved.map_err(file_error)?;
        }
        Ok(())
    }
}

/// Whose memory a chunk passes through.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Storage {
    Buffer,
    Caller,
}

impl FileArray {
    /// The extents of chunks that are small enough for each of `ranks` to have one. A chunk is as
    /// thick along the axis that is `fastest` in memory as long runs allow, so that copying it
    /// touches whole cache lines.
    fn chunk_extents(&self, ranks: usize, fastest: usize) -> Index {
        let (size, share) =
            (self.element.size(), self.shape.iter().product::<usize>().div_ceil(ranks));
        let len = share.min(CHUNK / size);
        let runs = len * size / SHORTEST_RUN;
        let thickness =
            if fastest == self.order[0] { 1 } else { runs.min(self.shape[fastest]).max(1) };
        let (mut room, mut extents) = (len / thickness, [1; MAX_RANK]);
        for axis in self.order {
            if axis == fastest {
                room = room.max(1) * thickness;
            }
            extents[axis] = self.shape[axis].min(room).max(1);
            room /= self.shape[axis].max(1);
        }
        extents
    }
}

/// Copies the elements that `from` and `to` have in common.
///
/// # Safety
/// As for [`Packed::patch`].
unsafe fn move_box(from: &Patch, to: &Packed) -> Result<()> {
    // SAFETY: as the caller promises.
    let patch = unsafe { to.patch() };
    catch_panic(|| with_precision!(to.element.precision(), T => reorder::<T>(from, &patch)))
}

fn file_error(cause: io::Error) -> Error {
    error!(File, "{cause}")
}

/// Puts what was written on the disk. A network file system may report a failure only on closing,
/// which dropping the file would ignore.
pub(crate) fn sync_and_close(file: File) -> io::Result<()> {
    file.sync_all()?;
    // SAFETY: the descriptor is ours, and this is its last use.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
