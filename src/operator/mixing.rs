//! The part of a form that the Fourier axes give: `y_i = Σ_j c_ij x_j` for whole wall lines, with
//! other numbers `c_ij` for each mode. It commutes with anything that is done along the lines.

use fearless_simd::Simd;
use num_complex::Complex64;

use super::products::{Lines, Product, diagonal};
use crate::array::{Index, MAX_RANK, Precision, Region};
use crate::error::{Result, tabulate};
use crate::matrix::{Annex, MOST_LANES, round_coefficients, times_add};
use crate::simd::{Complexes, Cx, Pair, Real, dispatch, parts};
use crate::strip::{Field, Segment, Strip};

/// The most links that one pass over a line sums.
const AT_ONCE: usize = 3;

/// One `c_ij`, as a sum of terms.
struct Link {
    to: usize,
    from: usize,
    products: Vec<Product>,
}

pub(super) struct Mixing {
    /// In the order of their targets.
    links: Vec<Link>,
    /// The first element of each of this rank's lines.
    modes: Region,
    /// The axes across the lines, from fastest to slowest.
    axes: Vec<usize>,
    /// For each mode, the number of each link.
    table: Vec<Complex64>,
}

impl Mixing {
    /// The sums of `products`, each of which comes with its `i` and `j`. All numbers are zero until
    /// they are set.
    pub fn new(
        products: impl Iterator<Item = ([usize; 2], Product)>,
        modes: Region,
        axes: Vec<usize>,
    ) -> Result<Self> {
        let mut links = Vec::<Link>::new();
        for ([to, from], product) in products {
            match links.iter_mut().find(|link| [link.to, link.from] == [to, from]) {
                Some(link) => link.products.push(product),
                None => links.push(Link { to, from, products: vec![product] }),
            }
        }
        links.sort_by_key(|link| link.to);
        let table = tabulate(modes.len() * links.len(), |_| Complex64::ZERO)?;
        Ok(Self { links, modes, axes, table })
    }

    /// The place in the table of the mode whose index along each axis is `index(axis)`.
    #[inline]
    fn place(&self, index: impl Fn(usize) -> usize) -> usize {
        let Region { start, count } = &self.modes;
        let number = self.axes.iter().rfold(0, |n, &d| n * count[d] + index(d) - start[d]);
        number * self.links.len()
    }

    /// The global index of each of this rank's lines.
    pub fn modes(&self) -> impl Iterator<Item = Index> + use<> {
        self.modes.indices(std::array::from_fn(|d| MAX_RANK - 1 - d))
    }

    /// Gives the line at `index` these `scales` of the terms.
    pub fn set(&mut self, index: &Index, scales: &[Complex64]) {
        let value = |product: &Product| {
            let factors = self.axes.iter().map(|&axis| diagonal(product, axis)[index[axis]]);
            scales[product.term] * product.unit * factors.product::<f64>()
        };
        let place = self.place(|axis| index[axis]);
        for (number, link) in self.table[place..].iter_mut().zip(&self.links) {
            *number = link.products.iter().map(value).sum();
        }
    }

    /// The mixing of the lines of one strip.
    pub fn of_lines(&self, lines: &Lines) -> StripMixing<'_> {
        let mut places = [0; MOST_LANES];
        for (lane, place) in places[..lines.count].iter_mut().enumerate() {
            *place = self.place(|axis| lines.along[axis][lane] as usize);
        }
        StripMixing { mixing: self, places, lanes: lines.count }
    }
}

pub(super) struct StripMixing<'a> {
    mixing: &'a Mixing,
    /// Where the table has each lane's numbers.
    places: [usize; MOST_LANES],
    lanes: usize,
}

/// Lines, and the pairs from the start of one to the next.
type Sources<'a, T> = (&'a [Pair<T>], usize);

