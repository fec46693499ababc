//! An exchange in which a rank gets as many numbers from each of a few peers as it sends to them.

use std::ops::Range;

use num_complex::Complex64;

use super::traffic::Message;
use super::{Communicator, Exchange, Work};
use crate::error::Result;

impl Work {
    /// Each of the `shares` names a peer, which may be this rank, and a range. That part of `sent`
    /// goes to the peer, and that part of `received` comes from it. Collective.
    pub fn swap(
        &mut self,
        comm: &Communicator,
        shares: impl Iterator<Item = (usize, Range<usize>)> + Clone,
        sent: &mut [Complex64],
        received: &mut [Complex64],
    ) -> Result<()> {
        let mut end = 0;
        for (peer, range) in shares.clone() {
            assert!(end <= range.start && range.end <= sent.len().min(received.len()));
            end = range.end;
            if peer == comm.rank() {
                received[range.clone()].copy_from_slice(&sent[range]);
            }
        }
        let messages = |numbers: *mut Complex64| {
            let others = shares.clone().filter(|(peer, _)| *peer != comm.rank());
            others.map(move |(peer, range)| Message {
                peer,
                data: numbers.wrapping_add(range.start).cast(),
                bytes: range.len() * size_of::<Complex64>(),
            })
        };
        let (sends, receives) = (messages(sent.as_mut_ptr()), messages(received.as_mut_ptr()));
        // SAFETY: the ranges are apart and within both slices. Messages that all start together
        // may come in any order.
        unsafe { self.traffic[0].exchange(comm, Exchange::Together, sends, receives) }
    }
}
