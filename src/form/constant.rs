//! Expressions in the named parameters, kept so that they can be evaluated for new values.

use num_complex::Complex64;

/// `Σ c Π atom`, with each atom as its place in a list.
pub(super) type Constant = Vec<(Complex64, Vec<usize>)>;

/// A factor that depends on parameters alone. It refers only to atoms before it.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Atom {
    Parameter(usize),
    Conjugate(usize),
    Power(Constant, f64),
}

/// Fills `values` with the value of each atom.
pub(super) fn evaluate_atoms(atoms: &[Atom], parameters: &[Complex64], values: &mut [Complex64]) {
    for (index, atom) in atoms.iter().enumerate() {
        values[index] = match atom {
            Atom::Parameter(parameter) => parameters[*parameter],
            Atom::Conjugate(other) => values[*other].conj(),
            Atom::Power(base, exponent) => power(evaluate(base, values), *exponent),
        };
    }
}

pub(super) fn evaluate(constant: &Constant, atoms: &[Complex64]) -> Complex64 {
    let product = |(number, factors): &(Complex64, Vec<usize>)| {
        factors.iter().fold(*number, |product, &atom| product * atoms[atom])
    };
    constant.iter().map(product).sum()
}

/// `base` to the `exponent`, which stays exactly real where it can.
pub(super) fn power(base: Complex64, exponent: f64) -> Complex64 {
    let whole = exponent as i32;
    let is_whole = f64::from(whole) == exponent;
    if base.im == 0.0 && (is_whole || base.re >= 0.0) {
        base.re.powf(exponent).into()
    } else if is_whole {
        base.powi(whole)
    } else {
        // Adding zero drops the sign of a zero, which would pick the other side of the cut.
        Complex64::new(base.re, base.im + 0.0).powf(exponent)
    }
}
