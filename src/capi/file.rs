//! Files
//!
//! A field is one `.npy` file that holds the global array, whatever the number of ranks that write
//! or read it.

use super::array::{shen_array, shen_element};
use super::basis::{lend, shen_side};
use super::call::{collective, local};
use super::handle::{shen_file_info, shen_space};
use super::pointer::{In, List, Out, OutList, Tagged, Text};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, flag, signed, within};
use crate::error::{Result, error, tabulate};
use crate::{ReadOptions, Side, WriteOptions};

/// The most attributes of a file, and the most numbers in one.
const MAX_ATTRIBUTES: usize = 1024;
const MAX_VALUES: usize = 1 << 20;

/// A named list of numbers that a file keeps exactly. One number called `time` also goes into the
/// XDMF file.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_attribute {
    /// The name.
    pub name: Text,
    /// The number of `values`.
    pub count: i64,
    /// The numbers.
    pub values: List<f64>,
}

impl shen_attribute {
    fn decode(&self) -> Result<(String, Vec<f64>)> {
        let count = within("the number of values of an attribute", self.count, 0..=MAX_VALUES)?;
        let values = self.values.read("the values of an attribute", count)?;
        Ok((self.name.read("the name of an attribute")?.into(), tabulate(count, |i| values[i])?))
    }
}

/// The choices in writing a file. The names and attributes of the first rank are written.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_write_options {
    /// `sizeof(shen_write_options)`.
    pub struct_size: i64,
    /// 1 also writes a `.xdmf` file, which gives ParaView the grid of physical values.
    pub xdmf: i32,
    /// The number of `attributes`.
    pub attribute_count: i32,
    /// Numbers to keep with the field.
    pub attributes: List<shen_attribute>,
    /// The name of each field in the XDMF file, with commas between. By default `u`, or `u1,u2,...`.
    pub field_names: Text,
}

// SAFETY: the struct starts with its size, and holds only integers and raw pointers.
unsafe impl Tagged for shen_write_options {}

impl shen_write_options {
    fn decode(&self) -> Result<WriteOptions> {
        let count = within("attribute_count", self.attribute_count, 0..=MAX_ATTRIBUTES)?;
        let attributes = self.attributes.read("attributes", count)?.iter();
        Ok(WriteOptions {
            xdmf: flag("xdmf", self.xdmf)?,
            field_names: self.field_names.names("field_names")?,
            attributes: attributes.map(shen_attribute::decode).collect::<Result<_>>()?,
        })
    }
}

/// The choices in reading a file.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_read_options {
    /// `sizeof(shen_read_options)`.
    pub struct_size: i64,
    /// 1 takes coefficients of another resolution. Modes that the file lacks are then zero, and
    /// those that the space lacks are dropped.
    pub resize: i32,
    /// Must be 0.
    pub reserved: i32,
}

// SAFETY: the struct starts with its size, and holds only integers.
unsafe impl Tagged for shen_read_options {}

impl shen_read_options {
    fn decode(&self) -> Result<ReadOptions> {
        within("reserved", self.reserved, 0..=0)?;
        Ok(ReadOptions { resize: flag("resize", self.resize)? })
    }
}

/// Writes the global array, of which `array` is this rank's block. An old file stays whole until
/// the new one is complete.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_write(
    space: Handle<shen_space>,
    path: Text,
    side: shen_side,
    options: In<shen_write_options>,
    array: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        let (side, options) =
            (Side::decode("side", side)?, options.or_default("options")?.decode()?);
        Ok(space.write(path.path()?, side, array.input("array")?, &options))
    })
}

/// Reads this rank's block into `array`, converting the file's precision and byte order. A file
/// that records another space is refused.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_read(
    space: Handle<shen_space>,
    path: Text,
    side: shen_side,
    options: In<shen_read_options>,
    array: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        let (side, options) =
            (Side::decode("side", side)?, options.or_default("options")?.decode()?);
        Ok(space.read(path.path()?, side, array.output("array")?, &options))
    })
}

/// Reads all of a file but its data, over the ranks of `space`. The file may belong to any space.
#[unsafe(no_mangle)]
pub extern "C" fn shen_file_info_create(
    space: Handle<shen_space>,
    path: Text,
    created: Out<Handle<shen_file_info>>,
) -> shen_status {
    collective(space, |space| Ok(created.slot("created")?.issue(space.inspect(path.path()?))))
}

/// Releases the handle.
#[unsafe(no_mangle)]
pub extern "C" fn shen_file_info_destroy(file_info: Handle<shen_file_info>) -> shen_status {
    local(|| file_info.destroy())
}

/// The shape of the global array, with the axis of fields if it has one, and the `count` of its
/// axes. `shape` has room for `capacity` numbers, or is null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_file_info_shape(
    file_info: Handle<shen_file_info>,
    capacity: i64,
    shape: OutList<i64>,
    count: Out<i64>,
) -> shen_status {
    local(|| shape.put_counted(capacity, count, signed(file_info.get("file_info")?.shape())))
}

/// The type of the file's elements.
#[unsafe(no_mangle)]
pub extern "C" fn shen_file_info_element(
    file_info: Handle<shen_file_info>,
    element: Out<shen_element>,
) -> shen_status {
    local(|| element.put("element", file_info.get("file_info")?.element().encode()))
}

/// The numbers that were written under `name`, lent as in `shen_basis_points`. If there are none,
/// the status is `SHEN_ERROR_FILE`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_file_info_attribute(
    file_info: Handle<shen_file_info>,
    name: Text,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| {
        let (info, name) = (file_info.get("file_info")?, name.read("name")?);
        let found =
            info.attribute(name).ok_or_else(|| error!(File, "the file has no attribute {name:?}"));
        lend(found?, values, count)
    })
}
