//! Between plain coefficients `a` and those of a basis with conditions, `û`, with wall values `g`.
//!
//! - `expand`: `a = Sᵀû + Λg`, with the stencil `S` and the liftings `Λ`.
//! - `test`: the inner products `S H a`, with the norms `H`.
//! - `project`: the `û` nearest to `a - Λg`. The mass matrix `S H Sᵀ` would square the condition
//!   number, so this removes from `a` its part along the conditions and then undoes the stencil.
//!
//! Where the stencil has a parity, each is two problems with half as many terms.

use qd::Quad;

use super::Polynomial;
use crate::error::{Result, tabulate};
use crate::kernel::{Line, Planner};

impl Polynomial {
    /// The functions that have a part of `P_degree`, the latest first, each with its factor.
    fn functions_with(&self, degree: usize) -> impl Iterator<Item = (usize, f64)> {
        let stencil = self.stencil();
        let last = stencil.dimension().min(degree + stencil.lag() + 1);
        (degree.saturating_sub(stencil.conditions())..last).rev().filter_map(move |k| {
            stencil.terms(k).find(|term| term.0 == degree).map(|(_, factor)| (k, factor.0))
        })
    }

    /// The factor of `P_degree` in the lifting of each wall value.
    fn liftings_with(&self, degree: usize) -> impl Iterator<Item = (usize, f64)> {
        let liftings = self.stencil().liftings().iter().take(self.wall_slots().len());
        liftings.enumerate().filter_map(move |(wall, series)| Some((wall, series.get(degree)?.0)))
    }

    pub(super) fn expand(&self, plan: &mut Planner, line: &Line, plain: &Line) -> Result<()> {
        (0..self.degrees()).try_for_each(|degree| {
            let slots =
                self.liftings_with(degree).map(|(wall, c)| (self.wall_slots().start + wall, c));
            let terms = self.functions_with(degree).chain(slots);
            plan.sum(terms.map(|(k, factor)| (line.at(k), factor)), plain.at(degree))
        })
    }

    pub(super) fn test(&self, plan: &mut Planner, plain: &Line, line: &Line) -> Result<()> {
        (0..self.stencil().dimension()).try_for_each(|k| {
            let terms = self.stencil().terms(k);
            plan.sum(
                terms.map(|(d, factor)| (plain.at(d), (factor * self.norms()[d]).0)),
                line.at(k),
            )
        })
    }

    /// `plain` is in scratch, and is used up.
    pub(super) fn project(
        &self,
        plan: &mut Planner,
        plain: &Line,
        walls: &Line,
        line: &Line,
    ) -> Result<()> {
        let (stencil, norms) = (self.stencil(), self.norms());
        if stencil.conditions() == 0 {
            return (0..self.degrees()).try_for_each(|k| {
                let terms =
                    stencil.terms(k).map(|(degree, factor)| (plain.at(degree), 1.0 / factor.0));
                plan.sum(terms, line.at(k))
            });
        }
        for degree in
            (0..self.degrees()).filter(|&degree| self.liftings_with(degree).next().is_some())
        {
            let lifted = self.liftings_with(degree).map(|(wall, factor)| (walls.at(wall), -factor));
            plan.sum(lifted.chain([(plain.at(degree), 1.0)]), plain.at(degree))?;
        }
        let (conditions, step) = (self.orthonormal_conditions()?, stencil.step());
        let excess = plan.scratch(conditions.len())?;
        for (c, (parity, values)) in conditions.iter().enumerate() {
            let terms = (*parity..).step_by(step).zip(values);
            plan.sum(terms.map(|(degree, value)| (plain.at(degree), value.0)), excess.at(c))?;
        }
        // Each coefficient takes the row of the degree that leads its function.
        let leading = stencil.triangular_order()?;
        leading[..stencil.dimension()].iter().enumerate().try_for_each(|(k, &degree)| {
            let own =
                conditions.iter().enumerate().filter(|(_, (parity, _))| degree % step == *parity);
            let corrections = own
                .map(|(c, (_, values))| (excess.at(c), -(values[degree / step] / norms[degree]).0));
            let known = self.functions_with(degree).filter(|&(earlier, _)| earlier < k);
            let known = known.map(|(earlier, factor)| (plain.at(leading[earlier]), -factor));
            plan.recur(plain.at(degree), corrections.chain(known), line.at(k))
        })
    }

    /// Writes what the conditions give for the series `plain`.
    pub(super) fn find_walls(&self, plan: &mut Planner, plain: &Line, walls: &Line) -> Result<()> {
        let values = tabulate(self.degrees(), |degree| self.stencil().conditions_of(degree))?;
        (0..walls.len()).try_for_each(|wall| {
            // The smallest terms come first.
            let terms =
                values.iter().enumerate().rev().map(|(d, values)| (plain.at(d), values[wall].0));
            plan.sum(terms, walls.at(wall))
        })
    }

    /// The conditions, made orthonormal in `Σ a·b/h` by Gram-Schmidt. Each has a parity, and a
    /// value for each degree of it. Mirrored conditions coincide on one parity, and are taken once.
    fn orthonormal_conditions(&self) -> Result<Vec<(usize, Vec<Quad>)>> {
        let (stencil, norms, step) = (self.stencil(), self.norms(), self.stencil().step());
        let mut found: Vec<(usize, Vec<Quad>)> = Vec::new();
        for parity in 0..step {
            let (len, first) = ((norms.len() - parity).div_ceil(step), found.len());
            let values = tabulate(len, |i| stencil.scaled_conditions_of(parity + i * step))?;
            let dot = |a: &[Quad], b: &[Quad]| {
                (0..len).fold(Quad::ZERO, |sum, i| sum + a[i] * b[i] / norms[parity + i * step])
            };
            for vector in (0..stencil.conditions()).map(|c| tabulate(len, |i| values[i][c])) {
                let mut vector = vector?;
                let before = dot(&vector, &vector);
                for (_, known) in &found[first..] {
                    let along = dot(&vector, known);
                    vector.iter_mut().zip(known).for_each(|(x, &y)| *x -= along * y);
                }
                let after = dot(&vector, &vector);
                if after.0 > 1e-44 * before.0 && found.len() - first < stencil.conditions() / step {
                    let scale = after.sqrt().recip();
                    vector.iter_mut().for_each(|x| *x *= scale);
                    found.push((parity, vector));
                }
            }
        }
        Ok(found)
    }
}
