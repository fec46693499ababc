//! LU with partial pivoting for a band plus an upper tail, in O(N).
//!
//! With `kl` diagonals below and `ku` above, step `k` works on rows `k..=k + kl`. Each holds the
//! `kl + ku + 1` columns from `k` on, column `j` at place `j` modulo that width, and weights `t_r`
//! that give every later column as `Σ_r t_r q_r(j)`. All rows share the `q_r`, so exchanging and
//! combining rows keeps the form. Rows are scaled to size 1, and each lane picks its own pivots.
//!
//! Real entries lie two to a pair. They meet the same roundings as complex ones whose other parts
//! are zero, so a line's solution does not depend on which its strip has.

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

use super::system::{magnitude, pivot_floor, reciprocal, times_add};
use super::{Lanes, LineLayout, Piece};
use crate::error::{Result, reserved, tabulate};
use crate::simd::{Cx, Pair, Real, Row, Wide, dispatch};

/// A band wider than this, and than a quarter of the matrix, is left to the dense solver.
const WIDE: usize = 64;

/// What the coefficients of all lanes are, and so the entries of the matrix.
#[derive(Clone, Copy)]
pub(super) enum Arithmetic {
    Real,
    Complex,
}

/// A piece's share of one place in a row.
#[derive(Debug)]
struct Entry {
    piece: usize,
    place: usize,
    value: f64,
    /// The size of the matrix entries that it stands for.
    size: f64,
}

/// Lists that lie one after the other.
#[derive(Debug)]
pub(super) struct Lists<E> {
    pub items: Vec<E>,
    ends: Vec<usize>,
}

impl<E> Lists<E> {
    pub fn new(lists: usize, most: usize) -> Result<Self> {
        Ok(Self { items: reserved(lists.saturating_mul(most))?, ends: reserved(lists)? })
    }

    pub fn close(&mut self) {
        self.ends.push(self.items.len());
    }

    /// List `i`, which is empty past the last.
    #[inline(always)]
    pub fn get(&self, i: usize) -> &[E] {
        let Some(&end) = self.ends.get(i) else { return &[] };
        &self.items[if i == 0 { 0 } else { self.ends[i - 1] }..end]
    }
}

/// An order of the unknowns of all components, and the band that the matrix has in it.
struct Order {
    /// The component and index of each unknown.
    unknowns: Vec<(usize, usize)>,
    below: usize,
    above: usize,
}

impl Order {
    /// Interleaves the components, taking their indices in the order `index(0), index(1), ...`, and
    /// only the unknowns for which `takes(component, index)`.
    fn new(
        pieces: &[Piece],
        layouts: &[LineLayout],
        index: impl Fn(usize) -> usize,
        takes: impl Fn(usize, usize) -> bool,
    ) -> Result<Self> {
        let len = layouts.iter().map(|layout| layout.free).max().unwrap_or(0);
        let mut unknowns = reserved(len * layouts.len())?;
        let mut positions = tabulate(len * layouts.len(), |_| None)?;
        for k in (0..len).map(index) {
            for component in (0..layouts.len()).filter(|&c| k < layouts[c].free && takes(c, k)) {
                positions[component * len + k] = Some(unknowns.len());
                unknowns.push((component, k));
            }
        }
        let (mut below, mut above) = (0, 0);
        for Piece { test, trial, matrix } in pieces {
            let [rows, columns] = [test, trial].map(|c| &positions[c * len..][..len]);
            for offset in matrix.diagonals.iter().map(|diagonal| diagonal.offset) {
                for i in matrix.rows_of(offset) {
                    if let Some((row, column)) = rows[i].zip(columns[i.wrapping_add_signed(offset)])
                    {
                        below = below.max(row.saturating_sub(column));
                        above = above.max(column.saturating_sub(row));
                    }
                }
            }
            // A tail must cover everything past the band.
            for offset in matrix.tails.iter().map(|tail| tail.offset.unsigned_abs()) {
                for (i, row) in rows[..matrix.rows].iter().enumerate() {
                    let last =
                        columns[..matrix.columns.min(i + offset)].iter().rev().find_map(|&c| c);
                    above =
                        above.max(row.zip(last).map_or(0, |(row, last)| last.saturating_sub(row)));
                }
            }
        }
        Ok(Self { unknowns, below, above })
    }

