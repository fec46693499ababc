//! Arrays
//!
//! Calls take views of the caller's memory, work on it where it lies, and keep no pointer. Axis `i`
//! of a space is axis `i` of a view. Components or fields are one more axis, the last, with any
//! stride, or a list of separate arrays. An output may be the very same view as an input, or its
//! partner in FFTW's padded layout; other overlap is refused.
//!
//! Fill in a `shen_array` yourself, or use `shen_space_view` and the calls here. They touch no
//! element, and `view` may point to one of their other arguments.

use std::ffi::c_void;

use super::call::{is_empty_along, local};
use super::list;
use super::pointer::{In, List, Out, Tagged};
use super::status::shen_status;
use super::value::{Coded, codes, index, size, within};
use crate::array::{Element, MAX_LISTED, MAX_RANK, Precision, View, ViewMut};
use crate::error::{Result, ensure, error};

/// The most axes that an array can have. A space can have one fewer.
pub const SHEN_MAX_RANK: i32 = 8;

/// The `rank` of a view that `shen_array_list` makes.
pub const SHEN_RANK_OF_LIST: i32 = 1001;

/// The type of an array's elements. The two real types also name the precisions.
pub type shen_element = i32;
/// `float`.
pub const SHEN_F32: shen_element = 1;
/// `double`.
pub const SHEN_F64: shen_element = 2;
/// Complex, with two `float` parts.
pub const SHEN_COMPLEX_F32: shen_element = 3;
/// Complex, with two `double` parts.
pub const SHEN_COMPLEX_F64: shen_element = 4;

codes!(Element: SHEN_F32 => F32, SHEN_F64 => F64, SHEN_COMPLEX_F32 => ComplexF32, SHEN_COMPLEX_F64 => ComplexF64);
codes!(Precision: SHEN_F32 => Single, SHEN_F64 => Double);

/// The order in memory of an array that has no gaps.
pub type shen_layout = i32;
/// The last axis runs fastest, as in C.
pub const SHEN_ROW_MAJOR: shen_layout = 11;
/// The first axis runs fastest, as in Fortran.
pub const SHEN_COLUMN_MAJOR: shen_layout = 12;

#[derive(Clone, PartialEq)]
enum Layout {
    Rows,
    Columns,
}

codes!(Layout: SHEN_ROW_MAJOR => Rows, SHEN_COLUMN_MAJOR => Columns);

/// A view of the caller's memory. It needs no alignment beyond that of one real number.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_array {
    /// `sizeof(shen_array)`.
    pub struct_size: i64,
    /// The element whose indices are all 0. It may be null if the array is empty.
    pub data: *mut c_void,
    /// The imaginary part of that element, if the parts are stored apart. Otherwise null.
    pub imaginary: *mut c_void,
    /// The type of the elements.
    pub element: shen_element,
    /// The number of axes.
    pub rank: i32,
    /// The extent of each axis.
    pub shape: [i64; 8],
    /// The step along each axis in bytes, which may be negative.
    pub strides: [i64; 8],
}

/// The extent that the Fortran layer gives where the compiler says -1. That stands for an assumed
/// size, but gfortran also says it of an empty array such as `u(6:4)`. It is taken as empty only
/// where a block is empty.
const UNKNOWN: i64 = i64::MIN;

const _: () = assert!(SHEN_MAX_RANK as usize == MAX_RANK);

// SAFETY: the struct starts with its size, and holds only integers and raw pointers.
unsafe impl Tagged for shen_array {
    const OLDEST: usize = size_of::<Self>();
}

impl In<shen_array> {
    pub(super) fn input<'a>(self, name: &str) -> Result<View<'a>> {
        self.output(name).map(View::from)
    }

    pub(super) fn output<'a>(self, name: &str) -> Result<ViewMut<'a>> {
        self.read(name)?.view_or_list(name)
    }

    pub(super) fn optional_input<'a>(self, name: &str) -> Result<Option<View<'a>>> {
        Ok(self.optional_output(name)?.map(View::from))
    }

