//! The operators and solvers that a scheme needs for one equation.

use num_complex::Complex64;

use super::exponential::Tables;
use super::{Equation, Scheme};
use crate::array::ViewMut;
use crate::error::{Result, ensure};
use crate::form::{Operator, Solver};
use crate::pencil::signature;
use crate::space::{Side, Space};

/// The parameter `w` of the form `M + w L`.
pub(super) const WEIGHT: &str = "shen_stage_weight";
/// The weight that solvers are planned with. It is not a round number, so that no likely `L`
/// cancels `M`.
const PLANNED_WEIGHT: f64 = -7.310_585_786e-3;

pub(super) struct System {
    pub scheme: Scheme,
    pub space: Space,
    pub mass: Operator,
    pub linear: Operator,
    /// `M + w L`, if the scheme applies it.
    pub blend: Option<Operator>,
    /// The inverse of `M`, or of `M + w L` for each weight that a step has.
    pub solvers: Vec<Solver>,
    /// What the exponential scheme's tables were made for.
    pub tables: Option<Tables>,
    signature: u64,
}

impl System {
    /// Local.
    pub fn new(
        scheme: Scheme,
        Equation { space, mass, linear, options }: &Equation,
    ) -> Result<Self> {
        let operator =
            |what, form| Operator::plan(space, space, form, options).map_err(|e| e.within(what));
        let (first, second) =
            (operator("the mass form", mass)?, operator("the linear form", linear)?);
        let blend = format!("({}) + {WEIGHT}*({})", mass.trim_ascii(), linear.trim_ascii());
        let weighted = options.clone().parameter(WEIGHT, PLANNED_WEIGHT);
        let implicit =
            |_| Solver::plan(space, &blend, &weighted).map_err(|e| e.within("the implicit stage"));
        let solvers: Result<Vec<_>> = match scheme {
            Scheme::Rk4 => Solver::plan(space, mass, options)
                .map(|s| vec![s])
                .map_err(|e| e.within("the mass form")),
            Scheme::LowStorageImex => (0..3).map(implicit).collect(),
            Scheme::Imex3 => (0..1).map(implicit).collect(),
            Scheme::Etdrk4 => Ok(Vec::new()),
        };
        ensure!(
            scheme != Scheme::Etdrk4
                || (space.wall_axes().is_empty() && !first.1.couples() && !second.1.couples()),
            Unsupported,
            "ETDRK4 needs diagonal forms: no wall axis, and no term that couples components"
        );
        let blend = (scheme == Scheme::LowStorageImex)
            .then(|| Operator::plan(space, space, &blend, &weighted));
        Ok(Self {
            scheme,
            space: space.clone(),
            signature: if space.communicator().size() > 1 {
                signature((first.0, second.0))
            } else {
                0
            },
            mass: first.1,
            linear: second.1,
            blend: blend.transpose()?.map(|(_, operator)| operator),
            solvers: solvers?.into_iter().map(|(_, solver)| solver).collect(),
            tables: None,
        })
    }

    /// What the ranks must have in common.
    pub fn signature(&self) -> u64 {
        self.signature
    }

    pub fn parameter(&self, name: &str) -> Option<Complex64> {
        self.mass.parameter(name)
    }

    pub fn set_parameter(&mut self, name: &str, value: Complex64) -> Result<()> {
        if self.parameter(name) != Some(value) {
            self.tables = None;
        }
        let mut operators = [&mut self.mass, &mut self.linear].into_iter().chain(&mut self.blend);
        operators.try_for_each(|operator| operator.set_parameter(name, value))?;
        self.solvers.iter_mut().try_for_each(|solver| solver.set_parameter(name, value))
    }

    /// Checks the state, and gives the solvers their weights for a step of `dt`. Local.
    pub fn prepare(&mut self, dt: f64, state: &ViewMut) -> Result<()> {
        self.space.check_array("state", state, Side::Spectral, state.element(), None)?;
        state.check_distinct("state")?;
        self.mass.tensor.check(state, state)?;
        self.linear.tensor.check(state, state)?;
        let mut solvers = self.solvers.iter_mut().zip(self.scheme.implicit_weights());
        solvers.try_for_each(|(solver, weight)| solver.set_parameter(WEIGHT, -weight * dt))
    }
}
