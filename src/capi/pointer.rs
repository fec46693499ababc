//! The pointers that exports take.
//!
//! Only a foreign caller can make one, and the header binds that caller: a pointer is null, or valid
//! for the whole call for as many elements as the other arguments say. All else is checked here.

use std::ffi::{CStr, OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::value::within;
use crate::error::{Result, ensure, error};

/// The bytes of a size tag.
const TAG: usize = size_of::<i64>();

/// No version of any struct will be larger.
const MAX_STRUCT: usize = 4096;

/// A struct that starts with its own size.
///
/// # Safety
/// The first field is the `i64` size, and any bytes make a valid value.
pub(super) unsafe trait Tagged: Copy {
    /// The size of the smallest version that is accepted.
    const OLDEST: usize = TAG;
    /// The size of this version.
    const SIZE: i64 = size_of::<Self>() as i64;

    fn zeroed() -> Self {
        // SAFETY: any bytes make a valid value.
        unsafe { std::mem::zeroed() }
    }
}

/// `const T *`: one struct.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(super) struct In<T>(*const T);

/// `T *`: one result.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(super) struct Out<T>(*mut T);

/// `const T []`.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(super) struct List<T>(*const T);

/// `T []`: several results.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(super) struct OutList<T>(*mut T);

/// `const char *`.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(super) struct Text(*const c_char);

/// An [`Out`] that is not null.
pub(super) struct Slot<T>(*mut T);

pub(super) fn required<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| error!(Argument, "{name} is a null pointer"))
}

impl<T> In<T> {
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    pub fn address(self) -> usize {
        self.0.addr()
    }

    pub fn pointer(self) -> *const T {
        self.0
    }

    /// # Safety
    /// The pointer must come from the caller, under the rule of this module.
    pub unsafe fn at(pointer: *const T) -> Self {
        Self(pointer)
    }
}

impl<T: Tagged> In<T> {
    /// The size that the caller's struct states.
    fn size(self, name: &str) -> Result<usize> {
        required(name, (!self.0.is_null()).then_some(()))?;
        // SAFETY: every version of the struct starts with its size.
        let size = unsafe { self.0.cast::<i64>().read_unaligned() };
        ensure!(
            (T::OLDEST as i64..=MAX_STRUCT as i64).contains(&size) && size % TAG as i64 == 0,
            Argument,
            "{name} has struct_size {size}; expected the size of the struct, which is {} in this \
             version",
            T::SIZE
        );
        Ok(size as usize)
    }

    /// The struct, with zeros for the fields that an older caller does not have.
    pub fn read(self, name: &str) -> Result<T> {
        let size = self.size(name)?;
        let (known, source, mut value) = (size.min(size_of::<T>()), self.0.cast(), T::zeroed());
        // SAFETY: the caller's struct has `size` bytes, and any bytes make a valid `T`.
        let unknown: &[u8] = unsafe {
            std::ptr::copy_nonoverlapping(source, (&raw mut value).cast::<u8>(), known);
            std::slice::from_raw_parts(source.add(known), size - known)
        };
        ensure!(
            unknown.iter().all(|&byte| byte == 0),
            Unsupported,
            "{name} has struct_size {size}, and sets a field beyond the {known} bytes that this \
             version of the library knows"
        );
        Ok(value)
    }

    /// As [`In::read`], but null is a struct of defaults.
    pub fn or_default(self, name: &str) -> Result<T> {
        if self.is_null() { Ok(T::zeroed()) } else { self.read(name) }
    }
}

impl<T> Out<T> {
    pub fn slot(self, name: &str) -> Result<Slot<T>> {
        required(name, (!self.0.is_null()).then_some(Slot(self.0)))
    }

    /// Writes a result that the caller must take.
    pub fn put(self, name: &str, value: T) -> Result<()> {
        self.slot(name).map(|slot| slot.write(value))
    }

    /// Writes a result that the caller may decline with null.
    pub fn offer(self, value: T) {
        if !self.0.is_null() {
            Slot(self.0).write(value);
        }
    }
}

impl Out<f64> {
    /// The number that the caller has put there.
    pub fn get(self, name: &str) -> Result<f64> {
        // SAFETY: the pointer is not null, so it points to a number.
        self.slot(name).map(|slot| unsafe { slot.0.read_unaligned() })
    }
}

impl<T: Tagged> Out<T> {
    /// Whether the caller takes this result. If so, its struct must state a size.
    pub fn is_wanted(self, name: &str) -> Result<bool> {
        if self.0.is_null() { Ok(false) } else { In(self.0.cast_const()).size(name).map(|_| true) }
    }

