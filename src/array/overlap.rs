//! Whether strided arrays share memory.
//!
//! Two elements coincide when `Σ stride·index` is the same for both, which is a linear equation in
//! bounded integers. For the layouts of real codes each stride fixes its unknown, so a search with
//! range and divisibility cuts answers at once.

use super::{MAX_RANK, View, ViewMut};
use crate::error::{Result, ensure, error};

/// After this many guesses the search gives up, and the arrays count as overlapping.
const GUESSES: usize = 100_000;

/// `Σ stride·x = target`, with each `x` from 0 to its bound.
#[derive(Clone, Copy)]
struct Equation {
    terms: [(i64, i64); 2 * MAX_RANK + 2],
    len: usize,
    target: i64,
}

impl Equation {
    fn new(target: i64) -> Self {
        Self { terms: [(0, 0); _], len: 0, target }
    }

    /// Adds the term `stride·x`, with `x` from `low` to `high`.
    fn add(&mut self, stride: i64, low: i64, high: i64) {
        self.target -= (stride * low).min(stride * high);
        if stride == 0 || low == high {
            return;
        }
        match self.terms[..self.len].iter_mut().find(|term| term.0 == stride.abs()) {
            Some(term) => term.1 += high - low,
            None => {
                self.terms[self.len] = (stride.abs(), high - low);
                self.len += 1;
            }
        }
    }

    fn is_solvable(mut self) -> bool {
        let terms = &mut self.terms[..self.len];
        terms.sort_unstable_by(|a, b| b.cmp(a));
        search(terms, self.target, &mut { GUESSES })
    }
}

fn search(terms: &[(i64, i64)], target: i64, guesses: &mut usize) -> bool {
    let Some((&(stride, bound), rest)) = terms.split_first() else { return target == 0 };
    let reach: i64 = rest.iter().map(|(stride, bound)| stride * bound).sum();
    if target < 0 || target % rest.iter().fold(stride, |a, term| gcd(a, term.0)) != 0 {
        return false;
    }
    let first = ((target - reach).max(0) + stride - 1) / stride;
    (first..=bound.min(target / stride)).any(|x| {
        *guesses = guesses.saturating_sub(1);
        *guesses == 0 || search(rest, target - stride * x, guesses)
    })
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The stride and last index of each axis.
fn axes<'a>(view: &'a View) -> impl Iterator<Item = (i64, i64)> + 'a {
    view.strides().iter().zip(view.shape()).map(|(&stride, &n)| (stride as i64, n as i64 - 1))
}

/// The addresses of the first real part and, if there is one, the first imaginary part.
fn parts(view: &View) -> impl Iterator<Item = i64> + use<> {
    [view.re, view.im].into_iter().filter(|part| !part.is_null()).map(|part| part.addr() as i64)
}

/// Whether the part of `a` at `a_part` shares a byte with the part of `b` at `b_part`.
fn parts_meet(a: &View, a_part: i64, b: &View, b_part: i64) -> bool {
    let mut equation = Equation::new(b_part.wrapping_sub(a_part));
    axes(a).for_each(|(stride, last)| equation.add(stride, 0, last));
    axes(b).for_each(|(stride, last)| equation.add(-stride, 0, last));
    if a.precision() != b.precision() {
        // The single may be either half of the double.
        equation.add(a.precision().size() as i64 - b.precision().size() as i64, 0, 1);
    }
    equation.is_solvable()
}

fn meet(a: &View, b: &View) -> bool {
    let pair = |a: &View, b: &View| parts(a).any(|p| parts(b).any(|q| parts_meet(a, p, b, q)));
    !a.is_empty()
        && !b.is_empty()
        && a.arrays().iter().any(|a| b.arrays().iter().any(|b| pair(a, b)))
}

fn meets_itself(view: &View) -> bool {
    if let Some(list) = view.list {
        let is_shared =
            |(i, own)| meets_itself(own) || list[..i].iter().any(|other| meet(own, other));
        return list.iter().enumerate().any(is_shared);
    }
    // Two indices differ first along some axis, and then freely along the later ones.
    let differs_first_at = |(axis, (stride, last))| {
        let mut equation = Equation::new(0);
        equation.add(stride, 1, last);
        axes(view).skip(axis + 1).for_each(|(stride, last)| equation.add(stride, -last, last));
        equation.is_solvable()
    };
    let (re, im) = (view.re.addr() as i64, view.im.addr() as i64);
    !view.is_empty()
        && (axes(view).enumerate().filter(|(_, (_, last))| *last > 0).any(differs_first_at)
            || view.element().is_complex() && parts_meet(view, re, view, im))
}