    fn width(&self) -> usize {
        self.below + self.above + 1
    }
}

#[derive(Debug)]
pub(super) struct Pivoted {
    /// Where each unknown is in the strip.
    unknowns: Vec<usize>,
    below: usize,
    width: usize,
    rank: usize,
    rows: Lists<Entry>,
    /// For each column `j`, the `r` and `q_r(j)` that are not zero.
    columns: Lists<(usize, f64)>,
}

impl Pivoted {
    /// A solver, unless there is a lower tail or the band is too wide to gain from.
    pub fn new(pieces: &[Piece], layouts: &[LineLayout]) -> Result<Option<Self>> {
        Self::of_some(pieces, layouts, |_, _| true)
    }

    /// The same for the unknowns with `takes(component, index)`, which must meet no others.
    pub fn of_some(
        pieces: &[Piece],
        layouts: &[LineLayout],
        takes: impl Fn(usize, usize) -> bool + Copy,
    ) -> Result<Option<Self>> {
        let tails = || pieces.iter().flat_map(|p| p.matrix.tails.iter().map(move |tail| (p, tail)));
        if tails().any(|(_, tail)| !tail.is_upper()) {
            return Ok(None);
        }
        let mut order = Order::new(pieces, layouts, |k| k, takes)?;
        if let ([layout], None) = (layouts, tails().next()) {
            // Taking unknowns from both ends in turn makes a periodic band an ordinary one.
            let from_ends =
                |k: usize| if k.is_multiple_of(2) { k / 2 } else { layout.free - 1 - k / 2 };
            let folded = Order::new(pieces, layouts, from_ends, takes)?;
            if folded.width() < order.width() {
                order = folded;
            }
        }
        let (n, width) = (order.unknowns.len(), order.width());
        if width > WIDE.max(n / 4) {
            return Ok(None);
        }

        let mut generators = Vec::<(usize, &[f64])>::new();
        let mut ranks = Vec::new();
        for (piece, tail) in tails() {
            let generator = (piece.trial, &tail.right[..]);
            let is_used =
                tail.left.iter().enumerate().any(|(i, &x)| x != 0.0 && takes(piece.test, i));
            ranks.push(generators.iter().position(|g| *g == generator).unwrap_or(generators.len()));
            if is_used && ranks.last() == Some(&generators.len()) {
                generators.push(generator);
            }
        }
        let mut columns = Lists::new(n, generators.len())?;
        for &(component, j) in &order.unknowns {
            let own = generators.iter().enumerate().filter(|(_, g)| g.0 == component);
            columns.items.extend(own.map(|(r, g)| (r, g.1[j])).filter(|&(_, q)| q != 0.0));
            columns.close();
        }
        let rows = list_rows(pieces, &order, &ranks)?;
        let unknowns = tabulate(n, |u| order.unknowns[u].0 * layouts[0].len + order.unknowns[u].1)?;
        Ok(Some(Self {
            unknowns,
            below: order.below,
            width,
            rank: generators.len(),
            rows,
            columns,
        }))
    }

    /// The same system, in which piece `t` has coefficient `t n + i` in row `i`.
    pub fn with_coefficients_by_row(mut self) -> Self {
        let mut entries = self.rows.items.iter_mut();
        for (row, &i) in self.unknowns.iter().enumerate() {
            let start = row.checked_sub(1).map_or(0, |before| self.rows.ends[before]);
            for entry in entries.by_ref().take(self.rows.ends[row] - start) {
                entry.piece = entry.piece * self.unknowns.len() + i;
            }
        }
        self
    }