    /// Writes the fields that the caller's version of the struct has.
    pub fn put_known(self, name: &str, value: T) -> Result<()> {
        let size = In(self.0.cast_const()).size(name)?;
        let (known, target) = (size.min(size_of::<T>()), self.0.cast::<u8>());
        // SAFETY: the caller's struct has `size` bytes, of which the tag stays as it is.
        unsafe {
            let source = (&raw const value).cast::<u8>();
            std::ptr::copy_nonoverlapping(source.add(TAG), target.add(TAG), known - TAG);
            target.add(known).write_bytes(0, size - known);
        }
        Ok(())
    }
}

impl<T> Slot<T> {
    pub fn address(&self) -> usize {
        self.0.addr()
    }

    pub fn write(self, value: T) {
        // SAFETY: the pointer is not null, so it has room for a `T`.
        unsafe { self.0.write_unaligned(value) }
    }
}

impl<T> List<T> {
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// The first `len` elements. `len` must be checked against a limit, so that a wild count is
    /// refused before anything is read.
    pub fn read(&self, name: &str, len: usize) -> Result<&[T]> {
        if len == 0 {
            return Ok(&[]);
        }
        required(name, (!self.is_null()).then_some(()))?;
        ensure!(self.0.is_aligned(), Argument, "{name} is not aligned for its type");
        // SAFETY: the pointer is not null and is aligned, and the caller gave the length.
        Ok(unsafe { std::slice::from_raw_parts(self.0, len) })
    }
}

impl<T: Copy> List<T> {
    /// The first of `count` elements.
    pub fn first(&self, name: &str, count: i32) -> Result<T> {
        within(format_args!("the number of {name}"), count, 1..=usize::MAX)?;
        Ok(self.read(name, 1)?[0])
    }
}

impl<T: Copy + Into<i64>> List<T> {
    /// The first `len` elements, none of which may be negative.
    pub fn sizes(&self, name: &str, len: usize) -> Result<Vec<usize>> {
        let size = |&value| within(format_args!("an element of {name}"), value, 0..=usize::MAX);
        self.read(name, len)?.iter().map(size).collect()
    }

    /// As [`List::sizes`], for a list of indices.
    pub fn indices(&self, name: &str, len: usize) -> Result<Vec<usize>> {
        let given: Vec<i64> = self.read(name, len)?.iter().map(|&value| value.into()).collect();
        ensure!(
            given.iter().all(|&index| index >= 0),
            Argument,
            "{name} is {given:?} (counting from 0), with an index before the first"
        );
        self.sizes(name, len)
    }
}

impl<T: Tagged> List<T> {
    /// The struct at `index`. All have the size that the first one states.
    pub fn at(self, name: &str, index: usize) -> Result<In<T>> {
        Ok(In(self.0.wrapping_byte_add(index * In(self.0).size(name)?)))
    }
}

impl<T> OutList<T> {
    /// Writes results for which the caller may decline with null.
    pub fn offer(self, values: impl IntoIterator<Item = T>) {
        if !self.0.is_null() {
            let slots = (0..).map(|index| Slot(self.0.wrapping_add(index)));
            slots.zip(values).for_each(|(slot, value)| slot.write(value));
        }
    }

    pub fn check(&self, name: &str) -> Result<()> {
        required(name, (!self.0.is_null()).then_some(()))
    }

    /// Writes results whose number the caller knows.
    pub fn put(self, name: &str, values: impl IntoIterator<Item = T>) -> Result<()> {
        self.check(name).map(|()| self.offer(values))
    }

    /// Writes a list and its length, or with a null list only the length.
    pub fn put_counted(
        self,
        capacity: i64,
        count: Out<i64>,
        values: impl ExactSizeIterator<Item = T>,
    ) -> Result<()> {
        let (len, count) = (values.len() as i64, count.slot("count")?);
        ensure!(
            self.0.is_null() || capacity >= len,
            Argument,
            "capacity is {capacity}; expected at least {len}"
        );
        self.offer(values);
        count.write(len);
        Ok(())
    }
}

impl Text {
    fn bytes(&self, name: &str) -> Result<&[u8]> {
        // SAFETY: a C string that is not null ends with a zero byte.
        required(name, (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes()))
    }

    pub fn path(&self) -> Result<&Path> {
        Ok(Path::new(OsStr::from_bytes(self.bytes("path")?)))
    }

    pub fn read(&self, name: &str) -> Result<&str> {
        std::str::from_utf8(self.bytes(name)?).map_err(|error| {
            error!(Argument, "{name} is not UTF-8 text at byte {}", error.valid_up_to() + 1)
        })
    }

    /// As [`Text::read`], but null is an empty text.
    pub fn or_empty(&self, name: &str) -> Result<&str> {
        if self.0.is_null() { Ok("") } else { self.read(name) }
    }

    /// Names that are separated by commas. Null gives none.
    pub fn names(&self, name: &str) -> Result<Vec<String>> {
        if self.0.is_null() {
            return Ok(Vec::new());
        }
        Ok(self.read(name)?.split(',').map(|word| word.trim().to_owned()).collect())
    }
}
