//! The transform of real lines, which keeps the modes `0..=n/2`.
//!
//! For `n = 2m`, the line is read as `z_j = x_2j + i x_2j+1`. With `Z` its transform,
//! `2 X_k = (Z_k + conj Z_m-k) - i exp(-2πi k/n) (Z_k - conj Z_m-k)`. An odd line is a complex one
//! with no imaginary part. Lines are never paired, so that no error passes from one to another.

use std::sync::Arc;

use fearless_simd::Simd;
use num_complex::Complex;

use super::combine::untangle;
use super::{Fft, Line, Lines, PairRule, Place, Planner, Sign, unit_root};
use crate::error::Result;
use crate::simd::{Complexes, MAX_COMPLEXES, Real, Table, complexes_per_vector, dispatch};
use crate::strip::prefetch;

/// The factor of `Z_k - conj Z_m-k` above. The positive sign has its conjugate.
fn twiddle(k: usize, n: usize, sign: Sign) -> [f64; 2] {
    let (cos, sin) = unit_root(k, n);
    [-sin, if sign == Sign::Negative { -cos } else { cos }]
}

/// Real transforms down the columns of a strip.
pub(crate) struct RealFft {
    n: usize,
    fft: Arc<Fft>,
}

impl RealFft {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { n, fft: Arc::new(Fft::new(if n.is_multiple_of(2) { n / 2 } else { n })?) })
    }

    /// The rows that a program has for the values.
    pub fn rows(&self) -> usize {
        self.fft.len()
    }

    /// Writes `scale` times the plain sums over the program's input to `modes`.
    pub fn analyse(&self, plan: &mut Planner, modes: &Line, scale: f64) -> Result<()> {
        let (n, m, values) = (self.n, self.n / 2, plan.input()?);
        if n % 2 == 1 {
            let work = plan.scratch(n)?;
            return plan.fft(
                &self.fft,
                Sign::Negative,
                [&values, &work, &modes.select(n, Some)?],
                scale,
            );
        }
        plan.pair_up(Place::Input);
        let z = plan.fft_to_scratch(&self.fft, Sign::Negative, &values, scale / 2.0)?;
        (0..=m / 2).try_for_each(|k| {
            let (from, to) = ([z.at(k), z.at((m - k) % m)], [modes.at(k), modes.at(m - k)]);
            plan.pair(PairRule::Untangle, from, twiddle(k, n, Sign::Negative), to)
        })
    }

    /// Writes `scale` times the series of `modes` to the program's output. The imaginary parts of
    /// the mean and of the `nyquist` mode are ignored, and the latter counts `weight` times.
    pub fn synthesise(
        &self,
        plan: &mut Planner,
        mut modes: Line,
        nyquist: Option<(usize, f64)>,
        scale: f64,
    ) -> Result<()> {
        let (n, m, values, work) = (self.n, self.n / 2, plan.output()?, plan.scratch(self.rows())?);
        let (highest, weight) = nyquist.unwrap_or((m + 1, 0.0));
        // An odd line is twice the real part of a series with no negative modes and half the mean.
        let mean = if n % 2 == 1 { 0.5 } else { 1.0 };
        let real = [modes.spare(0), modes.spare(1)];
        plan.pair(PairRule::RealParts, [modes.at(0), modes.at(highest)], [mean, weight], real)?;
        modes.replace(0, real[0]);
        nyquist.inspect(|_| modes.replace(highest, real[1]));
        if n % 2 == 1 {
            return plan.fft(
                &self.fft,
                Sign::Positive,
                [&modes.select(n, Some)?, &work, &values],
                2.0 * scale,
            );
        }
        plan.pair_up(Place::Output);
        for k in 0..=m / 2 {
            let (from, to) = ([modes.at(k), modes.at(m - k)], [work.at(k), work.at(m - k)]);
            plan.pair(PairRule::Untangle, from, twiddle(k, n, Sign::Positive), to)?;
        }
        plan.fft(&self.fft, Sign::Positive, [&work, &work, &values], scale)
    }
}

/// The step between `Z` and `X` with its vectors along contiguous lines.
pub(crate) struct Untangler {
    m: usize,
    sign: Sign,
    /// For each `k` from 1: the real part of the twiddle twice, and its imaginary part negated and
    /// plain.
    twiddles: [Table; 2],
}

