//! A non-linear term `N(u) = T f(F u)`: a linear map `F` to factors, the caller's pointwise
//! routine `f` on a padded grid, and a linear map `T` from its results to inner products.
//!
//! With Fourier axes and one wall axis, both maps run within the product's passes along that axis.
//! Elsewhere they are calls of their own, with an array between them and the product.

use std::sync::{Mutex, TryLockError};

use num_complex::Complex64;

use super::fused::{Finish, FusedPasses};
use super::mode_tables::ModeTables;
use super::products::{Scales, expand};
use super::project::plain_mass;
use super::{Profile, TensorOperator, TensorProjector, Term};
use crate::array::{Buffer, Element, Index, MAX_RANK, Patch, Precision, View, ViewMut, check_pair};
use crate::basis::{Projection, Purpose, Slots};
use crate::error::{Result, ensure, error};
use crate::pencil::{Schedule, Work, signature};
use crate::simd::{Pair, Real, with_precision};
use crate::space::{Moment, Points, Pointwise, Side, Space};
use crate::strip::Strip;

/// A form, as operators take it.
#[derive(Clone, Copy)]
pub(crate) struct Expanded<'a> {
    pub terms: &'a [Term],
    pub scales: &'a [Complex64],
    pub profiles: &'a [Profile],
}

pub(crate) struct TensorNonlinearity {
    space: Space,
    grid: Space,
    /// The factors that the routine sees. Without any, the product carries one that is zero.
    factors: usize,
    /// Those of `F` and of `T`.
    scales: [Scales; 2],
    method: Method,
}

enum Method {
    Fused(Box<FusedPasses>),
    Separate(Box<Separate>),
}

struct Separate {
    maps: Maps,
    /// The numbers of factors and of results.
    counts: [usize; 2],
    /// The coefficients of the factors, and then of the results.
    memory: Mutex<Option<Buffer>>,
}

/// `F` and `T` as calls of their own.
enum Maps {
    Strips(Box<TensorProjector>, Box<TensorOperator>),
    Tables([ModeTables; 2]),
}

impl Maps {
    fn new(
        [space, factors, results]: [&Space; 3],
        [outward, homeward]: [Expanded; 2],
    ) -> Result<Self> {
        // A table would keep a NaN in a mode that a component does not use, unless the product
        // drops that mode.
        let gaps = |space: &Space, c| space.basis(c, 0).gaps(Slots::Live, Purpose::Transform);
        let shares_modes = (0..space.components()).all(|c| gaps(space, c) == gaps(factors, 0));
        if space.rank() == 1 && space.has_fourier() && shares_modes {
            let mut products = expand(factors, space, outward.terms, outward.profiles)?;
            products.iter_mut().for_each(|product| product.unit /= plain_mass(factors));
            let homeward = expand(space, results, homeward.terms, homeward.profiles)?;
            let [first, second] = [products, homeward].map(|it| ModeTables::new(space, it));
            return Ok(Self::Tables([first?, second?]));
        }
        let Expanded { terms, scales, profiles } = outward;
        let projector = TensorProjector::new(factors, space, terms, scales, profiles)?;
        let Expanded { terms, scales, profiles } = homeward;
        let operator = TensorOperator::new(space, results, terms, scales, profiles)?;
        Ok(Self::Strips(projector.into(), operator.into()))
    }

    fn set_scales(&mut self, scales: [&[Complex64]; 2]) -> Result<()> {
        match self {
            Self::Strips(projector, operator) => {
                projector.set_scales(scales[0]).and(operator.set_scales(scales[1]))
            }
            Self::Tables(tables) => {
                tables.iter_mut().zip(scales).for_each(|(table, own)| table.set_scales(own));
                Ok(())
            }
        }
    }

    fn to_factors(&self, state: View, factors: ViewMut) -> Result<()> {
        match self {
            Self::Strips(projector, _) => projector.apply(state, None, factors),
            Self::Tables([tables, _]) => tables.apply(state, factors),
        }
    }

    fn to_terms(&self, results: View, terms: ViewMut) -> Result<()> {
        match self {
            Self::Strips(_, operator) => operator.apply(results, terms),
            Self::Tables([_, tables]) => tables.apply(results, terms),
        }
    }
}

