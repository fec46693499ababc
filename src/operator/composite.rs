//! A solver that is made of others. It works on its own copy of the right-hand side, in double
//! precision, and takes wall values `g` in as `u = g + A⁻¹(rhs - A g)`.

use num_complex::Complex64;

use super::inverse::{Call, Coupling, Inverse, Layout, resize};
use super::strategy::{Goal, plan};
use super::subform::Subform;
use super::{Limits, Profile, SolverInfo, Term};
use crate::array::{Element, Patch};
use crate::error::{Result, reserved};
use crate::pencil::Work;
use crate::simd::{Real, with_precision};
use crate::space::{Side, Space};
use crate::strip::Sweep;

/// What an element of an array of coefficients is.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Free,
    Wall,
    Unused,
}

pub(super) struct Composite {
    space: Space,
    inverse: Box<dyn Inverse>,
    /// The terms that act on wall values.
    lifting: Coupling,
    slots: Vec<Slot>,
    /// The unknowns, the wall values, the input and output of an operator, and a guess.
    vectors: [Vec<f64>; 5],
    /// Whether the next solve has a guess.
    has_guess: bool,
}

impl Composite {
    pub fn new(
        space: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let form = Subform::whole(space, terms, scales, profiles);
        let all = Vec::from_iter(0..space.components());
        let has_walls = |&c: &usize| space.bases_of(c).iter().any(|basis| basis.wall_count() > 0);
        let lifting =
            Coupling::new(&form, &all, &Vec::from_iter(all.iter().copied().filter(has_walls)))?;
        let inverse = plan(&form, &all, Goal::Exact)?;
        let mut slots = reserved(all.len() * space.region(Side::Spectral).len())?;
        for &component in &all {
            let bases = space.bases_of(component);
            slots.extend(Layout::indices(space).map(|index| match () {
                () if bases.iter().zip(index).all(|(basis, i)| basis.is_free(i)) => Slot::Free,
                () if bases.iter().zip(index).all(|(basis, i)| basis.is_live(i)) => Slot::Wall,
                () => Slot::Unused,
            }));
        }
        space.expect_double_precision();
        Ok(Self {
            space: space.clone(),
            inverse,
            lifting,
            slots,
            vectors: Default::default(),
            has_guess: false,
        })
    }

    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.lifting.set_scales(scales)?;
        self.inverse.set_scales(scales)
    }

    pub fn info(&self) -> SolverInfo {
        self.inverse.info().and(self.lifting.info())
    }

    /// Makes sure of all that a solve for arrays of this `element` needs. Local.
    pub fn reserve(&mut self, element: Element, work: &mut Work) -> Result<()> {
        let layout = Layout::new(&self.space, element);
        self.reserve_copies(element, work)?;
        self.lifting.reserve(layout, work)?;
        self.inverse.reserve(layout, work)
    }

    fn reserve_copies(&mut self, element: Element, work: &mut Work) -> Result<()> {
        let len = Layout::new(&self.space, element).whole();
        self.vectors.iter_mut().try_for_each(|vector| resize(vector, len))?;
        // SAFETY: the patch is not used.
        unsafe { self.space.spare_fields(work, element, self.space.components()) }.map(drop)
    }

    /// Keeps one function as the guess of the next solve. Local.
    pub fn suggest(&mut self, guess: Patch, work: &mut Work) -> Result<()> {
        self.reserve_copies(guess.element, work)?;
        with_precision!(guess.element.precision(), T => self.read::<T>(guess, work))?;
        self.vectors.swap(0, 4);
        self.has_guess = true;
        Ok(())
    }

    /// Solves for each function in `rhs`. Collective.
    pub fn run(&mut self, ends: [Patch; 2], limits: Limits, work: &mut Work) -> Result<()> {
        let (element, components) = (ends[0].element, self.space.components());
        let (layout, precision) = (Layout::new(&self.space, element), element.precision());
        for first in (0..ends[0].fields()).step_by(components) {
            let [rhs, solution] = ends.map(|all| all.skip_fields(first).first_fields(components));
            with_precision!(precision, T => self.read::<T>(rhs, work))?;
            let [x, walls, input, output, guess] = &mut self.vectors;
            let guess = std::mem::take(&mut self.has_guess).then_some(&guess[..]);
            let mut call = Call { layout, precision, limits, work, guess, input, output };
            self.lifting.apply(walls, &mut call)?;
            self.lifting.subtract(x, &call);
            self.inverse.solve(x, &mut call)?;
            with_precision!(precision, T => self.write::<T>(solution, work))?;
        }
        Ok(())
    }

    /// Splits `rhs` into inner products and wall values.
    fn read<T: Real>(&mut self, rhs: Patch, work: &mut Work) -> Result<()> {
        // SAFETY: nothing else asks for spare fields until this returns.
        let own = unsafe { self.space.spare_fields(work, rhs.element, rhs.fields())? };
        work.attempt(|| self.copy::<T>(rhs, own));
        let ([x, walls, ..], shift) = (&mut self.vectors, usize::from(rhs.element.is_complex()));
        // SAFETY: the fields are packed, and are as many numbers as a vector has.
        let values = unsafe { std::slice::from_raw_parts(own.re.cast::<T>(), x.len()) };
        for (i, ((x, wall), value)) in x.iter_mut().zip(walls).zip(values).enumerate() {
            let part = |slot| if self.slots[i >> shift] == slot { value.to_f64() } else { 0.0 };
            (*x, *wall) = (part(Slot::Free), part(Slot::Wall));
        }
        Ok(())
    }

    fn write<T: Real>(&self, solution: Patch, work: &mut Work) -> Result<()> {
        // SAFETY: as in `read`.
        let own = unsafe { self.space.spare_fields(work, solution.element, solution.fields())? };
        let [x, walls, ..] = &self.vectors;
        // SAFETY: as in `read`.
        let values = unsafe { std::slice::from_raw_parts_mut(own.re.cast::<T>(), x.len()) };
        values.iter_mut().zip(x.iter().zip(walls)).for_each(|(to, (x, g))| *to = T::of(x + g));
        work.attempt(|| self.copy::<T>(own, solution));
        Ok(())
    }

    fn copy<T: Real>(&self, from: Patch, to: Patch) -> Result<()> {
        let (order, ports) = (self.space.order(), [&[to][..], &[from]]);
        let axis = order[1.min(order.len() - 1)];
        let sweep = Sweep { threads: &self.space.team().threads, ..Sweep::new(axis, &ports) };
        sweep.run::<T>(self.space.shape(Side::Spectral)[axis], &|strip, line| {
            for field in 0..to.fields() {
                strip.load(1, field, line);
                strip.store(0, field, line);
            }
            Ok(())
        })
    }
}
