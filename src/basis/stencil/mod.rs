//! A basis with `c` conditions, as a stencil over plain polynomials: `φ_k = P_k + Σ s_kl P_k+l`.
//!
//! The `s_kl` are solved from the conditions, in extended precision. That is an elimination: `φ_k`
//! combines `P_k+c` with the `c` lower polynomials that lead no function yet, and one of these
//! leads it, with the factor 1. The lowest does, unless that makes the other factors large.

mod conversion;
mod lifting;
mod solve;

use qd::Quad;

use self::solve::solve_lowest;
use super::{BasisSpec, Condition, Family, MAX_CONDITIONS, Wall};
use crate::error::{Result, error, reserved, tabulate};

/// The most degrees from the lowest polynomial of a function to its highest.
pub(super) const MAX_WIDTH: usize = 8;

/// A polynomial leads a function only if no other factor exceeds this. A function with a large
/// factor is nearly a multiple of a later one, and solvers lose the square of that factor.
const LARGE_FACTOR: f64 = 32.0;

/// One value for each condition.
type Values = [Quad; MAX_CONDITIONS];

/// Where a stencil departs from the usual one to stay well-conditioned. With the conditions, this
/// settles what each coefficient means, so files record it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pivots {
    /// Each `k`, in rising order, whose function is not led by `P_k`, with the degree that leads
    /// it.
    pub leading: Vec<[usize; 2]>,
    /// The degrees that the liftings are made of. Empty if those are the lowest possible.
    pub lifting: Vec<usize>,
}

/// A sum of one polynomial more than there are conditions. Further factors are zero.
#[derive(Clone, Copy, PartialEq)]
struct Function {
    degrees: [usize; MAX_CONDITIONS + 1],
    factors: [Quad; MAX_CONDITIONS + 1],
    leading: usize,
}

pub(crate) struct Stencil {
    family: Family,
    conditions: Vec<ScaledCondition>,
    functions: Vec<Function>,
    liftings: Vec<Vec<Quad>>,
    pivots: Pivots,
    /// The first coefficients of the constant function 1. The later ones are zero.
    one: Vec<(usize, f64)>,
    step: usize,
    lag: usize,
}

/// A condition on `[-1, 1]` whose largest weight is near 1, whatever the caller's units.
struct ScaledCondition {
    wall: Wall,
    weights: [Quad; 4],
    /// The power of two that the condition was divided by.
    unit: f64,
}

impl ScaledCondition {
    fn new(&Condition { wall, weights }: &Condition, length: f64) -> Self {
        let stretch = Quad::from(2.0) / Quad::from(length);
        let exponent = |m: usize| weights[m].abs().log2() + m as f64 * stretch.0.log2();
        let largest = (0..weights.len()).map(exponent).fold(f64::MIN, f64::max);
        let unit = 2f64.powi(largest.clamp(-1000.0, 1000.0) as i32);
        let scaled = |m: usize| (0..m).fold(Quad::from(weights[m] / unit), |w, _| w * stretch);
        Self { wall, weights: std::array::from_fn(scaled), unit }
    }
}

impl Stencil {
    pub(super) fn new(spec: &BasisSpec) -> Result<Self> {
        Self::with_pivots(spec, None)
    }

    /// The stencil with the `given` pivots, or else with well-conditioned ones.
    fn with_pivots(spec: &BasisSpec, given: Option<&Pivots>) -> Result<Self> {
        let scaled = |condition| ScaledCondition::new(condition, spec.length());
        let conditions: Vec<_> = spec.boundary.conditions().iter().map(scaled).collect();
        let (count, degrees) = (conditions.len(), spec.retained_len());
        let mut stencil = Self {
            family: spec.family,
            conditions,
            functions: reserved(degrees - count)?,
            liftings: Vec::new(),
            pivots: Pivots::default(),
            one: Vec::new(),
            step: 1,
            lag: 0,
        };
        stencil.make_liftings(spec, given.map(|pivots| &pivots.lifting[..]))?;
        stencil.make_functions(degrees, given.map(|pivots| &pivots.leading[..]))?;
        if spec.doubled_zeroth {
            stencil.functions[0].factors[0] = Quad::from(0.5);
        }
        stencil.detect_parity();
        stencil.one = stencil.free_part_of_one()?;
        Ok(stencil)
    }

