//! The grammar. Each rule expands what it reads, so no tree is kept.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | postfix ["^" signed]
//! postfix = primary {"." direction}
//! primary = number | name | function "(" arguments ")" | "(" sum ["," sum] ")" | "[" sums "]"
//! ```

use std::f64::consts::PI;

use num_complex::Complex64;

use super::algebra::{Algebra, Outcome};
use super::atom::{Atom, Atoms, Depends};
use super::derivative::check_order;
use super::scope::{Meaning, Scope};
use super::sum::Sum;
use super::tensor::{Calculus, Kind, Tensor};
use super::token::{Token, Word, tokens};
use crate::error::{Error, Result, ensure};

/// The most characters in a text, without its trailing blanks.
const MAX_LENGTH: usize = 8192;
/// The deepest nesting of brackets, calls, signs and powers.
const MAX_DEPTH: usize = 32;

/// The scalar entries of a text, and the atoms that they refer to.
pub(crate) struct Expansion {
    pub entries: Vec<Sum>,
    pub atoms: Atoms,
}

/// What a part of a text must not depend on, each with the reason.
pub(super) type Bans = [(Depends, &'static str)];

/// Expands a sum of inner products, which gives one entry.
pub(super) fn bilinear(text: &str, scope: &Scope) -> Result<Expansion> {
    let mut algebra = Algebra::default();
    let mut parser = Parser::new(text, scope, &mut algebra)?;
    let entries = parser.whole(Kind::Form, "a sum of inner products, such as inner(v, u)")?.entries;
    parser.finish().map(|()| Expansion { entries, atoms: algebra.atoms })
}

/// Expands expressions in the trial function, with commas between, that have `count` entries.
pub(super) fn linear(text: &str, scope: &Scope, count: usize) -> Result<Expansion> {
    let mut algebra = Algebra::default();
    let mut parser = Parser::new(text, scope, &mut algebra)?;
    let mut entries = Vec::new();
    loop {
        let start = parser.peek();
        let item = parser.whole(Kind::Trial, "an expression that is linear in a function")?;
        let (shape, found) = (item.describe(), entries.len() + item.entries.len());
        entries.extend(item.entries);
        if found > count || (found < count && parser.peek().word == Word::End) {
            return Err(start.error(format_args!(
                "this is {shape}, which makes {found} in all; the target space has {count}"
            )));
        }
        if !parser.accept(',') {
            return parser.finish().map(|()| Expansion { entries, atoms: algebra.atoms });
        }
    }
}

pub(super) struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    scope: &'a Scope,
    calculus: Calculus<'a>,
    bans: &'a Bans,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, scope: &'a Scope, algebra: &'a mut Algebra) -> Result<Self> {
        let text = text.trim_ascii_end();
        ensure!(
            text.len() <= MAX_LENGTH,
            Form,
            "column {}: the text has {} characters; the limit is {MAX_LENGTH}",
            MAX_LENGTH + 1,
            text.len()
        );
        let calculus = Calculus { scope, algebra };
        Ok(Self { tokens: tokens(text)?, next: 0, depth: 0, scope, calculus, bans: &[] })
    }

    pub fn finish(self) -> Result<()> {
        match self.peek() {
            Token { word: Word::End, .. } => Ok(()),
            other => Err(other.expected("an operator or the end of the text")),
        }
    }

    /// A sum that is one side of a problem's statement.
    pub fn side(&mut self, is_pointwise: bool, bans: &'a Bans) -> Result<Tensor> {
        self.calculus.algebra.begin(is_pointwise);
        self.bans = bans;
        self.sum()
    }

    /// A sum that must be of one kind, or zero.
    fn whole(&mut self, kind: Kind, expected: &str) -> Result<Tensor> {
        let (start, value) = (self.peek(), self.sum()?);
        if !matches!(self.peek().word, Word::End | Word::Sign(',')) {
            return Err(self.peek().expected("an operator or the end of the text"));
        }
        if value.kind == kind || (value.is_zero() && (kind != Kind::Form || value.shape.is_empty()))
        {
            return Ok(value);
        }
        Err(start.error(format_args!(
            "this is {}; expected {expected}",
            self.calculus.describe(value.kind)
        )))
    }

    pub fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    pub fn take(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.word != Word::End);
        token
    }

    fn accept(&mut self, sign: char) -> bool {
        let found = self.peek().word == Word::Sign(sign);
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, sign: char) -> Result<()> {
        if self.accept(sign) { Ok(()) } else { Err(self.peek().expected(&format!("'{sign}'"))) }
    }

    fn sum(&mut self) -> Result<Tensor> {
        let mut total = self.product()?;
        while let Word::Sign(sign @ ('+' | '-')) = self.peek().word {
            let (operator, term) = (self.take(), self.product()?);
            let sign = if sign == '-' { -1.0 } else { 1.0 };
            total = at(operator, self.calculus.add(total, sign, term))?;
        }
        Ok(total)
    }

    fn product(&mut self) -> Result<Tensor> {
        let mut product = self.signed()?;
        while let Word::Sign(sign @ ('*' | '/')) = self.peek().word {
            let (operator, mut factor) = (self.take(), self.signed()?);
            if sign == '/' {
                factor = at(operator, self.calculus.power(factor, &number(-Complex64::ONE)))?;
            }
            product = at(operator, self.calculus.multiply(product, factor))?;
        }
        Ok(product)
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Result<Tensor> {
        let start = self.peek();
        if self.depth > MAX_DEPTH {
            return Err(start.error(format_args!("the nesting is past the limit of {MAX_DEPTH}")));
        }
        self.depth += 1;
        let value = if self.accept('-') {
            let value = self.signed()?;
            at(start, self.calculus.multiply(number(-Complex64::ONE), value))
        } else if self.accept('+') {
            self.signed()
        } else {
            self.power()
        };
        self.depth -= 1;
        value
    }

    fn power(&mut self) -> Result<Tensor> {
        let (base, operator) = (self.postfix()?, self.peek());
        if !self.accept('^') {
            return Ok(base);
        }
        let exponent = self.signed()?;
        at(operator, self.calculus.power(base, &exponent))
    }

    fn postfix(&mut self) -> Result<Tensor> {
        let mut value = self.primary()?;
        loop {
            let is_subscript = matches!(self.peek().word, Word::Sign('[' | '('));
            if is_subscript && !value.shape.is_empty() {
                self.take();
            } else if !self.accept('.') {
                return Ok(value);
            }
            let name = self.take();
            let Some(direction) = self.scope.direction(name.text).filter(|_| !is_subscript) else {
                let names = self.scope.directions.iter().map(|known| format!(".{}", known.name));
                return Err(unknown_place(name, "components", &names.collect::<Vec<_>>()));
            };
            value = at(name, self.calculus.component(value, direction))?;
        }
    }

    fn primary(&mut self) -> Result<Tensor> {
        let token = self.take();
        match token.word {
            Word::Number(value) => Ok(number(value)),
            Word::Name => {
                let is_called = self.peek().word == Word::Sign('(');
                let value = match self.scope.function(token.text, is_called) {
                    Some(function) if is_called || !self.scope.is_problem() => {
                        self.call(token, function)?
                    }
                    _ => self.name(token)?,
                };
                let depends = self.calculus.algebra.atoms.depends_of(&value.entries);
                match self.bans.iter().find(|(banned, _)| depends.meets(*banned)) {
                    Some((_, reason)) => {
                        Err(token.error(format_args!("found {token}, but {reason}")))
                    }
                    None => Ok(value),
                }
            }
            Word::Sign('(') => self.bracketed(),
            Word::Sign('[') => {
                let mut items = vec![self.sum()?];
                while self.accept(',') {
                    items.push(self.sum()?);
                }
                self.expect(']')?;
                at(token, self.calculus.stack(items))
            }
            _ => Err(token.expected("a number, a name or '('")),
        }
    }

    /// What follows `(`: a sum, or the parts of a complex number as Fortran writes it.
    fn bracketed(&mut self) -> Result<Tensor> {
        let (start, mut value) = (self.peek(), self.sum()?);
        if value.as_coefficient().is_some() && self.accept(',') {
            let what = "a part of a complex number";
            let (second, imaginary) = (self.peek(), self.sum()?);
            value =
                number(Complex64::new(real(start, &value, what)?, real(second, &imaginary, what)?));
        }
        self.expect(')')?;
        Ok(value)
    }

    fn name(&mut self, token: Token) -> Result<Tensor> {
        let algebra = &mut *self.calculus.algebra;
        let sum = match at(token, self.scope.find(token.text))? {
            Some(Meaning::Test(part)) => return at(token, Tensor::function(Kind::Test, part)),
            Some(Meaning::Trial(part)) => return at(token, Tensor::function(Kind::Trial, part)),
            Some(Meaning::Value(index)) => {
                let tensor =
                    self.scope.values[index].tensors[usize::from(algebra.is_pointwise)].as_ref();
                let tensor =
                    tensor.map_err(|e| token.error(format_args!("within {token}, {e}")))?;
                at(token, algebra.spend(tensor.entries.iter().map(|sum| sum.0.len()).sum()))?;
                return Ok(tensor.clone());
            }
            Some(Meaning::Parameter(index)) => at(token, algebra.atom(Atom::Parameter(index)))?,
            Some(Meaning::Profile { index, axes }) => {
                at(token, algebra.atom(Atom::Profile { index, axes, orders: [0; 8] }))?
            }
            Some(Meaning::Coordinate(axis)) => Sum::factor(|monomial| monomial.powers[axis] = 1),
            None if token.text.eq_ignore_ascii_case("i") => Sum::number(Complex64::I),
            None if token.text.eq_ignore_ascii_case("pi") => Sum::number(PI),
            None if self.peek().word == Word::Sign('(') => {
                let known = self.scope.list_functions();
                return Err(
                    token.error(format_args!("unknown function {token}; there are {known}"))
                );
            }
            None => {
                let known = self.scope.list_names();
                return Err(
                    token.error(format_args!("unknown name {token}; the names are {known}"))
                );
            }
        };
        Ok(Tensor::coefficient(sum))
    }

    fn call(&mut self, token: Token, function: &str) -> Result<Tensor> {
        self.expect('(')?;
        let first = self.sum()?;
        let outcome = match function {
            "Dx" => {
                let (axis, order) = self.axis_and_order()?;
                (0..order).try_fold(first, |value, _| self.calculus.derivative(&value, axis))
            }
            "dot" | "cross" | "inner" => {
                self.expect(',')?;
                let second = self.sum()?;
                match function {
                    "dot" => self.calculus.dot(&first, &second),
                    "cross" => self.calculus.cross(&first, &second),
                    _ => self.calculus.inner(&first, &second),
                }
            }
            _ => self.calculus.call(function, first),
        };
        self.expect(')')?;
        at(token, outcome)
    }

    /// The rest of the arguments of `Dx`.
    fn axis_and_order(&mut self) -> Result<(Option<usize>, usize)> {
        self.expect(',')?;
        let name = self.take();
        let direction = self.scope.direction(name.text);
        let direction = direction.ok_or_else(|| unknown_place(name, "axes", &self.scope.axes))?;
        let axis = self.scope.directions[direction].axis;
        if !self.accept(',') {
            return Ok((axis, 1));
        }
        let (start, value) = (self.peek(), self.sum()?);
        let order = real(start, &value, "the order of a derivative")?;
        if order < 0.0 || order.fract() != 0.0 {
            return Err(start.error(format_args!("the order is {order}; expected 0, 1, 2, ...")));
        }
        at(start, check_order(order))?;
        Ok((axis, order as usize))
    }
}

fn at<T>(token: Token, outcome: Outcome<T>) -> Result<T> {
    outcome.map_err(|message| token.error(message))
}

fn number(value: Complex64) -> Tensor {
    Tensor::coefficient(Sum::number(value))
}

/// The real number that `value` must be.
fn real(start: Token, value: &Tensor, what: &str) -> Result<f64> {
    let number = value.as_coefficient().and_then(Sum::as_number).filter(|number| number.im == 0.0);
    let not_real = || start.error(format_args!("{what} must be a real number, written out"));
    number.map(|number| number.re).ok_or_else(not_real)
}

/// The error for something that should be one of `names`. An index is told which name it means.
fn unknown_place(token: Token, what: &str, names: &[String]) -> Error {
    let mut message = format!("found {token}, but {what} go by name: {}", names.join(", "));
    if let Ok(index) = token.text.parse::<usize>() {
        for first in [0, 1] {
            if let Some(name) = index.checked_sub(first).and_then(|place| names.get(place)) {
                message += &format!("; counting from {first}, {index} is {name}");
            }
        }
    }
    token.error(message)
}
