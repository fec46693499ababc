//! The operator and the solver that a scheme needs for one equation.

use num_complex::Complex64;

use super::Equation;
use super::balance::Balance;
use super::schemes::{Method, Tableau};
use super::tables::Tables;
use crate::array::{ViewMut, WorkViews};
use crate::error::{Result, ensure};
use crate::form::FormPair;
use crate::operator::{Limits, SolverInfo, TensorOperator, TensorSolver};
use crate::pencil::signature;
use crate::space::{Side, Space};

/// The arrays of one equation during a call.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    /// The caller's array, which holds each stage's state.
    pub state: ViewMut<'a>,
    pub work: WorkViews<'a>,
    /// What the caller's routine last gave as wall values, if they move.
    pub walls: Option<ViewMut<'a>>,
    /// Their second derivative times `dt²`, if the scheme needs that.
    pub curvature: Option<ViewMut<'a>>,
}

pub(super) struct System {
    pub tableau: &'static Tableau,
    pub space: Space,
    pub balance: Balance,
    pub plans: Plans,
    pub forms: FormPair,
    signature: u64,
}

pub(super) enum Plans {
    Matrices(Box<Matrices>),
    Exponential(Box<Tables>),
}

/// Plans that serve every stage, with other scales.
pub(super) struct Matrices {
    /// Any blend of `M` and `L`.
    operator: TensorOperator,
    /// The inverse of any blend, or for an explicit scheme of `M`.
    solver: TensorSolver,
    /// What takes their place in a step, where that is faster.
    tables: Option<Tables>,
    /// How its solve went, which a later one for the multipliers would hide.
    pub latest_stage: Option<SolverInfo>,
}

impl Matrices {
    pub fn operator_and_solver(&mut self) -> (&mut TensorOperator, &mut TensorSolver) {
        (&mut self.operator, &mut self.solver)
    }

    /// The tables, if the present step can use them. They do not keep what multipliers need.
    pub fn tables(&self, balance: &Balance) -> Option<&Tables> {
        self.tables.as_ref().filter(|tables| tables.are_complete() && !balance.has_multipliers())
    }
}

impl System {
    /// Local.
    pub fn new(tableau: &'static Tableau, equation: &Equation) -> Result<Self> {
        Self::of_forms(tableau, &equation.space, equation.expand()?)
    }

    /// The same system with `forms` whose profiles have other values. Local.
    pub fn with_forms(&self, forms: FormPair) -> Result<Self> {
        let mut system = Self::of_forms(self.tableau, &self.space, forms)?;
        if let Plans::Matrices(matrices) = &self.plans {
            system.set_limits(matrices.solver.limits());
        }
        Ok(system)
    }

    fn of_forms(tableau: &'static Tableau, space: &Space, forms: FormPair) -> Result<Self> {
        let mut balance = Balance::new(space, &forms)?;
        let plans = if let Method::Exponential = tableau.method {
            Plans::Exponential(Box::new(Tables::new(tableau, space, &forms.terms)?))
        } else {
            let (terms, scales) = (&forms.terms, balance.blend(1.0, -1.0));
            let operator = TensorOperator::new(space, space, terms, scales, &forms.profiles)?;
            let (name, count) = match tableau.is_implicit() {
                true => ("the implicit stage", terms.len()),
                false => ("the mass form", forms.mass_terms()),
            };
            let solver =
                TensorSolver::new(space, &terms[..count], &scales[..count], &forms.profiles)
                    .map_err(|error| error.within(name))?;
            let has_tables = tableau.is_implicit() && Tables::suit(space, terms);
            let tables = has_tables.then(|| Tables::new(tableau, space, terms)).transpose()?;
            Plans::Matrices(Box::new(Matrices { operator, solver, tables, latest_stage: None }))
        };
        let signature = forms.signature(space);
        Ok(Self { tableau, space: space.clone(), balance, plans, forms, signature })
    }

    /// What the ranks must have in common, with whatever else a call has. A space over one rank
    /// is that rank's own affair.
    pub fn signature(&self, call: impl std::hash::Hash) -> u64 {
        // Adding zero makes the two zeros one.
        let bits = |scale: Complex64| [scale.re, scale.im].map(|part| (part + 0.0).to_bits());
        match self.space.communicator().size() {
            1 => 0,
            _ => (self.forms.scales()).fold(signature((self.signature, call)), |all, scale| {
                signature((all, bits(scale)))
            }),
        }
    }

    pub fn parameter(&self, name: &str) -> Option<Complex64> {
        self.forms.parameter(name)
    }

    pub fn set_parameter(&mut self, name: &str, value: Complex64) -> Result<()> {
        self.forms.set_parameter(name, value)
    }

    pub fn set_limits(&mut self, limits: Limits) {
        if let Plans::Matrices(matrices) = &mut self.plans {
            matrices.solver.set_limits(limits);
        }
    }

    pub fn solver_info(&self) -> Option<SolverInfo> {
        let Plans::Matrices(matrices) = &self.plans else { return None };
        matrices.latest_stage.or_else(|| Some(matrices.solver.info()))
    }

    pub fn mass_terms(&self) -> usize {
        self.forms.mass_terms()
    }

    /// Checks the state, and finds the weights for a step of `dt`, with an `N` or none. Local.
    pub fn prepare(&mut self, dt: f64, is_forced: bool, state: &ViewMut) -> Result<()> {
        let element = state.element();
        let fields = self.space.check_array("state", state, Side::Spectral, element, None)?;
        state.check_distinct("state")?;
        ensure!(
            element.is_complex() || self.forms.is_real(),
            Array,
            "state is {element}; expected a complex array, as a coefficient is complex"
        );
        self.balance.is_forced = is_forced;
        self.balance.update(&self.forms, dt, element.precision())?;
        let tables = match &mut self.plans {
            Plans::Exponential(tables) => Some(&mut **tables),
            Plans::Matrices(matrices) => matrices.tables.as_mut(),
        };
        tables.map_or(Ok(()), |tables| tables.prepare(&mut self.balance, state))?;
        self.space.reserve_symmetry(fields)
    }

    /// Removes from a new state what no term of the equation would damp. Collective.
    pub fn tidy(&self, state: ViewMut) -> Result<()> {
        // A solver has done this for an implicit scheme.
        let is_clear = self.tableau.is_implicit() && !Tables::suit(&self.space, &self.forms.terms);
        let cleared = if is_clear { Ok(()) } else { self.space.clear_unused(state) };
        // With a complex coefficient, the solution is not that of a real field.
        match self.space.real_axis().is_some() && self.forms.is_real() {
            true => cleared.and(self.space.enforce_symmetry(state)),
            false => cleared,
        }
    }
}

impl Fields<'_> {
    /// Writes the wall values of the next state to the slots of `to`.
    pub fn next_walls(&self, space: &Space, to: ViewMut) {
        space.for_each_wall_slot(&to, |slot, place| {
            to.set(slot, self.walls.map_or_else(|| self.state.get(slot), |walls| walls.get(place)));
        });
    }
}
