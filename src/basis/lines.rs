//! A basis's calls on all lines along one axis of an array.

use num_complex::Complex64;

use super::{Basis, Family, Projection, Purpose, Step};
use crate::array::{Element, Patch, Region, View, ViewMut, check_apart, check_pair};
use crate::error::{Result, ensure};
use crate::simd::{Cx, Real, dispatch, with_precision};
use crate::strip::{Field, Segment, Sweep};

/// The highest derivative that `differentiate` takes.
const MAX_ORDER: usize = 64;

impl Basis {
    /// The coefficients of the functions nearest to the values in `input`.
    ///
    /// `walls` has one element along `axis` for each condition. An extent of 1 serves all lines
    /// along that axis, and an array with one axis serves every line. Without it, a basis with wall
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

    /// The coefficients of a derivative, in a basis without conditions. An odd derivative of
    /// cosines gives the coefficients of the sines with the same wavenumbers, and the other way
    /// round.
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
        ensure!(
            order.is_multiple_of(2) || self.waves().is_none_or(|basis| basis.layout.first_mode < 2),
            Argument,
            "no basis of cosines has the slots of the family {:?}; for an odd derivative, use Sine",
            self.family()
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
            } else {
                dispatch!(simd => for (index, pair) in rows.iter_mut().enumerate() {
                    let symbol = self.symbol(index, order);
                    let factor = Cx::splat(simd, T::of(symbol.re), T::of(symbol.im));
                    let product = pair.get(simd).times(factor);
                    pair.set(if self.is_free(index) { product } else { Cx::zero(simd) });
                });
            }
            strip.store(1, 0, rows);
            Ok(())
        })
    }

    /// What `order` derivatives multiply the mode at `index` by. An odd one of a Nyquist mode
    /// vanishes on the grid.
    fn symbol(&self, index: usize, order: usize) -> Complex64 {
        let wavenumber = self.wavenumbers()[index];
        match self.waves() {
            _ if order % 2 == 1 && self.is_nyquist(index) => Complex64::ZERO,
            Some(basis) => {
                (basis.layout.derivative(order).1 * wavenumber.powi(order as i32)).into()
            }
            None => Complex64::new(0.0, wavenumber).powu(order as u32),
        }
    }

    fn check_lines(&self, step: Step, axis: usize, input: &View, output: &ViewMut) -> Result<()> {
        let complex = match self.family() {
            Family::Fourier | Family::FourierCentred => [true, true],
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
        check_pair(input, output, (from.0 != to.0).then_some(axis))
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
        let spread = |walls| {
            let lines = Region::whole(input.shape()).with(axis, 0, self.wall_count());
            ensure!(
                self.wall_count() > 0,
                Argument,
                "walls are given, but the basis has no wall values"
            );
            check_apart("walls", &walls, &output)?;
            Patch::spread("walls", walls, output.element(), (&lines, input.rank()), axis)
        };
        let walls = walls.map(spread).transpose()?;
        if self.is_single(step, &input, &output) {
            return with_precision!(input.precision(), T => self.transform_single::<T>(step, input, output));
        }
        let (from, to) = (Patch::input_lines(input), Patch::output_lines(output));
        let ports: [&[Patch]; 3] = [&[from], &[to], &[walls.unwrap_or(from)]];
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