    /// The number of conditions.
    pub fn conditions(&self) -> usize {
        self.conditions.len()
    }

    /// The number of basis functions.
    pub fn dimension(&self) -> usize {
        self.functions.len()
    }

    /// 2 if each `φ_k` has the parity of `k`, else 1.
    pub fn step(&self) -> usize {
        self.step
    }

    /// Each `φ_k` has degrees from `k - lag` to `k + conditions`. The usual stencil has no lag.
    pub fn lag(&self) -> usize {
        self.lag
    }

    pub fn pivots(&self) -> &Pivots {
        &self.pivots
    }

    /// The degree and the factor of each polynomial in `φ_k`, by rising degree.
    pub fn terms(&self, k: usize) -> impl Iterator<Item = (usize, Quad)> + use<> {
        let Function { degrees, factors, .. } = self.functions[k];
        degrees.into_iter().zip(factors).filter(|(_, factor)| factor.0 != 0.0)
    }

    /// The plain coefficients of each condition's lifting.
    pub fn liftings(&self) -> &[Vec<Quad>] {
        &self.liftings
    }

    /// The coefficient of `φ_k` in the constant function 1, whose wall values give the rest.
    pub fn coefficient_of_one(&self, k: usize) -> f64 {
        self.one.iter().find(|&&(index, _)| index == k).map_or(0.0, |&(_, value)| value)
    }

    /// A function after the first that is made only of the `c` highest polynomials, if there is
    /// one. No derivative of order `c` has those degrees, so it tests nothing in an equation that
    /// has no other term.
    pub fn highest_alone(&self) -> Option<usize> {
        let mut pivoted = self.pivots.leading.iter().map(|&[k, _]| k);
        pivoted.find(|&k| k > 0 && self.terms(k).all(|(degree, _)| degree >= self.dimension()))
    }

    /// All degrees, in an order that makes the stencil triangular: first the one that leads each
    /// function, and then the others. If the functions have a parity, each place keeps its own.
    pub(super) fn triangular_order(&self) -> Result<Vec<usize>> {
        let last = self.functions[self.dimension() - 1];
        let mut others = last.degrees[..=self.conditions()].to_vec();
        others.retain(|&degree| degree != last.leading);
        tabulate(self.dimension() + self.conditions(), |k| match self.functions.get(k) {
            Some(function) => function.leading,
            None => {
                let first = others.iter().position(|degree| degree % self.step == k % self.step);
                others.remove(first.expect("each parity has as many degrees as places"))
            }
        })
    }

    /// What each condition gives for `P_k`.
    pub fn conditions_of(&self, k: usize) -> Values {
        let mut values = self.scaled_conditions_of(k);
        values.iter_mut().zip(&self.conditions).for_each(|(x, c)| *x *= Quad::from(c.unit));
        values
    }

    /// The same, with each condition in a unit that keeps its values far from overflow.
    pub(super) fn scaled_conditions_of(&self, k: usize) -> Values {
        let mut values = [Quad::ZERO; MAX_CONDITIONS];
        let derivatives = self.derivatives_at_upper_wall(k);
        for (value, condition) in values.iter_mut().zip(&self.conditions) {
            for (m, (&weight, derivative)) in condition.weights.iter().zip(derivatives).enumerate()
            {
                let is_mirrored = condition.wall == Wall::Lower && (k + m) % 2 == 1;
                *value += weight * if is_mirrored { -derivative } else { derivative };
            }
        }
        values
    }

