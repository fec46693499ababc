//! Views of arrays that belong to the caller.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use ndarray::{ArrayBase, ArrayView, ArrayViewMut, Data, DataMut, Dimension};
use num_complex::Complex;

use super::{Index, Region};
use crate::error::{Result, ensure, error};

/// The most axes that an array can have.
pub const MAX_RANK: usize = 8;

/// The precision of a floating-point number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// 32 bits.
    Single,
    /// 64 bits.
    Double,
}

impl Precision {
    /// The bytes of one real number.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Single => 4,
            Self::Double => 8,
        }
    }
}

/// The type of an array's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Real, single precision.
    F32,
    /// Real, double precision.
    F64,
    /// Complex, with both parts in single precision.
    ComplexF32,
    /// Complex, with both parts in double precision.
    ComplexF64,
}

impl Element {
    pub(crate) fn new(precision: Precision, complex: bool) -> Self {
        match (precision, complex) {
            (Precision::Single, false) => Self::F32,
            (Precision::Double, false) => Self::F64,
            (Precision::Single, true) => Self::ComplexF32,
            (Precision::Double, true) => Self::ComplexF64,
        }
    }

    /// The precision of the number, or of its parts.
    pub fn precision(self) -> Precision {
        match self {
            Self::F32 | Self::ComplexF32 => Precision::Single,
            Self::F64 | Self::ComplexF64 => Precision::Double,
        }
    }

    /// Whether the number has an imaginary part.
    pub fn is_complex(self) -> bool {
        matches!(self, Self::ComplexF32 | Self::ComplexF64)
    }

    /// The bytes of one element.
    pub fn size(self) -> usize {
        self.precision().size() << usize::from(self.is_complex())
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::F32 => "real single",
            Self::F64 => "real double",
            Self::ComplexF32 => "complex single",
            Self::ComplexF64 => "complex double",
        })
    }
}

mod sealed {
    pub trait Sealed {}
}

/// A Rust type that arrays can hold: `f32`, `f64`, or a `Complex` of either.
pub trait Scalar: sealed::Sealed + Copy {
    /// The type's tag.
    const ELEMENT: Element;
}

macro_rules! scalars {
    ($($type:ty => $element:ident),+) => {$(
        impl sealed::Sealed for $type {}
        impl Scalar for $type {
            const ELEMENT: Element = Element::$element;
        }
    )+};
}

scalars!(f32 => F32, f64 => F64, Complex<f32> => ComplexF32, Complex<f64> => ComplexF64);

/// An array that a call reads, with any strides. Make one from a slice or an `ndarray` with
/// `into()`; an `ndarray` with more than [`MAX_RANK`] axes is refused by every call.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    /// The real part of the first element.
    pub(crate) re: *mut u8,
    /// Its imaginary part, which has the same strides. Null for a real array.
    pub(crate) im: *mut u8,
    pub(super) element: Element,
    pub(super) rank: usize,
    pub(super) shape: [usize; MAX_RANK],
    pub(super) strides: [isize; MAX_RANK],
    /// The array at each index of the last axis, if they are separate. The pointers and the strides
    /// above are then those of the first.
    pub(crate) list: Option<&'a [View<'a>]>,
    pub(super) borrow: PhantomData<&'a Cell<u8>>,
}

/// An array that a call writes. Like `&Cell`, it can be copied within a thread: `output.into()`
/// is the input of a call that works in place.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct ViewMut<'a>(pub(super) View<'a>);