    /// Where each unknown is in the strip, in the order of elimination.
    pub fn unknowns(&self) -> &[usize] {
        &self.unknowns
    }

    /// The most diagonals on one side of the main one, if there is no tail.
    pub fn half_width(&self) -> Option<usize> {
        (self.rank == 0).then(|| self.below.max(self.width - 1 - self.below))
    }

    /// The column, the piece and the value of each part of a `row`, if there is no tail.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let first = row.saturating_sub(self.below);
        let column =
            move |place: usize| first + (place + self.width - first % self.width) % self.width;
        self.rows.get(row).iter().map(move |entry| (column(entry.place), entry.piece, entry.value))
    }

    /// The pairs of a row: its band, its weights, and its right-hand side.
    fn row_len<const REAL: bool>(&self) -> usize {
        (self.width + self.rank).div_ceil(1 + usize::from(REAL)) + 1
    }

    pub fn scratch(&self) -> usize {
        (self.unknowns.len() + 1) * self.row_len::<false>()
    }

    /// Solves in place, and returns the singular lanes.
    pub fn solve<T: Real>(
        &self,
        arithmetic: Arithmetic,
        c: &[Pair<T>],
        lines: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        match arithmetic {
            Arithmetic::Real => self.solve_as::<T, true>(c, lines, scratch),
            Arithmetic::Complex => self.solve_as::<T, false>(c, lines, scratch),
        }
    }

    fn solve_as<T: Real, const REAL: bool>(
        &self,
        c: &[Pair<T>],
        lines: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let (spare, rows) = scratch.split_at_mut(self.width + self.rank);
        spare.fill(Pair::default());
        let (sizes, sums) = spare.split_at_mut(self.width);
        let rows = &mut rows[..self.unknowns.len() * self.row_len::<REAL>()];
        dispatch!(simd => {
            let singular = self.eliminate::<T, _, REAL>(simd, c, lines, rows, sizes);
            self.substitute::<T, _, REAL>(simd, rows, sums, lines);
            singular
        })
    }

    /// Leaves U in `rows`, with the reciprocals of the pivots. `sizes` holds the largest entry of
    /// each column in the window, from before any elimination.
    #[inline(always)]
    fn eliminate<T: Real, S: Simd, const REAL: bool>(
        &self,
        simd: S,
        c: &[Pair<T>],
        lines: &[Pair<T>],
        rows: &mut [Pair<T>],
        sizes: &mut [Pair<T>],
    ) -> Lanes {
        let (n, len) = (self.unknowns.len(), self.row_len::<REAL>());
        let floor = T::of(pivot_floor(T::EPSILON.to_f64(), n));
        let (mut singular, mut formed) = (0, 0);
        for k in 0..n {
            let end = n.min(k + self.below + 1);
            for i in formed..end {
                self.form_row::<T, S, REAL>(
                    simd,
                    i,
                    c,
                    &lines[self.unknowns[i]],
                    &mut rows[i * len..][..len],
                    sizes,
                );
            }
            formed = end;
            let place = k % self.width;
            let (top, others) = rows[k * len..end * len].split_at_mut(len);
            raise_largest::<T, S, REAL>(simd, place, top, others);
            let pivot = get::<T, S, REAL>(simd, top, place);
            let size = std::mem::take(&mut sizes[place]).re;
            singular |= magnitude(pivot).simd_le(size.get(simd) * floor).to_bitmask();
            let inverse = reciprocal(pivot);

            for row in others.chunks_exact_mut(len) {
                let entry = get::<T, S, REAL>(simd, row, place);
                if magnitude(entry).simd_eq(T::default()).any_false() {
                    let multiplier = -entry.times(inverse);
                    for (own, top) in row.iter_mut().zip(&*top) {
                        own.set(add_multiple::<T, S, REAL>(
                            multiplier,
                            top.get(simd),
                            own.get(simd),
                        ));
                    }
                }
                let mut entering = Cx::zero(simd);
                for &(r, q) in self.columns.get(k + self.width) {
                    entering =
                        get::<T, S, REAL>(simd, row, self.width + r).scale_add(T::of(q), entering);
                }
                set::<T, S, REAL>(row, place, entering);
            }
            set::<T, S, REAL>(top, place, inverse);
        }
        singular
    }

    #[inline(always)]
    fn form_row<T: Real, S: Simd, const REAL: bool>(
        &self,
        simd: S,
        i: usize,
        c: &[Pair<T>],
        f: &Pair<T>,
        row: &mut [Pair<T>],
        sizes: &mut [Pair<T>],
    ) {
        let zero = Wide::<T, S>::splat(simd, T::default());
        let mut size = zero;
        for entry in self.rows.get(i) {
            let c = real_if::<T, S, REAL>(simd, &c[entry.piece]);
            size = size.max(magnitude(c) * T::of(entry.size));
        }
        let scale = size.simd_eq(zero).select(zero + T::of(1.0), size.recip());
        for place in row.iter_mut() {
            place.set(Cx::<Wide<T, S>>::zero(simd));
        }
        for &Entry { piece, place, value, .. } in self.rows.get(i) {
            let term = real_if::<T, S, REAL>(simd, &c[piece]).scale(scale * T::of(value));
            let sum = get::<T, S, REAL>(simd, row, place) + term;
            set::<T, S, REAL>(row, place, sum);
            if let Some(size) = sizes.get_mut(place) {
                size.re.set(size.re.get(simd).max(magnitude(term)));
            }
        }
        row[row.len() - 1].set(f.get(simd).scale(scale));
    }

    #[inline(always)]
    fn substitute<T: Real, S: Simd, const REAL: bool>(
        &self,
        simd: S,
        rows: &[Pair<T>],
        sums: &mut [Pair<T>],
        lines: &mut [Pair<T>],
    ) {
        let n = self.unknowns.len();
        for (k, row) in rows.chunks_exact(self.row_len::<REAL>()).enumerate().rev() {
            for &(r, q) in self.columns.get(k + self.width) {
                let u = lines[self.unknowns[k + self.width]].get(simd);
                let sum = u.scale_add(T::of(q), sums[r].get(simd));
                sums[r].set(sum);
            }
            let mut known = -row[row.len() - 1].get(simd);
            for (r, sum) in sums.iter().enumerate() {
                let weight = get::<T, S, REAL>(simd, row, self.width + r);
                known = add_multiple::<T, S, REAL>(weight, sum.get(simd), known);
            }
            let own = k % self.width;
            for (place, &unknown) in
                (own + 1..self.width).chain(0..own).zip(&self.unknowns[k + 1..n])
            {
                let entry = get::<T, S, REAL>(simd, row, place);
                known = add_multiple::<T, S, REAL>(entry, lines[unknown].get(simd), known);
            }
            // The sign of a zero depends on the steps that other lanes needed, so it is removed.
            let inverse = get::<T, S, REAL>(simd, row, own);
            lines[self.unknowns[k]].set(Cx::zero(simd) - known.times(inverse));
        }
    }
}