impl TensorNonlinearity {
    /// Plans the `forms` of `F` and `T`, between a state's space and plain spaces of factors and
    /// results. The routine sees `count` factors, on a `grid` of the same functions. Local.
    pub fn new(
        spaces @ [space, factors, results]: [&Space; 3],
        grid: &Space,
        count: usize,
        forms @ [outward, homeward]: [Expanded; 2],
    ) -> Result<Self> {
        let scales =
            |spaces, form: Expanded| Scales::new(spaces, form.terms, form.scales, form.profiles);
        let scales = [scales([factors, space], outward)?, scales([space, results], homeward)?];
        let method = match FusedPasses::new(spaces, grid, forms)? {
            Some(passes) => Method::Fused(Box::new(passes)),
            None => {
                let counts = [factors, results].map(Space::components);
                grid.expect_product(counts);
                let (maps, memory) = (Maps::new(spaces, forms)?, Mutex::default());
                Method::Separate(Box::new(Separate { maps, counts, memory }))
            }
        };
        let (space, grid) = (space.clone(), grid.clone());
        let mut planned = Self { space, grid, factors: count, scales, method };
        planned.set_scales(forms.map(|form| form.scales)).map(|()| planned)
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    pub fn grid(&self) -> &Space {
        &self.grid
    }

    /// Whether an update can run within its last pass.
    pub fn is_fused(&self) -> bool {
        matches!(self.method, Method::Fused(_))
    }

    /// Gives each term of `F` and of `T` a new scale, in all modes. Local.
    pub fn set_scales(&mut self, scales: [&[Complex64]; 2]) -> Result<()> {
        self.scales.iter_mut().zip(scales).try_for_each(|(own, new)| own.set(new))?;
        match &mut self.method {
            Method::Fused(passes) => {
                passes.mixings[0].modes().for_each(|index| self.set_mode(&index, scales));
                Ok(())
            }
            Method::Separate(separate) => separate.maps.set_scales(scales),
        }
    }

    /// The global index of each of this rank's wall lines, if they can have scales of their own.
    pub fn modes(&self) -> Option<impl Iterator<Item = Index> + use<>> {
        let Method::Fused(passes) = &self.method else { return None };
        Some(passes.mixings[0].modes())
    }

    /// Gives one of the [`TensorNonlinearity::modes`] its own scales. Local.
    pub fn set_mode(&mut self, index: &Index, scales: [&[Complex64]; 2]) {
        if let Method::Fused(passes) = &mut self.method {
            passes.mixings.iter_mut().zip(scales).for_each(|(mixing, own)| mixing.set(index, own));
        }
    }

    /// Checks that the term belongs to an equation on `space`.
    pub fn check_space(&self, space: &Space) -> Result<()> {
        ensure!(
            self.space.is_related(space) && self.space.signature() == space.signature(),
            Argument,
            "the nonlinearity was made for another space than that of the equation"
        );
        Ok(())
    }

    /// Checks the state that is called `name`, and gives what the ranks must have in common.
    pub fn check(&self, name: &str, state: &View) -> Result<u64> {
        self.space.check_array(name, state, Side::Spectral, state.element(), Some(1))?;
        self.scales.iter().try_for_each(|scales| scales.check_fit(name, state))?;
        Ok(signature(("nonlinearity", self.grid.signature(), state.element(), &self.scales)))
    }
}

/// A non-linear term with its routine, at one time.
#[derive(Clone, Copy)]
pub(crate) struct Evaluation<'a> {
    pub nonlinearity: &'a TensorNonlinearity,
    pub routine: &'a Pointwise<'a>,
    pub moment: Moment,
}

/// A fused evaluation that has its memory.
pub(super) struct Reserved<'a> {
    evaluation: Evaluation<'a>,
    passes: &'a FusedPasses,
    schedule: &'a Schedule,
}

