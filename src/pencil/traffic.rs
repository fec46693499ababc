//! One exchange as messages that travel while the passes on both sides of it work.
//!
//! A large piece is sent as one message for each field and each slice along its slowest axis. So a
//! slice can leave as soon as it is written, and be used as soon as it has come.

use std::ffi::c_int;
use std::ops::Range;

use mpi_sys as ffi;

use super::mpi::check;
use super::{Communicator, Exchange};
use crate::error::Result;

/// The most slices of a piece, and of a pass.
pub(super) const SLICES: usize = 8;
/// A shorter message would cost more in latency than its early start gains.
const SHORTEST: usize = 128 << 10;

/// How many slices leave ahead of the pass that reads them. MPI shares the link among all messages
/// that have started, so if all did, the first would arrive hardly before the last.
const WINDOW: usize = 2;

/// The calls that MPI gets at each turn. One call moves only so much of a message.
const PROBES: usize = 2;
/// Tags number the messages of a piece. MPI promises tags up to this one, which no message has.
const UNUSED_TAG: c_int = 32767;
/// Messages count words of four bytes, and are cut so that the count fits an `int`.
const WORD: usize = 4;
const LONGEST: usize = (1 << 30) * WORD;

/// How far a pass has come: through the fields before `fields`, as far as the global index
/// `slowest` along the slowest axis of the messages.
#[derive(Clone, Copy, Debug)]
pub(super) struct Progress {
    pub fields: usize,
    pub slowest: usize,
}

impl Progress {
    pub const ALL: Self = Self { fields: usize::MAX, slowest: usize::MAX };
}

/// Memory that goes to or comes from one rank, in whole words.
#[derive(Clone, Copy)]
pub(super) struct Message {
    pub peer: usize,
    pub data: *mut u8,
    pub bytes: usize,
}

/// What one peer gets or gives: some fields, one after the other, of a box.
pub(super) struct Parcel {
    pub message: Message,
    pub fields: usize,
    /// The box's range along the slowest axis.
    pub slowest: Range<usize>,
}

struct Part {
    message: Message,
    tag: c_int,
    fields: Range<usize>,
    slowest: Range<usize>,
    /// How far into its piece the slice starts, in units of one of [`SLICES`].
    position: usize,
    /// Whether it is written, but waits until the next pass is nearly there.
    is_held: bool,
    /// Its requests, once it is started.
    requests: Option<Range<usize>>,
}

#[derive(Clone, Copy)]
enum Way {
    Send,
    Receive,
}

/// The lists are kept from call to call, and hold no requests between calls.
#[derive(Default)]
pub(super) struct Traffic {
    sends: Vec<Part>,
    receives: Vec<Part>,
    requests: Vec<ffi::MPI_Request>,
    is_sliced: bool,
}

// SAFETY: the addresses and requests are in use only during a call.
unsafe impl Send for Traffic {}

impl Traffic {
    /// Lists the messages of an exchange, and starts none.
    pub fn plan(
        &mut self,
        sends: impl Iterator<Item = Parcel>,
        receives: impl Iterator<Item = Parcel>,
    ) {
        sends.for_each(|parcel| self.is_sliced |= slice(&parcel, &mut self.sends));
        receives.for_each(|parcel| self.is_sliced |= slice(&parcel, &mut self.receives));
        // The early slices of all fields go first, as the next pass may need them together.
        self.sends.sort_unstable_by_key(|part| (part.tag, part.message.data));
    }

    /// Whether there is anything to gain by running a pass in slices.
    pub fn is_sliced(&self) -> bool {
        self.is_sliced
    }

    /// # Safety
    /// The memory of the receives must be valid, and left alone until they have been waited for.
    pub unsafe fn post_receives(&mut self, comm: &Communicator) -> Result<()> {
        let mut outcome = Ok(());
        for part in self.receives.iter_mut().filter(|part| part.requests.is_none()) {
            // SAFETY: as the caller promises.
            outcome = outcome.and(unsafe { part.start(comm, Way::Receive, &mut self.requests) });
        }
        outcome
    }