/// The entries of each row, as it stands when it joins the elimination. `ranks` numbers the tails.
fn list_rows(pieces: &[Piece], order: &Order, ranks: &[usize]) -> Result<Lists<Entry>> {
    let (n, width) = (order.unknowns.len(), order.width());
    let most = |Piece { matrix, .. }: &Piece| match matrix.tails.len() {
        0 => matrix.diagonals.len(),
        tails => width + tails,
    };
    let mut rows = Lists::new(n, pieces.iter().map(most).sum())?;
    for (row, &(component, i)) in order.unknowns.iter().enumerate() {
        let first = row.saturating_sub(order.below);
        let mut ranks = ranks.iter();
        for (piece, Piece { test, trial, matrix }) in pieces.iter().enumerate() {
            let tails = matrix.tails.iter().zip(ranks.by_ref().take(matrix.tails.len()));
            if *test != component {
                tails.for_each(drop);
                continue;
            }
            for column in (first..n.min(first + width)).filter(|&c| order.unknowns[c].0 == *trial) {
                let value = matrix.entry(i, order.unknowns[column].1);
                if value != 0.0 {
                    rows.items.push(Entry {
                        piece,
                        place: column % width,
                        value,
                        size: value.abs(),
                    });
                }
            }
            for (tail, rank) in tails.filter(|(tail, _)| tail.left[i] != 0.0) {
                let nearest = (0..2).map(|d| matrix.entry(i, i + tail.offset.unsigned_abs() + d));
                let size = nearest.map(f64::abs).fold(0.0, f64::max);
                rows.items.push(Entry { piece, place: width + rank, value: tail.left[i], size });
            }
        }
        rows.close();
    }
    Ok(rows)
}

