//! A compiled program with its present scales and tables, and its run over points of a grid.

use ndarray::{ArrayView2, ArrayViewMut2, s};
use num_complex::Complex64;

use super::arrays::{Arrays, Resampled};
use super::compile::{Known, Operation, Program, Source, Target};
use super::options::Parameters;
use crate::array::{Index, PackedArray, Region, Scalar};
use crate::error::{Result, tabulate};
use crate::form::{Atoms, Depends, Place, Sum};
use crate::simd::{Real, dispatch, real_numbers};
use crate::space::{Points, Side, Space};
use crate::strip::with_scratch;

/// The points of one operation. A few dozen registers of this length fit the first-level cache.
const CHUNK: usize = 128;

/// The points of an array for which tables are looked up at once.
const BATCH: usize = 32 * CHUNK;

/// The points at which a tape can run.
pub(super) struct Mesh {
    /// For each axis, the coordinates of all ranks.
    pub coordinates: Vec<Vec<f64>>,
    pub block: Region,
    /// The axes of a packed array, from the fastest to the slowest.
    pub order: Vec<usize>,
}

impl Mesh {
    pub fn of(grid: &Space) -> Self {
        let coordinates = grid.bases_of(0).iter().map(|basis| basis.points().to_vec()).collect();
        Self { coordinates, block: *grid.region(Side::Physical), order: grid.order().to_vec() }
    }

    /// The distance along each axis in a packed array.
    pub fn strides(&self) -> Index {
        let (mut strides, mut stride) = (Index::default(), 1);
        for &axis in &self.order {
            (strides[axis], stride) = (stride, stride * self.block.count[axis]);
        }
        strides
    }
}

enum Lookup {
    /// The atoms that the formula needs, and its value at each point of the axis.
    Table {
        axis: usize,
        formula: Sum,
        atoms: Vec<usize>,
        values: Vec<f64>,
    },
    Array(Box<Resampled>),
}

pub(super) struct Tape {
    pub program: Program,
    pub mesh: Mesh,
    pub depends: Depends,
    /// The value of each scale.
    pub scales: Vec<f64>,
    lookups: Vec<Lookup>,
    atoms: Atoms,
    /// The atoms that the scales need, and room for the value of every atom.
    uniform: Vec<usize>,
    values: Vec<Complex64>,
    /// The version of the parameters and the time that scales and tables are for.
    made_for: Option<(u64, f64)>,
}

impl Tape {
    /// Local.
    pub fn new(atoms: &Atoms, results: &[Sum], mesh: Mesh) -> Result<Self> {
        let mut program = Program::new(atoms, results)?;
        let lookup = |known| match known {
            Known::Table { axis, formula } => {
                let values = tabulate(mesh.coordinates[axis].len(), |_| 0.0)?;
                Ok(Lookup::Table { axis, atoms: atoms.used_by([&formula]), formula, values })
            }
            Known::Array(function) => Ok(Lookup::Array(Resampled::new(function).into())),
        };
        Ok(Self {
            lookups: program.known.drain(..).map(lookup).collect::<Result<_>>()?,
            depends: atoms.depends_of(results),
            scales: vec![0.0; program.scales.len()],
            uniform: atoms.used_by(&program.scales),
            values: vec![Complex64::ZERO; atoms.len()],
            atoms: atoms.clone(),
            made_for: None,
            program,
            mesh,
        })
    }

