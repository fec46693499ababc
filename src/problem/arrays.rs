//! Copies of the arrays that the caller names in a problem, and their values on other grids.

use super::context::{copy, form_of, reserve};
use super::model::Field;
use super::options::find_declared;
use crate::array::{Element, PackedArray, Precision, View, ViewMut};
use crate::error::{Result, ensure};
use crate::form::{Atoms, FieldKind, Function, Projector, Sum};
use crate::pencil::signature;
use crate::space::{Side, Space};

struct Given {
    kind: FieldKind,
    components: std::ops::Range<usize>,
    values: PackedArray,
    /// How often it has been set.
    version: u64,
}

pub(super) struct Arrays {
    grid: Space,
    list: Vec<(String, Given)>,
    /// Room for the coefficients of one component.
    modes: PackedArray,
}

/// Checks that the argument called `name` has `count` real fields on this rank's block. If they
/// `are_pairs`, it may have half as many complex ones.
pub(super) fn check_values(
    grid: &Space,
    (name, view): (&str, &View),
    precision: Precision,
    count: usize,
    are_pairs: bool,
) -> Result<()> {
    let is_complex = are_pairs && view.element().is_complex();
    let (block, count) = (grid.region(Side::Physical), if is_complex { count / 2 } else { count });
    view.check_fields(
        name,
        Element::new(precision, is_complex),
        &block.count[..grid.rank()],
        Some(count),
    )?;
    Ok(())
}

impl Arrays {
    pub fn new(grid: &Space, declared: &[Field]) -> Self {
        let entry = |Field { name, kind, components }: &Field| {
            let (components, values) = (components.clone(), PackedArray::default());
            (name.clone(), Given { kind: *kind, components, values, version: 0 })
        };
        Self {
            grid: grid.clone(),
            list: declared.iter().map(entry).collect(),
            modes: PackedArray::default(),
        }
    }

    /// The number of real components of all arrays.
    pub fn components(&self) -> usize {
        self.list.last().map_or(0, |(_, given)| given.components.end)
    }

    fn holder_of(&self, component: usize) -> &(String, Given) {
        let entry = self.list.iter().find(|(_, given)| given.components.contains(&component));
        entry.expect("each component belongs to an array")
    }

    pub fn check_given(&self, component: usize) -> Result<()> {
        let (name, given) = self.holder_of(component);
        ensure!(
            given.version > 0,
            Argument,
            "the array {name} has no values yet; give them with set_array"
        );
        Ok(())
    }

    /// The values of one component, if they have been given.
    pub fn values(&self, component: usize) -> Option<View<'_>> {
        let given = Some(&self.holder_of(component).1).filter(|given| given.version > 0)?;
        given.values.as_view().fields(self.grid.rank()).nth(component - given.components.start)
    }

    /// Takes back the latest change of the array at `index`.
    pub fn restore(&mut self, index: usize, old: PackedArray) {
        let given = &mut self.list[index].1;
        (given.values, given.version) = (old, given.version - 1);
    }

    /// Gives the place of the array, and its old values if it has a component among those
    /// `on_left`, where the new ones may yet be refused. Collective.
    pub fn set(
        &mut self,
        name: &str,
        values: View,
        on_left: &[(String, usize)],
    ) -> Result<(usize, Option<PackedArray>)> {
        let (grid, rank) = (&self.grid, self.grid.rank());
        let (index, new) = grid.team().plan(|_| {
            let index = find_declared(&self.list, "array", name)?;
            let given = &mut self.list[index].1;
            let (count, is_complex) = (given.components.len(), given.kind == FieldKind::Complex);
            check_values(grid, ("values", &values), values.precision(), count, is_complex)?;
            ensure!(
                values.fields(rank).all(|field| field.is_finite()),
                NotFinite,
                "a value of the array {name} is not finite"
            );
            let is_on_left =
                on_left.iter().any(|(_, component)| given.components.contains(component));
            let mut new = is_on_left.then(PackedArray::default);
            reserve(
                new.as_mut().unwrap_or(&mut given.values),
                grid,
                Side::Physical,
                Precision::Double,
                count,
            )?;
            Ok((signature(("array", index)), (index, new)))
        })?;
        let given = &mut self.list[index].1;
        let old = new.map(|new| std::mem::replace(&mut given.values, new));
        given.version += 1;
        let mut pairs = values.real_fields(rank).zip(given.values.view().fields(rank));
        grid.team()
            .plan(|_| pairs.try_for_each(|(from, to)| copy(from, to)).map(|()| (0, (index, old))))
    }
}

/// A derivative of one component of the arrays, on some grid.
pub(super) struct Resampled {
    function: Function,
    derivative: Option<Projector>,
    pub values: PackedArray,
    /// The version of the array that the values are from.
    version: u64,
}

impl Resampled {
    pub fn new(function: Function) -> Self {
        Self { function, derivative: None, values: PackedArray::default(), version: 0 }
    }

    /// Makes the values on `target`, unless they are up to date. Collective.
    pub fn fetch(&mut self, arrays: &mut Arrays, target: &Space) -> Result<()> {
        let Function { component, orders, .. } = self.function;
        arrays.check_given(component)?;
        let Arrays { grid, list, modes } = arrays;
        let entry = list.iter_mut().find(|(_, given)| given.components.contains(&component));
        let (_, given) = entry.expect("each component belongs to an array");
        if given.version == self.version {
            return Ok(());
        }
        let is_copy =
            orders == [0; 8] && grid.shape(Side::Physical) == target.shape(Side::Physical);
        grid.team().plan(|_| {
            reserve(&mut self.values, target, Side::Physical, Precision::Double, 1)?;
            reserve(modes, grid, Side::Spectral, Precision::Double, usize::from(!is_copy))
                .map(|()| (0, ()))
        })?;
        if orders != [0; 8] && self.derivative.is_none() {
            let trial = Some(Function { orders, ..Function::default() });
            let sums = [Sum::factor(|monomial| monomial.trial = trial)];
            let form = || form_of(grid, &sums, &Atoms::default(), &Default::default());
            self.derivative = Some(Projector::of_form(grid, grid, form)?);
        }
        fn field(array: &mut PackedArray, rank: usize, index: usize) -> ViewMut<'_> {
            array.view().fields(rank).nth(index).expect("the array has the field")
        }
        let source = field(&mut given.values, grid.rank(), component - given.components.start);
        let values = field(&mut self.values, grid.rank(), 0);
        if is_copy {
            grid.team().plan(|_| copy(source.into(), values).map(|()| (0, ())))?;
        } else {
            let modes = field(modes, grid.rank(), 0);
            grid.forward(source.into(), None, modes)?;
            self.derivative
                .iter()
                .try_for_each(|derivative| derivative.apply(modes.into(), None, modes))?;
            target.backward(modes.into(), values)?;
        }
        self.version = given.version;
        Ok(())
    }
}
