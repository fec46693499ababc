//! Checks on the integers that exports take.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::error::{Result, error};

/// An integer that must lie in `range`.
pub(super) fn within(
    name: impl Display,
    value: impl Into<i64>,
    range: RangeInclusive<usize>,
) -> Result<usize> {
    let value = value.into();
    usize::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
        match range.into_inner() {
            (low, usize::MAX) => error!(Argument, "{name} is {value}; expected {low} or more"),
            (low, high) => error!(Argument, "{name} is {value}; expected {low} to {high}"),
        }
    })
}

/// An integer that must not be negative. The library checks the rest.
pub(super) fn size(name: &str, value: impl Into<i64>) -> Result<usize> {
    within(name, value, 0..=usize::MAX)
}

/// As [`size`], for an axis or a component. The Fortran layer adds 1 to any number or list that
/// stands before "(counting from 0)" in a message.
pub(super) fn index(name: &str, value: i32) -> Result<usize> {
    let complaint = |_| error!(Argument, "{name} is {value} (counting from 0), before the first");
    usize::try_from(value).map_err(complaint)
}

pub(super) fn flag(name: &str, value: i32) -> Result<bool> {
    Ok(within(name, value, 0..=1)? == 1)
}

pub(super) fn signed(values: &[usize]) -> impl ExactSizeIterator<Item = i64> {
    values.iter().map(|&value| value as i64)
}

/// A Rust enumeration that crosses as an `int32_t`.
pub(super) trait Coded: Sized + Clone + PartialEq + 'static {
    /// The code, the name in C and the meaning of each value.
    const CODES: &[(i32, &str, Self)];

    fn decode(name: &str, code: i32) -> Result<Self> {
        let found = Self::CODES.iter().find(|entry| entry.0 == code);
        found.map(|entry| entry.2.clone()).ok_or_else(|| {
            let names: Vec<_> = Self::CODES.iter().map(|entry| entry.1).collect();
            error!(Argument, "{name} is {code}; expected one of {}", names.join(", "))
        })
    }

    /// The code of this value, or 0 if it has none.
    fn encode(&self) -> i32 {
        Self::CODES.iter().find(|entry| entry.2 == *self).map_or(0, |entry| entry.0)
    }
}

/// Implements [`Coded`] from a list of `CONSTANT => Variant`.
macro_rules! codes {
    ($type:ident: $($code:ident => $variant:ident $(($inner:expr))?),+ $(,)?) => {
        impl $crate::capi::value::Coded for $type {
            const CODES: &[(i32, &str, Self)] =
                &[$(($code, stringify!($code), $type::$variant $(($inner))?)),+];
        }
    };
}

pub(super) use codes;
