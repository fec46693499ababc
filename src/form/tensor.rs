//! Vector calculus on expanded expressions.
//!
//! `grad` adds a last index, `grad(u)_ij = ∂u_i/∂x_j`, and `div` sums over the last one. `dot` sums
//! over the last index of its first argument and the first of its second.

use super::scope::{Direction, Part, Scope};
use super::sum::{Algebra, Function, Outcome, Sum, check_terms};

/// What an expression is linear in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Coefficient,
    Test,
    Trial,
    /// A sum of inner products.
    Form,
}

impl Kind {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Coefficient => "a term without a function",
            Self::Test => "a test function",
            Self::Trial => "a trial function",
            Self::Form => "an inner product",
        }
    }
}

/// A scalar, a vector or a tensor, with its entries in row-major order.
#[derive(Clone, Debug)]
pub(super) struct Tensor {
    pub kind: Kind,
    pub shape: Vec<usize>,
    pub entries: Vec<Sum>,
}

impl Tensor {
    pub fn coefficient(sum: Sum) -> Self {
        Self { kind: Kind::Coefficient, shape: Vec::new(), entries: vec![sum] }
    }

    /// One part of the test or the trial function.
    pub fn function(kind: Kind, Part { first, count }: Part) -> Outcome<Self> {
        Self::from_fn(kind, vec![count], |index| {
            let function = Some(Function { component: first + index, ..Function::default() });
            Ok(Sum::factor(|monomial| match kind {
                Kind::Test => monomial.test = function,
                _ => monomial.trial = function,
            }))
        })
    }

    /// Indices with one value are dropped, so that on one axis a vector is a scalar.
    fn from_fn(
        kind: Kind,
        mut shape: Vec<usize>,
        mut entry: impl FnMut(usize) -> Outcome<Sum>,
    ) -> Outcome<Self> {
        shape.retain(|&extent| extent != 1);
        let (mut entries, mut terms) = (Vec::new(), 0);
        for index in 0..shape.iter().product() {
            let sum = entry(index)?;
            terms += sum.0.len().max(1);
            check_terms(terms)?;
            entries.push(sum);
        }
        Ok(Self { kind, shape, entries })
    }

    pub fn describe(&self) -> String {
        match self.shape[..] {
            [] => "a scalar".into(),
            [len] => format!("a vector of {len} components"),
            _ => format!("a tensor of shape {:?}", self.shape),
        }
    }

    /// The one entry of a scalar without functions.
    pub fn as_coefficient(&self) -> Option<&Sum> {
        (self.kind == Kind::Coefficient && self.shape.is_empty()).then(|| &self.entries[0])
    }

    /// Whether this is a written zero, which is linear in anything.
    pub fn is_zero(&self) -> bool {
        self.kind == Kind::Coefficient && self.entries.iter().all(|sum| sum.0.is_empty())
    }
}

/// The operations of the language.
pub(super) struct Calculus<'a> {
    pub scope: &'a Scope,
    pub algebra: Algebra,
}

