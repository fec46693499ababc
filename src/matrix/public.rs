//! The matrix that callers hold: `A = unit · (R + iI)`, with both parts in the one structure.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::{
    Gauge, LineLayout, LineSystem, Load, Piece, Structured, first_lanes, in_all_lanes, power_of_two,
};
use crate::array::{Patch, View, ViewMut, check_pair};
use crate::error::{Result, ensure, error};
use crate::simd::{Pair, Real, with_precision};
use crate::strip::{Sweep, with_scratch};

/// A real or complex matrix that acts along one axis of an array. It cannot change, and several
/// threads can use it at once.
///
/// A Galerkin matrix has a row for each free test function and a column for each free trial
/// function. It takes lines of exactly those lengths, or whole spectral lines with their last
/// slots.
#[derive(Debug)]
pub struct Matrix {
    /// The real part, and the imaginary part if there is one.
    pub(super) parts: Vec<Piece>,
    /// The power of two that the parts are multiplied by.
    unit: f64,
    /// The length of a whole line of products.
    test_len: usize,
    trial: LineLayout,
    gauge: Gauge,
    system: OnceLock<LineSystem>,
}

impl Matrix {
    /// The most rows or columns.
    pub(crate) const LIMIT: usize = i32::MAX as usize;

    /// The caller's entries are stored as they are unless the largest is beyond this, or below its
    /// reciprocal. So those of a graded matrix stay within the range of single precision.
    const MODERATE: f64 = 1e19;

