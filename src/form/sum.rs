//! Scalar expressions in expanded shape: `Σ c · atoms · xᵖ · profiles · ∂ⁿv · ∂ᵐu`.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::constant::{Atom, Constant, power};

/// The most terms that any part of a form may expand to.
pub(super) const MAX_TERMS: usize = 4096;
/// The highest derivative of a function or a profile along one axis.
const MAX_ORDER: u8 = 8;
/// The highest power of a coordinate, and the most profiles in a product.
pub(super) const MAX_POWER: u8 = 16;
/// The most factors that may be written down while one form expands.
const MAX_WORK: usize = 1 << 20;

/// A failure that the parser gives a column.
pub(super) type Outcome<T> = Result<T, String>;

/// A derivative of one component of the test or the trial function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Function {
    pub component: usize,
    pub orders: [u8; 8],
}

/// A derivative of one of the caller's profiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ProfileFactor {
    pub index: usize,
    pub axis: usize,
    pub order: u8,
}

/// A term without its number. The lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Monomial {
    pub test: Option<Function>,
    pub trial: Option<Function>,
    pub powers: [u8; 8],
    pub profiles: Vec<ProfileFactor>,
    pub atoms: Vec<usize>,
}

impl Monomial {
    fn is_constant(&self) -> bool {
        self.test.or(self.trial).is_none() && self.powers == [0; 8] && self.profiles.is_empty()
    }

    fn times(&self, other: &Self) -> Outcome<Self> {
        let mut product = Self {
            test: self.test.or(other.test),
            trial: self.trial.or(other.trial),
            powers: std::array::from_fn(|axis| self.powers[axis] + other.powers[axis]),
            profiles: [&self.profiles[..], &other.profiles].concat(),
            atoms: [&self.atoms[..], &other.atoms].concat(),
        };
        if product.powers.iter().any(|&power| power > MAX_POWER) {
            return Err(format!("the power of a coordinate is past the limit of {MAX_POWER}"));
        }
        if product.profiles.len() > MAX_POWER.into() {
            return Err(format!("a product of profiles is past the limit of {MAX_POWER}"));
        }
        product.profiles.sort_unstable();
        product.atoms.sort_unstable();
        Ok(product)
    }
}

/// Monomials with their numbers, none of which is zero.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum(pub BTreeMap<Monomial, Complex64>);

impl Sum {
    pub fn number(value: Complex64) -> Self {
        Self((value != Complex64::ZERO).then(|| (Monomial::default(), value)).into_iter().collect())
    }

    /// The monomial that `fill` makes of 1.
    pub fn factor(fill: impl FnOnce(&mut Monomial)) -> Self {
        let mut monomial = Monomial::default();
        fill(&mut monomial);
        Self([(monomial, Complex64::ONE)].into())
    }

    /// The value, if no name is part of it.
    pub fn as_number(&self) -> Option<Complex64> {
        let is_bare = |monomial: &Monomial| monomial.is_constant() && monomial.atoms.is_empty();
        self.0.keys().all(is_bare).then(|| self.0.values().sum())
    }

    /// The expression, if it has only numbers and parameters.
    pub fn as_constant(&self) -> Option<Constant> {
        let terms = self.0.iter().map(|(monomial, &number)| (number, monomial.atoms.clone()));
        self.0.keys().all(Monomial::is_constant).then(|| terms.collect())
    }
}

/// Arithmetic on sums, within the limits.
#[derive(Default)]
pub(super) struct Algebra {
    pub atoms: Vec<Atom>,
    work: usize,
}

impl Algebra {
    pub fn atom(&mut self, atom: Atom) -> Sum {
        let index = self.index_of(atom);
        Sum::factor(|monomial| monomial.atoms.push(index))
    }

    fn index_of(&mut self, atom: Atom) -> usize {
        self.work += self.atoms.len() / 16;
        self.atoms.iter().position(|known| *known == atom).unwrap_or_else(|| {
            self.atoms.push(atom);
            self.atoms.len() - 1
        })
    }

    /// Counts `work` against the budget of the whole form.
    pub fn spend(&mut self, work: usize) -> Outcome<()> {
        self.work += work;
        if self.work > MAX_WORK {
            return Err(format!("the expansion is past the limit of {MAX_WORK} steps"));
        }
        Ok(())
    }

    fn insert(&mut self, sum: &mut Sum, monomial: Monomial, number: Complex64) -> Outcome<()> {
        self.spend(1 + monomial.atoms.len() + monomial.profiles.len())?;
        let total = sum.0.remove(&monomial).unwrap_or_default() + number;
        if !total.is_finite() {
            return Err("a number overflows".into());
        }
        if total != Complex64::ZERO {
            sum.0.insert(monomial, total);
        }
        check_terms(sum.0.len())
    }

