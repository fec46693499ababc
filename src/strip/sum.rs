//! Sums `Σ weight · table · array` of whole fields, element by element.
//!
//! The elements are numbered along an order of the axes, and summed a short run at a time. A run
//! whose numbers are neighbours in memory is used where it lies, and any other is copied.

use std::ops::Range;

use super::Threads;
use crate::array::{Index, MAX_RANK, View, ViewMut};
use crate::error::Result;
use crate::simd::{Real, Table, dispatch, with_precision};

/// The most summands of one pass over memory.
const MAX_SUMMANDS: usize = 8;
/// The most real numbers in a run.
const RUN: usize = 256;
/// With fewer elements, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 8192;

/// One field, with the type and the shape of the sum.
#[derive(Clone, Copy)]
pub(crate) struct Summand<'a> {
    pub weight: f64,
    /// A factor for each element, of the array's type, in the order of the sum.
    pub table: Option<&'a Table>,
    pub array: View<'a>,
}

/// Writes the sum of the `summands`, taking the axes in `order`, the fastest first. The output may
/// be one of the first [`MAX_SUMMANDS`] arrays. An array whose weight is zero is not read.
pub(crate) fn sum_fields<'a>(
    threads: &Threads,
    order: &Index,
    summands: impl Iterator<Item = Summand<'a>>,
    output: ViewMut,
) -> Result<()> {
    if output.is_empty() {
        return Ok(());
    }
    let so_far = Source::new(1.0, None, &output);
    let mut sum = Sum::new(&output, order, so_far);
    for Summand { weight, table, array } in summands.filter(|summand| summand.weight != 0.0) {
        if sum.count == MAX_SUMMANDS {
            sum.run(threads, &output)?;
            (sum.sources[0], sum.count) = (so_far, 1);
        }
        assert!(array.element() == output.element() && array.shape() == output.shape());
        sum.sources[sum.count] = Source::new(weight, table, &array);
        sum.count += 1;
    }
    sum.run(threads, &output)
}

/// A summand by address. Strides are in bytes.
#[derive(Clone, Copy)]
struct Source<'a> {
    weight: f64,
    table: Option<&'a Table>,
    re: *mut u8,
    im: *mut u8,
    strides: [isize; MAX_RANK],
}

// SAFETY: threads take different elements, and the output was checked not to overlap itself.
unsafe impl Sync for Source<'_> {}

/// The elements of one array from some position on, which are `step` bytes apart.
struct Run<T> {
    re: *mut T,
    im: *mut T,
    step: isize,
}

struct Sum<'a> {
    shape: Index,
    order: Index,
    output: Source<'a>,
    sources: [Source<'a>; MAX_SUMMANDS],
    count: usize,
}

impl<'a> Source<'a> {
    fn new(weight: f64, table: Option<&'a Table>, array: &View) -> Self {
        assert!(array.list.is_none());
        let mut strides = [0; MAX_RANK];
        strides[..array.rank()].copy_from_slice(array.strides());
        Self { weight, table, re: array.re, im: array.im, strides }
    }

    /// The run that starts at `index`, along `axis`.
    #[inline(always)]
    fn run<T>(&self, index: &Index, axis: usize) -> Run<T> {
        let offset = index.iter().zip(&self.strides).map(|(&i, stride)| i as isize * stride).sum();
        let at = |part: *mut u8| if part.is_null() { part } else { part.wrapping_offset(offset) };
        Run { re: at(self.re).cast(), im: at(self.im).cast(), step: self.strides[axis] }
    }
}

impl<T: Real> Run<T> {
    /// The real numbers of an element.
    #[inline(always)]
    fn parts(&self) -> usize {
        if self.im.is_null() { 1 } else { 2 }
    }

    #[inline(always)]
    fn is_contiguous(&self) -> bool {
        self.step == (self.parts() * size_of::<T>()) as isize
            && (self.im.is_null() || self.im == self.re.wrapping_add(1))
    }

    /// The address of real number `i`.
    #[inline(always)]
    fn number(&self, i: usize) -> *mut T {
        let (first, element) =
            if self.im.is_null() { (self.re, i) } else { ([self.re, self.im][i % 2], i / 2) };
        first.wrapping_byte_offset(element as isize * self.step)
    }

