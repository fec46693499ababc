//! The values of a form's coefficients that vary in space.
//!
//! Each is a formula in the coordinates, the parameters and the derivatives of the caller's
//! profiles. One that varies only along wall axes is evaluated at all their points, and any other
//! on this rank's block. A *sample* of that one is evaluated on all ranks alike, for its means.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::atom::{Atom, Atoms, Depends, Place};
use super::given::{Given, NamedProfile};
use super::options::{FormOptions, Setting};
use super::sum::Sum;
use crate::array::{Index, MAX_RANK, Region, View};
use crate::basis::Basis;
use crate::error::{Result, ensure, reserved, tabulate};
use crate::operator::{GridValues, Profile};
use crate::space::{Side, Space};

/// The most points of a sample along each axis but the first wall axis.
const SAMPLED_POINTS: usize = 16;
/// A mean below this share of the values is rounding error.
const NEGLIGIBLE: f64 = 1e-13;

/// The points of the test space, or of a single basis.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    pub names: Vec<String>,
    pub bases: Vec<Basis>,
    pub space: Option<Space>,
}

impl Grid {
    pub fn new(setting: &Setting) -> Self {
        let axes = setting.axes.iter().map(|&(name, basis)| (name.to_string(), basis.clone()));
        let (names, bases) = axes.unzip();
        Self { names, bases, space: setting.space.cloned() }
    }

    pub fn whole(&self, axis: usize) -> Range<usize> {
        0..self.bases[axis].physical_len()
    }

    /// This rank's points.
    pub fn block(&self, axis: usize) -> Range<usize> {
        let region = self.space.as_ref().map(|space| space.region(Side::Physical));
        region.map_or(self.whole(axis), |region| region.start[axis]..region.end(axis))
    }

    /// The wall axis that means are a function of.
    fn line(&self, among: &[usize]) -> Option<usize> {
        let walls = self.space.as_ref().map_or(&[0][..], Space::wall_axes).iter().copied();
        walls.filter(|&axis| self.has_walls(axis)).find(|axis| among.contains(axis))
    }

    fn has_walls(&self, axis: usize) -> bool {
        self.bases[axis].polynomial().is_some()
    }

    /// The points of the sample over these `axes`, with the line's slowest, and else the last.
    pub fn sample(&self, axes: &[usize]) -> impl Iterator<Item = Index> + use<> {
        let (line, mut counts, mut lens) = (self.line(axes), [1; MAX_RANK], [1; MAX_RANK]);
        for &axis in axes {
            lens[axis] = self.whole(axis).len();
            counts[axis] =
                lens[axis].min(if Some(axis) == line { usize::MAX } else { SAMPLED_POINTS });
        }
        let mut order: Index = std::array::from_fn(|axis| axis);
        order.sort_by_key(|&axis| Some(axis) == line);
        let spread =
            move |k: Index| std::array::from_fn(|d| (2 * k[d] + 1) * lens[d] / (2 * counts[d]));
        Region::whole(&counts).indices(order).map(spread)
    }
}

/// The global index of each point of a box, with the last of its `axes` fastest.
pub(super) fn points_of(axes: &[(usize, Range<usize>)]) -> impl Iterator<Item = Index> {
    (0..axes.iter().map(|(_, points)| points.len()).product()).map(|mut place: usize| {
        let mut index = Index::default();
        for (axis, points) in axes.iter().rev() {
            (index[*axis], place) = (points.start + place % points.len(), place / points.len());
        }
        index
    })
}

#[derive(Clone, Debug)]
pub(super) struct Varying {
    grid: Grid,
    tolerance: f64,
    /// The formula of each coefficient.
    pub formulas: Vec<Sum>,
    /// The name of each of the caller's profiles, and its axes as in [`NamedProfile::axes`].
    pub named: Vec<(String, Option<Vec<usize>>)>,
    /// The values of each atom that is a derivative of one of them.
    given: Vec<(usize, Arc<Given>)>,
}

impl Varying {
    /// Local.
    pub fn new(
        formulas: Vec<Sum>,
        atoms: &Atoms,
        setting: &Setting,
        options: &FormOptions,
    ) -> Result<Self> {
        let (grid, tolerance) = (Grid::new(setting), options.tolerance()?);
        let describe = |named: &NamedProfile| Ok((named.name.clone(), named.axes(setting)?));
        let named: Vec<_> = options.profiles.iter().map(describe).collect::<Result<_>>()?;
        let mut given = Vec::new();
        for atom in atoms.used_by(&formulas) {
            if let Atom::Profile { index, orders, .. } = atoms[atom] {
                let (axes, values) = (named[index].1.as_deref(), &options.profiles[index].values);
                let own = Given::whole(&grid, axes.unwrap_or(&[]), values, &orders, tolerance)?;
                given.push((atom, Arc::new(own)));
            }
        }
        Ok(Self { grid, tolerance, formulas, named, given })
    }

    /// # Panics
    /// If the form is one of two bases.
    pub fn space(&self) -> &Space {
        self.grid.space.as_ref().expect("the form is on a space")
    }

