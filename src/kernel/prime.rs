//! The pass of a prime radix that has no butterfly of its own, by direct sums over the sums and
//! differences of mirrored rows.

use fearless_simd::Simd;

use super::pass::{OrderedRows, RadixPass};
use crate::simd::{Complexes, Real, dispatch};
use crate::strip::{Prefetcher, RowBlock, prefetch};

/// The largest prime that has a pass. Its cost for each point grows with the prime.
pub(super) const MAX_PRIME: usize = 97;

/// The vectors that are summed at once, so that no addition waits for the one before.
const CHAINS: usize = 4;

/// The rows of one butterfly, and where each vector lies in them.
struct End<'a, T> {
    rows: [*mut T; MAX_PRIME],
    columns: Option<&'a [isize]>,
}

impl<T: Real> End<'_, T> {
    #[inline(always)]
    fn offsets<S: Simd>(&self, vectors: [usize; CHAINS]) -> [isize; CHAINS] {
        let mut offsets = [0; CHAINS];
        for (offset, i) in offsets.iter_mut().zip(vectors) {
            *offset = self.columns.map_or((i * Complexes::<T, S>::REALS) as isize, |all| all[i]);
        }
        offsets
    }
}

impl RadixPass {
    /// Reads `from` or writes `to`, and has the scratch at its other end.
    ///
    /// # Safety
    /// As for [`super::Fft::run`].
    pub(super) unsafe fn prime<T: Real>(
        &self,
        from: Option<OrderedRows<T>>,
        work: RowBlock<T>,
        to: Option<OrderedRows<T>>,
        scale: T,
    ) {
        let Self { n, radix, span, .. } = *self;
        let outer = from.or(to).expect("a pass has one end with columns");
        let mut ends = [from, to]
            .map(|end| End { rows: [work.start; _], columns: end.map(|e| e.rows.columns) });
        let twiddles = self.twiddles.get::<T>().as_chunks::<2>().0;
        dispatch!(simd => {
            let mut folded = [[[Complexes::zero(simd); CHAINS]; 2]; MAX_PRIME / 2];
            let vectors = outer.rows.columns.len();
            for butterfly in 0..n / radix {
                let (turn, j) = (butterfly * radix, butterfly % span);
                for (end, given) in ends.iter_mut().zip([from, to]) {
                    for (k, row) in end.rows[..radix].iter_mut().enumerate() {
                        let own = (butterfly - j) * radix + j + k * span;
                        *row = given.map_or(work.row(own), |given| given.row(turn + k, own));
                    }
                }
                let twiddles = (j > 0).then(|| &twiddles[j * (radix - 1)..][..radix - 1]);
                for first in (0..vectors).step_by(CHAINS) {
                    Prefetcher::get().fetch_during(radix * CHAINS * size_of_val(&folded[0][0][0]));
                    let mut group = [0; CHAINS];
                    for (chain, i) in group.iter_mut().enumerate() {
                        *i = (first + chain).min(vectors - 1);
                    }
                    if outer.rows.ahead.is_some() {
                        for k in 0..radix {
                            let row = outer.rows.row_at(outer.order, turn + radix + k);
                            for i in group.into_iter().step_by(2) {
                                prefetch(row.wrapping_offset(outer.rows.columns[i]));
                            }
                        }
                    }
                    // SAFETY: these are the butterfly's own rows, which have these vectors.
                    unsafe { self.direct_sums(simd, &ends, group, twiddles, scale, &mut folded[..radix / 2]) };
                }
            }
        });
    }

    /// One butterfly, on a `group` of vectors. It reads all of them before it writes any.
    #[inline(always)]
    unsafe fn direct_sums<T: Real, S: Simd>(
        &self,
        simd: S,
        [from, to]: &[End<T>; 2],
        group: [usize; CHAINS],
        twiddles: Option<&[[T; 2]]>,
        scale: T,
        folded: &mut [[[Complexes<T, S>; CHAINS]; 2]],
    ) {
        let (radix, roots) = (self.radix, self.roots.get::<T>().as_chunks::<2>().0);
        let (reading, writing) = (from.offsets::<S>(group), to.offsets::<S>(group));
        let mut first = [Complexes::<T, S>::zero(simd); CHAINS];
        // SAFETY: as the caller promises, and a power is below the radix.
        unsafe {
            for chain in 0..CHAINS {
                first[chain] = Complexes::read(simd, from.rows[0].offset(reading[chain]));
            }
            let mut total = first;
            for (j, [sums, differences]) in (1..).zip(folded.iter_mut()) {
                for chain in 0..CHAINS {
                    let a = Complexes::read(simd, from.rows[j].offset(reading[chain]));
                    let b = Complexes::read(simd, from.rows[radix - j].offset(reading[chain]));
                    (sums[chain], differences[chain]) = (a + b, a - b);
                    total[chain] = total[chain] + sums[chain];
                }
            }
            for chain in 0..CHAINS {
                total[chain].scale(scale).write(to.rows[0].offset(writing[chain]));
            }
            for k in 1..radix / 2 + 1 {
                let (mut even, mut odd, mut power) = (first, [Complexes::zero(simd); CHAINS], 0);
                for [sums, differences] in folded.iter() {
                    power = (power + k).min((power + k).wrapping_sub(radix));
                    let [cos, sin] = *roots.get_unchecked(power);
                    for chain in 0..CHAINS {
                        even[chain] = sums[chain].scale_add(cos, even[chain]);
                        odd[chain] = differences[chain].scale_add(sin, odd[chain]);
                    }
                }
                for chain in 0..CHAINS {
                    let (even, odd) = (even[chain], odd[chain]);
                    for (k, value) in [(k, even.sub_i(odd)), (radix - k, even.add_i(odd))] {
                        let value = match twiddles {
                            Some(w) => {
                                let [re, im] = w[k - 1];
                                value.times(Complexes::factor(simd, re * scale, im * scale))
                            }
                            None => value.scale(scale),
                        };
                        value.write(to.rows[k].offset(writing[chain]));
                    }
                }
            }
        }
    }
}