    /// `P_k` and its first three derivatives at 1, where each is largest.
    fn derivatives_at_upper_wall(&self, k: usize) -> [Quad; 4] {
        let whole = |n: usize| Quad::from(n as f64);
        let mut derivatives = [Quad::ONE, Quad::ZERO, Quad::ZERO, Quad::ZERO];
        for m in 0..k.min(3) {
            let (above, below) = match self.family {
                Family::Legendre => (k + m + 1, 2 * m + 2),
                _ => (k + m, 2 * m + 1),
            };
            derivatives[m + 1] = derivatives[m] * whole(k - m) * whole(above) / whole(below);
        }
        derivatives
    }

    fn make_functions(&mut self, degrees: usize, given: Option<&[[usize; 2]]>) -> Result<()> {
        let count = self.conditions();
        let mut window: Vec<_> = (0..count).map(|k| (k, self.scaled_conditions_of(k))).collect();
        for k in 0..degrees - count {
            window.push((k + count, self.scaled_conditions_of(k + count)));
            let lowest = window[0].0;
            let function = match given {
                Some(given) => {
                    let found = given.binary_search_by_key(&k, |&[index, _]| index);
                    Function::led_by(found.map_or(k, |at| given[at][1]), &window)
                }
                // The next function would be too wide if the lowest polynomial stayed.
                None if k + count - lowest == MAX_WIDTH => {
                    Function::led_by(lowest, &window).filter(|f| f.has_factors_within(1e8))
                }
                None => {
                    (window.iter().filter_map(|&(degree, _)| Function::led_by(degree, &window)))
                        .find(|function| function.has_factors_within(LARGE_FACTOR))
                }
            };
            let mut function = function.ok_or_else(|| {
                error!(Unsupported, "these conditions have no basis function near degree {k}")
            })?;
            window.retain(|&(degree, _)| degree != function.leading);
            if function.leading != k {
                self.pivots.leading.push([k, function.leading]);
                // A weight such as -0.01 is not quite the singular one that its caller means.
                let noise = 8.0 * f64::EPSILON * (k + count) as f64;
                if function.factors[0].0.abs() < noise {
                    function.factors[0] = Quad::ZERO;
                }
            }
            self.lag = self.lag.max(k - lowest);
            self.functions.push(function);
        }
        Ok(())
    }

    fn detect_parity(&mut self) {
        let has_parity =
            |k| self.terms(k).all(|(degree, factor)| degree % 2 == k % 2 || factor.0.abs() < 1e-22);
        let at_lower_wall = self.conditions.iter().filter(|c| c.wall == Wall::Lower).count();
        if 2 * at_lower_wall == self.conditions() && (0..self.dimension()).all(has_parity) {
            self.step = 2;
            for (k, Function { degrees, factors, .. }) in self.functions.iter_mut().enumerate() {
                let odd = factors.iter_mut().zip(degrees).filter(|(_, d)| **d % 2 != k % 2);
                odd.for_each(|(factor, _)| *factor = Quad::ZERO);
            }
        }
    }
}

impl Function {
    /// The sum of the polynomials in `window` that meets the conditions, with the factor 1 at the
    /// degree `leading`. The window has each degree with what the conditions give for it.
    fn led_by(leading: usize, window: &[(usize, Values)]) -> Option<Self> {
        let (place, count) = (window.iter().position(|&(d, _)| d == leading)?, window.len() - 1);
        let (mut degrees, mut columns) = ([0; _], [[Quad::ZERO; _]; MAX_CONDITIONS + 1]);
        for (l, &entry) in window.iter().enumerate() {
            (degrees[l], columns[l]) = entry;
        }
        columns[..=place].rotate_right(1);
        let others = solve_lowest(&columns[1..=count], columns[0].map(|x| -x), count, 1e-26)?;
        let mut factors = std::array::from_fn(|l| if l == 0 { Quad::ONE } else { others[l - 1] });
        factors[..=place].rotate_left(1);
        Some(Self { degrees, factors, leading })
    }

    fn has_factors_within(&self, limit: f64) -> bool {
        self.factors.iter().all(|factor| factor.0.abs() <= limit)
    }
}
