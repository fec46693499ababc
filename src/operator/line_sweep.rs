//! A line solver at work, on the lines of any array or on those of a space.

use std::ops::Range;

use num_complex::Complex64;

use super::line_solver::{LineSolver, Matrices, RightSide};
use super::products::Lines;
use crate::array::{Element, MAX_RANK, Patch, Region, View, ViewMut, check_apart, check_pair};
use crate::basis::{Projection, Slots, Step};
use crate::error::{Result, ensure, error};
use crate::matrix::{
    Lanes, LineSystem, MOST_LANES, OwnDiagonals, first_lanes, keep_lanes, round_coefficients,
};
use crate::pencil::{Activity, Work, signature};
use crate::simd::{Pair, Real, real_numbers, with_precision};
use crate::space::{Side, Space};
use crate::strip::{Field, RealRows, Strip, Sweep, Threads, Width};

/// The ports of a sweep are the input, the output, the coefficients or each diagonal, and perhaps
/// the wall values.
const COEFFICIENTS: usize = 2;
const MAX_PORTS: usize = COEFFICIENTS + 2 * OwnDiagonals::MOST + 2;

/// The width of the rows that are solved where they lie, in pairs. It is a power of two.
const ROW_PAIRS: usize = 4;

/// The checked arrays of one call.
struct Call<'a> {
    solver: &'a LineSolver,
    axis: usize,
    rank: usize,
    patches: [[Patch<'a>; 1]; MAX_PORTS],
    ports: usize,
    has_walls: bool,
}

impl LineSolver {
    /// Solves along `axis`. `solution` may be the same array as `rhs`.
    ///
    /// `coefficients` has the shape of `rhs`, with `a, b` or `a, b, c` or the `c_t` along `axis`.
    /// For a banded solver it has the shape of `rhs` and a further axis of diagonals, from the
    /// lowest, each with the entry of row `i` at `i`. It is real, or complex if `rhs` is. An extent
    /// of 1 serves all lines along that axis, and without the other axes it serves every line. A
    /// line that is blind to the constant gives it coefficient 0.
    ///
    /// `walls` is shaped in the same way, with an element for each condition, and needs a basis
    /// with wall values. Without it, they come from the last slots of a Galerkin `rhs`, or else
    /// from the basis.
    pub fn solve(
        &self,
        axis: usize,
        coefficients: View,
        rhs: View,
        walls: Option<View>,
        solution: ViewMut,
    ) -> Result<()> {
        let (element, len) = (rhs.element(), self.layout.len);
        rhs.check_lines("input", element, &rhs, axis, len)?;
        solution.check_lines("output", element, &rhs, axis, len)?;
        check_pair(&rhs, &solution, None)?;
        let ends = [Patch::input_lines(rhs), Patch::output_lines(solution)];
        let call = Call::new(self, (axis, rhs.rank()), ends, (coefficients, walls), &solution)?;
        with_precision!(rhs.precision(), T => call.run::<T>(None)).map_err(crate::Error::midway)
    }

    /// As [`LineSolver::solve`], on this rank's spectral block of `space`, which must be whole along
    /// `axis`. It runs on the space's threads, and lines of modes that are not in use become zero.
    /// `rhs` and `solution` may have several fields, which share the coefficients. Collective.
    pub fn solve_in(
        &self,
        space: &Space,
        axis: usize,
        coefficients: View,
        rhs: View,
        walls: Option<View>,
        solution: ViewMut,
    ) -> Result<()> {
        let element = rhs.element();
        let check = |_: &mut Work| {
            space.check_axis(axis)?;
            let (name, [len, own]) =
                (&space.names()[axis], [space.shape(Side::Spectral)[axis], self.layout.len]);
            ensure!(len == own, Argument, "the solver has lines of {own}; {name} has {len}");
            ensure!(
                space.is_aligned(Side::Spectral, axis),
                Unsupported,
                "the spectral blocks split {name}; put it last in the order of the space"
            );
            let fields = space.check_array("input", &rhs, Side::Spectral, element, None)?;
            space.check_array("output", &solution, Side::Spectral, element, Some(fields))?;
            check_pair(&rhs, &solution, None)?;
            let mut ends =
                [space.input(Side::Spectral, rhs), space.output(Side::Spectral, solution)];
            ends.iter_mut().for_each(|end| end.region = *space.region(Side::Spectral));
            let call =
                Call::new(self, (axis, space.rank()), ends, (coefficients, walls), &solution)?;
            Ok((signature(("solve lines", space.signature(), axis, element, fields)), call))
        };
        space.team().collective(check, |_, call| {
            let run = || with_precision!(element.precision(), T => call.run::<T>(Some(space)));
            space.team().timed(Activity::Solves, run)
        })
    }
}

impl<'a> Call<'a> {
    /// Checks the coefficients and the wall values, and gives every line its own.
    fn new(
        solver: &'a LineSolver,
        (axis, rank): (usize, usize),
        [input, output]: [Patch<'a>; 2],
        (coefficients, walls): (View<'a>, Option<View<'a>>),
        solution: &ViewMut,
    ) -> Result<Self> {
        let (element, patches) = (input.element, [[output]; MAX_PORTS]);
        let mut call = Self { solver, axis, rank, patches, ports: COEFFICIENTS, has_walls: false };
        call.patches[0] = [input];
        check_apart("coefficients", &coefficients, solution)?;
        match &solver.matrices {
            Matrices::Sum { terms, units, .. } => {
                ensure!(
                    element.is_complex() || units.iter().all(|(_, unit)| unit.im == 0.0),
                    Array,
                    "input is {element}; expected a complex array, as a matrix is complex"
                );
                call.add("coefficients", coefficients, element, *terms)?;
            }
            Matrices::Diagonals(system) => {
                let (count, shape) = (system.count(), coefficients.shape());
                ensure!(
                    shape.len() > 1
                        && shape.last() == Some(&count)
                        && coefficients.rank() <= MAX_RANK,
                    Array,
                    "coefficients has shape {shape:?}; expected a last axis of {count} diagonals"
                );
                for diagonal in coefficients.fields(shape.len() - 1) {
                    call.add("a diagonal in coefficients", diagonal, element, solver.layout.len)?;
                }
            }
        }
        if let Some(walls) = walls {
            let count = solver.layout.walls.len();
            ensure!(count > 0, Argument, "walls are given, but the basis has no wall values");
            check_apart("walls", &walls, solution)?;
            call.add("walls", walls, element, count)?;
            call.has_walls = true;
        }
        Ok(call)
    }

    /// Adds the port of an array that has `len` numbers for each line.
    fn add(&mut self, name: &str, array: View<'a>, element: Element, len: usize) -> Result<()> {
        let lines: Region = self.patches[0][0].region.with(self.axis, 0, len);
        self.patches[self.ports] =
            [Patch::spread(name, array, element, (&lines, self.rank), self.axis)?];
        self.ports += 1;
        Ok(())
    }

    fn run<T: Real>(&self, space: Option<&Space>) -> Result<()> {
        let ports = self.patches.each_ref().map(|patch| &patch[..]);
        let threads = space.map_or(Threads::ONE, |space| &space.team().threads);
        let sweep = Sweep { threads, ..Sweep::new(self.axis, &ports[..self.ports]) };
        let len = self.solver.layout.len;
        let scratch = match &self.solver.matrices {
            Matrices::Sum { units, system, .. } => 2 * units.len() + system.scratch(),
            Matrices::Diagonals(system) => system.count() * len + system.scratch(),
        };
        let Some((units, system)) = self.sum().filter(|(_, system)| system.unpivoted().is_some())
        else {
            return sweep.run::<T>(len + scratch, &|strip, rows| {
                self.in_lanes(space, strip, 0..self.fields(), rows)
            });
        };
        let own = system.unpivoted().map_or(0, |solver| solver.scratch(ROW_PAIRS));
        let scratch = (len + scratch).max((units.len() + 1) * (ROW_PAIRS + 3) + own);
        let parts = 1 + usize::from(self.patches[0][0].element.is_complex());
        sweep.run_strips::<T>(
            Width::Exactly(2 * T::LANES * ROW_PAIRS / parts),
            scratch,
            &|strip, rows| {
                (0..self.fields()).try_for_each(|field| {
                    match self.in_place(space, strip, field, rows) {
                        Some(()) => Ok(()),
                        None => strip.narrow_strips().try_for_each(|strip| {
                            self.in_lanes(space, &strip, field..field + 1, rows)
                        }),
                    }
                })
            },
        )
    }

    fn fields(&self) -> usize {
        self.patches[0][0].fields()
    }

    fn sum(&self) -> Option<(&[(usize, Complex64)], &LineSystem)> {
        let Matrices::Sum { units, system, .. } = &self.solver.matrices else { return None };
        Some((units, system))
    }

    /// The lines of a narrow strip whose modes are in use.
    fn live<T: Real>(&self, space: Option<&Space>, strip: &Strip<T>, field: usize) -> Lanes {
        let select = |space: &Space| {
            Lines::of(strip).select(space.bases_of(field), &[self.axis], Slots::Live)
        };
        space.map_or(first_lanes(strip.lanes()), select)
    }

    /// Solves one field of a wide strip on the rows of the arrays, if its lines are all ordinary.
    fn in_place<T: Real>(
        &self,
        space: Option<&Space>,
        strip: &Strip<T>,
        field: usize,
        rows: &mut [Pair<T>],
    ) -> Option<()> {
        let (units, system) = self.sum()?;
        let rows_of =
            |port| strip.segments(Field { port, index: field }).next()?.real_rows(strip.lanes());
        let ends = [rows_of(0)?, rows_of(1)?];
        let (columns, parts) = (ends[0].columns, ends[0].columns / strip.lanes());
        if !columns.is_multiple_of(2 * T::LANES) {
            return None;
        }
        // Each piece has a row of coefficients, with one for each real number of a row.
        let (table, scratch) = rows.split_at_mut((units.len() + 1) * ROW_PAIRS);
        table.fill(Pair::default());
        let (table, pitch) = (real_numbers(table), 2 * T::LANES * ROW_PAIRS);
        for (number, narrow) in strip.narrow_strips().enumerate() {
            let (c, _) = self.load_coefficients(&narrow, scratch);
            if !system.is_ordinary(c) || self.live(space, &narrow, field) != first_lanes(T::LANES) {
                return None;
            }
            for (row, c) in table.chunks_mut(pitch).zip(c[0]) {
                let own = row[number * T::LANES * parts..].chunks_mut(parts);
                own.zip(&*c.re).for_each(|(numbers, &c)| numbers.fill(c));
            }
        }
        let c = RealRows {
            start: table.as_mut_ptr(),
            step: pitch as isize,
            columns: pitch,
            ahead: None,
        };
        // SAFETY: both segments have whole lines and these columns, and the table has its rows.
        unsafe { system.unpivoted()?.solve_rows(c, ends, scratch) }.then_some(())
    }

    /// Solves some `fields` of a narrow strip, with one line in each lane.
    fn in_lanes<T: Real>(
        &self,
        space: Option<&Space>,
        strip: &Strip<T>,
        fields: Range<usize>,
        rows: &mut [Pair<T>],
    ) -> Result<()> {
        let (line, scratch) = rows.split_at_mut(self.solver.layout.len);
        for field in fields {
            let live = self.live(space, strip, field);
            strip.load(0, field, line);
            if live != 0 {
                self.solve(strip, live, line, scratch)?;
            }
            if live != first_lanes(strip.lanes()) {
                keep_lanes(live, line);
            }
            strip.store(1, field, line);
        }
        Ok(())
    }

    /// The coefficient of each piece of a sum, their annexes, and the rest of the scratch.
    fn load_coefficients<'s, T: Real>(
        &self,
        strip: &Strip<T>,
        scratch: &'s mut [Pair<T>],
    ) -> ([&'s [Pair<T>]; 2], &'s mut [Pair<T>]) {
        let units = self.sum().map_or(&[][..], |(units, _)| units);
        let (c, scratch) = scratch.split_at_mut(units.len());
        let (annexes, given) = scratch.split_at_mut(units.len());
        strip.load(COEFFICIENTS, 0, given);
        for ((c, annex), &(term, unit)) in c.iter_mut().zip(&mut *annexes).zip(units) {
            [*c, *annex] = times_unit(&given[term], unit);
        }
        ([c, annexes], given)
    }

    fn solve<T: Real>(
        &self,
        strip: &Strip<T>,
        live: Lanes,
        line: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let LineSolver { layout, matrices, plain } = self.solver;
        let is_doubled = matches!(plain, Some((_, RightSide::PlainDoubledZeroth)));
        if is_doubled {
            line[0].scale(T::of(0.5));
        }
        if let Some((basis, _)) = plain {
            let constants = basis.constant_walls::<T>(std::iter::repeat(1.0));
            basis.convert(Step::Project(Projection::Inner), line, Some(&constants))?;
        }
        if self.has_walls {
            strip.load(self.ports - 1, 0, &mut line[layout.walls.clone()]);
        }
        let singular = match matrices {
            Matrices::Sum { system, .. } => {
                let (c, scratch) = self.load_coefficients(strip, scratch);
                system.solve(c, live, line, scratch)?
            }
            Matrices::Diagonals(system) => {
                let (diagonals, scratch) = scratch.split_at_mut(system.count() * layout.len);
                for (port, diagonal) in (COEFFICIENTS..).zip(diagonals.chunks_mut(layout.len)) {
                    strip.load(port, 0, diagonal);
                }
                let singular = system.solve(diagonals, live, line, scratch);
                (singular != 0).then(|| singular.trailing_zeros() as usize)
            }
        };
        if let Some(lane) = singular {
            let index = &strip.indices().nth(lane).unwrap_or_default()[..self.rank];
            return Err(error!(
                Singular,
                "the coefficients of the line from {index:?} (counting from 0) make its matrix singular"
            ));
        }
        if let Some((basis, _)) = plain {
            basis.convert(Step::ToPlain, line, None)?;
        }
        if is_doubled {
            line[0].scale(T::of(2.0));
        }
        Ok(())
    }
}

/// The caller's coefficients times the `unit` of a matrix, and their annex.
fn times_unit<T: Real>(c: &Pair<T>, unit: Complex64) -> [Pair<T>; 2] {
    let [mut re, mut im, mut sizes] = [[0.0; MOST_LANES]; 3];
    for lane in 0..T::LANES {
        let product = Complex64::new(c.re[lane].to_f64(), c.im[lane].to_f64()) * unit;
        (re[lane], im[lane], sizes[lane]) = (product.re, product.im, product.l1_norm());
    }
    round_coefficients(&[re, im, sizes])
}
