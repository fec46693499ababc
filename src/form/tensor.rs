//! Vector calculus on expanded expressions.
//!
//! `grad` adds a last index, `grad(u)_ij = ∂u_i/∂x_j`, and `div` sums over the last one. `dot` sums
//! over the last index of its first argument and the first of its second.

use super::algebra::{Algebra, Outcome, check_terms};
use super::derivative::By;
use super::scope::{Direction, Part, Scope};
use super::sum::{Function, Sum};

/// What an expression is linear in. One that is evaluated at points is always a coefficient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Coefficient,
    Test,
    Trial,
    /// A sum of inner products.
    Form,
}

/// A scalar, a vector or a tensor, with its entries in row-major order.
#[derive(Clone, Debug)]
pub(crate) struct Tensor {
    pub kind: Kind,
    pub shape: Vec<usize>,
    pub entries: Vec<Sum>,
}

impl Tensor {
    pub fn coefficient(sum: Sum) -> Self {
        Self { kind: Kind::Coefficient, shape: Vec::new(), entries: vec![sum] }
    }

    /// One part of the test or the trial function.
    pub(super) fn function(kind: Kind, Part { first, count }: Part) -> Outcome<Self> {
        Self::from_fn(kind, vec![count], |index| {
            let function = Some(Function { component: first + index, ..Function::default() });
            Ok(Sum::factor(|monomial| match kind {
                Kind::Test => monomial.test = function,
                _ => monomial.trial = function,
            }))
        })
    }

    /// Indices with one value are dropped, so that on one axis a vector is a scalar.
    pub fn from_fn(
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
        self.kind == Kind::Coefficient && self.entries.iter().all(Sum::is_zero)
    }

    /// The same, but a scalar zero takes the shape of `other`.
    pub fn widened(self, other: &Self) -> Self {
        if !(self.shape.is_empty() && self.is_zero()) {
            return self;
        }
        Self {
            shape: other.shape.clone(),
            entries: vec![Sum::default(); other.entries.len()],
            ..self
        }
    }
}

/// The operations of the language.
pub(super) struct Calculus<'a> {
    pub scope: &'a Scope,
    pub algebra: &'a mut Algebra,
}

