//! The names of one problem, and its statements.
//!
//! ```text
//! equation   = sum "=" sum
//! condition  = sum "=" sum "at" axis "=" sum
//! assignment = field "=" sum
//! ```
//!
//! All of them share one table of atoms, so that what they have in common is found.

use num_complex::Complex64;

use super::algebra::{Algebra, Outcome};
use super::atom::{Atom, Depends};
use super::parser::{Bans, Parser};
use super::scope::{Meaning, Scope, Value};
use super::sum::{Function, Sum};
use super::tensor::{Kind, Tensor};
use super::token::Token;
use crate::error::{Error, ErrorKind, Result};

/// What a field of a problem is, or an array that it names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FieldKind {
    /// A real value at each point.
    #[default]
    Scalar,
    /// A real component for each axis.
    Vector,
    /// A complex value at each point, which is kept as two real components.
    Complex,
    /// One real value for the whole domain, such as the force that holds a flux.
    Number,
}

impl FieldKind {
    /// The word for this kind in C, in Fortran and in files.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Vector => "vector",
            Self::Complex => "complex",
            Self::Number => "number",
        }
    }

    /// The kind with that `word`, in any letter case.
    pub(crate) fn named(word: &str) -> Result<Self> {
        let kinds = [Self::Scalar, Self::Vector, Self::Complex, Self::Number];
        kinds.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(word)).ok_or_else(|| {
            let words = kinds.map(Self::name).join(", ");
            crate::error::error!(Argument, "the kind is {word:?}; expected one of {words}")
        })
    }
}

const LEFT: &Bans = &[
    (Depends::TIME, "the left side cannot depend on time; move the term to the right side"),
    (Depends::REDUCTION, "on the left side only a field has a mean"),
];

const RIGHT: &Bans =
    &[(Depends::REDUCTION, "a right side cannot have a mean, integral, max or min")];

const WALL_VALUE: &Bans = &[
    (Depends::FIELDS, "the right side of a wall condition cannot have a field"),
    (Depends::ARRAYS, "the right side of a wall condition cannot have an array"),
    RIGHT[0],
];

const CONSTANT: &Bans = &[
    (Depends::AXES, ONLY_CONSTANTS),
    (Depends::FIELDS, ONLY_CONSTANTS),
    (Depends::ARRAYS, ONLY_CONSTANTS),
    (Depends::TIME, ONLY_CONSTANTS),
    (Depends::REDUCTION, ONLY_CONSTANTS),
];
const ONLY_CONSTANTS: &str = "only numbers and parameters can stand here";

/// Two sides of one shape, as lists of real expressions. A complex entry gives two.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// Linear in the fields.
    pub left: Vec<Sum>,
    pub right: Vec<Sum>,
    pub kind: FieldKind,
}

#[derive(Clone, Debug)]
pub(crate) struct Language {
    scope: Scope,
    pub algebra: Algebra,
}

impl Language {
    /// The language of a domain with `axes` of these names.
    pub fn new(axes: &[&str], volume: f64) -> Result<Self> {
        let mut language = Self { scope: Scope::new(axes, false)?, algebra: Algebra::default() };
        (language.scope.volume, language.algebra.atoms.is_real) = (Some(volume), true);
        language
            .declare("t", "the time", FieldKind::Scalar, |algebra, _| algebra.atom(Atom::Time))?;
        Ok(language)
    }

    /// The number of real components of a field.
    pub fn size_of(&self, kind: FieldKind) -> usize {
        match kind {
            FieldKind::Scalar | FieldKind::Number => 1,
            FieldKind::Vector => self.scope.directions.len(),
            FieldKind::Complex => 2,
        }
    }

    /// What a text would call each real component of a field.
    pub fn component_names(&self, name: &str, kind: FieldKind) -> Vec<String> {
        match kind {
            FieldKind::Vector => {
                self.scope.directions.iter().map(|along| format!("{name}.{}", along.name)).collect()
            }
            FieldKind::Complex => vec![format!("real({name})"), format!("imag({name})")],
            FieldKind::Scalar | FieldKind::Number => vec![name.into()],
        }
    }

    /// Declares a field whose components start at `first`.
    pub fn field(&mut self, name: &str, kind: FieldKind, first: usize) -> Result<()> {
        self.declare(name, "a field", kind, |_, offset| {
            let (component, is_uniform) = (first + offset, kind == FieldKind::Number);
            let function = Function { component, is_uniform, ..Function::default() };
            Ok(Sum::factor(|monomial| monomial.trial = Some(function)))
        })
    }

    /// Declares an array whose components start at `first`. On a left side, each of them is the
    /// profile of that index.
    pub fn array(&mut self, name: &str, kind: FieldKind, first: usize) -> Result<()> {
        let axes = (0..self.scope.axes.len()).map(|axis| 1 << axis).sum();
        self.declare(name, "an array", kind, |algebra, offset| {
            let (index, orders) = (first + offset, [0; 8]);
            algebra.atom(match algebra.is_pointwise {
                true => Atom::Array(Function { component: index, ..Function::default() }),
                false => Atom::Profile { index, axes, orders },
            })
        })
    }

    /// Declares a parameter whose real parts start at `first`.
    pub fn parameter(&mut self, name: &str, kind: FieldKind, first: usize) -> Result<()> {
        let part = |algebra: &mut Algebra, offset| algebra.atom(Atom::Parameter(first + offset));
        self.declare(name, "a parameter", kind, part)
    }

