//! A basis's calls on all lines along one axis of an array.

use super::{Basis, Family, Projection, Purpose, Step};
use crate::array::{Element, Patch, View, ViewMut, check_apart, check_pair};
use crate::error::{Result, ensure};
use crate::simd::{Cx, Real, dispatch, with_precision};
use crate::strip::{Field, Segment, Sweep};

/// The highest derivative that `differentiate` takes.
const MAX_ORDER: usize = 64;

impl Basis {
    /// The coefficients of the functions nearest to the values in `input`.
    ///
    /// `walls` has one element along `axis` for each condition. Without it, a basis with wall
    /// values uses its constants.
    pub fn forward(
        &self,
        axis: usize,
        input: View,
        walls: Option<View>,
        output: ViewMut,
    ) -> Result<()> {
        self.transform(Step::Analyse(Projection::Forward), axis, input, walls, output)
    }

    /// The inner products of `input` with each basis function. The wall values are passed on as
    /// in [`Basis::forward`], ready for a solver.
    pub fn inner(
        &self,
        axis: usize,
        input: View,
        walls: Option<View>,
        output: ViewMut,
    ) -> Result<()> {
        self.transform(Step::Analyse(Projection::Inner), axis, input, walls, output)
    }

    /// The values on the grid of the series in `input`.
    pub fn backward(&self, axis: usize, input: View, output: ViewMut) -> Result<()> {
        self.transform(Step::Backward, axis, input, None, output)
    }

    /// The same series in plain polynomials. A basis without conditions copies it.
    pub fn to_plain(&self, axis: usize, input: View, output: ViewMut) -> Result<()> {
        self.transform(Step::ToPlain, axis, input, None, output)
    }

    /// A series of plain polynomials in this basis. A basis with wall values holds it exactly; a
    /// homogeneous one takes the nearest function.
    pub fn from_plain(&self, axis: usize, input: View, output: ViewMut) -> Result<()> {
        self.transform(Step::FromPlain, axis, input, None, output)
    }

    /// The coefficients of a derivative, in a Fourier basis or one of plain polynomials.
    pub fn differentiate(
        &self,
        axis: usize,
        order: usize,
        input: View,
        output: ViewMut,
    ) -> Result<()> {
        ensure!(order <= MAX_ORDER, Argument, "order is {order}; the limit is {MAX_ORDER}");
        ensure!(
            self.family() != Family::Untransformed,
            Argument,
            "an untransformed axis has no derivative"
        );
        ensure!(
            self.polynomial().is_none_or(|basis| basis.stencil().conditions() == 0),
            Argument,
            "the basis has conditions, which a derivative does not keep; convert to plain \
             coefficients and use the plain basis"
        );
        self.check_lines(Step::ToPlain, axis, &input, &output)?;
        let ports: [&[Patch]; 2] = [&[Patch::input_lines(input)], &[Patch::output_lines(output)]];
        let sweep = Sweep::new(axis, &ports);
        with_precision!(input.precision(), T => self.differentiate_lines::<T>(&sweep, order))
    }

    fn differentiate_lines<T: Real>(&self, sweep: &Sweep, order: usize) -> Result<()> {
        sweep.run::<T>(self.spectral_len(), &|strip, rows| {
            strip.load(0, 0, rows);
            if let Some(basis) = self.polynomial() {
                rows[self.dimension()..].fill(Default::default());
                (0..order).for_each(|_| basis.differentiate(rows));
            } else if let Some(basis) = self.fourier() {
                dispatch!(simd => for (index, pair) in rows.iter_mut().enumerate() {
                    let symbol = basis.symbol(index, order);
                    let factor = Cx::splat(simd, T::of(symbol.re), T::of(symbol.im));
                    let product = pair.get(simd).times(factor);
                    pair.set(if basis.is_retained(index) { product } else { Cx::zero(simd) });
                });
            }
            strip.store(1, 0, rows);
            Ok(())
        })
    }

    fn check_lines(&self, step: Step, axis: usize, input: &View, output: &ViewMut) -> Result<()> {
        let complex = match self.family() {
            Family::Fourier => [true, true],
            Family::FourierReal => [false, true],
            _ => [input.element().is_complex(); 2],
        };
        let physical = (Element::new(input.precision(), complex[0]), self.physical_len());
        let spectral = (Element::new(input.precision(), complex[1]), self.spectral_len());
        let (from, to) = match step {
            Step::Analyse(_) => (physical, spectral),
            Step::Backward => (spectral, physical),
            _ => (spectral, spectral),
        };
        input.check_lines("input", from.0, input, axis, from.1)?;
        output.check_lines("output", to.0, input, axis, to.1)?;
        check_pair(input, output, (from.0 != to.0).then_some(axis)).map(drop)
    }

    fn transform(
        &self,
        step: Step,
        axis: usize,
        input: View,
        walls: Option<View>,
        output: ViewMut,
    ) -> Result<()> {
        self.check_lines(step, axis, &input, &output)?;
        if let Some(walls) = &walls {
            ensure!(
                self.wall_count() > 0,
                Argument,
                "walls are given, but the basis has no wall values"
            );
            walls.check_lines("walls", output.element(), &input, axis, self.wall_count())?;
            check_apart("walls", walls, &output)?;
        }
        if self.is_single(step, &input, &output) {
            return with_precision!(input.precision(), T => self.transform_single::<T>(step, input, output));
        }
        let (from, to) = (Patch::input_lines(input), Patch::output_lines(output));
        let ports: [&[Patch]; 3] = [&[from], &[to], &[walls.map_or(from, Patch::input_lines)]];
        let sweep = Sweep::new(axis, &ports[..2 + usize::from(walls.is_some())]);
        with_precision!(input.precision(), T => self.transform_lines::<T>(step, &sweep))
    }

    fn transform_lines<T: Real>(&self, step: Step, sweep: &Sweep) -> Result<()> {
        let method = self.method::<T>(step, Purpose::Transform, sweep)?;
        let (width, [from, to, walls]) =
            (method.width::<T>(), [0, 1, 2].map(|port| Field { port, index: 0 }));
        let walls = (sweep.ports.len() > 2).then_some(walls);
        sweep.run_strips::<T>(width, method.scratch_len::<T>(width), &|strip, scratch| {
            let (from, to) = (strip.segments(from), strip.segments(to));
            // SAFETY: all segments come from the strip.
            let run =
                |walls: Option<Segment<T>>| unsafe { method.run(strip, from, walls, to, scratch) };
            self.with_walls(strip, walls, |_| 1.0, run)
        })
    }
}
