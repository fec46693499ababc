//! The part of a form that the Fourier axes give: `y_i = Σ_j c_ij x_j` for whole wall lines, with
//! other numbers `c_ij` for each mode. It commutes with anything that is done along the lines.

use num_complex::Complex64;

use super::products::{Lines, Product, diagonal};
use crate::array::{Index, MAX_RANK, Precision, Region};
use crate::error::{Result, tabulate};
use crate::matrix::{Annex, MOST_LANES, round_coefficients, times_add};
use crate::simd::{Cx, Pair, Real, dispatch, parts};
use crate::strip::Prefetcher;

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

    /// Writes the target with this number, for a strip whose sources start `pitch` pairs apart.
    pub fn apply<T: Real>(
        &self,
        lines: &Lines,
        (sources, pitch): (&[Pair<T>], usize),
        number: usize,
        target: &mut [Pair<T>],
    ) {
        let [first, end] =
            [number, number + 1].map(|to| self.links.partition_point(|link| link.to < to));
        if first == end {
            target.fill(Pair::default());
        }
        let mut places = [0; MOST_LANES];
        for (lane, place) in places[..lines.count].iter_mut().enumerate() {
            *place = self.place(|axis| lines.along[axis][lane] as usize);
        }
        for start in (first..end).step_by(AT_ONCE) {
            let term = |k: usize| {
                let mut numbers = [[0.0; MOST_LANES]; 3];
                for (lane, place) in places[..lines.count].iter().enumerate() {
                    let c = self.table[place + start + k];
                    (numbers[0][lane], numbers[1][lane]) = (c.re, c.im);
                    numbers[2][lane] = c.l1_norm();
                }
                let source = &sources[self.links[start + k].from * pitch..][..target.len()];
                (round_coefficients(&numbers), source)
            };
            let adds = start > first;
            match end - start {
                1 => sum::<T, 1>(std::array::from_fn(term), adds, target),
                2 => sum::<T, 2>(std::array::from_fn(term), adds, target),
                _ => sum::<T, AT_ONCE>(std::array::from_fn(term), adds, target),
            }
        }
    }
}

/// Writes or adds `Σ c x` to `target`, where each `c` is a value and its annex.
#[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
fn sum<T: Real, const N: usize>(
    terms: [([Pair<T>; 2], &[Pair<T>]); N],
    adds: bool,
    target: &mut [Pair<T>],
) {
    let prefetcher = Prefetcher::get();
    dispatch!(simd => for lane in parts::<_, T>(simd) {
        let mut c = [Cx::zero(simd); N];
        for k in 0..N {
            c[k] = terms[k].0[0].part(simd, lane);
        }
        for (j, target) in target.iter_mut().enumerate() {
            prefetcher.fetch(1);
            let mut total = if adds { target.part(simd, lane) } else { Cx::zero(simd) };
            for k in 0..N {
                let mut x = terms[k].1[j].part(simd, lane);
                if T::PRECISION == Precision::Single {
                    x = x.scale(terms[k].0[1].gain().part(simd, lane));
                }
                total = times_add(x, c[k], total);
            }
            target.set_part(lane, total);
        }
    });
}
