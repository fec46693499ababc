//! The calls that evaluate a caller's expression. Each text is planned once, and kept.

use super::Problem;
use super::arrays::check_values;
use super::context::{Context, copy};
use super::model::quoted;
use super::sampler::Sampler;
use crate::array::{Element, Index, View, ViewMut};
use crate::error::{Result, ensure};
use crate::form::{Atom, Depends, FieldKind, Reduction, Sum};
use crate::space::Side;

/// The most expressions whose plans are kept.
const KEPT: usize = 64;

/// What is wanted of an expression.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Wanted {
    Values,
    Number,
}

pub(super) struct Planned {
    text: String,
    wanted: Wanted,
    sampler: Sampler,
    /// The number of real components, and whether those are the parts of complex ones.
    count: usize,
    is_complex: bool,
}

impl Planned {
    fn new(context: &Context, text: &str, wanted: Wanted) -> Result<Self> {
        let mut language = context.model.language.clone();
        let (sums, is_complex) = context.agree("expression", || {
            let value = language.expression(text)?;
            let is_complex = !value.entries.iter().all(Sum::is_real);
            let atoms = &mut language.algebra.atoms;
            let depends = atoms.depends_of(&value.entries);
            if wanted == Wanted::Number {
                ensure!(
                    value.shape.is_empty(),
                    Form,
                    "this is {}; expected a scalar",
                    value.describe()
                );
                ensure!(!is_complex, Form, "this is complex; take abs, real or imag of it");
                ensure!(
                    !depends.meets(Depends::AXES | Depends::SPACE),
                    Form,
                    "this varies in space; take mean, integral, max or min of it"
                );
            }
            let mut sums = value.entries;
            if is_complex {
                sums = sums.iter().flat_map(Sum::parts).collect();
            } else if wanted == Wanted::Number && !depends.is_uniform() {
                // A field that is a number has that value at every point.
                let atom = atoms.place_of(Atom::Reduce(Reduction::Max, sums.remove(0)));
                sums.push(Sum::factor(|monomial| monomial.atoms.push(atom)));
            }
            Ok((sums, is_complex))
        })?;
        let sampler = Sampler::new(context, &language.algebra.atoms, &sums)?;
        Ok(Self { text: text.into(), wanted, sampler, count: sums.len(), is_complex })
    }
}

impl Problem {
    /// Writes the values of `expression` on this rank's block of the grid, in the precision of the
    /// state. The components of a vector or a tensor make a last axis. A complex value takes a
    /// complex array, or two real components. Collective.
    pub fn evaluate(
        &mut self,
        expression: &str,
        time: f64,
        state: View,
        output: ViewMut,
    ) -> Result<()> {
        let at = self.plan_expression(expression, Wanted::Values, time, &state)?;
        let Self { context, samples, expressions, .. } = self;
        let (Planned { sampler, count, is_complex, .. }, rank) =
            (&mut expressions[at], context.grid.rank());
        context.agree("output", || {
            check_values(
                &context.grid,
                ("output", &output),
                state.precision(),
                *count,
                *is_complex,
            )?;
            output.check_distinct("output")
        })?;
        sampler.run(context, samples, time, state)?;
        let mut pairs = samples.values.view().fields(rank).zip(output.real_fields(rank));
        context.agree("copy", || pairs.try_for_each(|(from, to)| copy(from.into(), to)))
    }

    /// The value of a real `expression` that is the same everywhere, such as `1 + mean(u.y*T)`.
    /// Every rank gets it. Collective.
    pub fn measure(&mut self, expression: &str, time: f64, state: View) -> Result<f64> {
        let at = self.plan_expression(expression, Wanted::Number, time, &state)?;
        self.expressions[at].sampler.number(&mut self.context, &mut self.samples, time, state)
    }

    /// Adds `weight` times the mean of `expression` over the periodic axes to `profile`. That is a
    /// real array of either precision, with the points of each wall axis on all ranks together, and
    /// any components as a last axis. Every rank gets all of it. Collective.
    pub fn add_profile(
        &mut self,
        expression: &str,
        weight: f64,
        time: f64,
        state: View,
        profile: ViewMut,
    ) -> Result<()> {
        let at = self.plan_expression(expression, Wanted::Values, time, &state)?;
        let Self { context, samples, expressions, .. } = self;
        let walls = &context.model.wall_axes;
        let (rank, mut shape) = (walls.len(), Index::default());
        shape
            .iter_mut()
            .zip(walls)
            .for_each(|(len, (axis, _))| *len = context.grid.shape(Side::Physical)[*axis]);
        context.agree("profile", || {
            ensure!(
                weight.is_finite(),
                Argument,
                "the weight is {weight}; expected a finite number"
            );
            ensure!(rank > 0, Argument, "a profile needs a wall axis, and there is none");
            let element = Element::new(profile.precision(), false);
            profile.check_fields(
                "profile",
                element,
                &shape[..rank],
                Some(expressions[at].count),
            )?;
            profile.check_distinct("profile")
        })?;
        expressions[at].sampler.run(context, samples, time, state)?;
        for (means, sums) in samples.average(context)?.view().fields(rank).zip(profile.fields(rank))
        {
            for index in sums.indices() {
                sums.set(
                    &index[..rank],
                    sums.get(&index[..rank]) + weight * means.get(&index[..rank]),
                );
            }
        }
        Ok(())
    }

    /// What a text would call each real component of an `expression` that has this `name`. Local.
    pub(crate) fn component_names(&self, name: &str, expression: &str) -> Result<Vec<String>> {
        let mut language = self.context.model.language.clone();
        let value = language.expression(expression).map_err(|e| e.within(quoted(expression)))?;
        let (mut names, vector) = (vec![name.to_owned()], FieldKind::Vector);
        for &len in &value.shape {
            let along = |name: &String| match language.component_names(name, vector) {
                directions if directions.len() == len => directions,
                _ => (1..=len).map(|index| format!("{name}.{index}")).collect(),
            };
            names = names.iter().flat_map(along).collect();
        }
        let is_real = value.entries.iter().all(Sum::is_real);
        let kind = if is_real { FieldKind::Scalar } else { FieldKind::Complex };
        Ok(names.iter().flat_map(|name| language.component_names(name, kind)).collect())
    }

    /// Checks a call, and gives the place of its expression among those that are kept.
    fn plan_expression(
        &mut self,
        text: &str,
        wanted: Wanted,
        time: f64,
        state: &View,
    ) -> Result<usize> {
        let call = (text, wanted, time.to_bits(), state.element());
        self.context.agree(call, || self.context.check_state(state, time))?;
        if let Some(at) =
            self.expressions.iter().position(|known| known.text == text && known.wanted == wanted)
        {
            return Ok(at);
        }
        let planned = Planned::new(&self.context, text, wanted)
            .map_err(|error| error.within(quoted(text)))?;
        if self.expressions.len() == KEPT {
            self.expressions.remove(0);
        }
        self.expressions.push(planned);
        Ok(self.expressions.len() - 1)
    }
}