impl Calculus<'_> {
    /// `a + sign · b`.
    pub fn add(&mut self, mut a: Tensor, sign: f64, b: &Tensor) -> Outcome<Tensor> {
        let kind = common_kind([&a, b])?;
        same_shape("a sum", &a, b)?;
        self.algebra.spend(a.entries.len())?;
        Tensor::from_fn(kind, a.shape, |index| {
            let mut total = std::mem::take(&mut a.entries[index]);
            self.algebra.add(&mut total, sign, &b.entries[index])?;
            Ok(total)
        })
    }

    pub fn multiply(&mut self, a: Tensor, b: Tensor) -> Outcome<Tensor> {
        let kind = product_kind(&a, &b)?;
        let (mut scalar, mut other) = if a.shape.is_empty() { (a, b) } else { (b, a) };
        if !scalar.shape.is_empty() {
            return Err(format!(
                "this multiplies {} by {}; use dot, cross or inner",
                other.describe(),
                scalar.describe()
            ));
        }
        let factor = self.algebra.bracket(scalar.entries.remove(0));
        Tensor::from_fn(kind, other.shape, |index| {
            let entry = self.algebra.bracket(std::mem::take(&mut other.entries[index]));
            self.algebra.product(&factor, &entry)
        })
    }

    pub fn power(&mut self, base: Tensor, exponent: f64) -> Outcome<Tensor> {
        match base.as_coefficient() {
            Some(sum) => self.algebra.power(sum, exponent).map(Tensor::coefficient),
            None if exponent == 1.0 => Ok(base),
            None if base.kind == Kind::Coefficient => {
                Err(format!("{} has no power or reciprocal", base.describe()))
            }
            None => Err(format!("a power or reciprocal of {} is not linear", base.kind.describe())),
        }
    }

    /// `[a, b, …]`, which adds a first index.
    pub fn stack(&mut self, items: Vec<Tensor>) -> Outcome<Tensor> {
        let kind = common_kind(&items)?;
        if kind == Kind::Form {
            return Err("inner products cannot be components; add them".into());
        }
        items.iter().try_for_each(|item| same_shape("a list", &items[0], item))?;
        let shape = [&[items.len()], &items[0].shape[..]].concat();
        let mut entries = items.into_iter().flat_map(|item| item.entries);
        Tensor::from_fn(kind, shape, |_| Ok(entries.next().unwrap_or_default()))
    }

    /// The part whose first index is `direction`.
    pub fn component(&mut self, mut a: Tensor, direction: usize) -> Outcome<Tensor> {
        self.check_directions("a component", &a, a.shape.first())?;
        let len = a.entries.len() / self.scope.directions.len();
        let shape = a.shape.into_iter().skip(1).collect();
        Tensor::from_fn(a.kind, shape, |i| Ok(std::mem::take(&mut a.entries[direction * len + i])))
    }

    pub fn derivative(&mut self, a: &Tensor, axis: Option<usize>) -> Outcome<Tensor> {
        Tensor::from_fn(operand(a)?, a.shape.clone(), |i| {
            self.algebra.derivative(&a.entries[i], axis)
        })
    }

    pub fn grad(&mut self, a: &Tensor) -> Outcome<Tensor> {
        let directions = &self.scope.directions;
        let len = directions.len();
        Tensor::from_fn(operand(a)?, [&a.shape[..], &[len]].concat(), |index| {
            self.algebra.derivative(&a.entries[index / len], directions[index % len].axis)
        })
    }

    pub fn div(&mut self, a: &Tensor) -> Outcome<Tensor> {
        self.check_directions("div", a, a.shape.last())?;
        let directions = &self.scope.directions;
        Tensor::from_fn(operand(a)?, all_but_last(&a.shape).to_vec(), |index| {
            let mut total = Sum::default();
            let row = &a.entries[index * directions.len()..];
            for (entry, Direction { axis, .. }) in row.iter().zip(directions) {
                let derivative = self.algebra.derivative(entry, *axis)?;
                self.algebra.add(&mut total, 1.0, &derivative)?;
            }
            Ok(total)
        })
    }

    pub fn curl(&mut self, a: &Tensor) -> Outcome<Tensor> {
        let (pairs, directions) = (self.crossing("curl", a)?, &self.scope.directions);
        Tensor::from_fn(operand(a)?, vec![pairs.len()], |index| {
            let [j, k] = pairs[index];
            let mut total = self.algebra.derivative(&a.entries[k], directions[j].axis)?;
            let second = self.algebra.derivative(&a.entries[j], directions[k].axis)?;
            self.algebra.add(&mut total, -1.0, &second)?;
            Ok(total)
        })
    }

    pub fn cross(&mut self, a: &Tensor, b: &Tensor) -> Outcome<Tensor> {
        let pairs = self.crossing("cross", a)?;
        same_shape("cross", a, b)?;
        Tensor::from_fn(product_kind(a, b)?, vec![pairs.len()], |index| {
            let [j, k] = pairs[index];
            let mut total = self.algebra.product(&a.entries[j], &b.entries[k])?;
            self.algebra.add_product(&mut total, -1.0, &a.entries[k], &b.entries[j])?;
            Ok(total)
        })
    }

    pub fn dot(&mut self, a: &Tensor, b: &Tensor) -> Outcome<Tensor> {
        if a.shape.last() != b.shape.first() {
            return Err(format!("dot cannot join {} and {}", a.describe(), b.describe()));
        }
        let len = b.shape.first().copied().unwrap_or(1);
        let columns = b.entries.len() / len;
        let shape = all_but_last(&a.shape).iter().chain(b.shape.iter().skip(1)).copied().collect();
        Tensor::from_fn(product_kind(a, b)?, shape, |index| {
            let mut total = Sum::default();
            for k in 0..len {
                let left = &a.entries[index / columns * len + k];
                let right = &b.entries[k * columns + index % columns];
                self.algebra.add_product(&mut total, 1.0, left, right)?;
            }
            Ok(total)
        })
    }

    pub fn transpose(&mut self, mut a: Tensor) -> Outcome<Tensor> {
        let [rows, columns] = match a.shape[..] {
            [rows, columns] => [rows, columns],
            [] if self.scope.directions.len() == 1 => [1, 1],
            _ => return Err(format!("transpose needs two indices, but got {}", a.describe())),
        };
        Tensor::from_fn(operand(&a)?, vec![columns, rows], |index| {
            Ok(std::mem::take(&mut a.entries[index % rows * columns + index / rows]))
        })
    }

    /// Sums over all indices, and conjugates the argument that holds the test function.
    pub fn inner(&mut self, a: &Tensor, b: &Tensor) -> Outcome<Tensor> {
        let (test, trial) = if b.kind == Kind::Test { (b, a) } else { (a, b) };
        if test.kind != Kind::Test || (trial.kind != Kind::Trial && !trial.is_zero()) {
            return Err(format!(
                "inner got {} and {}; expected a test function and a trial function",
                a.kind.describe(),
                b.kind.describe()
            ));
        }
        same_shape("inner", a, b)?;
        let mut total = Sum::default();
        for (left, right) in test.entries.iter().zip(&trial.entries) {
            let left = self.algebra.conjugate(left)?;
            self.algebra.add_product(&mut total, 1.0, &left, right)?;
        }
        Ok(Tensor { kind: Kind::Form, ..Tensor::coefficient(total) })
    }

    /// Checks that an index of `a`, with this `extent`, has one value for each direction.
    fn check_directions(&self, what: &str, a: &Tensor, extent: Option<&usize>) -> Outcome<()> {
        if *extent.unwrap_or(&1) != self.scope.directions.len() {
            return Err(format!(
                "{what} needs a vector with the components {}, but got {}",
                self.scope.list_directions(),
                a.describe()
            ));
        }
        Ok(())
    }

    /// For each component of a cross product, the components `j, k` in `a_j b_k - a_k b_j`.
    fn crossing(&self, what: &str, a: &Tensor) -> Outcome<Vec<[usize; 2]>> {
        if a.shape.len() != 1 {
            return Err(format!("{what} needs a vector, but got {}", a.describe()));
        }
        self.check_directions(what, a, a.shape.first())?;
        match a.shape[0] {
            2 => Ok(vec![self.scope.plane()]),
            3 => Ok(vec![[1, 2], [2, 0], [0, 1]]),
            len => Err(format!("{what} needs 2 or 3 directions, and there are {len}")),
        }
    }
}