    /// Starts the sends that a pass has `written`. A pass that goes field by field has all slices
    /// of a field at once, and those beyond the window are held back.
    ///
    /// # Safety
    /// The memory of the sends must be valid, and not be written until they have been waited for.
    pub unsafe fn send(&mut self, comm: &Communicator, written: Progress) -> Result<()> {
        let is_due = |part: &&mut Part| {
            part.requests.is_none()
                && part.fields.end <= written.fields
                && part.slowest.end <= written.slowest
                && !part.is_held
        };
        let mut outcome = Ok(());
        for part in self.sends.iter_mut().filter(is_due) {
            part.is_held = written.fields != usize::MAX && part.position >= WINDOW;
            if part.is_held {
                continue;
            }
            // SAFETY: as the caller promises.
            outcome = outcome.and(unsafe { part.start(comm, Way::Send, &mut self.requests) });
        }
        outcome
    }

    /// Starts the sends that were held back, up to the one at this `position`.
    fn release(&mut self, comm: &Communicator, position: usize) -> Result<()> {
        let mut outcome = Ok(());
        for part in self.sends.iter_mut().filter(|part| part.is_held && part.position <= position) {
            part.is_held = false;
            // SAFETY: it was held in `send`, whose caller vouched for its memory.
            outcome = outcome.and(unsafe { part.start(comm, Way::Send, &mut self.requests) });
        }
        outcome
    }

    /// Waits for the receives that a pass needs to get as far as `wanted`. A rank never waits for
    /// a slice beyond those that it has sent, so ranks cannot wait for each other in a circle.
    pub fn wait_for(&mut self, comm: &Communicator, wanted: Progress) -> Result<()> {
        let is_needed =
            |part: &&Part| part.fields.start < wanted.fields && part.slowest.start < wanted.slowest;
        let furthest = self.receives.iter().filter(is_needed).map(|part| part.position).max();
        let mut outcome = self.release(comm, furthest.unwrap_or(0) + WINDOW);
        let needed =
            self.receives.iter().filter(is_needed).filter_map(|part| part.requests.clone());
        for range in needed {
            outcome = outcome.and(wait(&mut self.requests[range]));
        }
        outcome
    }

    /// Makes a whole exchange, while none is planned. For a pairwise one, sends must be listed by
    /// rising distance to the peer, counted upwards from this rank, and receives counted downwards.
    ///
    /// # Safety
    /// Each message's memory must be valid, and that of a receive apart from all others.
    pub unsafe fn exchange(
        &mut self,
        comm: &Communicator,
        method: Exchange,
        sends: impl Iterator<Item = Message>,
        receives: impl Iterator<Item = Message>,
    ) -> Result<()> {
        let round = |from: usize, to: usize| match method {
            Exchange::Together => 0,
            Exchange::Pairwise => (to + comm.size() - from) % comm.size(),
        };
        let send_round = |message: &Message| round(comm.rank(), message.peer);
        let receive_round = |message: &Message| round(message.peer, comm.rank());
        let (mut sends, mut receives) = (sends.peekable(), receives.peekable());
        loop {
            let next = [sends.peek().map(send_round), receives.peek().map(receive_round)];
            let Some(now) = next.into_iter().flatten().min() else { return Ok(()) };
            let mut started = Ok(());
            // SAFETY: the caller vouches for the memory, and all requests end before it returns.
            unsafe {
                while let Some(message) = receives.next_if(|m| receive_round(m) == now) {
                    started = started.and(message.start(comm, Way::Receive, 0, &mut self.requests));
                }
                while let Some(message) = sends.next_if(|m| send_round(m) == now) {
                    started = started.and(message.start(comm, Way::Send, 0, &mut self.requests));
                }
            }
            started.and(self.finish(comm))?;
        }
    }

    /// Waits for every message, which must all be started or held back, and forgets them.
    pub fn finish(&mut self, comm: &Communicator) -> Result<()> {
        let outcome = self.release(comm, SLICES).and(wait(&mut self.requests));
        self.requests.clear();
        self.sends.clear();
        self.receives.clear();
        self.is_sliced = false;
        outcome
    }
}

