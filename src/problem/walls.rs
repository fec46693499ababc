//! The values that a problem's conditions give on the walls.

use super::context::Context;
use super::tape::{Mesh, Tape};
use crate::array::{Element, Index, PackedArray, Region, ViewMut};
use crate::basis::Wall;
use crate::error::{Result, ensure};
use crate::form::Depends;
use crate::simd::{Real, with_precision};
use crate::space::Side;

/// Those of the two walls across one axis.
struct WallFormulas {
    axis: usize,
    /// It runs on both walls, with a result for each condition.
    tape: Tape,
    /// The component of each condition, its place among that one's, and its wall.
    places: Vec<(usize, usize, Wall)>,
    no_factors: PackedArray,
    results: PackedArray,
    /// The values, as `forward_walls` takes them.
    values: PackedArray,
}

impl WallFormulas {
    /// The formulas, unless all are zero. Local.
    fn new(Context { model, grid, .. }: &Context, axis: usize) -> Result<Option<Self>> {
        let (mut places, mut formulas) = (Vec::new(), Vec::new());
        for (component, row) in
            model.rows.iter().enumerate().filter(|(_, row)| row.has_wall_values(axis))
        {
            for (place, (condition, formula)) in row.conditions[axis].iter().enumerate() {
                places.push((component, place, condition.wall));
                formulas.push(formula.clone());
            }
        }
        if places.is_empty() {
            return Ok(None);
        }
        let mut mesh = Mesh::of(grid);
        mesh.coordinates[axis] = grid.basis(0, axis).spec().interval().into();
        mesh.block = mesh.block.with(axis, 0, 2);
        let tape = Tape::new(&model.language.algebra.atoms, &formulas, mesh)?;
        let (no_factors, results, values) = Default::default();
        Ok(Some(Self { axis, tape, places, no_factors, results, values }))
    }

    /// This rank's part of the `block`, with one element along the wall axis for each wall value.
    fn slots_of(&self, block: &Region) -> Region {
        block.with(
            self.axis,
            0,
            self.places.iter().map(|&(_, place, _)| place + 1).max().unwrap_or(0),
        )
    }

    fn sample(
        &mut self,
        Context { model, .. }: &Context,
        time: f64,
        element: Element,
    ) -> Result<()> {
        self.tape.update(&model.parameters, time, &[]);
        let Mesh { block, order, .. } = &self.tape.mesh;
        let slots = self.slots_of(block);
        self.no_factors.reserve(element, block, order, 0)?;
        self.results.reserve(element, block, order, self.places.len())?;
        self.values.reserve(element, &slots, order, model.rows.len())?;
        with_precision!(element.precision(), T => self.tape.run_block::<T>(&self.no_factors, &mut self.results))?;

        let (rank, results, values) = (order.len(), self.results.view(), self.values.view());
        let face = Region::whole(&block.count[..rank]).with(self.axis, 0, 1);
        for (result, &(component, place, wall)) in self.places.iter().enumerate() {
            for mut index in face.indices(results.order()) {
                (index[self.axis], index[rank]) = (usize::from(wall == Wall::Upper), result);
                let (value, name) = (results.get(&index[..=rank]), &model.rows[component].name);
                ensure!(
                    value.is_finite(),
                    NotFinite,
                    "a wall value of {name} is not finite at t = {time}"
                );
                (index[self.axis], index[rank]) = (place, component);
                values.set(&index[..=rank], value);
            }
        }
        Ok(())
    }
}

pub(super) struct Walls {
    axes: Vec<WallFormulas>,
    /// Room for the coefficients that the formulas give.
    coefficients: PackedArray,
}

/// Writes the wall values at `time`, to an array of those or to the slots of a state.
fn write(axes: &mut [WallFormulas], context: &Context, time: f64, output: ViewMut) -> Result<()> {
    let element = Element::new(output.precision(), false);
    context.agree("walls", || {
        axes.iter_mut().try_for_each(|walls| walls.sample(context, time, element))
    })?;
    axes.iter_mut().try_for_each(|walls| {
        context.space.forward_walls(walls.axis, walls.values.view().into(), output)
    })
}

impl Walls {
    /// The wall values, unless all are zero. Local.
    pub fn new(context: &Context) -> Result<Option<Self>> {
        let axes =
            context.model.wall_axes.iter().map(|&(axis, _)| WallFormulas::new(context, axis));
        let axes: Vec<_> = axes.filter_map(Result::transpose).collect::<Result<_>>()?;
        Ok((!axes.is_empty()).then(|| Self { axes, coefficients: PackedArray::default() }))
    }

    pub fn move_in_time(&self) -> bool {
        self.axes.iter().any(|walls| walls.tape.depends.meets(Depends::TIME))
    }

    /// Writes the wall values at `time`, to an array of those or to the slots of a state.
    /// Collective.
    pub fn write(&mut self, context: &Context, time: f64, output: ViewMut) -> Result<()> {
        write(&mut self.axes, context, time, output)
    }

    /// The wall values at `time` for a state like this, as `forward` takes them. Collective.
    pub fn at(&mut self, context: &Context, time: f64, state: &ViewMut) -> Result<ViewMut<'_>> {
        let (space, block) = (&context.space, context.space.region(Side::Spectral));
        let slots =
            if space.wall_axes().len() == 1 { self.axes[0].slots_of(block) } else { *block };
        context.agree("room", || {
            self.coefficients.reserve(state.element(), &slots, space.order(), space.components())
        })?;
        let walls = self.coefficients.view();
        write(&mut self.axes, context, time, walls).map(|()| walls)
    }

    /// Gives `state` the wall values at `time`, and says whether it had others. Collective.
    pub fn impose(&mut self, context: &Context, time: f64, state: ViewMut) -> Result<bool> {
        let (space, walls) = (&context.space, self.at(context, time, &state)?);
        let mut sizes = [0.0f64; 2];
        space.for_each_wall_slot(&state, |slot, place| {
            let mut index = Index::default();
            index[..place.len()].copy_from_slice(place);
            let wanted = walls.get(&index[..walls.rank()]);
            sizes = [
                sizes[0].max((state.get(slot) - wanted).l1_norm()),
                sizes[1].max(wanted.l1_norm()),
            ];
        });
        space.communicator().max(&mut sizes)?;
        let [difference, largest] = sizes;
        let rounding = 64.0 * with_precision!(state.precision(), T => T::EPSILON.to_f64());
        if difference <= rounding * largest {
            return Ok(false);
        }
        space.set_walls(walls.into(), state).map(|()| true)
    }
}