impl StripMixing<'_> {
    /// Writes the target with this `number`.
    pub fn apply<T: Real>(&self, sources: Sources<T>, number: usize, target: &mut [Pair<T>]) {
        self.sum(sources, number, target, None);
    }

    /// Stores the target with this `number` as that field of a strip's `port`. It may pass through
    /// `line`, which has its length.
    pub fn store<T: Real>(
        &self,
        sources: Sources<T>,
        number: usize,
        (strip, port): (&Strip<T>, usize),
        line: &mut [Pair<T>],
    ) {
        let segments = strip.segments(Field { port, index: number });
        let is_plain =
            |part: Segment<T>| part.writable && part.is_interleaved() && part.line_step == 2;
        if self.lanes == T::LANES && segments.clone().all(is_plain) {
            segments.for_each(|part| self.sum(sources, number, line, Some(part)));
        } else {
            self.sum(sources, number, line, None);
            strip.store(port, number, line);
        }
    }

    /// Sums a target in `line`, or only the rows of a plain segment, which then gets them.
    fn sum<T: Real>(
        &self,
        (sources, pitch): Sources<T>,
        number: usize,
        line: &mut [Pair<T>],
        segment: Option<Segment<T>>,
    ) {
        let Mixing { links, table, .. } = self.mixing;
        let [first, end] =
            [number, number + 1].map(|to| links.partition_point(|link| link.to < to));
        let rows = segment.map_or(0..line.len(), |segment| segment.first..segment.end());
        let line = &mut line[rows.clone()];
        for start in (first..end.max(first + 1)).step_by(AT_ONCE) {
            let term = |k: usize| {
                let mut numbers = [[0.0; MOST_LANES]; 3];
                for (lane, place) in self.places[..self.lanes].iter().enumerate() {
                    let c = table[place + start + k];
                    (numbers[0][lane], numbers[1][lane]) = (c.re, c.im);
                    numbers[2][lane] = c.l1_norm();
                }
                (
                    round_coefficients(&numbers),
                    &sources[links[start + k].from * pitch..][rows.clone()],
                )
            };
            let (adds, to) = (start > first, segment.filter(|_| start + AT_ONCE >= end));
            match end - start {
                0 => sum::<T, 0>([], adds, line, to),
                1 => sum::<T, 1>(std::array::from_fn(term), adds, line, to),
                2 => sum::<T, 2>(std::array::from_fn(term), adds, line, to),
                _ => sum::<T, AT_ONCE>(std::array::from_fn(term), adds, line, to),
            }
        }
    }
}

/// A number for each lane, as a value and its annex, and the line that it multiplies.
type Summand<'a, T> = ([Pair<T>; 2], &'a [Pair<T>]);

/// Sums the `terms`, and `line` too if it `adds`. The sum goes to a plain `segment` with a line for
/// each lane, or else to `line`.
fn sum<T: Real, const N: usize>(
    terms: [Summand<T>; N],
    adds: bool,
    line: &mut [Pair<T>],
    segment: Option<Segment<T>>,
) {
    let len = line.len();
    let sources: [_; N] = std::array::from_fn(|k| &terms[k].1[..len]);
    assert!(segment.is_none_or(|segment| segment.len == len));
    dispatch!(simd => for j in 0..len {
        for lane in parts::<_, T>(simd) {
            let mut total = if adds { line[j].part(simd, lane) } else { Cx::zero(simd) };
            for k in 0..N {
                let ([c, annex], mut x) = (&terms[k].0, sources[k][j].part(simd, lane));
                if T::PRECISION == Precision::Single {
                    x = x.scale(annex.gain().part(simd, lane));
                }
                total = times_add(x, c.part(simd, lane), total);
            }
            let Some(Segment { re, step, .. }) = segment else {
                line[j].set_part(lane, total);
                continue;
            };
            // SAFETY: the segment has this row, with a complex number for each lane.
            unsafe { write_joined(simd, total, re.offset(j as isize * step).add(2 * lane)) };
        }
    });
}

/// Writes each lane's number as a complex one.
///
/// # Safety
/// `to` must point to room for them.
#[inline(always)]
unsafe fn write_joined<T: Real, S: Simd>(_: S, z: Cx<T::Native<S>>, to: *mut T) {
    let [low, high] = Complexes::<T, S>::joined(Complexes(z.re), Complexes(z.im));
    // SAFETY: as the caller promises.
    unsafe {
        low.write(to);
        high.write(to.add(Complexes::<T, S>::REALS));
    }
}