/// Adds the messages of a parcel, and tells whether they are several. Both ranks find the same.
fn slice(parcel: &Parcel, parts: &mut Vec<Part>) -> bool {
    let Parcel { message, fields, ref slowest } = *parcel;
    let field_bytes = message.bytes / fields.max(1);
    if field_bytes < SHORTEST || fields * SLICES >= UNUSED_TAG as usize {
        let (fields, slowest) = (0..fields, slowest.clone());
        parts.push(Part {
            message,
            tag: 0,
            fields,
            slowest,
            position: 0,
            is_held: false,
            requests: None,
        });
        return false;
    }
    let slices = 1 << (field_bytes / SHORTEST).min(slowest.len()).min(SLICES).ilog2();
    for (slice, field) in (0..slices).flat_map(|slice| (0..fields).map(move |field| (slice, field)))
    {
        let [first, end] = [slice, slice + 1].map(|edge| edge * slowest.len() / slices);
        let layer = field_bytes / slowest.len();
        let data = message.data.wrapping_add(field * field_bytes + first * layer);
        parts.push(Part {
            message: Message { data, bytes: (end - first) * layer, ..message },
            tag: (slice * fields + field) as c_int,
            fields: field..field + 1,
            slowest: slowest.start + first..slowest.start + end,
            position: slice * SLICES / slices,
            is_held: false,
            requests: None,
        });
    }
    fields * slices > 1
}

impl Part {
    /// # Safety
    /// The message's memory must stay valid until its requests have been waited for.
    unsafe fn start(
        &mut self,
        comm: &Communicator,
        way: Way,
        requests: &mut Vec<ffi::MPI_Request>,
    ) -> Result<()> {
        let first = requests.len();
        // SAFETY: as the caller promises.
        let outcome = unsafe { self.message.start(comm, way, self.tag, requests) };
        self.requests = Some(first..requests.len());
        outcome
    }
}

impl Message {
    /// # Safety
    /// The memory must stay valid until the requests that this adds have been waited for.
    unsafe fn start(
        self,
        comm: &Communicator,
        way: Way,
        tag: c_int,
        requests: &mut Vec<ffi::MPI_Request>,
    ) -> Result<()> {
        let Self { peer, data, bytes } = self;
        let Some(comm) = comm.raw()? else { return Ok(()) };
        for offset in (0..bytes).step_by(LONGEST) {
            let (data, words) =
                (data.wrapping_add(offset).cast(), (LONGEST.min(bytes - offset) / WORD) as c_int);
            // SAFETY: these words lie within the message.
            unsafe {
                let (kind, peer, mut request) =
                    (ffi::RSMPI_UINT32_T, peer as c_int, ffi::RSMPI_REQUEST_NULL);
                match way {
                    Way::Send => check(
                        "MPI_Isend",
                        ffi::MPI_Isend(data, words, kind, peer, tag, comm, &mut request),
                    )?,
                    Way::Receive => check(
                        "MPI_Irecv",
                        ffi::MPI_Irecv(data, words, kind, peer, tag, comm, &mut request),
                    )?,
                }
                requests.push(request);
            }
        }
        Ok(())
    }
}

/// Requests that have ended become null, so waiting for one twice does no harm.
fn wait(requests: &mut [ffi::MPI_Request]) -> Result<()> {
    if requests.is_empty() {
        return Ok(());
    }
    // SAFETY: each request is active or null.
    check("MPI_Waitall", unsafe {
        ffi::MPI_Waitall(requests.len() as c_int, requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE)
    })
}

impl Communicator {
    /// Lets MPI move messages, which many do only during a call. A failure shows when they are
    /// waited for.
    pub(super) fn make_progress(&self) {
        let Ok(Some(comm)) = self.raw() else { return };
        for _ in 0..PROBES {
            // SAFETY: the communicator is alive, and a probe changes nothing.
            unsafe {
                ffi::MPI_Iprobe(
                    self.rank() as c_int,
                    UNUSED_TAG,
                    comm,
                    &mut 0,
                    ffi::RSMPI_STATUS_IGNORE,
                )
            };
        }
    }
}
