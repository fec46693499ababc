//! Steps that make one or two rows of a strip from a few others, with a constant for each.

use fearless_simd::Simd;

use crate::simd::{Complexes, Real, Table, dispatch};
use crate::strip::{Prefetcher, Rows, prefetch};

/// The most terms of one sum.
pub(super) const MAX_TERMS: usize = 5;

/// How many new rows ahead of the present ones are prefetched.
const ROWS_AHEAD: usize = 8;

/// What becomes of two rows `a` and `b`, given two real constants `c` and `s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PairRule {
    /// `c (a + b)` and `s (a - b)`.
    Fold,
    /// `c Re a` and `s Re b`.
    RealParts,
    /// `c p + s q` and `s p - c q`, where `p = a + b` and `q = -i (a - b)`.
    CosinesFromModes,
    /// `p + i q` and `p - i q`, where `p = c a + s b` and `q = s a - c b`.
    ModesFromCosines,
    /// `p + q` and `conj(p - q)`, where `p = a + conj b` and `q = (c + i s)(a - conj b)`.
    Untangle,
    /// `(c + i s) a` and `(c - i s) b`.
    Twiddle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rule {
    Pair(PairRule),
    /// `Σ c x` with this many terms.
    Sum(usize),
    /// The same, which also replaces its first term. That makes a recurrence.
    Recurrence(usize),
}

/// One rule, for many sets of rows in turn. Each has a constant for each of its sources.
pub(super) struct Combinations {
    pub rule: Rule,
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub constants: Table,
}

/// [`PairRule::Untangle`], with the [`Complexes::factor`] of `c + i s`.
#[inline(always)]
pub(super) fn untangle<T: Real, S: Simd>(
    [a, b]: [Complexes<T, S>; 2],
    twiddle: [Complexes<T, S>; 2],
) -> [Complexes<T, S>; 2] {
    let one = T::of(1.0);
    let (p, q) = (b.scale_parts_add(one, -one, a), b.scale_parts_add(-one, one, a).times(twiddle));
    [p + q, (p - q).conj_scale(one)]
}

