//! The two precisions, and constants that are kept in both.

use std::any::Any;
use std::sync::OnceLock;

use fearless_simd::{Simd, SimdFloat, SimdFloatElement, f32x16, f64x8};

use crate::array::Precision;
use crate::error::{Result, tabulate};

/// `f32` or `f64`.
pub(crate) trait Real: SimdFloatElement + rustfft::FftNum {
    /// The numbers in 64 bytes, which is how many lines a solver takes at once.
    const LANES: usize = 64 / size_of::<Self>();
    const PRECISION: Precision;
    const EPSILON: Self;
    /// One value for each lane.
    type Array: Copy + Default + Send + Sync + AsRef<[Self]> + AsMut<[Self]>;
    /// A vector as wide as a row, which may take several registers.
    type Wide<S: Simd>: SimdFloat<S, Element = Self>;

    /// The nearest value to `x`.
    fn of(x: f64) -> Self;
    fn to_f64(self) -> f64;
    /// Of a value made for `f32` and one made for `f64`, the one made for this type.
    fn either<'a, Mine: Any>(single: &'a dyn Any, double: &'a dyn Any) -> &'a Mine {
        let mine = if Self::PRECISION == Precision::Single { single } else { double };
        mine.downcast_ref().expect("the value was made for this type")
    }
    fn table(table: &Table) -> &[Self];
}

impl Real for f32 {
    const PRECISION: Precision = Precision::Single;
    const EPSILON: Self = f32::EPSILON;
    type Array = [f32; 16];
    type Wide<S: Simd> = f32x16<S>;

    #[inline(always)]
    fn of(x: f64) -> Self {
        x as f32
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.into()
    }
    #[inline(always)]
    fn table(table: &Table) -> &[Self] {
        &table.single
    }
}

impl Real for f64 {
    const PRECISION: Precision = Precision::Double;
    const EPSILON: Self = f64::EPSILON;
    type Array = [f64; 8];
    type Wide<S: Simd> = f64x8<S>;

    #[inline(always)]
    fn of(x: f64) -> Self {
        x
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
    #[inline(always)]
    fn table(table: &Table) -> &[Self] {
        &table.double
    }
}

/// `with_precision!(precision, T => body)` runs `body` with `T` as `f32` or `f64`.
macro_rules! with_precision {
    ($precision:expr, $real:ident => $body:expr) => {
        match $precision {
            $crate::array::Precision::Single => {
                type $real = f32;
                $body
            }
            $crate::array::Precision::Double => {
                type $real = f64;
                $body
            }
        }
    };
}

pub(crate) use with_precision;

/// Constants of a plan, in both precisions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    single: Vec<f32>,
    double: Vec<f64>,
}

impl Table {
    pub fn new(double: Vec<f64>) -> Result<Self> {
        Ok(Self { single: tabulate(double.len(), |i| double[i] as f32)?, double })
    }

    pub fn from_fn(len: usize, value: impl FnMut(usize) -> f64) -> Result<Self> {
        Self::new(tabulate(len, value)?)
    }

    /// A large table, in one precision only. It holds zeros until it is `set`.
    pub fn zeros(len: usize, precision: Precision) -> Result<Self> {
        let len_in = |wanted| if precision == wanted { len } else { 0 };
        let single = tabulate(len_in(Precision::Single), |_| 0.0)?;
        Ok(Self { single, double: tabulate(len_in(Precision::Double), |_| 0.0)? })
    }

    #[inline]
    pub fn set(&mut self, index: usize, value: f64) {
        self.single.get_mut(index).into_iter().for_each(|entry| *entry = value as f32);
        self.double.get_mut(index).into_iter().for_each(|entry| *entry = value);
    }

    #[inline(always)]
    pub fn get<T: Real>(&self) -> &[T] {
        T::table(self)
    }
}

/// A part of a plan that is made at first use, and only for the precision in use.
pub(crate) struct PerPrecision<V>([OnceLock<V>; 2]);

impl<V> Default for PerPrecision<V> {
    fn default() -> Self {
        Self([OnceLock::new(), OnceLock::new()])
    }
}

impl<V> PerPrecision<V> {
    pub fn get_or_make(
        &self,
        precision: Precision,
        make: impl FnOnce() -> Result<V>,
    ) -> Result<&V> {
        get_or_make(&self.0[precision as usize], make)
    }
}

/// The value in `cell`, which is made now if it is missing. A failure leaves the cell empty.
#[inline]
pub(crate) fn get_or_make<V>(cell: &OnceLock<V>, make: impl FnOnce() -> Result<V>) -> Result<&V> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
