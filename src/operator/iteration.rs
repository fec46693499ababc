//! Iterating on the preconditioned residual `P⁻¹(b - A x)`, which estimates the error of `x`.
//!
//! For `A u + G p = f`, `C u + D p = h`, the unknown may be `p` alone. Its residual is then
//! `h - C u - D p`, with `u = A⁻¹(f - G p)`. Each component is measured in a unit that balances
//! the form, so the caller's units do not matter.

use num_complex::Complex64;

use super::inverse::{Call, Coupling, InTurn, Inverse, Layout, resize};
use super::krylov::{Gmres, System};
use super::pressure::PressurePreconditioner;
use super::subform::{Followers, Subform};
use super::{SolverInfo, SolverMethod};
use crate::error::Result;
use crate::matrix::{Balance, Link};
use crate::pencil::Work;
use crate::space::Space;

/// The iterations that a cost assumes before the first solve.
const USUAL_ITERATIONS: usize = 20;
/// The error of a pressure is measured against this share of the velocity too. Without that, a
/// pressure that is zero would be iterated on down to the rounding error of its rounding error.
const SHARE_OF_ELIMINATED: f64 = 0.05;

pub(super) struct Iteration {
    equations: Equations,
    gmres: Gmres,
    has_solved: bool,
}

pub(super) struct Equations {
    space: Space,
    /// The components that are iterated on, and those that follow from them.
    unknowns: Vec<usize>,
    eliminated: Vec<usize>,
    elimination: InTurn,
    /// All terms in the equations of the unknowns.
    operator: Coupling,
    preconditioner: Box<dyn Inverse>,
    symbols: Followers,
    balance: Balance,
    /// The right-hand side, the latest trial solution, and its residual.
    vectors: [Vec<f64>; 3],
}

impl Iteration {
    /// The iteration on all `components`.
    pub fn on_all(
        form: &Subform,
        components: &[usize],
        preconditioner: Box<dyn Inverse>,
    ) -> Result<Box<dyn Inverse>> {
        Ok(Self::of(Equations::new(form, [&[], components], InTurn(Vec::new()), preconditioner)?))
    }

    pub fn of(equations: Equations) -> Box<dyn Inverse> {
        let gmres = Gmres::new(&equations.space, equations.unknowns.len());
        Box::new(Self { equations, gmres, has_solved: false })
    }
}

impl Equations {
    /// The equations of the `multipliers`, given the `inverse` among the `others`.
    pub fn of_multipliers(
        form: &Subform,
        [others, multipliers]: [&[usize]; 2],
        inverse: Box<dyn Inverse>,
    ) -> Result<Self> {
        let elimination = InTurn(vec![(Coupling::new(form, others, multipliers)?, inverse)]);
        let mut each = Vec::new();
        for &multiplier in multipliers {
            let own = PressurePreconditioner::plan(form, others, multiplier)?;
            each.push((Coupling::new(form, &[], &[])?, own));
        }
        Self::new(form, [others, multipliers], elimination, Box::new(InTurn(each)))
    }

    /// What one residual takes.
    fn step_info(&self) -> SolverInfo {
        self.elimination.info().and(self.operator.info()).and(self.preconditioner.info())
    }

    fn new(
        form: &Subform,
        [eliminated, unknowns]: [&[usize]; 2],
        elimination: InTurn,
        preconditioner: Box<dyn Inverse>,
    ) -> Result<Self> {
        let (space, symbols) = (form.space.clone(), form.symbols());
        let links = form.terms.iter().zip(&symbols.values).map(|(own, symbol)| {
            let [test, trial] = own.link();
            Link { test, trial, size: symbol.l1_norm(), has_eigenvalue: false }
        });
        Ok(Self {
            operator: Coupling::new(form, unknowns, &[eliminated, unknowns].concat())?,
            balance: Balance::new(space.components(), links.collect()),
            unknowns: unknowns.to_vec(),
            eliminated: eliminated.to_vec(),
            vectors: Default::default(),
            space,
            elimination,
            preconditioner,
            symbols,
        })
    }
}