fn all_but_last(shape: &[usize]) -> &[usize] {
    shape.split_last().map_or(shape, |(_, rest)| rest)
}

fn same_shape(what: &str, a: &Tensor, b: &Tensor) -> Outcome<()> {
    if a.shape != b.shape {
        return Err(format!("the ranks in {what} differ: {} and {}", a.describe(), b.describe()));
    }
    Ok(())
}

/// The kind of something that is differentiated.
fn operand(a: &Tensor) -> Outcome<Kind> {
    match a.kind {
        Kind::Form => Err("an inner product has no derivative; move this inside it".into()),
        kind => Ok(kind),
    }
}

/// The kind of a sum or a list.
fn common_kind<'a>(items: impl IntoIterator<Item = &'a Tensor>) -> Outcome<Kind> {
    let mut kinds = items.into_iter().filter(|item| !item.is_zero()).map(|item| item.kind);
    let first = kinds.next().unwrap_or(Kind::Coefficient);
    match kinds.find(|&kind| kind != first) {
        Some(other) => {
            Err(format!("{} beside {} is not linear", first.describe(), other.describe()))
        }
        None => Ok(first),
    }
}

fn product_kind(a: &Tensor, b: &Tensor) -> Outcome<Kind> {
    let (factor, other) = if a.kind == Kind::Coefficient { (a, b) } else { (b, a) };
    let varies = || factor.entries.iter().any(|sum| sum.as_constant().is_none());
    match (factor.kind, other.kind) {
        (Kind::Coefficient, Kind::Form) if varies() || !factor.shape.is_empty() => {
            Err("only a constant can multiply an inner product; move this factor inside".into())
        }
        (Kind::Coefficient, kind) => Ok(kind),
        (Kind::Test, Kind::Trial) | (Kind::Trial, Kind::Test) => {
            Err("test and trial functions meet only as the two arguments of inner".into())
        }
        _ => Err(format!("{} times {} is not linear", a.kind.describe(), b.kind.describe())),
    }
}
