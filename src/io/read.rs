//! Reading a distributed array, from a file of ours or from one that NumPy wrote.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::describe::saved_basis;
use super::envelope::{Contents, Envelope, file_error};
use super::resample::Sources;
use super::{on_first_rank, share, share_path};
use crate::array::{Element, Index, MAX_RANK, Precision, Region, ViewMut};
use crate::error::{Error, Result, ensure};
use crate::pencil::{Selection, Stream, signature};
use crate::space::{Side, Space};

/// The choices in reading a file. Start from the default, and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether coefficients may have been saved at another resolution. The modes that the file
    /// lacks are then zero, and those that the space lacks are dropped.
    pub resize: bool,
}

/// What a file says about itself.
#[derive(Clone, Debug)]
pub struct FileInfo(Contents);

impl FileInfo {
    /// The shape of the global array, with the axis of fields if it has one.
    pub fn shape(&self) -> &[usize] {
        &self.0.header.shape
    }

    /// The type of its elements.
    pub fn element(&self) -> Element {
        let encoding = self.0.header.encoding;
        let precision = if encoding.double { Precision::Double } else { Precision::Single };
        Element::new(precision, encoding.complex)
    }

    /// The numbers that were written under `name`, if any were.
    pub fn attribute(&self, name: &str) -> Option<&[f64]> {
        let mut attributes = self.0.record.iter().flat_map(|record| &record.attributes);
        attributes.find(|(known, _)| known == name).map(|(_, values)| &values[..])
    }
}

/// One pass over the file: what is read along each axis of the caller's array.
type Pass = Vec<Sources>;

impl Space {
    /// Reads all of a file but its data. The file may belong to any space. Collective.
    pub fn inspect(&self, path: impl AsRef<Path>) -> Result<FileInfo> {
        let path = path.as_ref();
        self.team().plan(|_| Ok((signature(("inspect", path)), ())))?;
        let _busy = self.team().work()?;
        self.open(path).map(|(_, contents)| FileInfo(contents)).map_err(|error| at(path, error))
    }

    /// Reads this rank's block of the global array in a `.npy` file, converting its precision and
    /// byte order. A file that records another space is refused. Collective.
    pub fn read(
        &self,
        path: impl AsRef<Path>,
        side: Side,
        array: ViewMut,
        options: &ReadOptions,
    ) -> Result<()> {
        let path = path.as_ref();
        self.team().plan(|_| {
            let fields = self.check_array("array", &array, side, array.element(), None)?;
            array.check_distinct("array")?;
            Ok((signature(("read", self.signature(), path, side, fields, options.resize)), ()))
        })?;
        let _busy = self.team().work()?;
        self.read_checked(path, side, array, options).map_err(|error| at(path, error))
    }

    fn open(&self, path: &Path) -> Result<(PathBuf, Contents)> {
        let comm = self.communicator();
        let (path, Envelope { head, tail }) = on_first_rank(comm, || {
            let path = fs::canonicalize(path).map_err(file_error)?;
            ensure!(path.is_file(), File, "it is not a regular file");
            let envelope = Envelope::read(&mut File::open(&path).map_err(file_error)?)?;
            Ok((path, envelope))
        })?;
        let envelope = Envelope { head: share(comm, &head)?, tail: share(comm, &tail)? };
        Ok((share_path(comm, &path)?, envelope.open()?))
    }

    fn read_checked(
        &self,
        path: &Path,
        side: Side,
        array: ViewMut,
        options: &ReadOptions,
    ) -> Result<()> {
        let (comm, (path, contents)) = (self.communicator(), self.open(path)?);
        let (passes, has_gaps) = comm.agree(0, self.passes(&contents, side, &array, options))?;
        if has_gaps {
            array.fill(Complex64::ZERO);
        }
        let header = &contents.header;
        let mut order: Index = std::array::from_fn(|axis| axis);
        if !header.fortran_order {
            order[..=self.rank()].reverse();
        }
        for pass in passes {
            let along =
                |&axis: &usize| (header.shape.get(axis).copied().unwrap_or(1), pass[axis].ranges());
            let (axes, element) =
                (order[..pass.len()].iter().map(along).collect(), header.encoding.size());
            let counts: Vec<_> = pass.iter().map(|sources| sources.list.len()).collect();
            let mut places = Region::whole(&counts).indices(order);
            let mut take = |piece: &[u8]| {
                for (bytes, mut place) in piece.chunks_exact(element).zip(&mut places) {
                    let mut factor = 1.0;
                    for (index, sources) in place.iter_mut().zip(&pass) {
                        factor *= sources.list[*index].factor;
                        *index = sources.list[*index].local;
                    }
                    set(&array, &place, header.encoding.decode(bytes) * factor);
                }
            };
            let selection = Selection { offset: contents.offset, element, axes };
            comm.stream(&path, &selection, Stream::Read(&mut take)).map_err(Error::midway)?;
            copy_twins(&array, &pass);
        }
        Ok(())
    }

