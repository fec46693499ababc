//! The elementary functions: their values, and how they expand.
//!
//! In a problem all atoms are real, so a function of `a + ib` becomes functions of `a` and `b`.

use num_complex::Complex64;

use super::algebra::{Algebra, MAX_POWER, Outcome};
use super::atom::Atom;
use super::sum::Sum;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Elementary {
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Erf,
    Abs,
    Sign,
    /// The root of a sum of squares. Where that is zero, its slope counts as zero.
    Length,
    /// The reciprocal of a length, or zero.
    InverseLength,
}

impl Elementary {
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Erf => libm::erf(x),
            Self::Abs => x.abs(),
            Self::Length => x.sqrt(),
            Self::Sign | Self::InverseLength if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::InverseLength => x.sqrt().recip(),
        }
    }

    /// The value, which stays exactly real where it can.
    pub fn of_complex(self, z: Complex64) -> Complex64 {
        match self {
            Self::Log if z.im != 0.0 || z.re < 0.0 => above_cut(z).ln(),
            _ if z.im == 0.0 => self.of(z.re).into(),
            Self::Sin => z.sin(),
            Self::Cos => z.cos(),
            Self::Tan => z.tan(),
            Self::Sinh => z.sinh(),
            Self::Cosh => z.cosh(),
            Self::Tanh => z.tanh(),
            Self::Exp => z.exp(),
            Self::Abs => z.norm().into(),
            _ => f64::NAN.into(),
        }
    }
}

/// Adding zero drops the sign of a zero, which would pick the other side of the cut.
fn above_cut(z: Complex64) -> Complex64 {
    Complex64::new(z.re, z.im + 0.0)
}

/// `base` to the `exponent`, which stays exactly real where it can.
pub(super) fn power(base: Complex64, exponent: Complex64) -> Complex64 {
    let whole = exponent.re as i32;
    let is_whole = f64::from(whole) == exponent.re;
    if exponent.im != 0.0 {
        above_cut(base).powc(exponent)
    } else if base.im == 0.0 && (is_whole || base.re >= 0.0) {
        base.re.powf(exponent.re).into()
    } else if is_whole {
        base.powi(whole)
    } else if exponent.re == 0.5 {
        above_cut(base).sqrt()
    } else {
        above_cut(base).powf(exponent.re)
    }
}

impl Algebra {
    pub fn call(&mut self, function: Elementary, sum: &Sum) -> Outcome<Sum> {
        use Elementary::*;
        if function == Erf && !sum.is_real() {
            return Err("erf takes only real values".into());
        }
        if let Some(number) = sum.as_number() {
            let value = function.of_complex(number);
            return finite(value).ok_or_else(|| "this function has no finite value here".into());
        }
        if sum.is_real() || !self.atoms.is_real {
            return self.atom(Atom::Call(function, sum.clone()));
        }
        let ([a, b], i) = (sum.parts(), Complex64::I);
        // The functions of `a` and `b` in the real part, then in the imaginary one, and its sign.
        let (pairs, sign) = match function {
            Exp => ([[Exp, Cos], [Exp, Sin]], 1.0),
            Sin => ([[Sin, Cosh], [Cos, Sinh]], 1.0),
            Cos => ([[Cos, Cosh], [Sin, Sinh]], -1.0),
            Sinh => ([[Sinh, Cos], [Cosh, Sin]], 1.0),
            Cosh => ([[Cosh, Cos], [Sinh, Sin]], 1.0),
            Tan => return Ok(self.call(Tanh, &sum.times(i))?.times(-i)),
            Tanh => {
                // This has no quotient of two numbers that overflow.
                let (real, turn) = (self.call(Tanh, &a)?, self.call(Tan, &b)?.times(i));
                let (mut above, mut below) = (real.clone(), Sum::number(1.0));
                self.add(&mut above, 1.0, &turn)?;
                self.add_product(&mut below, 1.0, &real, &turn)?;
                let inverse = self.power(&below, &Sum::number(-1.0))?;
                return self.product(&above, &inverse);
            }
            Log => {
                let length = self.length(std::slice::from_ref(sum))?;
                let (mut total, angle) =
                    (self.call(Log, &length)?, self.atom(Atom::Angle([a, b]))?);
                return self.add(&mut total, 1.0, &angle.times(i)).map(|()| total);
            }
            _ => return self.length(std::slice::from_ref(sum)),
        };
        let mut total = Sum::default();
        for ([of_a, of_b], unit) in pairs.into_iter().zip([Complex64::ONE, i * sign]) {
            let (first, second) = (self.call(of_a, &a)?.times(unit), self.call(of_b, &b)?);
            self.add_product(&mut total, 1.0, &first, &second)?;
        }
        Ok(total)
    }

    /// `√Σ |entry|²`.
    pub fn length(&mut self, entries: &[Sum]) -> Outcome<Sum> {
        let mut squares = Sum::default();
        for entry in entries {
            let parts = match self.atoms.is_real {
                true => entry.parts(),
                false => [self.call(Elementary::Abs, entry)?, Sum::default()],
            };
            for part in &parts {
                self.add_product(&mut squares, 1.0, part, part)?;
            }
        }
        self.call(Elementary::Length, &squares)
    }

    pub fn power(&mut self, base: &Sum, exponent: &Sum) -> Outcome<Sum> {
        let written = exponent.as_number();
        if let (Some(base), Some(exponent)) = (base.as_number(), written) {
            let cause = if base == Complex64::ZERO { "this divides by zero" } else { OVERFLOW };
            return finite(power(base, exponent)).ok_or_else(|| cause.into());
        }
        let whole = written.filter(|n| n.im == 0.0 && n.re.fract() == 0.0).map(|n| n.re);
        // An even power of a length is a polynomial.
        if let (Some(n), Some(atom)) = (whole.filter(|n| n % 2.0 == 0.0), base.as_atom()) {
            match self.atoms[atom].clone() {
                Atom::Call(Elementary::Length, squares) => {
                    return self.power(&squares, &Sum::number(n / 2.0));
                }
                Atom::Call(Elementary::Abs, sum) if self.atoms.is_real => {
                    return self.power(&sum, exponent);
                }
                _ => {}
            }
        }
        let must_split = self.atoms.is_real && !(base.is_real() && exponent.is_real());
        let is_polynomial = !self.is_pointwise && !self.atoms.is_constant(base);
        match whole {
            Some(0.0) => Ok(Sum::number(1.0)),
            Some(1.0) => Ok(base.clone()),
            Some(n) if n > 0.0 && (is_polynomial || must_split) => {
                if n > MAX_POWER.into() {
                    return Err(format!("the power is {n}; the limit is {MAX_POWER}"));
                }
                (1..n as usize).try_fold(base.clone(), |product, _| self.product(&product, base))
            }
            Some(n) if must_split => {
                let length = self.length(std::slice::from_ref(base))?;
                let scale = self.power(&length, &Sum::number(-2.0))?;
                let conjugate = self.conjugate(base)?;
                let inverse = self.product(&conjugate, &scale)?;
                self.power(&inverse, &Sum::number(-n))
            }
            None if must_split => {
                let logarithm = self.call(Elementary::Log, base)?;
                let product = self.product(exponent, &logarithm)?;
                self.call(Elementary::Exp, &product)
            }
            _ => self.atom(Atom::Power([base.clone(), exponent.clone()])),
        }
    }
}

pub(super) const OVERFLOW: &str = "a number overflows";

fn finite(value: Complex64) -> Option<Sum> {
    value.is_finite().then(|| Sum::number(value))
}
