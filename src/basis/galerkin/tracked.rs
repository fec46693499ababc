//! Numbers in extended precision that remember how large their terms were, to tell zero from small.

use std::iter::Sum;
use std::ops::{Add, Mul};

use qd::Quad;

/// One number is rounding error below this share of its terms.
const NOISE: f64 = 1e-29;
/// A sequence is zero if all of it is below this share. Its first entries hardly cancel unless it
/// is, so the margin can be wide.
const ALL_NOISE: f64 = 1e-23;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tracked {
    pub value: Quad,
    /// The sum of the absolute values of the terms.
    size: f64,
}

impl Tracked {
    pub const ZERO: Self = Self { value: Quad::ZERO, size: 0.0 };

    /// A number whose error is that of one of this `size`, however small it is, as in a stencil.
    pub fn beside(value: Quad, size: f64) -> Self {
        Self { value, size: if value.0 == 0.0 { 0.0 } else { value.0.abs().max(size) } }
    }

    /// The share of the terms that is left after cancellation.
    pub fn share(self) -> f64 {
        if self.size == 0.0 { 0.0 } else { self.value.0.abs() / self.size }
    }

    pub fn rounded(self) -> f64 {
        if self.share() <= NOISE { 0.0 } else { self.value.0 }
    }
}

pub(super) fn all_vanish(values: &[Tracked]) -> bool {
    values.iter().all(|value| value.share() <= ALL_NOISE)
}

impl From<Quad> for Tracked {
    fn from(value: Quad) -> Self {
        Self { value, size: value.0.abs() }
    }
}

impl Add for Tracked {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, size: self.size + other.size }
    }
}

impl Mul<Quad> for Tracked {
    type Output = Self;
    fn mul(self, factor: Quad) -> Self {
        if self.size == 0.0 {
            return self;
        }
        Self { value: self.value * factor, size: self.size * factor.0.abs() }
    }
}

impl Mul for Tracked {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, size: self.size * other.size }
    }
}

impl Sum for Tracked {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