    /// `total += sign · other`.
    pub fn add(&mut self, total: &mut Sum, sign: f64, other: &Sum) -> Outcome<()> {
        let mut terms = other.0.iter();
        terms.try_for_each(|(monomial, number)| self.insert(total, monomial.clone(), number * sign))
    }

    /// `total += sign · a · b`.
    pub fn add_product(&mut self, total: &mut Sum, sign: f64, a: &Sum, b: &Sum) -> Outcome<()> {
        self.spend(1)?;
        for (left, x) in &a.0 {
            for (right, y) in &b.0 {
                self.insert(total, left.times(right)?, x * y * sign)?;
            }
        }
        Ok(())
    }

    pub fn product(&mut self, a: &Sum, b: &Sum) -> Outcome<Sum> {
        let mut product = Sum::default();
        self.add_product(&mut product, 1.0, a, b)?;
        Ok(product)
    }

    /// Makes one factor of a sum of parameters, which would lose digits if it were multiplied out.
    pub fn bracket(&mut self, sum: Sum) -> Sum {
        match sum.as_constant() {
            Some(constant) if constant.len() > 1 => self.atom(Atom::Power(constant, 1.0)),
            _ => sum,
        }
    }

    pub fn power(&mut self, base: &Sum, exponent: f64) -> Outcome<Sum> {
        if let Some(number) = base.as_number() {
            return match power(number, exponent) {
                value if value.is_finite() => Ok(Sum::number(value)),
                _ if number == Complex64::ZERO => Err("this divides by zero".into()),
                _ => Err("a number overflows".into()),
            };
        }
        if let Some(constant) = base.as_constant() {
            return Ok(self.atom(Atom::Power(constant, exponent)));
        }
        if exponent < 0.0 || exponent.fract() != 0.0 {
            return Err("coordinates and profiles have no reciprocals or roots; give the whole \
                        coefficient as a profile"
                .into());
        }
        if exponent > MAX_POWER.into() {
            return Err(format!("the power is {exponent}; the limit is {MAX_POWER}"));
        }
        let one = Sum::number(Complex64::ONE);
        (0..exponent as usize).try_fold(one, |product, _| self.product(&product, base))
    }

    /// Conjugates numbers and parameters. Coordinates and profiles are real.
    pub fn conjugate(&mut self, sum: &Sum) -> Outcome<Sum> {
        let mut result = Sum::default();
        for (monomial, number) in &sum.0 {
            let mut monomial = monomial.clone();
            for atom in &mut monomial.atoms {
                *atom = self.index_of(Atom::Conjugate(*atom));
            }
            monomial.atoms.sort_unstable();
            self.insert(&mut result, monomial, number.conj())?;
        }
        Ok(result)
    }

    /// The derivative along `axis`, by the product rule. Along no axis, it is zero.
    pub fn derivative(&mut self, sum: &Sum, axis: Option<usize>) -> Outcome<Sum> {
        let mut result = Sum::default();
        self.spend(1 + sum.0.len())?;
        let Some(axis) = axis else { return Ok(result) };
        for (monomial, &number) in &sum.0 {
            let mut next = monomial.clone();
            if let Some(function) = next.test.as_mut().or(next.trial.as_mut()) {
                raise(&mut function.orders[axis])?;
                self.insert(&mut result, next, number)?;
            }
            if let power @ 1.. = monomial.powers[axis] {
                let mut next = monomial.clone();
                next.powers[axis] -= 1;
                self.insert(&mut result, next, number * f64::from(power))?;
            }
            for at in (0..monomial.profiles.len()).filter(|&at| monomial.profiles[at].axis == axis)
            {
                let mut next = monomial.clone();
                raise(&mut next.profiles[at].order)?;
                next.profiles.sort_unstable();
                self.insert(&mut result, next, number)?;
            }
        }
        Ok(result)
    }
}

pub(super) fn check_terms(count: usize) -> Outcome<()> {
    if count > MAX_TERMS {
        return Err(format!("this expands past the limit of {MAX_TERMS} terms"));
    }
    Ok(())
}

pub(super) fn check_order(order: f64) -> Outcome<()> {
    if order > MAX_ORDER.into() {
        return Err(format!("a derivative has order {order}; the limit is {MAX_ORDER}"));
    }
    Ok(())
}

fn raise(order: &mut u8) -> Outcome<()> {
    *order += 1;
    check_order((*order).into())
}