impl<'a> View<'a> {
    /// A view of `shape`, with strides in bytes. `im` is null, or the imaginary parts of a complex
    /// array that stores them apart.
    ///
    /// # Safety
    /// Every element must be valid to read for `'a`.
    pub(crate) unsafe fn from_raw(
        re: *const u8,
        im: *const u8,
        element: Element,
        shape: &[usize],
        strides: &[isize],
    ) -> Result<Self> {
        let (rank, part) = (shape.len(), element.precision().size());
        ensure!(rank <= MAX_RANK, Array, "has {rank} axes; the limit is {MAX_RANK}");
        ensure!(
            im.is_null() || element.is_complex(),
            Array,
            "has a pointer to imaginary parts, but its type is {element}"
        );
        let mut view = Self::unchecked(re, element, shape, strides.iter().copied());
        if !im.is_null() {
            view.im = im.cast_mut();
        }
        if view.is_empty() {
            return Ok(view);
        }
        ensure!(!re.is_null(), Array, "has a null data pointer");
        ensure!(
            (re.addr() | im.addr()).is_multiple_of(part),
            Array,
            "starts at an address that is not a multiple of {part} bytes"
        );
        ensure!(
            view.strides().iter().all(|stride| stride % part as isize == 0),
            Array,
            "has strides {strides:?}; expected multiples of {part}, as strides are in bytes"
        );
        let span = shape.iter().zip(view.strides()).try_fold(0usize, |span, (&n, stride)| {
            span.checked_add((n - 1).checked_mul(stride.unsigned_abs())?)
        });
        let len = shape.iter().try_fold(1usize, |len, &n| len.checked_mul(n));
        ensure!(
            span.zip(len).is_some_and(|(span, len)| span.max(len) < 1 << (usize::BITS - 4)),
            Array,
            "has shape {shape:?} and strides {strides:?}, which no memory can hold"
        );
        Ok(view)
    }

    fn unchecked(
        data: *const u8,
        element: Element,
        shape: &[usize],
        strides: impl Iterator<Item = isize>,
    ) -> Self {
        let re = data.cast_mut();
        let part = element.precision().size();
        let im = if element.is_complex() { re.wrapping_add(part) } else { std::ptr::null_mut() };
        let (rank, borrow) = (shape.len(), PhantomData);
        let mut view =
            Self { re, im, element, rank, shape: [1; _], strides: [0; _], list: None, borrow };
        let empty = shape.contains(&0);
        for (axis, (&n, stride)) in shape.iter().zip(strides).take(MAX_RANK).enumerate() {
            view.shape[axis] = n;
            view.strides[axis] = if n > 1 && !empty { stride } else { 0 };
        }
        view
    }

    fn typed<T: Scalar>(data: *const T, shape: &[usize], strides: &[isize]) -> Self {
        let bytes = strides.iter().map(|stride| stride.wrapping_mul(size_of::<T>() as isize));
        Self::unchecked(data.cast(), T::ELEMENT, shape, bytes)
    }

    /// A complex array whose real and imaginary parts are two real arrays of one type and shape,
    /// with the same strides.
    pub fn split(re: Self, im: Self) -> Result<Self> {
        re.check_single("a part")?;
        im.check_single("a part")?;
        ensure!(
            !re.element.is_complex() && re.element == im.element,
            Array,
            "the parts are {} and {}; expected one real type",
            re.element,
            im.element
        );
        ensure!(
            (re.rank, re.shape, re.strides) == (im.rank, im.shape, im.strides),
            Array,
            "the parts have shapes {:?} and {:?}, and strides {:?} and {:?}; expected the same",
            re.shape(),
            im.shape(),
            re.strides(),
            im.strides()
        );
        Ok(Self { im: im.re, element: Element::new(re.element.precision(), true), ..re })
    }

    /// The type of the elements.
    pub fn element(&self) -> Element {
        self.element
    }

