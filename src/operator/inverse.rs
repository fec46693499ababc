//! The parts that a composite solver is made of, and the vectors that they work on.
//!
//! A vector has this rank's coefficients of all components, one after the other, in double
//! precision. All but the free coefficients are zero. Each part touches only its own components.

use std::ops::Range;

use num_complex::Complex64;

use super::direct::DirectSolver;
use super::subform::{Followers, Subform};
use super::{Limits, SolverInfo, SolverMethod, TensorOperator};
use crate::array::{Element, Index, Patch, Precision};
use crate::error::{Result, tabulate};
use crate::pencil::Work;
use crate::space::{Side, Space};

/// Where the numbers of a vector lie.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub element: Element,
    /// The real numbers of one component.
    pub len: usize,
    components: usize,
}

impl Layout {
    /// That for the caller's arrays of this `element`.
    pub fn new(space: &Space, element: Element) -> Self {
        let len = space.region(Side::Spectral).len() << usize::from(element.is_complex());
        let element = Element::new(Precision::Double, element.is_complex());
        Self { element, len, components: space.components() }
    }

    /// The global index of each coefficient of a component.
    pub fn indices(space: &Space) -> impl Iterator<Item = Index> + use<> {
        let order = std::array::from_fn(|place| *space.order().get(place).unwrap_or(&place));
        space.region(Side::Spectral).indices(order)
    }

    pub fn whole(&self) -> usize {
        self.components * self.len
    }

    pub fn of(&self, component: usize) -> Range<usize> {
        component * self.len..(component + 1) * self.len
    }

    /// The first `fields` of a vector, as an array.
    pub fn patch<'a>(&self, space: &Space, vector: &'a mut [f64], fields: usize) -> Patch<'a> {
        let (region, data) = (*space.region(Side::Spectral), &mut vector[..fields * self.len]);
        let data = data.as_mut_ptr().cast();
        // SAFETY: the slice holds the fields, and is borrowed for as long as the patch lives.
        unsafe { Patch::packed(data, self.element, region, &region.count, space.order(), fields) }
    }

    /// Copies some components of a vector, one after the other.
    fn gather(&self, components: &[usize], from: &[f64], to: &mut [f64]) {
        for (place, &component) in components.iter().enumerate() {
            to[self.of(place)].copy_from_slice(&from[self.of(component)]);
        }
    }
}

/// Gives a vector `len` numbers. It allocates only to grow.
pub(super) fn resize(vector: &mut Vec<f64>, len: usize) -> Result<()> {
    if vector.capacity() < len {
        *vector = tabulate(len, |_| 0.0)?;
    }
    vector.resize(len, 0.0);
    Ok(())
}

/// What the parts share during one solve.
pub(super) struct Call<'a> {
    pub layout: Layout,
    /// That of the caller's arrays.
    pub precision: Precision,
    pub limits: Limits,
    pub work: &'a mut Work,
    /// A vector that is likely to be near the solution.
    pub guess: Option<&'a [f64]>,
    /// Two vectors that any part may overwrite.
    pub input: &'a mut [f64],
    pub output: &'a mut [f64],
}

/// The inverse of a form among some components, or something near it.
pub(super) trait Inverse: Send {
    /// Takes new scales of the whole form.
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()>;
    /// Checks the scales, and makes sure of all that a solve needs. Local.
    fn reserve(&mut self, layout: Layout, work: &mut Work) -> Result<()>;
    /// Turns inner products into coefficients. Collective; it leaves local failures in the work.
    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()>;
    /// Clears the coefficients that no term acts on, if this preconditions a pressure.
    fn clear_constants(&self, _vector: &mut [f64], _layout: Layout) {}
    /// Its cost is summed over its components.
    fn info(&self) -> SolverInfo;
}

/// The terms of some equations in some unknowns.
pub(super) struct Coupling {
    space: Space,
    /// The components that do have terms.
    tests: Vec<usize>,
    trials: Vec<usize>,
    scales: Followers,
    operator: Option<TensorOperator>,
}

