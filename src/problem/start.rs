//! A first state, from formulas.

use super::Problem;
use super::context::{Context, copy, copy_components, reserve};

use super::model::{Model, within};
use super::sampler::Sampler;
use crate::array::{PackedArray, Precision, ViewMut};
use crate::error::{ErrorKind, Result, ensure, error};
use crate::form::{Atoms, Depends, Function, Sum};
use crate::integrator::{Routines, Stage, WallValues};
use crate::space::Side;

/// The components that one formula gives, and their expressions.
type Assignment = (Vec<usize>, Vec<Sum>);

fn read(model: &Model, formulas: &[&str]) -> Result<(Atoms, Vec<Assignment>)> {
    let (mut language, mut all) = (model.language.clone(), Vec::<Assignment>::new());
    for (index, text) in formulas.iter().enumerate() {
        let mut read_one = || {
            let statement = language.assignment(text)?;
            let component = |left: &Sum| {
                let function = left.0.keys().next().and_then(|term| term.trial).unwrap_or_default();
                let bare = Some(Function { orders: [0; 8], ..function });
                let is_bare = *left == Sum::factor(|term| term.trial = bare);
                ensure!(is_bare, Form, "the left side must be a field or a component");
                Ok(function.component)
            };
            let components = statement.left.iter().map(component).collect::<Result<Vec<_>>>()?;
            let is_given = |c: &usize| all.iter().any(|(earlier, _)| earlier.contains(c));
            if let Some(&c) = components.iter().find(|c| is_given(c)) {
                return Err(error!(Form, "{} has a formula already", model.rows[c].name));
            }
            if let Some(c) =
                components_in(&language.algebra.atoms, &statement.right).find(|c| !is_given(c))
            {
                return Err(error!(
                    Form,
                    "this needs {}, which no earlier formula gives", model.rows[c].name
                ));
            }
            Ok((components, statement.right))
        };
        let assignment = read_one().map_err(within("starting formula", index, text))?;
        all.push(assignment);
    }
    Ok((language.algebra.atoms, all))
}

/// The components that `sums` need, those within reductions included.
fn components_in<'a>(atoms: &'a Atoms, sums: &'a [Sum]) -> impl Iterator<Item = usize> {
    let reduced = atoms.reductions_in(sums).into_iter().map(|(.., sum)| sum);
    sums.iter().chain(reduced).flat_map(|sum| atoms.functions_in(sum)).map(|f| f.component)
}

impl Problem {
    /// Writes the state at `time` from `formulas` such as `T = 1 - y`, each of which may use the
    /// fields of those before it. Other fields start from zero. Collective.
    ///
    /// The state is the nearest one that meets the wall conditions and the equations without `dt`.
    /// So a velocity becomes free of divergence, and a stream function or a pressure is found.
    pub fn start(&mut self, formulas: &[&str], time: f64, state: ViewMut) -> Result<()> {
        let (mut values, mut modes) = (PackedArray::default(), PackedArray::default());
        let context = &self.context;
        let (atoms, assignments) =
            context.agree(("start", formulas, time.to_bits(), state.element()), || {
                context.check_state(&state, time)?;
                state.check_distinct("state")?;
                let (space, precision) = (&context.space, state.precision());
                reserve(&mut values, space, Side::Physical, precision, space.components())?;
                reserve(&mut modes, space, Side::Spectral, precision, space.components())?;
                read(&context.model, formulas)
            })?;
        let (rank, new) = (context.space.rank(), modes.view());
        for (components, sums) in &assignments {
            if atoms.depends_of(sums).meets(Depends::FIELDS | Depends::REDUCTION) {
                self.project(time, values.view(), new)?;
            }
            Sampler::new(&self.context, &atoms, sums)?.run(
                &mut self.context,
                &mut self.samples,
                time,
                new.into(),
            )?;
            let (results, all) = (self.samples.values.view().fields(rank), values.view());
            let mut pairs = results.zip(components.iter().filter_map(|&c| all.fields(rank).nth(c)));
            self.context
                .agree("copy", || pairs.try_for_each(|(from, to)| copy(from.into(), to)))?;
        }
        self.project(time, values.view(), new)?;
        drop(values);
        self.samples = Default::default();
        if !self.is_steady() && self.context.model.has_constraints() {
            self.make_consistent(time, new)?;
        }

        self.context.agree("copy", || copy_components(new.into(), state, rank, |_| true))
    }

    fn project(&mut self, time: f64, values: ViewMut, state: ViewMut) -> Result<()> {
        let context = &self.context;
        context.check_finite(&values, format_args!("at some point of its starting formula"))?;
        let walls = self.walls.as_mut().map(|walls| walls.at(context, time, &state)).transpose()?;
        context.space.forward(values.into(), walls.map(Into::into), state)
    }

    fn make_consistent(&mut self, time: f64, state: ViewMut) -> Result<()> {
        self.forcing.iter_mut().try_for_each(|forcing| forcing.prepare(&mut self.context, time))?;
        self.settle(time, state)?;
        // Most runs never need this plan or its arrays again.
        self.instant = None;
        let context = &self.context;
        if !(0..context.model.rows.len()).any(|c| context.model.is_multiplier(c)) {
            return Ok(());
        }
        // The first step gives the multipliers that cannot be found here.
        let excused = [ErrorKind::Singular, ErrorKind::Unsupported, ErrorKind::NotFinite];
        match self.find_multipliers(time, state) {
            Err(error) if excused.contains(&error.kind()) => Ok(()),
            outcome => outcome,
        }
    }

    /// Finds the multipliers, as if the sources of the constraints were steady.
    fn find_multipliers(&mut self, time: f64, state: ViewMut) -> Result<()> {
        let Self { context, forcing, walls, integrator: Some(integrator), .. } = self else {
            return Ok(());
        };
        let (context, forcing): (&Context, _) = (context, forcing.as_ref());
        let Context { model, space, .. } = context;
        let mut nonlinear = |stage: &Stage| {
            let term = stage.term(0);
            forcing.iter().try_for_each(|forcing| {
                forcing.apply(&model.parameters, time, stage.state(0), term)
            })?;
            for (row, side) in model.rows.iter().zip(term.fields(space.rank())) {
                if !row.evolves() && row.functions().all(|f| model.has_rate(f.component)) {
                    side.fill(0.0.into());
                }
            }
            Ok(())
        };
        let mut moving = walls.as_mut().filter(|walls| walls.move_in_time()).map(|walls| {
            |values: &WallValues| walls.write(context, values.time(), values.values(0))
        });
        let mut routines = Routines::default();
        if forcing.is_some() {
            routines = routines.nonlinear(&mut nonlinear);
        }
        if let Some(moving) = &mut moving {
            routines = routines.walls(moving);
        }
        // The walls' acceleration is a difference over this span, which rounding allows.
        let span = if state.precision() == Precision::Single { 1e-2 } else { 1e-5 };
        integrator.solve_multipliers(time, span * time.abs().max(1.0), &[state], routines)
    }
}