    /// The extent of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape[..self.rank.min(MAX_RANK)]
    }

    /// The number of axes.
    pub(crate) fn rank(&self) -> usize {
        self.rank
    }

    /// The step along each axis in bytes, and zero where the extent is 1.
    pub(crate) fn strides(&self) -> &[isize] {
        &self.strides[..self.rank.min(MAX_RANK)]
    }

    pub(crate) fn precision(&self) -> Precision {
        self.element.precision()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.shape.contains(&0)
    }

    /// Checks the type and shape of the argument called `name`.
    pub(crate) fn check(&self, name: &str, element: Element, shape: &[usize]) -> Result<()> {
        ensure!(self.element == element, Array, "{name} is {}; expected {element}", self.element);
        self.check_rank(name)?;
        ensure!(
            self.shape() == shape,
            Array,
            "{name} has shape {:?}; expected {shape:?}",
            self.shape()
        );
        Ok(())
    }

    /// Checks that this array is one field of `shape`, or has a further last axis of fields, and
    /// gives their number.
    pub(crate) fn check_fields(
        &self,
        name: &str,
        element: Element,
        shape: &[usize],
        expected: Option<usize>,
    ) -> Result<usize> {
        ensure!(self.element == element, Array, "{name} is {}; expected {element}", self.element);
        self.check_rank(name)?;
        // Any empty array will do for an empty block.
        let is_empty = |own: &[usize]| own.contains(&0) && shape.contains(&0);
        ensure!(
            self.shape().get(..shape.len()).is_some_and(|own| own == shape || is_empty(own))
                && self.rank <= shape.len() + 1,
            Array,
            "{name} has shape {:?}; expected {shape:?}, with any fields as a further last axis",
            self.shape()
        );
        let fields = self.shape().get(shape.len()).copied().unwrap_or(1);
        let expected = expected.unwrap_or(fields);
        ensure!(
            fields == expected,
            Array,
            "{name} has shape {:?}, which is {fields} field(s); expected {expected}, as the last axis",
            self.shape()
        );
        Ok(fields)
    }

    /// Checks that the argument called `name` is no list.
    pub(crate) fn check_single(&self, name: &str) -> Result<()> {
        ensure!(self.list.is_none(), Array, "{name} is a list of arrays; expected one array");
        Ok(())
    }

    fn check_rank(&self, name: &str) -> Result<()> {
        let rank = self.rank;
        ensure!(rank <= MAX_RANK, Array, "{name} has {rank} axes; the limit is {MAX_RANK}");
        Ok(())
    }

    /// Checks that this array holds lines of `len` elements along `axis`, and otherwise has the
    /// shape of `like`, which may be the array itself.
    pub(crate) fn check_lines(
        &self,
        name: &str,
        element: Element,
        like: &View,
        axis: usize,
        len: usize,
    ) -> Result<()> {
        like.check_rank(name)?;
        self.check_single(name)?;
        if axis >= like.rank {
            let rank = like.rank;
            return Err(error!(
                Argument,
                "axis is {axis} (counting from 0), but {name} has {rank} axes"
            ));
        }
        let mut shape = like.shape;
        shape[axis] = len;
        self.check(name, element, &shape[..like.rank])
    }

    /// The axes from the fastest in memory to the slowest, and then those with one element.
    pub(crate) fn order(&self) -> Index {
        let mut order: Index = std::array::from_fn(|axis| axis);
        order.sort_unstable_by_key(|&d| (self.shape[d] <= 1, self.strides[d].unsigned_abs(), d));
        order
    }

    /// Every index, in the order of memory.
    pub(crate) fn indices(&self) -> impl Iterator<Item = Index> + use<> {
        Region::whole(self.shape()).indices(self.order())
    }

    /// The array that holds the element at `index`, and the bytes from its first element to that.
    #[inline]
    fn locate(&self, index: &[usize]) -> (&Self, isize) {
        assert!(index.len() == self.rank && index.iter().zip(&self.shape).all(|(i, n)| i < n));
        let array = self.list.map_or(self, |list| &list[index[self.rank - 1]]);
        (array, index.iter().zip(array.strides()).map(|(&i, stride)| i as isize * stride).sum())
    }

    /// One element, for code whose speed does not matter.
    ///
    /// # Panics
    /// If there is no element at `index`.
    #[inline]
    pub fn get(&self, index: &[usize]) -> Complex<f64> {
        let (array, offset) = self.locate(index);
        // SAFETY: `locate` checked the index, and a view's elements are aligned and readable.
        let read = |part: *mut u8| unsafe {
            match self.precision() {
                Precision::Single => part.offset(offset).cast::<f32>().read().into(),
                Precision::Double => part.offset(offset).cast::<f64>().read(),
            }
        };
        Complex::new(read(array.re), if self.element.is_complex() { read(array.im) } else { 0.0 })
    }
}

