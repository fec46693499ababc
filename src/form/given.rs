//! The profiles that a caller gives by their values, and their derivatives.

use ndarray::ArrayD;
use num_complex::Complex64;

use super::options::Setting;
use super::varying::{Grid, points_of};
use crate::array::{Element, Index, View, ViewMut};
use crate::basis::{Basis, BasisSpec, Family};
use crate::error::{Result, ensure, error, reserved, tabulate};
use crate::operator::{GridValues, PerAxis, derivatives_on_grid};
use crate::pencil::signature;

/// What stands for the axes of a profile that each rank gives on its own block of the grid.
const ALL_AXES: &str = "*";

#[derive(Clone, Debug)]
pub(super) struct NamedProfile {
    pub name: String,
    /// The names of its axes with commas between, or [`ALL_AXES`].
    pub axes: String,
    pub values: Vec<f64>,
}

impl NamedProfile {
    /// Checks the profile, and gives its axes, or none if it is shared out over the ranks.
    pub fn axes(&self, setting: &Setting) -> Result<Option<Vec<usize>>> {
        self.check(setting).map_err(|error| error.within(format_args!("profile {:?}", self.name)))
    }

    fn check(&self, setting: &Setting) -> Result<Option<Vec<usize>>> {
        let (list, count) = (self.axes.trim(), self.values.len());
        check_finite(&self.values)?;
        if list == ALL_AXES {
            ensure!(
                count == 1,
                Argument,
                "it has {count} values; expected the one that it has until it is set on the grid"
            );
            return Ok(None);
        }
        let (mut axes, names) = (Vec::new(), setting.axes.iter().map(|axis| axis.0));
        for name in list.split(',').map(str::trim) {
            let axis = names.clone().position(|known| known.eq_ignore_ascii_case(name));
            let axis = axis.ok_or_else(|| {
                let names = names.clone().collect::<Vec<_>>().join(", ");
                error!(Argument, "its axis is {name:?}; expected one of {names}")
            })?;
            ensure!(!axes.contains(&axis), Argument, "it names the axis {name} twice");
            axes.push(axis);
        }
        let points: usize = axes.iter().map(|&axis| setting.axes[axis].1.physical_len()).product();
        ensure!(count == points, Argument, "it has {count} values; {list} has {points} points");
        Ok(Some(axes))
    }
}

fn check_finite(values: &[f64]) -> Result<()> {
    ensure!(values.iter().all(|value| value.is_finite()), Argument, "a value is not finite");
    Ok(())
}

/// One derivative of a profile.
#[derive(Debug)]
pub(super) struct Given {
    grid: GridValues,
    /// Its values at the points of the sample, if the `grid` has only this rank's.
    sample: Option<Vec<f64>>,
}

impl Given {
    /// The value at a global `index`, which may be the point at some place of the `sample`.
    pub fn at(&self, index: &Index, sample: Option<usize>) -> f64 {
        match self.sample.as_ref().zip(sample) {
            Some((values, place)) => values[place],
            None => self.grid.values[self.grid.place(index)],
        }
    }

    /// The derivative of these `orders`, from `values` at all points of some `axes`. Local.
    pub fn whole(
        grid: &Grid,
        axes: &[usize],
        values: &[f64],
        orders: &PerAxis,
        tolerance: f64,
    ) -> Result<Self> {
        let is_zero = axes.is_empty() && *orders != PerAxis::default();
        let mut values = tabulate(values.len(), |q| if is_zero { 0.0 } else { values[q] })?;
        let shape: Vec<_> = axes.iter().map(|&axis| grid.whole(axis).len()).collect();
        for (place, &axis) in axes.iter().enumerate().filter(|(_, axis)| orders[**axis] > 0) {
            let (basis, order) = (&grid.bases[axis], orders[axis].into());
            if axes.len() == 1 && basis.polynomial().is_some() {
                // Rounding errors would grow with each derivative, and fill the band.
                values = basis.chopped_series(&values, tolerance)?;
                let (basis, line) = (basis.interpolant()?, ViewMut::from(&mut values[..]));
                basis.differentiate(0, order, line.into(), line)?;
                basis.backward(0, line.into(), line)?;
            } else {
                differentiate(basis, (place, order), &shape, &mut values)?;
            }
        }
        let axes = axes.iter().map(|&axis| (axis, grid.whole(axis))).collect();
        Ok(Self { grid: GridValues { axes, values }, sample: None })
    }