    /// Makes the scales and tables for a time, given the value of each atom that is a reduction.
    /// Local.
    pub fn update(&mut self, parameters: &Parameters, time: f64, reduced: &[(usize, f64)]) {
        let time = if self.depends.meets(Depends::TIME) { time } else { 0.0 };
        let wanted = Some((parameters.version, time));
        if std::mem::replace(&mut self.made_for, wanted) == wanted && reduced.is_empty() {
            return;
        }
        reduced.iter().for_each(|&(atom, value)| self.values[atom] = value.into());
        let mut place = Place { parameters: parameters.parts(), time, ..Place::default() };
        self.atoms.evaluate(&self.uniform, &place, &mut self.values);
        for (scale, sum) in self.scales.iter_mut().zip(&self.program.scales) {
            *scale = sum.value(&place.coordinates, &self.values).re;
        }
        for lookup in &mut self.lookups {
            let Lookup::Table { axis, formula, atoms, values } = lookup else { continue };
            let own = self.mesh.block.start[*axis]..self.mesh.block.end(*axis);
            for (value, &x) in
                values[own.clone()].iter_mut().zip(&self.mesh.coordinates[*axis][own])
            {
                place.coordinates[*axis] = x;
                self.atoms.evaluate(atoms, &place, &mut self.values);
                *value = formula.value(&place.coordinates, &self.values).re;
            }
        }
    }

    /// Brings the caller's arrays to `grid`, which is that of the mesh, if they have changed.
    /// Collective.
    pub fn fetch_arrays(&mut self, arrays: &mut Arrays, grid: &Space) -> Result<()> {
        self.lookups.iter_mut().try_for_each(|lookup| match lookup {
            Lookup::Array(resampled) => resampled.fetch(arrays, grid),
            Lookup::Table { .. } => Ok(()),
        })
    }

    /// Runs as the routine of a product.
    pub fn run_points<T: Real + Scalar>(&self, points: &mut Points) -> Result<()> {
        let count = points.count();
        self.with_memory::<T>(count, |known, registers| {
            self.look_up(count, |axis| points.indices(axis), known)?;
            let (factors, results) = points.values::<T>()?;
            self.run(factors, known, registers, results);
            Ok(())
        })
    }

