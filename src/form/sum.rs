//! Scalar expressions in expanded shape: `Σ c · atoms · xᵖ · ∂ⁿv · ∂ᵐu`.

use std::collections::BTreeMap;

use num_complex::Complex64;

/// The place of time among the orders of a derivative, which follows those of all axes.
pub(crate) const TIME_AXIS: usize = 7;

/// A derivative of one component of the test or the trial function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Function {
    pub component: usize,
    pub orders: [u8; 8],
    /// Whether the component is one number for the whole domain.
    pub is_uniform: bool,
}

/// A term without its number.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Monomial {
    pub test: Option<Function>,
    pub trial: Option<Function>,
    /// The power of each coordinate.
    pub powers: [u8; 8],
    /// Sorted places in the table of atoms. One may come several times.
    pub atoms: Vec<usize>,
    /// Whether the term is averaged over the domain.
    pub is_mean: bool,
}

/// Monomials with their numbers, none of which is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sum(pub BTreeMap<Monomial, Complex64>);

impl Sum {
    pub fn number(value: impl Into<Complex64>) -> Self {
        Self::term(Monomial::default(), value.into())
    }

    pub fn term(monomial: Monomial, number: Complex64) -> Self {
        Self((number != Complex64::ZERO).then_some((monomial, number)).into_iter().collect())
    }

    /// The monomial that `fill` makes of 1.
    pub fn factor(fill: impl FnOnce(&mut Monomial)) -> Self {
        let mut monomial = Monomial::default();
        fill(&mut monomial);
        Self::term(monomial, Complex64::ONE)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The value, if no name is part of it.
    pub fn as_number(&self) -> Option<Complex64> {
        self.0.keys().all(|key| *key == Monomial::default()).then(|| self.0.values().sum())
    }

    /// The one atom that this is, with no other factor.
    pub fn as_atom(&self) -> Option<usize> {
        let &atom = self.0.keys().next()?.atoms.first()?;
        (*self == Self::factor(|monomial| monomial.atoms.push(atom))).then_some(atom)
    }

    /// The sum with other numbers.
    pub fn map(&self, change: impl Fn(&Monomial, Complex64) -> Complex64) -> Self {
        let terms = self.0.iter().map(|(key, &number)| (key.clone(), change(key, number)));
        Self(terms.filter(|(_, number)| *number != Complex64::ZERO).collect())
    }

    pub fn times(&self, factor: impl Into<Complex64>) -> Self {
        let factor = factor.into();
        self.map(|_, number| number * factor)
    }

    /// The real and the imaginary part, if all but the numbers is real.
    pub fn parts(&self) -> [Self; 2] {
        [self.map(|_, number| number.re.into()), self.map(|_, number| number.im.into())]
    }

    /// Whether all the numbers are real.
    pub fn is_real(&self) -> bool {
        self.0.values().all(|number| number.im == 0.0)
    }

    /// The value of a sum without functions, from those of the coordinates and the atoms.
    pub fn value(&self, coordinates: &[f64; 8], atoms: &[Complex64]) -> Complex64 {
        let term = |(monomial, &number): (&Monomial, &Complex64)| {
            let powers = coordinates.iter().zip(monomial.powers).filter(|&(_, power)| power > 0);
            let number = powers.fold(number, |product, (x, power)| product * x.powi(power.into()));
            monomial.atoms.iter().fold(number, |product, &atom| multiply(product, atoms[atom]))
        };
        self.0.iter().map(term).sum()
    }
}

/// A product in which an infinite real factor brings no imaginary NaN, so that `1/cosh(x)^2` is
/// zero for large `x`.
fn multiply(a: Complex64, b: Complex64) -> Complex64 {
    if a.im == 0.0 && b.im == 0.0 { (a.re * b.re).into() } else { a * b }
}