impl Calculus<'_> {
    /// `a + sign · b`.
    pub fn add(&mut self, a: Tensor, sign: f64, b: Tensor) -> Outcome<Tensor> {
        let mut a = a.widened(&b);
        let b = b.widened(&a);
        same_shape("a sum", &a, &b)?;
        let kind = self.common_kind([&a, &b])?;
        self.algebra.spend(a.entries.len())?;
        Tensor::from_fn(kind, a.shape, |index| {
            let mut total = std::mem::take(&mut a.entries[index]);
            self.algebra.add(&mut total, sign, &b.entries[index])?;
            Ok(total)
        })
    }

    pub fn multiply(&mut self, a: Tensor, b: Tensor) -> Outcome<Tensor> {
        let kind = self.product_kind(&a, &b)?;
        let (mut scalar, mut other) = if a.shape.is_empty() { (a, b) } else { (b, a) };
        if !scalar.shape.is_empty() {
            return Err(format!(
                "this multiplies {} by {}; use dot, cross or inner",
                other.describe(),
                scalar.describe()
            ));
        }
        let factor = self.algebra.bracket_constant(scalar.entries.remove(0))?;
        Tensor::from_fn(kind, other.shape, |index| {
            let entry = self.algebra.bracket_constant(std::mem::take(&mut other.entries[index]))?;
            self.algebra.product(&factor, &entry)
        })
    }

    pub fn power(&mut self, base: Tensor, exponent: &Tensor) -> Outcome<Tensor> {
        let exponent = self.scalar("an exponent", exponent)?;
        if exponent.as_number() == Some(1.0.into()) {
            return Ok(base);
        }
        let base = self.scalar("a power or reciprocal", &base)?;
        self.algebra.power(base, exponent).map(Tensor::coefficient)
    }

    /// The one entry of `a`, which `what` is taken of.
    pub fn scalar<'t>(&self, what: &str, a: &'t Tensor) -> Outcome<&'t Sum> {
        self.check_coefficient(what, a)?;
        a.as_coefficient().ok_or_else(|| format!("{what} needs a scalar, but got {}", a.describe()))
    }

    /// Checks that `a` has no function in which the expression must be linear.
    pub fn check_coefficient(&self, what: &str, a: &Tensor) -> Outcome<()> {
        match a.kind {
            Kind::Coefficient => Ok(()),
            kind => Err(self.not_linear(format_args!("{what} of {}", self.describe(kind)))),
        }
    }

    /// Changes each entry of `a`.
    pub fn each(
        &mut self,
        a: &Tensor,
        mut change: impl FnMut(&mut Algebra, &Sum) -> Outcome<Sum>,
    ) -> Outcome<Tensor> {
        Tensor::from_fn(a.kind, a.shape.clone(), |index| change(self.algebra, &a.entries[index]))
    }

    /// `[a, b, …]`, which adds a first index.
    pub fn stack(&mut self, items: Vec<Tensor>) -> Outcome<Tensor> {
        let kind = self.common_kind(&items)?;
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

    /// The derivative of one entry. Along no axis, it is zero.
    fn slope(&mut self, entry: &Sum, axis: Option<usize>) -> Outcome<Sum> {
        self.algebra.spend(1)?;
        axis.map_or(Ok(Sum::default()), |axis| self.algebra.derivative(entry, By::Axis(axis)))
    }

    pub fn derivative(&mut self, a: &Tensor, axis: Option<usize>) -> Outcome<Tensor> {
        Tensor::from_fn(operand(a)?, a.shape.clone(), |i| self.slope(&a.entries[i], axis))
    }

    pub fn grad(&mut self, a: &Tensor) -> Outcome<Tensor> {
        let directions = &self.scope.directions;
        let len = directions.len();
        Tensor::from_fn(operand(a)?, [&a.shape[..], &[len]].concat(), |index| {
            self.slope(&a.entries[index / len], directions[index % len].axis)
        })
    }

    pub fn div(&mut self, a: &Tensor) -> Outcome<Tensor> {
        self.check_directions("div", a, a.shape.last())?;
        let directions = &self.scope.directions;
        Tensor::from_fn(operand(a)?, all_but_last(&a.shape).to_vec(), |index| {
            let mut total = Sum::default();
            let row = &a.entries[index * directions.len()..];
            for (entry, Direction { axis, .. }) in row.iter().zip(directions) {
                let derivative = self.slope(entry, *axis)?;
                self.algebra.add(&mut total, 1.0, &derivative)?;
            }
            Ok(total)
        })
    }

    pub fn curl(&mut self, a: &Tensor) -> Outcome<Tensor> {
        if self.is_normal_to_plane(a) {
            let gradient = self.grad(a)?;
            return Ok(self.turned(gradient));
        }
        let (pairs, directions) = (self.crossing("curl", a)?, &self.scope.directions);
        Tensor::from_fn(operand(a)?, vec![pairs.len()], |index| {
            let [j, k] = pairs[index];
            let mut total = self.slope(&a.entries[k], directions[j].axis)?;
            let second = self.slope(&a.entries[j], directions[k].axis)?;
            self.algebra.add(&mut total, -1.0, &second)?;
            Ok(total)
        })
    }

    /// Whether `a` is a scalar among two directions, which stands for a vector along the third.
    fn is_normal_to_plane(&self, a: &Tensor) -> bool {
        a.shape.is_empty() && self.scope.directions.len() == 2
    }

    /// The cross product of a vector in a plane with the unit vector along the third direction.
    fn turned(&self, mut a: Tensor) -> Tensor {
        let second = self.scope.plane()[1];
        a.entries.swap(0, 1);
        a.entries[second] = a.entries[second].times(-1.0);
        a
    }

    pub fn cross(&mut self, a: &Tensor, b: &Tensor) -> Outcome<Tensor> {
        for (vector, normal, sign) in [(a, b, 1.0), (b, a, -1.0)] {
            if vector.shape == [2] && self.is_normal_to_plane(normal) {
                let normal = self.each(normal, |_, entry| Ok(entry.times(sign)))?;
                return self.multiply(self.turned(vector.clone()), normal);
            }
        }
        let pairs = self.crossing("cross", a)?;
        same_shape("cross", a, b)?;
        Tensor::from_fn(self.product_kind(a, b)?, vec![pairs.len()], |index| {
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
        Tensor::from_fn(self.product_kind(a, b)?, shape, |index| {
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
                self.describe(a.kind),
                self.describe(b.kind)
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

/// The rules of linearity.
impl Calculus<'_> {
    pub fn describe(&self, kind: Kind) -> &'static str {
        match (kind, self.scope.is_problem()) {
            (Kind::Coefficient, false) => "a term without a function",
            (Kind::Coefficient, true) => "a term without a field",
            (Kind::Test, _) => "a test function",
            (Kind::Trial, false) => "a trial function",
            (Kind::Trial, true) => "a field",
            (Kind::Form, _) => "an inner product",
        }
    }

    fn not_linear(&self, what: std::fmt::Arguments) -> String {
        let advice =
            if self.scope.is_problem() { "; such a term belongs on the right side" } else { "" };
        format!("{what} is not linear{advice}")
    }

    /// The kind of a sum or a list.
    fn common_kind<'t>(&self, items: impl IntoIterator<Item = &'t Tensor>) -> Outcome<Kind> {
        let mut kinds = items.into_iter().filter(|item| !item.is_zero()).map(|item| item.kind);
        let first = kinds.next().unwrap_or(Kind::Coefficient);
        let Some(other) = kinds.find(|&kind| kind != first) else { return Ok(first) };
        Err(self.not_linear(format_args!(
            "{} beside {}",
            self.describe(first),
            self.describe(other)
        )))
    }

    fn product_kind(&self, a: &Tensor, b: &Tensor) -> Outcome<Kind> {
        let (factor, other) = if a.kind == Kind::Coefficient { (a, b) } else { (b, a) };
        let varies = || !factor.entries.iter().all(|sum| self.algebra.atoms.is_constant(sum));
        match (factor.kind, other.kind) {
            (Kind::Coefficient, Kind::Form) if varies() || !factor.shape.is_empty() => {
                Err("only a constant can multiply an inner product; move this factor inside".into())
            }
            (Kind::Coefficient, kind) => Ok(kind),
            (Kind::Test, Kind::Trial) | (Kind::Trial, Kind::Test) => {
                Err("test and trial functions meet only as the two arguments of inner".into())
            }
            _ => Err(self.not_linear(format_args!(
                "{} times {}",
                self.describe(a.kind),
                self.describe(b.kind)
            ))),
        }
    }
}
