//! Fourier transforms of lines that are contiguous in memory, with vectors along each line.
//!
//! Modes that the kernels cannot use where they lie, such as those spread over messages, pass
//! through a line of scratch that has them as the FFT does.

use std::ops::Range;

use num_complex::Complex;

use super::{Fourier, Purpose, Step};
use crate::error::Result;
use crate::kernel::{LineFft, Lines, Sign, Untangler};
use crate::simd::{Pair, PerPrecision, Real, complexes_per_vector};
use crate::strip::{Segment, Width, prefetch};

/// Lines are transformed in batches of about this size, which stay in the first-level cache.
const BATCH_BYTES: usize = 8 << 10;

/// The most lines in a batch.
const MAX_LINES: usize = 32;

/// The batches in a strip, which share the cost of starting it.
const BATCHES: usize = 8;

/// For the forward transform, the inner products and the backward transform: the FFT of a line and
/// the further step of a real one, if the length allows them.
pub(super) type ContiguousPlans = [PerPrecision<Option<(LineFft, Option<Untangler>)>>; 3];

pub(crate) struct Contiguous<'a> {
    basis: &'a Fourier,
    sign: Sign,
    purpose: Purpose,
    fft: &'a LineFft,
    untangler: Option<&'a Untangler>,
}

impl<'a> Contiguous<'a> {
    /// The transform that multiplies the plain sums by `scale`, if the length allows one.
    pub(super) fn new<T: Real>(
        basis: &'a Fourier,
        step: Step,
        purpose: Purpose,
        scale: f64,
    ) -> Result<Option<Self>> {
        let (number, sign) = match step {
            Step::Analyse(projection) => (projection as usize, Sign::Negative),
            Step::Backward => (2, Sign::Positive),
            _ => return Ok(None),
        };
        let plan = basis.contiguous[number].get_or_make(T::PRECISION, || {
            let (n, is_real) = (basis.points, basis.is_real());
            if is_real && (n % 2 == 1 || n < 4 * complexes_per_vector::<T>()) {
                return Ok(None);
            }
            // Untangling doubles the modes.
            let scale = if is_real && sign == Sign::Negative { scale / 2.0 } else { scale };
            let Some(fft) = LineFft::new::<T>(n >> usize::from(is_real), sign, scale)? else {
                return Ok(None);
            };
            Ok(Some((fft, is_real.then(|| Untangler::new(n, sign)).transpose()?)))
        })?;
        let with = |(fft, untangler): &'a (_, Option<_>)| Self {
            basis,
            sign,
            purpose,
            fft,
            untangler: untangler.as_ref(),
        };
        Ok(plan.as_ref().map(with))
    }

    /// As many lines as fill these `bytes`, up to a limit.
    #[inline]
    pub fn lines_in<T: Real>(&self, bytes: usize) -> usize {
        (bytes / (self.line_len::<T>() * size_of::<Pair<T>>())).clamp(1, MAX_LINES)
    }

    pub(super) fn width<T: Real>(&self) -> Width {
        Width::Exactly(BATCHES * self.lines_in::<T>(BATCH_BYTES))
    }

    /// The pairs that a line of scratch takes.
    fn line_len<T: Real>(&self) -> usize {
        self.basis.spectrum_len().div_ceil(T::LANES)
    }

    pub(super) fn scratch_len<T: Real>(&self, lines: usize) -> usize {
        let batch = self.lines_in::<T>(BATCH_BYTES).min(lines);
        2 * batch * self.line_len::<T>() + self.fft.scratch_len::<T>(batch)
    }

    /// Whether the kernels can use the modes of this segment where they lie.
    #[inline]
    fn is_direct<T: Real>(&self, modes: &Segment<T>) -> bool {
        let Self { basis, purpose, .. } = *self;
        modes.len == basis.stored()
            && self.untangler.map_or(basis.is_bare() && modes.len == basis.points, |untangler| {
                !basis.splits_nyquist(purpose)
                    && untangler.can_end_at::<T>(basis.used(purpose)[0].end)
            })
    }

    /// # Safety
    /// Each segment must have `count` contiguous lines.
    #[inline]
    pub(super) unsafe fn run<'b, T: Real>(
        &self,
        count: usize,
        from: impl Iterator<Item = Segment<'b, T>> + Clone,
        to: impl Iterator<Item = Segment<'b, T>> + Clone,
        scratch: &mut [Pair<T>],
    ) {
        let [input, output] = [from.clone().next(), to.clone().next()]
            .map(|first| first.expect("a line has a segment"));
        let is_forward = self.sign == Sign::Negative;
        let (values, modes) = if is_forward { (&input, &output) } else { (&output, &input) };
        assert!(output.writable && values.len == self.basis.points);

        let batch = self.lines_in::<T>(BATCH_BYTES).min(count);
        let (own, scratch) = scratch.split_at_mut(2 * batch * self.line_len::<T>());
        let step = (2 * T::LANES * self.line_len::<T>()) as isize;
        let spectrum = Lines { start: own.as_mut_ptr().cast::<T>(), step, ahead: None };
        let packed = Lines { start: spectrum.line(batch), ..spectrum };
        let (is_direct, [_, dropped]) = (self.is_direct(modes), self.basis.dropped(self.purpose));
        let kept = if is_direct { dropped.start } else { self.basis.spectrum_len() };
        let writes_output = !is_forward || (is_direct && self.untangler.is_none());
        let fft =
            self.fft.batches(batch, if writes_output { output.line_step } else { step }, scratch);
        for first in (0..count).step_by(batch) {
            let len = batch.min(count - first);
            let lines = |segment: &Segment<T>| {
                let all =
                    Lines { start: segment.re, step: segment.line_step, ahead: segment.ahead };
                all.batch(first, len, count)
            };
            let (values, modes) = (lines(values), if is_direct { lines(modes) } else { spectrum });
            // SAFETY: as the caller promises, and the scratch has two batches of the FFT's modes.
            unsafe {
                if !is_forward && !is_direct {
                    from.clone().for_each(|part| self.load(&part, lines(&part), spectrum, len));
                    self.pad(spectrum, len);
                }
                match (self.sign, self.untangler) {
                    (Sign::Negative, None) => fft.run(values, modes, len),
                    (Sign::Positive, None) => fft.run(modes, values, len),
                    (Sign::Negative, Some(untangler)) => {
                        fft.run(values, packed, len);
                        untangler.run(packed, modes, len, kept);
                    }
                    (Sign::Positive, Some(untangler)) => {
                        untangler.run(modes, packed, len, kept);
                        fft.run(packed, values, len);
                    }
                }
                if is_forward && !is_direct {
                    self.fold_nyquist(spectrum, len);
                    to.clone().for_each(|part| self.store(&part, spectrum, lines(&part), len));
                } else if is_forward && !dropped.is_empty() {
                    (0..len).for_each(|line| clear(modes.line(line), &dropped));
                }
            }
        }
    }

    /// The parts of a segment with the modes from 0 up, and with the negative ones. Each has its
    /// range in the segment, and where that starts among the FFT's modes.
    fn parts<T: Real>(&self, segment: &Segment<T>) -> [(Range<usize>, usize); 2] {
        assert!(segment.end() <= self.basis.stored());
        let [rising, negative] = self.basis.used(self.purpose);
        let firsts = [0, self.basis.spectrum_len() - negative.len()];
        [(rising, firsts[0]), (negative, firsts[1])].map(|(stored, first)| {
            (within(segment, &stored), first + segment.first.saturating_sub(stored.start))
        })
    }

    /// Copies the modes in use from the `stored` lines of a segment.
    unsafe fn load<T: Real>(
        &self,
        segment: &Segment<T>,
        stored: Lines<T>,
        spectrum: Lines<T>,
        count: usize,
    ) {
        let [low, high] = self.parts(segment);
        for line in 0..count {
            for (range, first) in [&low, &high].into_iter().filter(|(range, _)| !range.is_empty()) {
                // SAFETY: both lines have these modes.
                unsafe {
                    let from = stored.line(line).add(2 * range.start);
                    prefetch_ahead(from, range.len(), stored.ahead);
                    from.copy_to_nonoverlapping(
                        spectrum.line(line).add(2 * first),
                        2 * range.len(),
                    );
                }
            }
        }
    }

    unsafe fn store<T: Real>(
        &self,
        segment: &Segment<T>,
        spectrum: Lines<T>,
        stored: Lines<T>,
        count: usize,
    ) {
        assert!(segment.writable);
        let [low, high] = self.parts(segment);
        let dropped = self.basis.dropped(self.purpose).map(|range| within(segment, &range));
        for line in 0..count {
            // SAFETY: both lines have these modes.
            unsafe {
                for (range, first) in
                    [&low, &high].into_iter().filter(|(range, _)| !range.is_empty())
                {
                    let to = stored.line(line).add(2 * range.start);
                    prefetch_ahead(to, range.len(), stored.ahead);
                    to.copy_from_nonoverlapping(
                        spectrum.line(line).add(2 * first),
                        2 * range.len(),
                    );
                }
                dropped.iter().for_each(|range| clear(stored.line(line), range));
            }
        }
    }

    /// Zeroes the modes that were not loaded, and splits the Nyquist mode.
    unsafe fn pad<T: Real>(&self, spectrum: Lines<T>, count: usize) {
        let (basis, half) = (self.basis, self.basis.n / 2);
        let [rising, negative] = basis.used(self.purpose);
        for line in 0..count {
            // SAFETY: the scratch has these lines.
            let modes = unsafe { self.modes(spectrum, line) };
            modes[rising.len()..basis.spectrum_len() - negative.len()].fill(Complex::default());
            if basis.splits_nyquist(self.purpose) && basis.is_real() {
                modes[half] = (modes[half].re * T::of(0.5)).into();
            } else if basis.splits_nyquist(self.purpose) {
                modes[half] = modes[basis.points - half] * T::of(0.5);
                modes[basis.points - half] = modes[half];
            }
        }
    }

    unsafe fn fold_nyquist<T: Real>(&self, spectrum: Lines<T>, count: usize) {
        let (basis, half) = (self.basis, self.basis.n / 2);
        for line in (0..count).filter(|_| basis.splits_nyquist(self.purpose)) {
            // SAFETY: the scratch has these lines.
            let modes = unsafe { self.modes(spectrum, line) };
            match basis.is_real() {
                true => modes[half] = (modes[half].re * T::of(2.0)).into(),
                false => modes[basis.points - half] += modes[half],
            }
        }
    }

    unsafe fn modes<'b, T: Real>(&self, spectrum: Lines<T>, line: usize) -> &'b mut [Complex<T>] {
        // SAFETY: the caller passes a line of the scratch, and keeps no other reference to it.
        unsafe {
            std::slice::from_raw_parts_mut(spectrum.line(line).cast(), self.basis.spectrum_len())
        }
    }
}

/// The elements of a segment that have these global `indices`.
fn within<T: Real>(segment: &Segment<T>, indices: &Range<usize>) -> Range<usize> {
    let local = |index: usize| index.clamp(segment.first, segment.end()) - segment.first;
    local(indices.start)..local(indices.end)
}

/// Prefetches the `len` complex numbers that lie `ahead` of `start`.
#[inline]
fn prefetch_ahead<T: Real>(start: *const T, len: usize, ahead: Option<isize>) {
    if let Some(coming) = ahead.map(|ahead| start.wrapping_offset(ahead)) {
        (0..2 * len).step_by(T::LANES).for_each(|at| prefetch(coming.wrapping_add(at)));
    }
}

/// # Safety
/// The line must have these `modes`.
#[inline]
unsafe fn clear<T: Real>(line: *mut T, modes: &Range<usize>) {
    // SAFETY: as the caller promises.
    unsafe {
        match modes.len() {
            0 => {}
            1 => line.add(2 * modes.start).write_bytes(0, 2),
            len => line.add(2 * modes.start).write_bytes(0, 2 * len),
        }
    }
}
