//! Sums and products of expanded expressions, within the limits.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::atom::{Atom, Atoms, Depends};
use super::derivative::By;
use super::elementary::OVERFLOW;
use super::sum::{Monomial, Sum};

/// The most terms that any part of a text may expand to.
const MAX_TERMS: usize = 4096;
/// The highest power of a coordinate, and the most profiles in a product.
pub(super) const MAX_POWER: u8 = 16;
/// The most factors that may be written down while one text expands.
const MAX_WORK: usize = 1 << 20;
/// The most atoms within one another, which definitions and derivatives can pile up.
const MAX_NESTING: usize = 100;

/// A failure that the parser gives a column.
pub(crate) type Outcome<T> = Result<T, String>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Algebra {
    pub atoms: Atoms,
    /// Whether the expressions will be evaluated at points. Their sums then stay in brackets, and
    /// need not be linear. Otherwise they are multiplied out, to become matrices.
    pub is_pointwise: bool,
    /// The derivatives of atoms that are known so far.
    pub(super) slopes: BTreeMap<(usize, By), Sum>,
    work: usize,
}

impl Algebra {
    /// Starts another expansion, with a new budget and the same atoms.
    pub fn begin(&mut self, is_pointwise: bool) {
        (self.is_pointwise, self.work) = (is_pointwise, 0);
        self.slopes.clear();
    }

    pub fn atom(&mut self, atom: Atom) -> Outcome<Sum> {
        let place = self.place_of(atom)?;
        Ok(Sum::factor(|monomial| monomial.atoms.push(place)))
    }

    fn place_of(&mut self, atom: Atom) -> Outcome<usize> {
        self.spend(
            self.atoms.len() / 16 + atom.arguments().iter().map(|s| s.0.len()).sum::<usize>(),
        )?;
        let place = self.atoms.place_of(atom);
        if self.atoms.depth(place) > MAX_NESTING {
            return Err(format!("this expands past the limit of {MAX_NESTING} nested functions"));
        }
        Ok(place)
    }

    /// Counts `work` against the budget of the whole text.
    pub fn spend(&mut self, work: usize) -> Outcome<()> {
        self.work += work;
        if self.work > MAX_WORK {
            return Err(format!("the expansion is past the limit of {MAX_WORK} steps"));
        }
        Ok(())
    }

    pub fn insert(&mut self, sum: &mut Sum, monomial: Monomial, number: Complex64) -> Outcome<()> {
        self.spend(1 + monomial.atoms.len())?;
        let total = sum.0.remove(&monomial).unwrap_or_default() + number;
        if !total.is_finite() {
            return Err(OVERFLOW.into());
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
        let bracketed;
        let [a, b] =
            if self.is_pointwise && !self.atoms.is_constant(a) && !self.atoms.is_constant(b) {
                bracketed = [self.bracket(a)?, self.bracket(b)?];
                bracketed.each_ref()
            } else {
                [a, b]
            };
        for (left, x) in &a.0 {
            for (right, y) in &b.0 {
                let monomial = self.multiply(left, right)?;
                self.insert(total, monomial, x * y * sign)?;
            }
        }
        Ok(())
    }

    pub fn product(&mut self, a: &Sum, b: &Sum) -> Outcome<Sum> {
        let mut product = Sum::default();
        self.add_product(&mut product, 1.0, a, b)?;
        Ok(product)
    }

    fn multiply(&self, a: &Monomial, b: &Monomial) -> Outcome<Monomial> {
        let mut product = Monomial {
            test: a.test.or(b.test),
            trial: a.trial.or(b.trial),
            powers: std::array::from_fn(|axis| a.powers[axis] + b.powers[axis]),
            atoms: [&a.atoms[..], &b.atoms].concat(),
            is_mean: a.is_mean || b.is_mean,
        };
        if product.powers.iter().any(|&power| power > MAX_POWER) {
            return Err(format!("the power of a coordinate is past the limit of {MAX_POWER}"));
        }
        let varies = |atom: &&usize| self.atoms.depends(**atom).meets(Depends::AXES);
        if !self.is_pointwise && product.atoms.iter().filter(varies).count() > MAX_POWER.into() {
            return Err(format!("a product of profiles is past the limit of {MAX_POWER}"));
        }
        let outside = if a.is_mean { b } else { a };
        if product.is_mean && self.atoms.depends_of_term(outside) != Depends::NOTHING {
            return Err("on the left side, only a constant can multiply a mean".into());
        }
        product.atoms.sort_unstable();
        Ok(product)
    }

    /// Makes one factor of a sum of parameters, which would lose digits if it were multiplied out.
    pub fn bracket_constant(&mut self, sum: Sum) -> Outcome<Sum> {
        if self.atoms.is_constant(&sum) { self.bracket(&sum) } else { Ok(sum) }
    }

    /// The same value as one term without a trial function, or as one for each of its two parts.
    fn bracket(&mut self, sum: &Sum) -> Outcome<Sum> {
        match sum.0.first_key_value() {
            None => Ok(Sum::default()),
            Some((monomial, &number)) if sum.0.len() == 1 => {
                let mut monomial = monomial.clone();
                if let trial @ Some(_) = monomial.trial.take() {
                    let alone = Sum::factor(|function| function.trial = trial);
                    monomial.atoms.push(self.place_of(Atom::Bracket(alone))?);
                    monomial.atoms.sort_unstable();
                }
                Ok(Sum::term(monomial, number))
            }
            _ if sum.is_real() || !self.atoms.is_real => self.atom(Atom::Bracket(sum.clone())),
            _ => {
                let [re, im] = sum.parts();
                let (mut total, im) = (self.bracket(&re)?, self.bracket(&im)?);
                self.add(&mut total, 1.0, &im.times(Complex64::I)).map(|()| total)
            }
        }
    }

    /// Conjugates numbers and atoms. Coordinates and profiles are real.
    pub fn conjugate(&mut self, sum: &Sum) -> Outcome<Sum> {
        let mut result = Sum::default();
        for (monomial, number) in &sum.0 {
            let mut monomial = monomial.clone();
            for atom in &mut monomial.atoms {
                if !self.atoms.is_real && !matches!(self.atoms[*atom], Atom::Profile { .. }) {
                    *atom = self.place_of(Atom::Conjugate(*atom))?;
                }
            }
            monomial.atoms.sort_unstable();
            self.insert(&mut result, monomial, number.conj())?;
        }
        Ok(result)
    }

    /// The real part of `sum`.
    pub fn real_part(&mut self, sum: &Sum) -> Outcome<Sum> {
        let half = sum.times(0.5);
        let mut total = self.conjugate(&half)?;
        self.add(&mut total, 1.0, &half).map(|()| total)
    }
}

pub(super) fn check_terms(count: usize) -> Outcome<()> {
    if count > MAX_TERMS {
        return Err(format!("this expands past the limit of {MAX_TERMS} terms"));
    }
    Ok(())
}