    pub(super) fn optional_output<'a>(self, name: &str) -> Result<Option<ViewMut<'a>>> {
        (!self.is_null()).then(|| self.output(name)).transpose()
    }

    fn checked(self, name: &str) -> Result<shen_array> {
        let array = self.read(name)?;
        array.view(name).map(|_| array)
    }
}

impl Out<shen_array> {
    pub(super) fn put_view(self, array: shen_array) -> Result<()> {
        array.emptied().view("view")?;
        self.put("view", shen_array { struct_size: shen_array::SIZE, ..array })
    }
}

impl shen_array {
    /// Only the arguments that the header calls outputs may be written through the view, and it
    /// must not outlive the call that was given the struct.
    fn view<'a>(&self, name: &str) -> Result<ViewMut<'a>> {
        ensure!(
            self.rank != SHEN_RANK_OF_LIST,
            Array,
            "{name} is a list of arrays; expected one array"
        );
        let is_unknown = |axis: usize| self.shape[axis] == UNKNOWN && !is_empty_along(axis);
        ensure!(
            !(0..MAX_RANK.min(self.axes())).any(is_unknown),
            Array,
            "{name} has an assumed size; pass a section with its bounds"
        );
        let convert = || {
            let given = self.emptied().shape;
            let element = Element::decode("element", self.element)?;
            let rank = within("rank", self.rank, 0..=MAX_RANK)?;
            let (mut shape, strides) = ([0; MAX_RANK], self.strides.map(|stride| stride as isize));
            for (axis, extent) in shape.iter_mut().enumerate().take(rank) {
                *extent = size("an extent", given[axis])?;
            }
            let (re, im) = (self.data.cast(), self.imaginary.cast());
            // SAFETY: the header binds the caller to describe its own memory.
            unsafe { ViewMut::from_raw(re, im, element, &shape[..rank], &strides[..rank]) }
        };
        convert().map_err(|error| error!(Array, "{name}: {error}"))
    }

    /// As [`shen_array::view`], where a list may come too.
    pub(super) fn view_or_list<'a>(&self, name: &str) -> Result<ViewMut<'a>> {
        if self.rank != SHEN_RANK_OF_LIST {
            return self.view(name);
        }
        let member = |index: usize| {
            let address = self
                .data
                .wrapping_byte_offset((index as isize).wrapping_mul(self.strides[0] as isize));
            // SAFETY: the header binds the caller to keep the arrays of a list.
            unsafe { In::<Self>::at(address.cast()) }
                .read("an array of the list")?
                .view("an array of the list")
        };
        let count = within("the number of arrays", self.shape[0], 1..=MAX_LISTED);
        count
            .and_then(|count| list::keep(count, member))
            .map_err(|error| error!(Array, "{name}: {error}"))
    }

    /// The list of `count` arrays, from the one at `first` on.
    pub(super) fn list(arrays: List<Self>, first: usize, count: usize) -> Result<Self> {
        let [start, next] = [arrays.at("arrays", first)?, arrays.at("arrays", first + 1)?];
        let (element, rank) = (start.read("arrays")?.element, SHEN_RANK_OF_LIST);
        let mut list = Self {
            struct_size: Self::SIZE,
            data: start.pointer().cast_mut().cast(),
            element,
            rank,
            ..Self::zeroed()
        };
        (list.shape[0], list.strides[0]) =
            (count as i64, (next.address() - start.address()) as i64);
        Ok(list)
    }

    /// This array, with 0 for an unknown extent.
    fn emptied(mut self) -> Self {
        self.shape.iter_mut().filter(|extent| **extent == UNKNOWN).for_each(|extent| *extent = 0);
        self
    }

    /// The complex array of two parts. An extent that is unknown in `like` stays so.
    fn joined([re, im]: [View; 2], like: &Self) -> Result<Self> {
        let mut array = Self::of(&View::split(re, im)?);
        let extents = array.shape.iter_mut().zip(like.shape);
        extents.filter(|(_, like)| *like == UNKNOWN).for_each(|(extent, _)| *extent = UNKNOWN);
        Ok(array)
    }