    /// As many numbers as `spare` has room for, where they lie or else copied to it.
    ///
    /// # Safety
    /// The run must have that many, and nothing may write them while the result is in use.
    #[inline(always)]
    unsafe fn read<'s>(&self, spare: &'s mut [T]) -> &'s [T] {
        // SAFETY: as the caller promises.
        unsafe {
            if self.is_contiguous() {
                return std::slice::from_raw_parts(self.re, spare.len());
            }
            spare.iter_mut().enumerate().for_each(|(i, number)| *number = self.number(i).read());
        }
        spare
    }

    /// # Safety
    /// The run must be writable, and have room for the `numbers`.
    #[inline(always)]
    unsafe fn write(&self, numbers: &[T]) {
        // SAFETY: as the caller promises.
        unsafe {
            if self.is_contiguous() {
                return self.re.copy_from_nonoverlapping(numbers.as_ptr(), numbers.len());
            }
            numbers.iter().enumerate().for_each(|(i, &number)| self.number(i).write(number));
        }
    }
}

impl<'a> Sum<'a> {
    fn new(view: &View, order: &Index, output: Source<'a>) -> Self {
        let shape = std::array::from_fn(|axis| view.shape().get(axis).copied().unwrap_or(1));
        Self { shape, order: *order, output, sources: [output; MAX_SUMMANDS], count: 0 }
    }

    fn run(&self, threads: &Threads, output: &View) -> Result<()> {
        let (len, precision) = (self.shape.iter().product(), output.precision());
        let threads = if len < WORTH_SHARING { Threads::ONE } else { threads };
        threads.split(len, &|_, positions| {
            with_precision!(precision, T => dispatch!(_simd => self.add_up::<T>(positions)));
            Ok(())
        })
    }

    /// How many elements follow each other at even steps in every array.
    fn evenly_spaced(&self) -> usize {
        let (fastest, mut len) = (self.order[0], 1);
        for &axis in self.order.iter().filter(|&&axis| self.shape[axis] > 1) {
            let goes_on = |s: &Source| s.strides[axis] == s.strides[fastest] * len as isize;
            if !self.sources[..self.count].iter().chain([&self.output]).all(goes_on) {
                break;
            }
            len *= self.shape[axis];
        }
        len
    }

    #[inline(always)]
    fn add_up<T: Real>(&self, Range { mut start, end }: Range<usize>) {
        let [mut total, mut spare] = [[T::default(); RUN]; 2];
        let (parts, axis) = (if self.output.im.is_null() { 1 } else { 2 }, self.order[0]);
        let spaced = self.evenly_spaced();
        while start < end {
            let len = (RUN / parts).min(end - start).min(spaced - start % spaced);
            let (mut index, mut rest) = ([0; MAX_RANK], start);
            for &axis in self.order.iter().filter(|&&axis| self.shape[axis] > 1) {
                (index[axis], rest) = (rest % self.shape[axis], rest / self.shape[axis]);
            }
            let total = &mut total[..parts * len];
            total.fill(T::default());
            for source in &self.sources[..self.count] {
                // SAFETY: the array has the sum's shape and type, the run ends where its even steps
                // do, and this thread alone writes these elements, after it has read them.
                let numbers =
                    unsafe { source.run::<T>(&index, axis).read(&mut spare[..parts * len]) };
                let factors =
                    source.table.map(|table| &table.get()[parts * start..][..parts * len]);
                add(total, T::of(source.weight), factors, numbers, parts);
            }
            // SAFETY: as above, and the output came as a `ViewMut`.
            unsafe { self.output.run(&index, axis).write(total) };
            start += len;
        }
    }
}

/// `total += weight · factors · numbers`, whose elements have one or two `parts`.
#[inline(always)]
fn add<T: Real>(total: &mut [T], weight: T, factors: Option<&[T]>, numbers: &[T], parts: usize) {
    match factors {
        None => {
            for (sum, &x) in total.iter_mut().zip(numbers) {
                *sum += weight * x;
            }
        }
        Some(factors) if parts == 1 => {
            for ((sum, &x), &f) in total.iter_mut().zip(numbers).zip(factors) {
                *sum += weight * (f * x);
            }
        }
        Some(factors) => {
            let pairs = numbers.as_chunks().0.iter().zip(factors.as_chunks().0);
            for ([re, im], (&[x, y], &[f, g])) in total.as_chunks_mut().0.iter_mut().zip(pairs) {
                (*re, *im) = (*re + weight * (f * x - g * y), *im + weight * (f * y + g * x));
            }
        }
    }
}