impl Untangler {
    /// For real lines of the even length `n`, where `n/2` fills two vectors.
    pub fn new(n: usize, sign: Sign) -> Result<Self> {
        let (len, at) = (2 * (n / 4 + MAX_COMPLEXES), |i: usize| twiddle(i / 2 + 1, n, sign));
        let re = Table::from_fn(len, |i| at(i)[0])?;
        let im = Table::from_fn(len, |i| if i % 2 == 0 { -at(i)[1] } else { at(i)[1] })?;
        Ok(Self { m: n / 2, sign, twiddles: [re, im] })
    }

    /// Whether `X` can end after this many modes, with the others taken as zero.
    #[inline]
    pub fn can_end_at<T: Real>(&self, modes: usize) -> bool {
        let side = complexes_per_vector::<T>();
        modes >= self.m || ((self.m - modes).is_multiple_of(side) && modes > self.m / 2 + side)
    }

    /// With the negative sign, makes `2X` from `Z`. With the positive one, makes the `Z` whose
    /// transform is the series of `X`. The two ends must be apart.
    ///
    /// # Safety
    /// Each end must have `count` lines, with `m` complex numbers for `Z` and `modes` for `X`,
    /// at which it can end.
    #[inline]
    pub unsafe fn run<T: Real>(&self, from: Lines<T>, to: Lines<T>, count: usize, modes: usize) {
        // SAFETY: as the caller promises.
        dispatch!(simd => unsafe { self.lines(simd, from, to, count, modes) });
    }

    #[inline(always)]
    unsafe fn lines<T: Real, S: Simd>(
        &self,
        simd: S,
        from: Lines<T>,
        to: Lines<T>,
        count: usize,
        modes: usize,
    ) {
        let (m, side, sign) = (self.m, Complexes::<T, S>::LEN, self.sign);
        let [re, im] = [self.twiddles[0].get::<T>().as_ptr(), self.twiddles[1].get::<T>().as_ptr()];
        // Before this `k`, the mirrored modes are missing from `X`.
        let missing = m.saturating_sub(modes);
        let far = if from.ahead.is_some() { from } else { to };
        for line in 0..count {
            let (from, to) = (from.line(line), to.line(line));
            let coming = far.line(line).wrapping_offset(far.ahead.unwrap_or(0));
            // SAFETY: the vectors lie within the lines, as `m` fills two, and within the twiddles.
            unsafe {
                let (first, z) = (*from.cast::<Complex<T>>(), to.cast::<Complex<T>>());
                if sign == Sign::Negative {
                    *z = ((first.re + first.im) * T::of(2.0)).into();
                    if modes > m {
                        *z.add(m) = ((first.re - first.im) * T::of(2.0)).into();
                    }
                } else {
                    let last = if modes > m { *from.add(2 * m) } else { T::default() };
                    *z = Complex::new(first.re + last, first.re - last);
                }
                let (from, to) = (from.add(2), to.add(2));
                macro_rules! each {
                    ($range:expr, $reads_high:literal, $writes_high:literal) => {
                        for k in $range.map(|pair| pair * side) {
                            let [low, high] = [2 * k, 2 * (m - 1 - k - side)];
                            prefetch(coming.wrapping_add(4 * k));
                            if const { size_of::<Complexes<T, S>>() == 64 } {
                                prefetch(coming.wrapping_add(4 * k + 2 * side));
                            }
                            let a = Complexes::<T, S>::read(simd, from.add(low));
                            let b = match $reads_high {
                                true => Complexes::read(simd, from.add(high)).reversed(),
                                false => Complexes::zero(simd),
                            };
                            let twiddle = [
                                Complexes::read(simd, re.add(low)),
                                Complexes::read(simd, im.add(low)),
                            ];
                            let [a, b] = untangle([a, b], twiddle);
                            if $writes_high {
                                b.reversed().write(to.add(high));
                            }
                            a.write(to.add(low));
                        }
                    };
                }
                match sign {
                    Sign::Negative => each!(0..missing / side, true, false),
                    Sign::Positive => each!(0..missing / side, false, true),
                }
                // The last vectors may pass the middle, where the formula holds as well.
                each!(missing / side..(m / 2).div_ceil(side), true, true);
            }
        }
    }
}