/// The entry at one place of a row.
#[inline(always)]
fn get<T: Real, S: Simd, const REAL: bool>(
    simd: S,
    row: &[Pair<T>],
    place: usize,
) -> Cx<Wide<T, S>> {
    if REAL {
        let Pair { re, im } = &row[place / 2];
        real(simd, if place.is_multiple_of(2) { re } else { im })
    } else {
        row[place].get(simd)
    }
}

#[inline(always)]
fn set<T: Real, S: Simd, const REAL: bool>(
    row: &mut [Pair<T>],
    place: usize,
    value: Cx<Wide<T, S>>,
) {
    if REAL {
        let Pair { re, im } = &mut row[place / 2];
        (if place.is_multiple_of(2) { re } else { im }).set(value.re);
    } else {
        row[place].set(value);
    }
}

#[inline(always)]
fn real<T: Real, S: Simd>(simd: S, values: &Row<T>) -> Cx<Wide<T, S>> {
    Cx { re: values.get(simd), ..Cx::zero(simd) }
}

#[inline(always)]
fn real_if<T: Real, S: Simd, const REAL: bool>(simd: S, c: &Pair<T>) -> Cx<Wide<T, S>> {
    if REAL { real(simd, &c.re) } else { c.get(simd) }
}

/// `entry * x + sum`.
#[inline(always)]
fn add_multiple<T: Real, S: Simd, const REAL: bool>(
    entry: Cx<Wide<T, S>>,
    x: Cx<Wide<T, S>>,
    sum: Cx<Wide<T, S>>,
) -> Cx<Wide<T, S>> {
    if REAL { x.scale_add(entry.re, sum) } else { times_add(x, entry, sum) }
}

/// In each lane, exchanges `top` with the row that is largest at `place`.
#[inline(always)]
fn raise_largest<T: Real, S: Simd, const REAL: bool>(
    simd: S,
    place: usize,
    top: &mut [Pair<T>],
    others: &mut [Pair<T>],
) {
    let own = magnitude(get::<T, S, REAL>(simd, top, place));
    let mut largest = own;
    for row in others.chunks_exact(top.len()) {
        largest = largest.max(magnitude(get::<T, S, REAL>(simd, row, place)));
    }
    let mut waiting = own.simd_lt(largest);
    for row in others.chunks_exact_mut(top.len()) {
        let chosen = waiting & magnitude(get::<T, S, REAL>(simd, row, place)).simd_eq(largest);
        if chosen.any_true() {
            waiting &= !chosen;
            for (top, own) in top.iter_mut().zip(row) {
                let (a, b) = (top.get(simd), own.get(simd));
                top.set(Cx { re: chosen.select(b.re, a.re), im: chosen.select(b.im, a.im) });
                own.set(Cx { re: chosen.select(a.re, b.re), im: chosen.select(a.im, b.im) });
            }
        }
    }
}