/// Runs a rule on `$n` vectors `$x` and their constants `$c`.
macro_rules! each {
    ($this:ident, $from:ident, $to:ident, $n:expr, $m:literal, |$x:pat_param, $c:pat_param| $rule:expr) => {
        dispatch!(simd => $this.each::<T, _, $n, $m>(simd, $from, $to, #[inline(always)] |$x, $c| $rule))
    };
}

impl Combinations {
    /// A pair's second result is written first, so a row that is paired with itself gets the first.
    ///
    /// # Safety
    /// Both ends must have the rows that are listed, and the same number of vectors.
    pub unsafe fn run<T: Real>(&self, from: Rows<T>, to: Rows<T>) {
        // SAFETY: as the caller promises.
        unsafe {
            match self.rule {
                Rule::Pair(rule) => self.pairs(rule, from, to),
                Rule::Sum(terms) | Rule::Recurrence(terms) => match terms {
                    0 => self.sums::<T, 0>(from, to),
                    1 => self.sums::<T, 1>(from, to),
                    2 => self.sums::<T, 2>(from, to),
                    3 => self.sums::<T, 3>(from, to),
                    4 => self.sums::<T, 4>(from, to),
                    _ => self.sums::<T, MAX_TERMS>(from, to),
                },
            }
        }
    }

    unsafe fn sums<T: Real, const N: usize>(&self, from: Rows<T>, to: Rows<T>) {
        // SAFETY: as for `run`.
        dispatch!(simd => unsafe {
            self.each::<T, _, N, 1>(simd, from, to, #[inline(always)] |x, c| {
                let mut sum = Complexes::zero(simd);
                for k in 0..N { sum = if k == 0 { x[k].scale(c[k]) } else { x[k].scale_add(c[k], sum) }; }
                [sum]
            })
        })
    }

    unsafe fn pairs<T: Real>(&self, rule: PairRule, from: Rows<T>, to: Rows<T>) {
        // SAFETY: as for `run`.
        unsafe {
            match rule {
                PairRule::Fold => each!(self, from, to, 2, 2, |[a, b], [c, s]| [
                    (a + b).scale(c),
                    (a - b).scale(s)
                ]),
                PairRule::RealParts => {
                    each!(self, from, to, 2, 2, |[a, b], [c, s]| [
                        a.real_parts().scale(c),
                        b.real_parts().scale(s)
                    ])
                }
                PairRule::CosinesFromModes => each!(self, from, to, 2, 2, |[a, b], [c, s]| {
                    let (p, turned) = (a + b, (a - b).swapped());
                    [
                        turned.scale_parts_add(s, -s, p.scale(c)),
                        turned.scale_parts_add(-c, c, p.scale(s)),
                    ]
                }),
                PairRule::ModesFromCosines => each!(self, from, to, 2, 2, |[a, b], [c, s]| {
                    let (p, q) = (a.scale_add(c, b.scale(s)), b.scale_add(-c, a.scale(s)));
                    [p.add_i(q), p.sub_i(q)]
                }),
                PairRule::Twiddle => each!(self, from, to, 2, 2, |[a, b], [c, s]| [
                    a.scale(c).add_i(a.scale(s)),
                    b.scale(c).sub_i(b.scale(s))
                ]),
                PairRule::Untangle => each!(self, from, to, 2, 2, |x, [c, s]| {
                    untangle(x, Complexes::factor(x[0].simd(), c, s))
                }),
            }
        }
    }

    /// Applies `rule` to each set of `N` sources and `M` targets.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
    unsafe fn each<T: Real, S: Simd, const N: usize, const M: usize>(
        &self,
        simd: S,
        from: Rows<T>,
        to: Rows<T>,
        rule: impl Fn([Complexes<T, S>; N], [T; N]) -> [Complexes<T, S>; M],
    ) {
        let (constants, vectors) = (self.constants.get::<T>(), to.columns.len());
        let (is_recurrence, reading) =
            (matches!(self.rule, Rule::Recurrence(_)), &from.columns[..vectors]);
        // One end at most is far away, as the other is scratch.
        let (far, order, stride) = match from.ahead {
            Some(_) if N > 0 => (from, &self.sources, N),
            _ => (to, &self.targets, M),
        };
        for (set, targets) in self.targets.as_chunks::<M>().0.iter().enumerate() {
            let (sources, listed) = (&self.sources[set * N..][..N], &constants[set * N..][..N]);
            let (mut inputs, mut c) = ([to.block.start; N], [T::default(); N]);
            let (mut outputs, mut upcoming) = ([to.block.start; M], [to.block.start; M]);
            for k in 0..N {
                (inputs[k], c[k]) = (from.row(sources[k]), listed[k]);
            }
            for k in 0..M {
                outputs[k] = to.row(targets[k]);
                if far.ahead.is_some() {
                    upcoming[k] = far.row_at(order, (set + ROWS_AHEAD / M) * stride + k);
                }
            }
            Prefetcher::get().fetch_during(M * vectors * size_of::<Complexes<T, S>>() / 2);
            for i in 0..vectors {
                let mut x = [Complexes::zero(simd); N];
                // SAFETY: the rows have this vector.
                unsafe {
                    for k in 0..N {
                        x[k] = Complexes::read(simd, inputs[k].offset(reading[i]));
                    }
                    if far.ahead.is_some() {
                        for k in 0..M {
                            prefetch(upcoming[k].wrapping_offset(*far.columns.get_unchecked(i)));
                        }
                    }
                    let y = rule(x, c);
                    for k in 0..M {
                        y[M - 1 - k].write(outputs[M - 1 - k].offset(to.columns[i]));
                    }
                    if let (true, 1, Some(first)) = (is_recurrence, M, inputs.first()) {
                        y[0].write(first.offset(reading[i]));
                    }
                }
            }
        }
    }
}