    fn declare(
        &mut self,
        name: &str,
        role: &'static str,
        kind: FieldKind,
        component: impl Fn(&mut Algebra, usize) -> Outcome<Sum>,
    ) -> Result<()> {
        let len = if kind == FieldKind::Vector { self.size_of(kind) } else { 1 };
        let algebra = &mut self.algebra;
        let tensors = [false, true].map(|is_pointwise| {
            algebra.begin(is_pointwise);
            let tensor = Tensor::from_fn(Kind::Coefficient, vec![len], |index| {
                let mut entry = component(algebra, index)?;
                if kind == FieldKind::Complex {
                    let imaginary = component(algebra, 1)?.times(Complex64::I);
                    algebra.add(&mut entry, 1.0, &imaginary)?;
                }
                Ok(entry)
            });
            let tensor = tensor.map_err(|message| Error::new(ErrorKind::Form, message))?;
            let is_field = algebra.atoms.depends_of(&tensor.entries).meets(Depends::FIELDS);
            Ok(if is_field && !is_pointwise {
                Tensor { kind: Kind::Trial, ..tensor }
            } else {
                tensor
            })
        });
        self.name(name, Value { role, tensors })
    }

    fn name(&mut self, name: &str, value: Value) -> Result<()> {
        self.scope.values.push(value);
        self.scope.define(name, Meaning::Value(self.scope.values.len() - 1))
    }

    /// Gives a name to the expression `text`.
    pub fn define(&mut self, name: &str, text: &str) -> Result<()> {
        match [self.read(text, false, LEFT), self.read(text, true, &[])] {
            [Err(_), Err(error)] => Err(error),
            tensors => self.name(name, Value { role: "a definition", tensors }),
        }
    }

    fn read(&mut self, text: &str, is_pointwise: bool, bans: &Bans) -> Result<Tensor> {
        let mut parser = Parser::new(text, &self.scope, &mut self.algebra)?;
        let value = parser.side(is_pointwise, bans)?;
        parser.finish().map(|()| value)
    }

    pub fn expression(&mut self, text: &str) -> Result<Tensor> {
        self.read(text, true, &[])
    }

    /// A scalar formula in the parameters.
    pub fn constant(&mut self, text: &str) -> Result<Sum> {
        let mut parser = Parser::new(text, &self.scope, &mut self.algebra)?;
        let value = constant(&mut parser)?;
        parser.finish().map(|()| value)
    }

    pub fn equation(&mut self, text: &str) -> Result<Statement> {
        let mut parser = Parser::new(text, &self.scope, &mut self.algebra)?;
        let statement = two_sides(&mut parser, RIGHT)?;
        parser.finish().map(|()| statement)
    }

    /// A statement whose right side may be any expression.
    pub fn assignment(&mut self, text: &str) -> Result<Statement> {
        let mut parser = Parser::new(text, &self.scope, &mut self.algebra)?;
        let statement = two_sides(&mut parser, &[])?;
        parser.finish().map(|()| statement)
    }

    /// A wall condition, with the axis and the coordinate of its wall.
    pub fn condition(&mut self, text: &str) -> Result<(Statement, usize, Sum)> {
        let mut parser = Parser::new(text, &self.scope, &mut self.algebra)?;
        let (statement, at) = (two_sides(&mut parser, WALL_VALUE)?, parser.take());
        if !at.text.eq_ignore_ascii_case("at") {
            return Err(at.expected("an operator, or the wall as in 'at y = 0'"));
        }
        let name = parser.take();
        let unknown = || name.expected(&format!("an axis: {}", self.scope.axes.join(", ")));
        let axis = self.scope.axis(name.text).ok_or_else(unknown)?;
        parser.expect('=')?;
        let position = constant(&mut parser)?;
        parser.finish().map(|()| (statement, axis, position))
    }
}

fn constant(parser: &mut Parser) -> Result<Sum> {
    let (start, value) = (parser.peek(), parser.side(true, CONSTANT)?);
    let not_scalar =
        || start.error(format_args!("this is {}; expected a number", value.describe()));
    value.as_coefficient().cloned().ok_or_else(not_scalar)
}

fn two_sides<'a>(parser: &mut Parser<'a>, bans: &'a Bans) -> Result<Statement> {
    let (start, left) = (parser.peek(), parser.side(false, LEFT)?);
    let sign = parser.peek();
    parser.expect('=')?;
    if left.kind != Kind::Trial || left.entries.iter().all(Sum::is_zero) {
        return Err(start.error("the left side has no field"));
    }
    let right = parser.side(true, bans)?.widened(&left);
    real_rows(sign, &left, &right)
}

fn real_rows(sign: Token, left: &Tensor, right: &Tensor) -> Result<Statement> {
    let is_real = |side: &Tensor| side.entries.iter().all(Sum::is_real);
    let mistake = |message: &str| Err(sign.error(message));
    if left.shape != right.shape {
        let [left, right] = [left, right].map(Tensor::describe);
        return mistake(&format!("the left side is {left}, and the right side is {right}"));
    }
    let kind = match (left.shape.len(), is_real(left)) {
        (_, true) if !is_real(right) => {
            return mistake("the left side is real, and the right side is complex");
        }
        (0, true) => FieldKind::Scalar,
        (0, false) => FieldKind::Complex,
        (1, true) => FieldKind::Vector,
        _ => return mistake("the sides must be real or complex scalars, or real vectors"),
    };
    let rows = |side: &Tensor| match kind {
        FieldKind::Complex => side.entries[0].parts().to_vec(),
        _ => side.entries.clone(),
    };
    Ok(Statement { left: rows(left), right: rows(right), kind })
}