    /// The same with other `values` of the caller's profile at `place`. Collective.
    pub fn with_values(&self, atoms: &Atoms, place: usize, values: View) -> Result<Self> {
        let own = |(at, (atom, _)): (usize, &(usize, _))| match atoms[*atom] {
            Atom::Profile { index, orders, .. } if index == place => Some((at, orders)),
            _ => None,
        };
        let (places, orders): (Vec<_>, Vec<_>) =
            self.given.iter().enumerate().filter_map(own).unzip();
        let axes = self.named[place].1.as_deref();
        let new = Given::read(&self.grid, (place, axes), values, &orders, self.tolerance)?;
        let mut changed = self.clone();
        places.into_iter().zip(new).for_each(|(at, new)| changed.given[at].1 = Arc::new(new));
        Ok(changed)
    }

    /// The values of each formula. Local.
    pub fn profiles(
        &self,
        atoms: &Atoms,
        parameters: &[(String, Complex64)],
    ) -> Result<Vec<Profile>> {
        let profile = |formula| {
            let (used, values) = (atoms.used_by([formula]), vec![Complex64::ZERO; atoms.len()]);
            let given = self.given.iter().filter(|(atom, _)| used.contains(atom)).collect();
            let place = Place { parameters, ..Place::default() };
            self.profile(Evaluator { grid: &self.grid, atoms, formula, used, given, place, values })
        };
        self.formulas.iter().map(profile).collect()
    }

    fn profile(&self, mut formula: Evaluator) -> Result<Profile> {
        let (grid, depends) = (&self.grid, formula.atoms.depends_of([formula.formula]));
        let axes: Vec<_> =
            (0..grid.bases.len()).filter(|&axis| depends.meets(Depends::axis(axis))).collect();
        let is_shared_out = |(atom, _): &&(usize, _)| match formula.atoms[*atom] {
            Atom::Profile { index, .. } => self.named[index].1.is_none(),
            _ => false,
        };
        let is_whole = axes.iter().all(|&axis| grid.has_walls(axis))
            && !formula.given.iter().any(is_shared_out);

        let sample = grid.sample(&axes).enumerate().map(|(at, index)| formula.at(&index, Some(at)));
        let sample = sample.collect::<Result<Vec<_>>>()?;
        let size = sample.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let (line, tolerance) = (grid.line(&axes), self.tolerance);
        let axis = line.unwrap_or(axes[0]);
        if axes.len() == 1 && line.is_some() {
            return Ok(Profile::along(axis, sample, tolerance));
        }
        let count = sample.len() / line.map_or(1, |line| grid.whole(line).len());
        let mean = |values: &[f64]| values.iter().map(|value| value / count as f64).sum::<f64>();
        let clean = |mean: f64| if mean.abs() < NEGLIGIBLE * size { 0.0 } else { mean };
        let means = tabulate(sample.len() / count, |q| clean(mean(&sample[q * count..][..count])))?;

        let points = |axis| if is_whole { grid.whole(axis) } else { grid.block(axis) };
        let axes: Vec<_> = axes.into_iter().map(|axis| (axis, points(axis))).collect();
        let mut values = reserved(axes.iter().map(|(_, points)| points.len()).product())?;
        for index in points_of(&axes) {
            values.push(formula.at(&index, None)?);
        }
        let grid = Some(Arc::new(GridValues { axes, values }));
        Ok(Profile { axis, values: means, tolerance, grid, size })
    }
}

/// One formula, with what it needs.
struct Evaluator<'a> {
    grid: &'a Grid,
    atoms: &'a Atoms,
    formula: &'a Sum,
    used: Vec<usize>,
    given: Vec<&'a (usize, Arc<Given>)>,
    place: Place<'a>,
    /// The value of each atom.
    values: Vec<Complex64>,
}

impl Evaluator<'_> {
    /// The value at a global `index`, which may be the point at some place of the `sample`.
    fn at(&mut self, index: &Index, sample: Option<usize>) -> Result<f64> {
        for (axis, basis) in self.grid.bases.iter().enumerate() {
            self.place.coordinates[axis] = basis.points()[index[axis]];
        }
        for (atom, given) in &self.given {
            self.values[*atom] = given.at(index, sample).into();
        }
        self.atoms.evaluate(&self.used, &self.place, &mut self.values);
        let value = self.formula.value(&self.place.coordinates, &self.values);
        ensure!(
            value.is_finite() && value.im == 0.0,
            Argument,
            "a function in a coefficient is {value} at {}; expected a finite real number",
            self.describe_place()
        );
        Ok(value.re)
    }

    fn describe_place(&self) -> String {
        let (depends, names) = (self.atoms.depends_of([self.formula]), &self.grid.names);
        let axes = (0..names.len()).filter(|&axis| depends.meets(Depends::axis(axis)));
        let parts = axes.map(|axis| format!("{} = {}", names[axis], self.place.coordinates[axis]));
        parts.collect::<Vec<_>>().join(", ")
    }
}