    /// This array, which must be valid, and its axis `axis`.
    fn along(self, axis: i32) -> Result<(Self, usize)> {
        let (rank, axis) = (self.axes(), index("axis", axis)?);
        ensure!(
            axis < rank,
            Argument,
            "axis is {axis} (counting from 0), but array has {rank} axes"
        );
        Ok((self, axis))
    }

    /// The struct that describes `view`.
    pub(super) fn of(view: &View) -> Self {
        let element = view.element();
        let interleaved = view.im == view.re.wrapping_add(element.precision().size());
        let mut array = Self { struct_size: Self::SIZE, ..Self::zeroed() };
        array.data = view.re.cast();
        array.imaginary = if interleaved { std::ptr::null_mut() } else { view.im.cast() };
        (array.element, array.rank) = (element.encode(), view.rank() as i32);
        for (axis, (&extent, &stride)) in view.shape().iter().zip(view.strides()).enumerate() {
            (array.shape[axis], array.strides[axis]) = (extent as i64, stride as i64);
        }
        array
    }

    pub(super) fn dense(
        element: Element,
        layout: shen_layout,
        shape: &[usize],
        data: *mut c_void,
    ) -> Result<Self> {
        let (rank, layout) = (shape.len(), Layout::decode("layout", layout)?);
        let mut array =
            Self { data, element: element.encode(), rank: rank as i32, ..Self::zeroed() };
        let mut stride = element.size() as i64;
        for step in 0..rank {
            let axis = if layout == Layout::Rows { rank - 1 - step } else { step };
            (array.shape[axis], array.strides[axis]) = (shape[axis] as i64, stride);
            stride = stride.saturating_mul(shape[axis] as i64);
        }
        Ok(array)
    }

    /// This array, which must be valid, with a last axis whose step is the room that it takes.
    pub(super) fn stacked(mut self, fields: usize) -> Result<Self> {
        let (rank, view) = (self.axes(), self.view("array")?);
        ensure!(rank < MAX_RANK, Array, "array has {rank} axes already, which is the limit");
        let element = view.element();
        let unit =
            if self.imaginary.is_null() { element.size() } else { element.precision().size() };
        let spans =
            (0..rank).map(|d| self.shape[d].saturating_mul(self.strides[d].saturating_abs()));
        (self.shape[rank], self.strides[rank]) = (fields as i64, spans.fold(unit as i64, i64::max));
        self.rank += 1;
        Ok(self)
    }

    fn axes(&self) -> usize {
        self.rank as usize
    }

    fn advance(&mut self, axis: usize, steps: usize) {
        let bytes = (steps as isize).wrapping_mul(self.strides[axis] as isize);
        for part in [&mut self.data, &mut self.imaginary] {
            if !part.is_null() {
                *part = part.wrapping_byte_offset(bytes);
            }
        }
    }

    /// The array whose axis `i` is this one's axis `axes[i]`.
    fn with_axes(self, axes: impl Iterator<Item = usize>) -> Self {
        let mut array = Self { rank: 0, shape: [0; _], strides: [0; _], ..self };
        for (to, from) in axes.enumerate() {
            (array.shape[to], array.strides[to]) = (self.shape[from], self.strides[from]);
            array.rank += 1;
        }
        array
    }
}

/// A view of `data` as an array that has no gaps.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_dense(
    element: shen_element,
    layout: shen_layout,
    rank: i32,
    shape: List<i64>,
    data: *mut c_void,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let (rank, mut extents) = (within("rank", rank, 0..=MAX_RANK)?, [0; MAX_RANK]);
        for (extent, &given) in extents.iter_mut().zip(shape.read("shape", rank)?) {
            *extent = size("an element of shape", given)?;
        }
        let element = Element::decode("element", element)?;
        view.put_view(shen_array::dense(element, layout, &extents[..rank], data)?)
    })
}

