//! Derivatives of expanded expressions, by the product rule and the chain rule.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::algebra::{Algebra, Outcome};
use super::atom::{Atom, Depends};
use super::elementary::Elementary;
use super::sum::{Function, Sum, TIME_AXIS};

/// The highest derivative of a function or a profile along one axis.
const MAX_ORDER: u8 = 8;

/// What a derivative is taken with respect to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum By {
    /// A coordinate, or time.
    Axis(usize),
    /// One derivative of the trial function, with all others held fixed.
    Function(Function),
}

impl Algebra {
    pub fn derivative(&mut self, sum: &Sum, by: By) -> Outcome<Sum> {
        let mut result = Sum::default();
        self.spend(1 + sum.0.len())?;
        for (monomial, &number) in &sum.0 {
            let mut next = monomial.clone();
            match by {
                By::Axis(axis) if monomial.is_mean && axis != TIME_AXIS => continue,
                By::Axis(axis) => {
                    let function = next.test.as_mut().or(next.trial.as_mut());
                    if let Some(function) = function.filter(|f| !f.is_uniform || axis == TIME_AXIS)
                    {
                        raise(&mut function.orders[axis], axis)?;
                        self.insert(&mut result, next, number)?;
                    }
                    if let power @ 1.. = monomial.powers[axis] {
                        let mut next = monomial.clone();
                        next.powers[axis] -= 1;
                        self.insert(&mut result, next, number * f64::from(power))?;
                    }
                }
                By::Function(function) if next.trial.take() == Some(function) => {
                    self.insert(&mut result, next, number)?;
                }
                By::Function(_) => {}
            }
            for (at, &atom) in monomial.atoms.iter().enumerate() {
                let slope = self.slope(atom, by)?;
                if !slope.is_zero() {
                    let mut rest = monomial.clone();
                    rest.atoms.remove(at);
                    self.add_product(&mut result, 1.0, &Sum::term(rest, number), &slope)?;
                }
            }
        }
        Ok(result)
    }

    /// The derivative of one atom.
    fn slope(&mut self, atom: usize, by: By) -> Outcome<Sum> {
        let cause = match by {
            By::Axis(axis) => Depends::axis(axis) | Depends::SPACE,
            By::Function(_) => Depends::FIELDS,
        };
        if !self.atoms.depends(atom).meets(cause) {
            return Ok(Sum::default());
        }
        if let Some(slope) = self.slopes.get(&(atom, by)) {
            return Ok(slope.clone());
        }
        let slope = match (self.atoms[atom].clone(), by) {
            (Atom::Profile { index, axes, mut orders }, By::Axis(axis)) => {
                raise(&mut orders[axis], axis)?;
                self.atom(Atom::Profile { index, axes, orders })?
            }
            (Atom::Array(mut function), By::Axis(axis)) => {
                raise(&mut function.orders[axis], axis)?;
                self.atom(Atom::Array(function))?
            }
            (Atom::Conjugate(other), _) => {
                let slope = self.slope(other, by)?;
                self.conjugate(&slope)?
            }
            (outer, _) => {
                let mut total = Sum::default();
                for (position, argument) in outer.arguments().iter().enumerate() {
                    let inner = self.derivative(argument, by)?;
                    if !inner.is_zero() {
                        let partial = self.partial(&outer, position)?;
                        self.add_product(&mut total, 1.0, &partial, &inner)?;
                    }
                }
                total
            }
        };
        self.slopes.insert((atom, by), slope.clone());
        Ok(slope)
    }

    /// The derivative of an atom with respect to its argument at `position`.
    fn partial(&mut self, atom: &Atom, position: usize) -> Outcome<Sum> {
        match atom {
            Atom::Call(function, argument) => self.slope_of_function(*function, argument),
            Atom::Power([base, exponent]) if position == 0 => {
                let mut lower = Sum::number(-1.0);
                self.add(&mut lower, 1.0, exponent)?;
                let power = self.power(base, &lower)?;
                self.product(exponent, &power)
            }
            Atom::Power([base, _]) => {
                let (power, log) = (self.atom(atom.clone())?, self.call(Elementary::Log, base)?);
                self.product(&power, &log)
            }
            Atom::Angle(parts) => {
                let length = self.length(parts)?;
                let scale = self.power(&length, &Sum::number(-2.0))?;
                self.product(&parts[1 - position].times([-1.0, 1.0][position]), &scale)
            }
            _ => Ok(Sum::number(1.0)),
        }
    }

    fn slope_of_function(&mut self, function: Elementary, x: &Sum) -> Outcome<Sum> {
        use Elementary::*;
        // The slope is `constant + factor · other(x)^power`.
        let (constant, factor, other, power) = match function {
            Sin => (0.0, 1.0, Cos, 1.0),
            Cos => (0.0, -1.0, Sin, 1.0),
            Tan => (1.0, 1.0, Tan, 2.0),
            Sinh => (0.0, 1.0, Cosh, 1.0),
            Cosh => (0.0, 1.0, Sinh, 1.0),
            Tanh => (1.0, -1.0, Tanh, 2.0),
            Exp => (0.0, 1.0, Exp, 1.0),
            Abs => (0.0, 1.0, Sign, 1.0),
            Length => (0.0, 0.5, InverseLength, 1.0),
            InverseLength => (0.0, -0.5, InverseLength, 3.0),
            Sign => return Ok(Sum::default()),
            Log => return self.power(x, &Sum::number(-1.0)),
            Erf => {
                let square = self.product(x, x)?;
                return Ok(self.call(Exp, &square.times(-1.0))?.times(FRAC_2_SQRT_PI));
            }
        };
        let (mut total, other) = (Sum::number(constant), self.call(other, x)?);
        let power = self.power(&other, &Sum::number(power))?;
        self.add(&mut total, factor, &power).map(|()| total)
    }
}

pub(super) fn check_order(order: f64) -> Outcome<()> {
    if order > MAX_ORDER.into() {
        return Err(format!("a derivative has order {order}; the limit is {MAX_ORDER}"));
    }
    Ok(())
}

fn raise(order: &mut u8, axis: usize) -> Outcome<()> {
    *order += 1;
    if axis == TIME_AXIS && *order > 1 {
        return Err("this is a second derivative in time; make the first one a field".into());
    }
    check_order((*order).into())
}