impl Coupling {
    pub fn new(form: &Subform, tests: &[usize], trials: &[usize]) -> Result<Self> {
        let form = form.between(tests, trials);
        let [tests, trials] = [(0, tests), (1, trials)].map(|(side, all)| {
            let is_used = |c: &usize| form.terms.iter().any(|own| own.link()[side] == *c);
            all.iter().copied().filter(is_used).collect::<Vec<_>>()
        });
        let (scales, terms) = (form.scales(), form.renumbered(&tests, &trials));
        let plan = || {
            let [test, trial] = [&tests, &trials].map(|list| form.space.select(list));
            TensorOperator::new(&test, &trial, &terms, &scales.values, &form.profiles)
        };
        let operator = (!terms.is_empty()).then(plan).transpose()?;
        Ok(Self { space: form.space, tests, trials, scales, operator })
    }

    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.scales.follow(scales);
        self.operator.as_mut().map_or(Ok(()), |operator| operator.set_scales(&self.scales.values))
    }

    pub fn reserve(&self, layout: Layout, work: &mut Work) -> Result<()> {
        let Some(operator) = &self.operator else { return Ok(()) };
        operator.reserve(Precision::Double, 1, work)?;
        // SAFETY: the patch is not used.
        unsafe { self.space.spare_fields(work, layout.element, operator.spare_fields(1)) }.map(drop)
    }

    /// Leaves the terms' inner products in the call's output. Collective.
    pub fn apply(&self, vector: &[f64], call: &mut Call) -> Result<()> {
        let (Some(operator), layout) = (&self.operator, call.layout) else { return Ok(()) };
        layout.gather(&self.trials, vector, call.input);
        let input = layout.patch(&self.space, call.input, self.trials.len());
        let output = layout.patch(&self.space, call.output, self.tests.len());
        // SAFETY: the patch is used only by this operator.
        let spare = unsafe {
            self.space.spare_fields(call.work, layout.element, operator.spare_fields(1))?
        };
        operator.run::<f64>([input, output], None, spare, call.work);
        Ok(())
    }

    /// Takes what [`Coupling::apply`] gave from the equations in `vector`.
    pub fn subtract(&self, vector: &mut [f64], call: &Call) {
        for (place, &test) in self.tests.iter().enumerate() {
            let terms = &call.output[call.layout.of(place)];
            vector[call.layout.of(test)].iter_mut().zip(terms).for_each(|(x, term)| *x -= term);
        }
    }

    pub fn info(&self) -> SolverInfo {
        // A matrix along a wall axis has about four numbers in a row.
        let per_term = 1 + 4 * self.space.wall_axes().len();
        SolverInfo::direct(SolverMethod::Diagonal, (per_term * self.scales.values.len()) as f64)
    }
}

/// A [`DirectSolver`] for some components.
pub(super) struct Direct {
    space: Space,
    components: Vec<usize>,
    scales: Followers,
    solver: DirectSolver,
}

impl Direct {
    pub fn plan(form: &Subform, components: &[usize]) -> Result<Box<dyn Inverse>> {
        let (space, scales) = (form.space.select(components), form.scales());
        let terms = form.renumbered(components, components);
        let solver = DirectSolver::homogeneous(&space, &terms, &scales.values, &form.profiles);
        let solver = solver.map_err(|error| match components.len() == form.space.components() {
            true => error,
            false => error.within(format_args!("components {components:?} (counting from 0)")),
        })?;
        Ok(Box::new(Self { space, components: components.to_vec(), scales, solver }))
    }
}

impl Inverse for Direct {
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        if self.scales.follow(scales) {
            self.solver.set_scales(&self.scales.values)
        } else {
            Ok(())
        }
    }

    fn reserve(&mut self, layout: Layout, work: &mut Work) -> Result<()> {
        self.solver.reserve(layout.element, self.components.len(), work)
    }

    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()> {
        let layout = call.layout;
        layout.gather(&self.components, vector, call.input);
        let own = layout.patch(&self.space, call.input, self.components.len());
        self.solver.run::<f64>([own; 2], call.work)?;
        for (place, &component) in self.components.iter().enumerate() {
            vector[layout.of(component)].copy_from_slice(&call.input[layout.of(place)]);
        }
        Ok(())
    }

    fn info(&self) -> SolverInfo {
        self.solver.info()
    }
}

/// Groups of components, each with its terms in earlier groups.
pub(super) struct InTurn(pub Vec<(Coupling, Box<dyn Inverse>)>);

impl Inverse for InTurn {
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.0.iter_mut().try_for_each(|(sources, inverse)| {
            sources.set_scales(scales)?;
            inverse.set_scales(scales)
        })
    }

    fn reserve(&mut self, layout: Layout, work: &mut Work) -> Result<()> {
        self.0.iter_mut().try_for_each(|(sources, inverse)| {
            sources.reserve(layout, work)?;
            inverse.reserve(layout, work)
        })
    }

    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()> {
        self.0.iter_mut().try_for_each(|(sources, inverse)| {
            sources.apply(vector, call)?;
            sources.subtract(vector, call);
            inverse.solve(vector, call)
        })
    }

    fn clear_constants(&self, vector: &mut [f64], layout: Layout) {
        self.0.iter().for_each(|(_, inverse)| inverse.clear_constants(vector, layout));
    }

    fn info(&self) -> SolverInfo {
        let each = self.0.iter().map(|(sources, inverse)| inverse.info().and(sources.info()));
        each.fold(SolverInfo::default(), SolverInfo::and)
    }
}