    /// Checks the file against the array. Gives the passes, and whether they leave elements out.
    fn passes(
        &self,
        contents: &Contents,
        side: Side,
        array: &ViewMut,
        options: &ReadOptions,
    ) -> Result<(Vec<Pass>, bool)> {
        let (rank, header) = (self.rank(), &contents.header);
        let (shape, fields) = (&header.shape, array.shape().get(rank).copied().unwrap_or(1));
        let held = shape.get(rank).copied().unwrap_or(1);
        if let Some(record) = &contents.record {
            record.check(self, side, fields.min(held))?;
        }
        let coefficients = contents.record.as_ref().filter(|record| record.spectral);
        let hint = if coefficients.is_some() { ", or the option resize" } else { "" };
        let expected = [self.shape(side), &array.shape()[rank..]].concat();
        ensure!(
            (shape.starts_with(self.shape(side)) && shape.len() <= rank + 1)
                || (options.resize && coefficients.is_some()),
            File,
            "it holds an array of shape {shape:?}; expected {expected:?}{hint}"
        );
        ensure!(held == fields, File, "it holds {held} field(s); the array has {fields}");
        ensure!(
            array.element().is_complex() || !header.encoding.complex,
            File,
            "it holds complex numbers; the array is {}",
            array.element()
        );

        let region = self.region(side);
        let block = |axis: usize| region.start[axis]..region.end(axis);
        let (mut passes, mut has_gaps) = (Vec::new(), false);
        if let Some(record) = coefficients {
            let group =
                if record.bases.len().max(self.components()) > 1 { 1 } else { fields.max(1) };
            for first in (0..fields).step_by(group) {
                let mut pass = Vec::new();
                for (axis, own) in self.bases_of(first).iter().enumerate() {
                    let saved = saved_basis(own, &record.axes_of(first)[axis], shape[axis])?;
                    let is_same = saved.spec() == own.spec();
                    ensure!(
                        is_same || own.fourier().is_some() || own.polynomial().is_some(),
                        File,
                        "it has {} elements along {}, which is untransformed and has {}",
                        shape[axis],
                        self.names()[axis],
                        own.spectral_len()
                    );
                    has_gaps |= !is_same;
                    pass.push(match is_same {
                        true => Sources::verbatim(block(axis))?,
                        false => Sources::resampled(&saved, own, block(axis))?,
                    });
                }
                pass.push(Sources::fields(first..first + group)?);
                passes.push(pass);
            }
        } else {
            let pass = (0..rank).map(block).chain(Some(0..fields)).map(Sources::verbatim);
            passes.push(pass.collect::<Result<_>>()?);
        }
        Ok((passes, has_gaps))
    }
}

fn at(path: &Path, error: Error) -> Error {
    error.within(format_args!("cannot read {path:?}"))
}

fn set(array: &ViewMut, index: &[usize; MAX_RANK], value: Complex64) {
    array.set(&index[..array.rank()], value);
}

/// Gives the second half of each split Nyquist mode the value of the first.
fn copy_twins(array: &ViewMut, pass: &Pass) {
    let (fields, axes) = pass.split_last().expect("a pass ends with its fields");
    let first = fields.list.first().map_or(0, |source| source.local);
    let region = Region::whole(array.shape()).with(axes.len(), first, fields.list.len());
    for (axis, sources) in axes.iter().enumerate() {
        let Some([from, to]) = sources.twins else { continue };
        for mut index in region.with(axis, from, 1).indices(array.order()) {
            let value = array.get(&index[..array.rank()]);
            index[axis] = to;
            set(array, &index, value);
        }
    }
}