/// One step of the iteration from zero, as a preconditioner.
impl Inverse for Equations {
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        if self.symbols.follow(scales) {
            self.balance.resize(self.symbols.values.iter().map(|symbol| symbol.l1_norm()));
        }
        self.elimination.set_scales(scales)?;
        self.operator.set_scales(scales)?;
        self.preconditioner.set_scales(scales)
    }

    fn reserve(&mut self, layout: Layout, work: &mut Work) -> Result<()> {
        self.vectors.iter_mut().try_for_each(|vector| resize(vector, layout.whole()))?;
        self.elimination.reserve(layout, work)?;
        self.operator.reserve(layout, work)?;
        self.preconditioner.reserve(layout, work)
    }

    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()> {
        let trial = &mut self.vectors[1];
        trial.copy_from_slice(vector);
        self.unknowns.iter().for_each(|&c| trial[call.layout.of(c)].fill(0.0));
        self.elimination.solve(trial, call)?;
        self.operator.apply(trial, call)?;
        self.operator.subtract(vector, call);
        self.preconditioner.solve(vector, call)?;
        self.elimination.solve(vector, call)
    }

    fn info(&self) -> SolverInfo {
        self.elimination.info().and(self.step_info())
    }
}

impl Inverse for Iteration {
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.equations.set_scales(scales)
    }

    fn reserve(&mut self, layout: Layout, work: &mut Work) -> Result<()> {
        self.equations.reserve(layout, work)?;
        self.gmres.reserve(self.equations.unknowns.len() * layout.len)
    }

    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()> {
        self.equations.vectors[0].copy_from_slice(vector);
        self.has_solved = true;
        self.gmres.solve(&mut self.equations, call)?;
        let Equations { unknowns, eliminated, vectors: [_, trial, _], .. } = &self.equations;
        for range in unknowns.iter().chain(eliminated).map(|&c| call.layout.of(c)) {
            vector[range.clone()].copy_from_slice(&trial[range]);
        }
        Ok(())
    }

    fn info(&self) -> SolverInfo {
        let (own, Gmres { iterations, residual, .. }) = (&self.equations, &self.gmres);
        let count = if self.has_solved { *iterations } else { USUAL_ITERATIONS };
        let sums = 2 * count.min(self.gmres.restart) * own.unknowns.len();
        let method = match own.eliminated[..] {
            [] => SolverMethod::Iteration,
            _ => SolverMethod::PressureIteration,
        };
        let cost = (count + 2) as f64 * (own.step_info().cost + sums as f64);
        SolverInfo { method, cost, iterations: *iterations, residual: *residual }
    }
}

impl System for Equations {
    fn residual(
        &mut self,
        x: Option<&[f64]>,
        has_side: bool,
        to: &mut [f64],
        call: &mut Call,
    ) -> Result<()> {
        let ([side, trial, residual], layout) = (&mut self.vectors, call.layout);
        for (components, vector) in [(&self.eliminated, &mut *trial), (&self.unknowns, residual)] {
            for range in components.iter().map(|&c| layout.of(c)) {
                match has_side {
                    true => vector[range.clone()].copy_from_slice(&side[range]),
                    false => vector[range].fill(0.0),
                }
            }
        }
        for (place, &c) in self.unknowns.iter().enumerate() {
            match x {
                Some(x) => {
                    scale(&x[layout.of(place)], self.balance.unknown(c), &mut trial[layout.of(c)])
                }
                None => trial[layout.of(c)].fill(0.0),
            }
        }
        self.elimination.solve(trial, call)?;
        if x.is_some() || !self.eliminated.is_empty() {
            self.operator.apply(trial, call)?;
            self.operator.subtract(residual, call);
        }
        // A preconditioner that iterates must be the same linear map each time.
        let own = (std::mem::take(&mut call.limits), call.guess.take());
        let outcome = self.preconditioner.solve(residual, call);
        (call.limits, call.guess) = own;
        outcome?;
        for (place, &c) in self.unknowns.iter().enumerate() {
            scale(
                &residual[layout.of(c)],
                self.balance.unknown(c).recip(),
                &mut to[layout.of(place)],
            );
        }
        Ok(())
    }

    fn guess(&mut self, x: &mut [f64], call: &Call) -> bool {
        let Some(guess) = call.guess.filter(|_| !self.eliminated.is_empty()) else { return false };
        let (trial, layout) = (&mut self.vectors[1], call.layout);
        trial.copy_from_slice(guess);
        self.preconditioner.clear_constants(trial, layout);
        for (place, &c) in self.unknowns.iter().enumerate() {
            scale(&trial[layout.of(c)], self.balance.unknown(c).recip(), &mut x[layout.of(place)]);
        }
        true
    }

    fn square_of_floor(&self, layout: Layout) -> f64 {
        let square = |&c: &usize| {
            let factor = SHARE_OF_ELIMINATED / self.balance.unknown(c);
            self.vectors[1][layout.of(c)].iter().map(|x| (factor * x).powi(2)).sum::<f64>()
        };
        self.eliminated.iter().map(square).sum()
    }

    fn space(&self) -> &Space {
        &self.space
    }
}

fn scale(from: &[f64], factor: f64, to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = factor * from);
}
