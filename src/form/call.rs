//! The functions of the language that take one argument.

use num_complex::Complex64;

use super::algebra::Outcome;
use super::atom::{Atom, Reduction};
use super::elementary::Elementary;
use super::sum::{Monomial, Sum, TIME_AXIS};
use super::tensor::{Calculus, Kind, Tensor};

impl Calculus<'_> {
    pub fn call(&mut self, name: &str, a: Tensor) -> Outcome<Tensor> {
        let function = match name {
            "grad" => return self.grad(&a),
            "div" => return self.div(&a),
            "curl" => return self.curl(&a),
            "lap" => return self.grad(&a).and_then(|gradient| self.div(&gradient)),
            "transpose" => return self.transpose(a),
            "dt" if self.algebra.is_pointwise => {
                return Err("dt can stand only on the left side of an equation".into());
            }
            "dt" => return self.derivative(&a, Some(TIME_AXIS)),
            "real" | "imag" | "conj" => return self.complex_part(name, &a),
            "mean" | "integral" | "max" | "min" => return self.reduce(name, &a),
            "sqrt" => {
                let base = self.scalar(name, &a)?;
                return self.algebra.power(base, &Sum::number(0.5)).map(Tensor::coefficient);
            }
            "abs" if !a.shape.is_empty() => {
                self.check_coefficient(name, &a)?;
                return self.algebra.length(&a.entries).map(Tensor::coefficient);
            }
            "abs" => Elementary::Abs,
            "sin" => Elementary::Sin,
            "cos" => Elementary::Cos,
            "tan" => Elementary::Tan,
            "sinh" => Elementary::Sinh,
            "cosh" => Elementary::Cosh,
            "tanh" => Elementary::Tanh,
            "exp" => Elementary::Exp,
            "log" => Elementary::Log,
            "erf" => Elementary::Erf,
            _ => unreachable!("the scope has no function {name}"),
        };
        let argument = self.scalar(name, &a)?;
        self.algebra.call(function, argument).map(Tensor::coefficient)
    }

    /// These are linear in the fields of a problem, which are real, but not in a form's functions.
    fn complex_part(&mut self, name: &str, a: &Tensor) -> Outcome<Tensor> {
        if !self.scope.is_problem() {
            self.check_coefficient(name, a)?;
        }
        self.each(a, |algebra, entry| match name {
            "real" => algebra.real_part(entry),
            "imag" => algebra.real_part(&entry.times(-Complex64::I)),
            _ => algebra.conjugate(entry),
        })
    }

    fn reduce(&mut self, name: &str, a: &Tensor) -> Outcome<Tensor> {
        let (reduction, scale) = match name {
            "max" => (Reduction::Max, 1.0),
            "min" => (Reduction::Min, 1.0),
            "mean" => (Reduction::Mean, 1.0),
            _ => (Reduction::Mean, self.scope.volume.unwrap_or(1.0)),
        };
        if reduction != Reduction::Mean && !self.scalar(name, a)?.is_real() {
            return Err(format!("{name} needs real values; take abs, real or imag first"));
        }
        self.each(a, |algebra, entry| {
            let mut total = Sum::default();
            if a.kind == Kind::Trial {
                for (monomial, number) in &entry.0 {
                    let mean = Monomial { is_mean: true, ..monomial.clone() };
                    algebra.insert(&mut total, mean, number * scale)?;
                }
                return Ok(total);
            }
            for (part, unit) in entry.parts().into_iter().zip([Complex64::ONE, Complex64::I]) {
                let reduced = match algebra.atoms.is_constant(&part) {
                    true => part,
                    false => algebra.atom(Atom::Reduce(reduction, part))?,
                };
                algebra.add(&mut total, scale, &reduced.times(unit))?;
            }
            Ok(total)
        })
    }
}
