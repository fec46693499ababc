//! The symmetry `û(k₀, -k) = conj û(k₀, k)` of a real field, where `k₀` is the first or the Nyquist
//! mode of the real axis, and `k` runs over the other Fourier axes.
//!
//! Those two planes store both modes of each pair. A backward transform sees only their symmetric
//! part, so no non-linear term can hold the rest in check when a linear one makes it grow.

use std::sync::{Mutex, MutexGuard, PoisonError};

use num_complex::Complex64;

use super::{Side, Space};
use crate::array::{Index, MAX_RANK, ViewMut};

use crate::error::{Result, tabulate};
use crate::pencil::{Activity, Work, signature};

/// Where the opposite modes of this rank's are. It serves all spaces that are related to one.
pub(super) struct Mirror {
    peers: Vec<Peer>,
    /// The numbers that are sent, and then those that are received.
    buffer: Mutex<Vec<Complex64>>,
}

/// A rank, perhaps this one, that holds the opposites of some of this rank's modes.
struct Peer {
    rank: usize,
    /// For each axis, the local indices of those modes, in rising order.
    sent: Vec<Vec<usize>>,
    /// The same indices, in the order in which the peer sends their opposites.
    received: Vec<Vec<usize>>,
}

impl Mirror {
    fn new(space: &Space) -> Self {
        let own = space.region(Side::Spectral);
        // Along the real axis, the modes outside the two planes have no stored opposite.
        let opposite = |axis: usize, index: usize| {
            let basis = space.basis(0, axis);
            match basis.fourier() {
                Some(basis) if space.real_axis() == Some(axis) => {
                    (index == 0 || basis.is_nyquist(index)).then_some(index)
                }
                Some(basis) => Some(basis.index(-basis.mode(index))),
                None => Some(index),
            }
        };
        let peer = |rank: usize| {
            let block = space.plan.layouts[Side::Spectral as usize].block(rank);
            let (mut sent, mut received) = (Vec::new(), Vec::new());
            for axis in 0..space.rank() {
                let opposite = |local: &usize| opposite(axis, own.start[axis] + local);
                let theirs = block.start[axis]..block.end(axis);
                let mut indices: Vec<_> = (0..own.count[axis])
                    .filter(|local| opposite(local).is_some_and(|index| theirs.contains(&index)))
                    .collect();
                if indices.is_empty() {
                    return None;
                }
                sent.push(indices.clone());
                indices.sort_unstable_by_key(opposite);
                received.push(indices);
            }
            Some(Peer { rank, sent, received })
        };
        let peers = (0..space.communicator().size()).filter_map(peer).collect();
        Self { peers, buffer: Mutex::default() }
    }

    /// The buffer, with exactly the room for `fields` fields in its two halves.
    fn buffer(&self, fields: usize) -> Result<MutexGuard<'_, Vec<Complex64>>> {
        let len = 2 * fields * self.peers.iter().map(Peer::modes).sum::<usize>();
        let mut buffer = self.buffer.lock().unwrap_or_else(PoisonError::into_inner);
        if buffer.capacity() < len {
            *buffer = tabulate(len, |_| Complex64::ZERO)?;
        }
        buffer.resize(len, Complex64::ZERO);
        Ok(buffer)
    }
}

impl Peer {
    fn modes(&self) -> usize {
        self.sent.iter().map(Vec::len).product()
    }
}

/// Visits every choice of one index from each of the `lists`, and of a field. The order is the same
/// on all ranks, however their arrays are laid out.
fn each_choice(lists: &[Vec<usize>], fields: usize, visit: &mut impl FnMut(&Index)) {
    fn below(lists: &[Vec<usize>], index: &mut Index, visit: &mut impl FnMut(&Index)) {
        let (last, faster) = lists.split_last().expect("a space has an axis");
        for &i in last {
            index[faster.len()] = i;
            if faster.is_empty() { visit(index) } else { below(faster, index, visit) }
        }
    }
    for field in 0..fields {
        let mut index = Index::default();
        index[lists.len()] = field;
        below(lists, &mut index, visit);
    }
}

impl Space {
    /// Makes the `coefficients` of a real field conjugate-symmetric where both modes of a pair are
    /// stored, which leaves its values as they are. The mean mode keeps its imaginary part, and a
    /// space without a real axis has nothing to change. Collective.
    ///
    /// Rounding breaks the symmetry, and a growing linear term amplifies the error without limit.
    /// Integrators make this call after each step; make it in a time loop of your own.
    pub fn enforce_symmetry(&self, coefficients: ViewMut) -> Result<()> {
        let element = coefficients.element();
        let check = |_: &mut Work| {
            let fields =
                self.check_array("coefficients", &coefficients, Side::Spectral, element, None)?;
            coefficients.check_distinct("coefficients")?;
            self.reserve_symmetry(fields)?;
            Ok((signature(("symmetry", self.signature, element, fields)), fields))
        };
        self.team().collective(check, |work, fields| match self.mirror() {
            Some(mirror) => self.average_opposites(mirror, coefficients, fields, work),
            None => Ok(()),
        })
    }

    /// Makes sure of the memory that [`Space::enforce_symmetry`] needs. Local.
    pub(crate) fn reserve_symmetry(&self, fields: usize) -> Result<()> {
        self.mirror().map_or(Ok(()), |mirror| mirror.buffer(fields).map(drop))
    }

    fn mirror(&self) -> Option<&Mirror> {
        self.real_axis().map(|_| self.plan.frame.mirror.get_or_init(|| Mirror::new(self)))
    }

    fn average_opposites(
        &self,
        mirror: &Mirror,
        array: ViewMut,
        fields: usize,
        work: &mut Work,
    ) -> Result<()> {
        let (mut buffer, axes) = (mirror.buffer(fields)?, array.rank());
        let half = buffer.len() / 2;
        let (sent, received) = buffer.split_at_mut(half);
        let mut numbers = sent.iter_mut();
        let mut gather = |index: &Index| {
            *numbers.next().expect("the buffer has room") = array.get(&index[..axes]);
        };
        mirror.peers.iter().for_each(|peer| each_choice(&peer.sent, fields, &mut gather));

        let shares = mirror.peers.iter().scan(0, |end, peer| {
            let start = std::mem::replace(end, *end + fields * peer.modes());
            Some((peer.rank, start..*end))
        });
        let swap = || work.swap(self.communicator(), shares, sent, received);
        self.team().timed(Activity::Exchanges, swap)?;

        let start = self.region(Side::Spectral).start;
        // Along each Fourier axis, the local index of mode 0, which wraps if another rank has it.
        let (mut zeros, mut numbers) = ([None; MAX_RANK], received.iter());
        for (axis, basis) in self.bases_of(0).iter().enumerate() {
            zeros[axis] = basis.fourier().map(|it| it.index(0).wrapping_sub(start[axis]));
        }
        let mut average = |index: &Index| {
            let (index, opposite) = (&index[..axes], numbers.next().expect("all were received"));
            if !zeros.iter().zip(index).all(|(zero, &i)| zero.is_none_or(|zero| zero == i)) {
                array.set(index, array.get(index) * 0.5 + opposite.conj() * 0.5);
            }
        };
        mirror.peers.iter().for_each(|peer| each_choice(&peer.received, fields, &mut average));
        Ok(())
    }
}