/// A view with a new last axis, of `fields` arrays like `array` that follow each other in memory.
/// Stack whole arrays, and then slice their ghost cells away.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_stack(
    array: In<shen_array>,
    fields: i32,
    view: Out<shen_array>,
) -> shen_status {
    local(|| view.put_view(array.checked("array")?.stacked(size("fields", fields)?)?))
}

/// A view with a last axis of fields, each of which is one of `count` separate `arrays`. They have
/// one type and shape, and any strides. The view points to `arrays`, which must outlive its use.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_list(
    count: i32,
    arrays: List<shen_array>,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let list = shen_array::list(arrays, 0, within("count", count, 1..=MAX_LISTED)?)?;
        list.view_or_list("arrays")?;
        let place = view.slot("view")?.address().wrapping_sub(list.data.addr());
        let is_apart = place >= (list.shape[0] * list.strides[0]) as usize;
        ensure!(is_apart, Argument, "view is one of the arrays, to which it must point");
        view.put("view", list)
    })
}

/// A view of the `count` elements from `start` along `axis`, such as those between ghost cells.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_slice(
    array: In<shen_array>,
    axis: i32,
    start: i64,
    count: i64,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let (mut array, axis) = array.checked("array")?.along(axis)?;
        let extent = array.shape[axis] as usize;
        let start = within("start", start, 0..=extent)?;
        array.shape[axis] = within("count", count, 0..=extent - start)? as i64;
        array.advance(axis, start);
        view.put_view(array)
    })
}

/// A view without `axis`, of the elements at `position` along it, such as one component.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_select(
    array: In<shen_array>,
    axis: i32,
    position: i64,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let (mut array, axis) = array.checked("array")?.along(axis)?;
        let extent = array.shape[axis];
        ensure!(
            (0..extent).contains(&position),
            Argument,
            "position is {position} (counting from 0), but the axis has {extent} elements"
        );
        array.advance(axis, position as usize);
        view.put_view(array.with_axes((0..array.axes()).filter(|&d| d != axis)))
    })
}

/// A view whose axis `i` is the axis `axes[i]` of `array`, which has `rank` axes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_permute(
    array: In<shen_array>,
    rank: i32,
    axes: List<i32>,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let array = array.read("array")?;
        array.emptied().view("array")?;
        ensure!(rank == array.rank, Argument, "{rank} axes are listed; array has {}", array.rank);
        let axes = axes.read("axes", array.axes())?;
        ensure!(
            (0..rank).all(|axis| axes.contains(&axis)),
            Argument,
            "axes is {axes:?} (counting from 0); expected each of the {rank} axes once"
        );
        view.put_view(array.with_axes(axes.iter().map(|&axis| axis as usize)))
    })
}

/// A complex view whose parts are two real arrays, with the same shape and strides.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_split(
    re: In<shen_array>,
    im: In<shen_array>,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let (re, im) = (re.read("re")?, im.read("im")?);
        let parts = [*re.emptied().view("re")?, *im.emptied().view("im")?];
        view.put_view(shen_array::joined(parts, &re)?)
    })
}

/// A complex view of a real array, whose parts are neighbours along `axis`. That axis must be even,
/// and becomes half as long. This is the complex side of FFTW's in-place layout.
#[unsafe(no_mangle)]
pub extern "C" fn shen_array_pair(
    array: In<shen_array>,
    axis: i32,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let given = array.read("array")?;
        given.emptied().view("array")?;
        let (array, axis) = given.emptied().along(axis)?;
        let extent = array.shape[axis];
        ensure!(extent % 2 == 0, Array, "array has {extent} elements along axis; expected pairs");
        let [mut re, mut im] = [array; 2];
        im.advance(axis, 1);
        for part in [&mut re, &mut im] {
            (part.shape[axis], part.strides[axis]) =
                (extent / 2, array.strides[axis].wrapping_mul(2));
        }
        view.put_view(shen_array::joined([*re.view("array")?, *im.view("array")?], &given)?)
    })
}