    /// Runs on the whole block, between arrays that are packed in the order of the mesh.
    pub fn run_block<T: Real + Scalar>(
        &self,
        factors: &PackedArray,
        results: &mut PackedArray,
    ) -> Result<()> {
        let (block, strides) = (&self.mesh.block, self.mesh.strides());
        let (factors, mut results) = (factors.rows::<T>(), results.rows_mut::<T>());
        for first in (0..block.len()).step_by(BATCH) {
            let points = first..block.len().min(first + BATCH);
            let indices = |axis: usize| {
                let (start, count, stride) = (block.start[axis], block.count[axis], strides[axis]);
                Ok(points.clone().map(move |point| start + point / stride % count))
            };
            self.with_memory::<T>(points.len(), |known, registers| {
                self.look_up(points.len(), indices, known)?;
                let part = s![.., points.clone()];
                self.run(factors.slice(part), known, registers, results.slice_mut(part));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Gives `body` room for the known values at `count` points, and for the registers.
    fn with_memory<T: Real>(
        &self,
        count: usize,
        body: impl FnOnce(&mut [T], &mut [T]) -> Result<()>,
    ) -> Result<()> {
        let known = self.lookups.len() * count;
        with_scratch::<T, _>(
            (known + self.program.registers * CHUNK).div_ceil(2 * T::LANES),
            |pairs| {
                let (registers, rest) =
                    real_numbers(pairs).split_at_mut(self.program.registers * CHUNK);
                body(&mut rest[..known], registers)
            },
        )
    }

    fn look_up<T: Real, I: Iterator<Item = usize>>(
        &self,
        count: usize,
        indices: impl Fn(usize) -> Result<I>,
        known: &mut [T],
    ) -> Result<()> {
        for (lookup, row) in self.lookups.iter().zip(known.chunks_mut(count)) {
            match lookup {
                Lookup::Table { axis, values, .. } => {
                    indices(*axis)?
                        .enumerate()
                        .for_each(|(point, index)| row[point] = T::of(values[index]));
                }
                // Offsets are whole numbers, which doubles hold exactly.
                Lookup::Array(array) => {
                    with_scratch::<f64, _>(count.div_ceil(f64::LANES), |pairs| {
                        let (offsets, strides) =
                            (&mut real_numbers(pairs)[..count], self.mesh.strides());
                        offsets.fill(0.0);
                        for &axis in &self.mesh.order {
                            let offset = |index| {
                                ((index - self.mesh.block.start[axis]) * strides[axis]) as f64
                            };
                            indices(axis)?
                                .enumerate()
                                .for_each(|(point, index)| offsets[point] += offset(index));
                        }
                        let values = array.values.rows::<f64>();
                        row.iter_mut()
                            .zip(offsets)
                            .for_each(|(x, at)| *x = T::of(values[(0, *at as usize)]));
                        Ok(())
                    })?
                }
            }
        }
        Ok(())
    }

    fn run<T: Real>(
        &self,
        factors: ArrayView2<T>,
        known: &[T],
        registers: &mut [T],
        mut results: ArrayViewMut2<T>,
    ) {
        let count = results.ncols();
        for first in (0..count).step_by(CHUNK) {
            let len = CHUNK.min(count - first);
            for (target, operation) in &self.program.operations {
                let (earlier, output) = match *target {
                    Target::Register(register) => {
                        let (earlier, own) = registers.split_at_mut(register * CHUNK);
                        (&*earlier, own)
                    }
                    Target::Result(result) => (
                        &*registers,
                        &mut results.row_mut(result).into_slice().expect(CONTIGUOUS)[first..],
                    ),
                };
                let operand = |source| match source {
                    Source::Factor(factor) => {
                        &factors.row(factor).to_slice().expect(CONTIGUOUS)[first..][..len]
                    }
                    Source::Known(lookup) => &known[lookup * count + first..][..len],
                    Source::Register(register) => &earlier[register * CHUNK..][..len],
                };
                self.perform(operation, operand, &mut output[..len]);
            }
        }
    }

    #[inline]
    fn perform<'a, T: Real>(
        &self,
        operation: &Operation,
        operand: impl Fn(Source) -> &'a [T],
        output: &mut [T],
    ) {
        match *operation {
            Operation::Term { scale, operands, adds } => {
                term(
                    T::of(self.scales[scale]),
                    operands.map(|source| source.map(&operand)),
                    adds,
                    output,
                );
            }
            Operation::Call(function, source) => map(operand(source), output, |x| function.of(x)),
            Operation::Power(base, exponent) => power(operand(base), self.scales[exponent], output),
            Operation::Binary(function, [a, b]) => {
                for ((y, a), b) in output.iter_mut().zip(operand(a)).zip(operand(b)) {
                    *y = T::of(function(a.to_f64(), b.to_f64()));
                }
            }
        }
    }
}

const CONTIGUOUS: &str = "a field's values are contiguous";

fn term<T: Real>(scale: T, operands: [Option<&[T]>; 2], adds: bool, output: &mut [T]) {
    let output = output.iter_mut();
    dispatch!(_simd => match (operands, adds) {
        ([Some(a), Some(b)], true) => output.zip(a).zip(b).for_each(|((y, &a), &b)| *y += scale * a * b),
        ([Some(a), Some(b)], false) => output.zip(a).zip(b).for_each(|((y, &a), &b)| *y = scale * a * b),
        ([Some(a), None], true) => output.zip(a).for_each(|(y, &a)| *y += scale * a),
        ([Some(a), None], false) => output.zip(a).for_each(|(y, &a)| *y = scale * a),
        (_, true) => output.for_each(|y| *y += scale),
        (_, false) => output.for_each(|y| *y = scale),
    })
}

fn power<T: Real>(base: &[T], exponent: f64, output: &mut [T]) {
    match exponent {
        2.0 => term(T::of(1.0), [Some(base); 2], false, output),
        3.0 => map(base, output, |x| x * x * x),
        -1.0 => map(base, output, f64::recip),
        0.5 => map(base, output, f64::sqrt),
        _ if exponent.fract() == 0.0 && exponent.abs() <= 16.0 => {
            map(base, output, |x| x.powi(exponent as i32))
        }
        _ => map(base, output, |x| x.powf(exponent)),
    }
}

fn map<T: Real>(input: &[T], output: &mut [T], function: impl Fn(f64) -> f64) {
    output.iter_mut().zip(input).for_each(|(y, x)| *y = T::of(function(x.to_f64())));
}