    /// A matrix from `(offset, values)` for each diagonal. The offset is positive above the main
    /// diagonal. A diagonal has all its values from the top down, or one if it is constant.
    pub fn from_diagonals(
        rows: usize,
        columns: usize,
        diagonals: &[(isize, &[f64])],
    ) -> Result<Self> {
        Self::check_shape(rows, columns)?;
        let mut sorted = diagonals.to_vec();
        sorted.sort_by_key(|&(offset, _)| offset);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(error!(Argument, "offset {} is given twice", pair[0].0));
        }
        let mut matrix = Structured::zero(rows, columns);
        for (offset, values) in sorted {
            let (lowest, highest) = (1 - rows as isize, columns as isize - 1);
            ensure!(
                (lowest..=highest).contains(&offset),
                Argument,
                "an offset is {offset}; a {rows} x {columns} matrix has {lowest} to {highest}"
            );
            let span = matrix.rows_of(offset);
            ensure!(
                values.len() == 1 || values.len() == span.len(),
                Argument,
                "the diagonal at offset {offset} has {} values; expected {}, or 1 if it is constant",
                values.len(),
                span.len()
            );
            matrix.push_diagonal(offset, |i, _| values[(i - span.start).min(values.len() - 1)])?;
        }
        Self::from_entries(matrix)
    }

    /// An `n` x `n` matrix from diagonals that wrap around, as for periodic finite differences. Each
    /// has the entry of row `i` at `i`, or one value if it is constant.
    pub fn cyclic(n: usize, diagonals: &[(isize, &[f64])]) -> Result<Self> {
        Self::check_shape(n, n)?;
        let mut matrix = Structured::zero(n, n);
        for &(offset, values) in diagonals {
            ensure!(
                values.len() == 1 || values.len() == n,
                Argument,
                "the diagonal at offset {offset} has {} values; expected {n}, or 1 if it is constant",
                values.len()
            );
            matrix.add_cyclic(offset, |i| values[i.min(values.len() - 1)])?;
        }
        Self::from_entries(matrix)
    }

    fn check_shape(rows: usize, columns: usize) -> Result<()> {
        ensure!(
            [rows, columns].iter().all(|extent| (1..=Self::LIMIT).contains(extent)),
            Argument,
            "the shape is {rows} x {columns}; expected 1 to {} rows and columns",
            Self::LIMIT
        );
        Ok(())
    }

    fn from_entries(mut matrix: Structured) -> Result<Self> {
        let (rows, columns) = (matrix.rows, matrix.columns);
        let largest = power_of_two(matrix.numbers().fold(0.0, |largest, x| x.abs().max(largest)));
        let unit = power_of_two(largest / largest.clamp(1.0 / Self::MODERATE, Self::MODERATE));
        matrix.divide(unit);
        Self::from_sum(&[(unit.into(), &matrix)], rows, LineLayout::plain(columns), Gauge::None)
    }

    /// The sum of one or more scaled matrices of one shape.
    pub(crate) fn from_sum(
        terms: &[(Complex64, &Structured)],
        test_len: usize,
        trial: LineLayout,
        gauge: Gauge,
    ) -> Result<Self> {
        let mut parts = [(); 2].map(|()| Structured::zero(terms[0].1.rows, terms[0].1.columns));
        let sizes = terms.iter().filter(|term| !term.1.is_zero()).map(|term| term.0.l1_norm());
        let unit = power_of_two(sizes.fold(0.0, f64::max));
        for (scale, matrix) in terms {
            parts[0].add_scaled(scale.re / unit, matrix)?;
            parts[1].add_scaled(scale.im / unit, matrix)?;
        }
        let numbers = parts.iter().flat_map(Structured::numbers);
        if let Some(bad) = numbers.map(|x| x * unit).find(|x| !x.is_finite()) {
            return Err(error!(
                Argument,
                "an entry of the matrix is {bad}; expected finite values"
            ));
        }
        let count = if parts[1].is_zero() { 1 } else { 2 };
        let piece = |part| Piece { test: 0, trial: 0, matrix: Arc::new(part) };
        let parts = parts.into_iter().take(count).map(piece).collect();
        Ok(Self { parts, unit, test_len, trial, gauge, system: OnceLock::new() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.parts[0].matrix.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.parts[0].matrix.columns
    }

    /// Whether some entry has an imaginary part.
    pub fn is_complex(&self) -> bool {
        self.parts.len() > 1
    }

    /// The parts, each with the number that it is multiplied by.
    pub(super) fn terms(&self) -> impl Iterator<Item = (Complex64, &Structured)> {
        self.pieces().map(|(unit, piece)| (unit, &*piece.matrix))
    }

    /// The same, as pieces of a system.
    pub(crate) fn pieces(&self) -> impl Iterator<Item = (Complex64, &Piece)> {
        self.units().into_iter().zip(&self.parts)
    }

    fn units(&self) -> [Complex64; 2] {
        [Complex64::ONE, Complex64::I].map(|phase| phase * self.unit)
    }

    /// This matrix times a number.
    pub fn scaled(&self, scale: Complex64) -> Result<Self> {
        ensure!(scale.is_finite(), Argument, "scale is {scale}; expected a finite number");
        let terms: Vec<_> = self.terms().map(|(unit, part)| (unit * scale, part)).collect();
        Self::from_sum(&terms, self.test_len, self.trial.clone(), self.gauge)
    }

    /// The sum of this matrix and one of the same shape.
    pub fn add(&self, other: &Self) -> Result<Self> {
        let (trial, gauge) = Self::common_layout(&[self, other])?;
        let terms: Vec<_> = self.terms().chain(other.terms()).collect();
        Self::from_sum(&terms, self.test_len.max(other.test_len), trial, gauge)
    }

    /// The layout of the unknowns and the gauge of a sum of one or more `matrices`.
    pub(crate) fn common_layout(matrices: &[&Self]) -> Result<(LineLayout, Gauge)> {
        let (mut trial, mut gauge) = (&matrices[0].trial, Gauge::None);
        for matrix in matrices {
            let [first, own] =
                [matrices[0], matrix].map(|matrix| (matrix.rows(), matrix.columns()));
            ensure!(
                first == own,
                Argument,
                "the matrices are {} x {} and {} x {}; expected one shape",
                first.0,
                first.1,
                own.0,
                own.1
            );
            // A matrix from diagonals knows nothing of slots, and takes those of a Galerkin matrix.
            let own = &matrix.trial;
            ensure!(
                trial == own || trial.len == trial.free || own.len == own.free,
                Argument,
                "the matrices have trial bases of different sizes, or only one has wall values"
            );
            (trial, gauge) =
                (if trial.len > own.len { trial } else { own }, gauge.max(matrix.gauge));
        }
        Ok((trial.clone(), gauge))
    }

    pub(crate) fn check_square(&self) -> Result<()> {
        let (rows, columns) = (self.rows(), self.columns());
        ensure!(
            rows == columns,
            Argument,
            "the matrix is {rows} x {columns}; expected a square one"
        );
        Ok(())
    }

    /// Multiplies each line of `input` along `axis`, wall values included. Slots past the last row
    /// get zeros. `output` may be the same array.
    pub fn multiply(&self, axis: usize, input: View, output: ViewMut) -> Result<()> {
        let [from, to] = self.check(axis, &input, &output, self.trial_lens(), self.test_lens())?;
        let ports = [&[Patch::input_lines(input)][..], &[Patch::output_lines(output)]];
        with_precision!(input.precision(), T => {
            let units = self.units().map(in_all_lanes::<T>);
            Sweep::new(axis, &ports).run::<T>(from + to, &|strip, rows| {
                let (x, y) = rows.split_at_mut(from);
                strip.load(0, 0, x);
                y.fill(Pair::default());
                for (part, unit) in self.parts.iter().zip(&units) {
                    part.matrix.add_product(unit.each_ref(), x, y);
                }
                strip.store(1, 0, y);
                Ok(())
            })
        })
    }

    /// Solves for each line of `rhs` along `axis`. Wall values pass from its last slots to those
    /// of `solution`, which may be the same array. A singular matrix is an error, except that a
    /// Galerkin matrix that is blind to the constant gives it a zero coefficient.
    pub fn solve(&self, axis: usize, rhs: View, solution: ViewMut) -> Result<()> {
        self.check_square()?;
        let [from, to] = self.check(axis, &rhs, &solution, self.test_lens(), self.trial_lens())?;
        let system = match self.system.get() {
            Some(system) => system,
            None => {
                let system = self.plan()?;
                self.system.get_or_init(|| system)
            }
        };
        let len = from.max(self.trial.len);
        let ports = [&[Patch::input_lines(rhs)][..], &[Patch::output_lines(solution)]];
        with_precision!(rhs.precision(), T => {
            Sweep::new(axis, &ports).run::<T>(len + system.scratch(), &|strip, rows| {
                let (line, scratch) = rows.split_at_mut(len);
                strip.load(0, 0, line);
                line[from..].fill(Pair::default());
                self.solve_strip(system, strip.lanes(), &mut line[..self.trial.len], scratch)?;
                strip.store(1, 0, &line[..to]);
                Ok(())
            })
        })
    }

    /// Plans the solver, and tries it so that a singular matrix is refused even with no lines.
    fn plan(&self) -> Result<LineSystem> {
        let system = LineSystem::new(
            self.parts.clone(),
            vec![self.trial.clone()],
            self.gauge,
            Load::SINGLE,
        )?;
        with_scratch::<f64, _>(self.trial.len + system.scratch(), |rows| {
            let (line, scratch) = rows.split_at_mut(self.trial.len);
            line.fill(Pair::default());
            self.solve_strip(&system, 1, line, scratch)
        })?;
        Ok(system)
    }

    /// All strips have the same matrix, so a failure comes with the first, before any is stored.
    fn solve_strip<T: Real>(
        &self,
        system: &LineSystem,
        lanes: usize,
        line: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let [real, imaginary] = self.units().map(in_all_lanes);
        let c = [0, 1].map(|half| [real[half], imaginary[half]]);
        let c = c.each_ref().map(|half| &half[..self.parts.len()]);
        let singular = system.solve(c, first_lanes(lanes), line, scratch)?;
        ensure!(singular.is_none(), Singular, "the matrix is singular to working precision");
        Ok(())
    }

    fn test_lens(&self) -> [usize; 2] {
        [self.rows(), self.test_len]
    }

    fn trial_lens(&self) -> [usize; 2] {
        [self.columns(), self.trial.len]
    }

    /// Checks the arrays of a call, each with lines of one of two lengths, and returns the lengths.
    fn check(
        &self,
        axis: usize,
        input: &View,
        output: &ViewMut,
        input_lens: [usize; 2],
        output_lens: [usize; 2],
    ) -> Result<[usize; 2]> {
        let len = |view: &View, [short, whole]: [usize; 2]| {
            if view.shape().get(axis) == Some(&short) { short } else { whole }
        };
        let lens = [len(input, input_lens), len(output, output_lens)];
        let element = input.element();
        input.check_lines("input", element, input, axis, lens[0])?;
        output.check_lines("output", element, input, axis, lens[1])?;
        self.check_holds("input", input)?;
        check_pair(input, output, None)?;
        Ok(lens)
    }

    /// Checks that an array is complex if the matrix is.
    pub(super) fn check_holds(&self, name: &str, view: &View) -> Result<()> {
        ensure!(
            view.element().is_complex() || !self.is_complex(),
            Array,
            "{name} is {}; expected a complex array, as the matrix is complex",
            view.element()
        );
        Ok(())
    }
}