impl<'a> ViewMut<'a> {
    /// As [`View::from_raw`].
    ///
    /// # Safety
    /// Every element must be valid to read and write for `'a`.
    pub(crate) unsafe fn from_raw(
        re: *mut u8,
        im: *mut u8,
        element: Element,
        shape: &[usize],
        strides: &[isize],
    ) -> Result<Self> {
        // SAFETY: the caller promises more than this needs.
        unsafe { View::from_raw(re, im, element, shape, strides) }.map(Self)
    }

    /// As [`View::split`].
    pub fn split(re: Self, im: Self) -> Result<Self> {
        View::split(re.0, im.0).map(Self)
    }

    /// Writes one element; a real array takes the real part.
    ///
    /// # Panics
    /// If there is no element at `index`.
    #[inline]
    pub fn set(&self, index: &[usize], value: Complex<f64>) {
        let (array, offset) = self.locate(index);
        // SAFETY: `locate` checked the index, and this view's elements are aligned and writable.
        let write = |part: *mut u8, x: f64| unsafe {
            match self.precision() {
                Precision::Single => part.offset(offset).cast::<f32>().write(x as f32),
                Precision::Double => part.offset(offset).cast::<f64>().write(x),
            }
        };
        write(array.re, value.re);
        if self.element.is_complex() {
            write(array.im, value.im);
        }
    }

    /// Writes every element, for code whose speed does not matter.
    pub(crate) fn fill(&self, value: Complex<f64>) {
        self.indices().for_each(|index| self.set(&index[..self.rank], value));
    }
}

impl<'a> Deref for ViewMut<'a> {
    type Target = View<'a>;
    fn deref(&self) -> &View<'a> {
        &self.0
    }
}

impl<'a> From<ViewMut<'a>> for View<'a> {
    fn from(view: ViewMut<'a>) -> Self {
        view.0
    }
}

impl<'a, T: Scalar> From<&'a [T]> for View<'a> {
    fn from(slice: &'a [T]) -> Self {
        Self::typed(slice.as_ptr(), &[slice.len()], &[1])
    }
}

impl<'a, T: Scalar> From<&'a mut [T]> for ViewMut<'a> {
    fn from(slice: &'a mut [T]) -> Self {
        Self(View::typed(slice.as_mut_ptr(), &[slice.len()], &[1]))
    }
}

impl<'a, T: Scalar, D: Dimension> From<ArrayView<'a, T, D>> for View<'a> {
    fn from(array: ArrayView<'a, T, D>) -> Self {
        Self::typed(array.as_ptr(), array.shape(), array.strides())
    }
}

impl<'a, T: Scalar, D: Dimension> From<ArrayViewMut<'a, T, D>> for ViewMut<'a> {
    fn from(mut array: ArrayViewMut<'a, T, D>) -> Self {
        Self(View::typed(array.as_mut_ptr(), array.shape(), array.strides()))
    }
}

impl<'a, S: Data<Elem: Scalar>, D: Dimension> From<&'a ArrayBase<S, D>> for View<'a> {
    fn from(array: &'a ArrayBase<S, D>) -> Self {
        Self::typed(array.as_ptr(), array.shape(), array.strides())
    }
}

impl<'a, S: DataMut<Elem: Scalar>, D: Dimension> From<&'a mut ArrayBase<S, D>> for ViewMut<'a> {
    fn from(array: &'a mut ArrayBase<S, D>) -> Self {
        Self(View::typed(array.as_mut_ptr(), array.shape(), array.strides()))
    }
}