impl<'a> Evaluation<'a> {
    /// Writes the inner products for `state`, with zeros in the wall slots. Collective.
    pub fn apply(&self, state: View, output: ViewMut) -> Result<()> {
        let TensorNonlinearity { space, grid, method, .. } = self.nonlinearity;
        let (element, team) = (state.element(), space.team());
        let check = || {
            let time = self.moment.time;
            ensure!(time.is_finite(), Argument, "the time is {time}; expected a finite number");
            let common = self.nonlinearity.check("input", &state)?;
            space.check_array("output", &output, Side::Spectral, element, Some(1))?;
            check_pair(&state, &output, None).map(|()| common)
        };
        let Method::Separate(separate) = method else {
            let check = |work: &mut Work| Ok((check()?, self.reserve(state.precision(), work)?));
            return team.collective(check, |work, reserved| {
                let ends = [space.input(Side::Spectral, state), space.output(Side::Spectral, output)];
                let len = space.shape(Side::Spectral)[space.wall_axes()[0]];
                with_precision!(state.precision(), T => {
                    let store = |strip: &Strip<T>, terms: &mut [Pair<T>], _: &mut _| {
                        (0..).zip(terms.chunks(len)).for_each(|(field, it)| strip.store(1, field, it));
                        Ok(())
                    };
                    reserved.run::<T>(ends, &[&ends[1..]], 0, &store, work);
                });
                Ok(())
            });
        };
        let (_memory, [factors, results]) = team.plan(|_| {
            let common = check()?;
            let mut memory = match separate.memory.try_lock() {
                Ok(memory) => memory,
                Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
                Err(TryLockError::WouldBlock) => {
                    return Err(error!(Busy, "another call is using the nonlinearity"));
                }
            };
            // SAFETY: the views are dropped with the lock.
            let arrays = unsafe { arrays(&mut memory, space, element, separate.counts)? };
            Ok((common, (memory, arrays)))
        })?;
        separate.maps.to_factors(state, factors)?;
        grid.product(
            grid,
            Projection::Forward,
            &|points| self.call(points),
            factors.into(),
            results,
        )?;
        separate.maps.to_terms(results.into(), output)
    }

    /// Makes sure of the memory of a fused evaluation, among a collective call's checks.
    pub(super) fn reserve(self, precision: Precision, work: &mut Work) -> Result<Reserved<'a>> {
        let Method::Fused(passes) = &self.nonlinearity.method else {
            unreachable!("only a fused evaluation is reserved")
        };
        Ok(Reserved { evaluation: self, passes, schedule: passes.reserve(precision, work)? })
    }

    fn call(&self, points: &mut Points) -> Result<()> {
        (points.moment, points.fields[0]) = (self.moment, self.nonlinearity.factors);
        (self.routine)(points)
    }
}

impl Reserved<'_> {
    /// As [`FusedPasses::run`].
    pub fn run<T: Real>(
        &self,
        ends: [Patch; 2],
        ports: &[&[Patch]],
        scratch_len: usize,
        finish: &Finish<T>,
        work: &mut Work,
    ) {
        let routine = |points: &mut Points| self.evaluation.call(points);
        self.passes.run((self.schedule, &routine), ends, (ports, scratch_len, finish), work);
    }
}

/// Two arrays of coefficients with these `counts` of fields, which both start with the `memory`.
///
/// # Safety
/// They must not be used after the memory has changed.
unsafe fn arrays<'a>(
    memory: &mut Option<Buffer>,
    space: &Space,
    element: Element,
    counts: [usize; 2],
) -> Result<[ViewMut<'a>; 2]> {
    let (mut shape, rank) = (space.region(Side::Spectral).count, space.rank());
    let (mut strides, mut bytes) = ([0; MAX_RANK], element.size());
    shape[rank] = counts[0].max(counts[1]);
    for &axis in space.order().iter().chain([&rank]) {
        (strides[axis], bytes) = (bytes as isize, bytes.saturating_mul(shape[axis]));
    }
    let buffer = match memory.take().filter(|buffer| buffer.size() >= bytes) {
        Some(buffer) => buffer,
        None => Buffer::new(bytes)?,
    };
    let data = memory.insert(buffer).as_ptr();
    let [first, second] = counts.map(|count| {
        shape[rank] = count;
        let (shape, strides) = (&shape[..=rank], &strides[..=rank]);
        // SAFETY: the buffer holds the array, for as long as the caller promises to use it.
        unsafe { ViewMut::from_raw(data, std::ptr::null_mut(), element, shape, strides) }
    });
    Ok([first?, second?])
}