    /// The derivatives of these `orders`, from new `values` of the profile at some `place`, which
    /// has the `axes` of [`NamedProfile::axes`]. Collective.
    pub fn read(
        grid: &Grid,
        (place, axes): (usize, Option<&[usize]>),
        values: View,
        orders: &[PerAxis],
        tolerance: f64,
    ) -> Result<Vec<Self>> {
        let space = grid.space.as_ref().expect("the form is on a space");
        if let Some(axes) = axes {
            return space.team().plan(|_| {
                let shape: Vec<_> = axes.iter().map(|&axis| grid.whole(axis).len()).collect();
                let values = list_of(values, &shape)?;
                let all = orders.iter().map(|own| Self::whole(grid, axes, &values, own, tolerance));
                // Adding zero makes the two zeros one.
                let bits = |all, value: &f64| signature((all, (value + 0.0).to_bits()));
                Ok((values.iter().fold(place as u64, bits), all.collect::<Result<_>>()?))
            });
        }
        let all: Vec<_> = (0..space.rank()).collect();
        let axes: Vec<_> = all.iter().map(|&axis| (axis, grid.block(axis))).collect();
        let shape: Vec<_> = axes.iter().map(|(_, points)| points.len()).collect();
        let mut values = space.team().plan(|_| Ok((place as u64, list_of(values, &shape)?)))?;
        let slopes: Vec<_> = orders.iter().copied().filter(|own| *own != [0; 8]).collect();
        let mut slopes = match slopes.is_empty() {
            true => Vec::new().into_iter(),
            false => derivatives_on_grid(space, &values, &slopes)?.into_iter(),
        };
        let share = |orders: &PerAxis| {
            let values = match *orders == [0; 8] {
                true => std::mem::take(&mut values),
                false => slopes.next().expect("there is one for each"),
            };
            let own = GridValues { axes: axes.clone(), values };
            let at = |index: Index| {
                let is_own = axes.iter().all(|(axis, points)| points.contains(&index[*axis]));
                if is_own { own.values[own.place(&index)] } else { 0.0 }
            };
            let mut sample: Vec<_> = grid.sample(&all).map(at).collect();
            space.communicator().sum(&mut sample)?;
            Ok(Self { grid: own, sample: Some(sample) })
        };
        orders.iter().map(share).collect()
    }
}

/// The real and finite `values` of this `shape`, with the last axis fastest.
fn list_of(values: View, shape: &[usize]) -> Result<Vec<f64>> {
    let len: usize = shape.iter().product();
    values.check_single("values")?;
    if !(len == 0 && values.is_empty()) {
        values.check("values", Element::new(values.precision(), false), shape)?;
    }
    let (mut list, axes): (_, Vec<_>) =
        (reserved(len)?, shape.iter().map(|&len| 0..len).enumerate().collect());
    list.extend(points_of(&axes).map(|index| values.get(&index[..shape.len()]).re));
    check_finite(&list).map(|()| list)
}

/// Differentiates the series through `values` along one axis of their `shape`.
fn differentiate(
    grid: &Basis,
    (axis, order): (usize, usize),
    shape: &[usize],
    values: &mut [f64],
) -> Result<()> {
    let grid = grid.for_coefficients()?;
    let basis = |family| Basis::new(&BasisSpec { family, ..grid.spec().of_all_points() });
    let families = match grid.family() {
        family if family.is_fourier() => [Family::Fourier; 2],
        Family::Cosine if order % 2 == 1 => [Family::Cosine, Family::Sine],
        family => [family; 2],
    };
    let (from, to) = (basis(families[0])?, basis(families[1])?);
    let numbers = tabulate(values.len(), |q| Complex64::from(values[q]))?;
    let mut array = ArrayD::from_shape_vec(shape, numbers).expect("the values have the shape");
    let lines = ViewMut::from(&mut array);
    from.forward(axis, lines.into(), None, lines)?;
    from.differentiate(axis, order, lines.into(), lines)?;
    to.backward(axis, lines.into(), lines)?;
    values.iter_mut().zip(&array).for_each(|(value, slope)| *value = slope.re);
    Ok(())
}