/// Whether a real and a complex array have each line along `axis` at the same place, as in FFTW's
/// padded layout.
fn is_padded_pair(real: &View, complex: &View, axis: usize) -> bool {
    let part = real.precision().size();
    let packed = |view: &View| {
        view.shape()[axis] == 1 || view.strides()[axis] == view.element().size() as isize
    };
    real.im.is_null()
        && real.re == complex.re
        && complex.im == complex.re.wrapping_add(part)
        && real.rank() == complex.rank()
        && packed(real)
        && packed(complex)
        && axes(real).zip(axes(complex)).enumerate().all(|(d, (a, b))| d == axis || a == b)
}

impl ViewMut<'_> {
    /// Checks that no two elements of the output called `name` share memory.
    pub(crate) fn check_distinct(&self, name: &str) -> Result<()> {
        if !meets_itself(self) {
            return Ok(());
        }
        ensure!(self.list.is_none(), Array, "{name} is a list whose arrays overlap");
        let (shape, strides) = (self.shape(), self.strides());
        Err(error!(
            Array,
            "{name} overlaps itself: its shape is {shape:?} and its strides in bytes are {strides:?}"
        ))
    }
}

/// Whether two arrays are the same view, or padded partners for a real transform along `real_axis`.
fn is_in_place(input: &View, output: &View, real_axis: Option<usize>) -> bool {
    let padded = |axis| {
        (is_padded_pair(input, output, axis) || is_padded_pair(output, input, axis))
            && !meets_itself(input)
    };
    (input.re, input.im, input.element(), input.shape(), input.strides())
        == (output.re, output.im, output.element(), output.shape(), output.strides())
        || real_axis.is_some_and(padded)
}

/// Checks that `output` does not overlap itself, and that it is apart from `input` or in its place.
/// If one of them is a list, that holds for each field by itself.
pub(crate) fn check_pair(input: &View, output: &ViewMut, real_axis: Option<usize>) -> Result<()> {
    output.check_distinct("output")?;
    let is_sound = match input.list.or(output.list) {
        None => is_in_place(input, output, real_axis) || !meet(input, output),
        Some(list) => input.fields(list[0].rank()).enumerate().all(|(i, from)| {
            output
                .fields(list[0].rank())
                .enumerate()
                .all(|(j, to)| (i == j && is_in_place(&from, &to, real_axis)) || !meet(&from, &to))
        }),
    };
    ensure!(
        is_sound,
        Array,
        "input and output partly overlap; expected separate elements, the very same view, or the \
         padded pair of a real transform"
    );
    Ok(())
}

/// As [`check_pair`], for arrays of `rank` axes and then any fields. One of them may also be the
/// first fields of the other.
pub(crate) fn check_leading(input: &View, output: &ViewMut, rank: usize) -> Result<()> {
    let mut shared = input.fields(rank).zip(output.fields(rank));
    if shared.all(|(from, to)| is_in_place(&from, &to, None)) && !meets_itself(input) {
        let is_apart = |longer: &View, shorter: &View| {
            longer.fields(rank).skip(shorter.fields(rank).len()).all(|field| !meet(&field, shorter))
        };
        if is_apart(input, output) && is_apart(output, input) {
            return output.check_distinct("output");
        }
    }
    check_pair(input, output, None)
}

/// Checks that the input called `name` shares no memory with `output`.
pub(crate) fn check_apart(name: &str, input: &View, output: &ViewMut) -> Result<()> {
    ensure!(!meet(input, output), Array, "{name} and output overlap; expected separate elements");
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::array::Element;

    /// A view at a made-up address, and the address of each of its 4-byte words.
    fn random_view(rng: &mut fastrand::Rng) -> (View<'static>, Vec<isize>) {
        let element =
            [Element::F32, Element::F64, Element::ComplexF32, Element::ComplexF64][rng.usize(..4)];
        let part = element.precision().size() as isize;
        let shape = [rng.usize(1..4), rng.usize(1..4), rng.usize(1..4)];
        let strides = [0; 3].map(|_| rng.isize(-14..15) * part);
        let base = 4096 + rng.isize(..=20).rem_euclid(20) * part;
        let data = std::ptr::without_provenance(base as usize);
        // SAFETY: the view is never read.
        let view = unsafe { View::from_raw(data, std::ptr::null(), element, &shape, &strides) };
        let words = ndarray::indices(shape).into_iter().flat_map(|(i, j, k)| {
            let at = [i, j, k].iter().zip(strides).map(|(&i, s)| i as isize * s).sum::<isize>();
            (0..element.size() as isize).step_by(4).map(move |word| base + at + word)
        });
        (view.unwrap(), words.collect())
    }

    #[test]
    fn answers_equal_those_of_listing_every_address() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let ((a, a_words), (b, b_words)) = (random_view(&mut rng), random_view(&mut rng));
            let distinct: HashSet<_> = a_words.iter().collect();
            assert_eq!(meets_itself(&a), distinct.len() < a_words.len(), "{a:?}");
            assert_eq!(meet(&a, &b), b_words.iter().any(|w| distinct.contains(w)), "{a:?} {b:?}");
        }
    }
}
