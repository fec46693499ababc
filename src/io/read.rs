//! Reading a distributed array, from a file of ours or from one that NumPy wrote.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::describe::{saved_basis, saved_pivots};
use super::envelope::{Contents, Envelope, file_error};
use super::record::{Axis, damaged};
use super::resample::{Run, corrections, has_every_mode, resampled};
use super::scatter::{Mapping, Scatter, Selection};
use super::{on_first_rank, share, share_path};
use crate::array::{Element, ViewMut};
use crate::basis::{Basis, Family};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::pencil::{Share, SharedFile, signature};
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
        self.0.header.element()
    }

    /// The numbers that were written under `name`, if any were.
    pub fn attribute(&self, name: &str) -> Option<&[f64]> {
        let mut attributes = self.0.record.iter().flat_map(|record| &record.attributes);
        attributes.find(|(known, _)| known == name).map(|(_, values)| &values[..])
    }
}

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
        let selection = comm.agree(0, self.selection(&contents, side, &array, options))?;
        let stored = contents.header.array(contents.offset);
        let is_verbatim = selection.mapping == Mapping::Verbatim;
        let share = Share { region: selection.bounds(), view: array.into(), is_verbatim };
        let file = SharedFile::open_to_read(comm, &path, stored, share)?;
        let pieces = (stored.element, file.piece_len());
        let scatter = comm.agree(0, Scatter::new(&selection, array, pieces))?;
        let read = || {
            comm.agree(0, scatter.start())?;
            // SAFETY: the view is the array, which is an output.
            unsafe { file.read(&|piece| scatter.take(piece)) }?;
            comm.agree(0, scatter.finish())
        };
        read().map_err(Error::midway)
    }

    /// Checks the file against the array, and tells what this rank takes from it.
    fn selection(
        &self,
        contents: &Contents,
        side: Side,
        array: &ViewMut,
        options: &ReadOptions,
    ) -> Result<Selection> {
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
        let size = match coefficients {
            Some(record) if record.bases.len().max(self.components()) > 1 => 1,
            _ => fields.max(1),
        };
        let mut selection = Selection { groups: Vec::new(), mapping: Mapping::Verbatim };
        for first in (0..fields).step_by(size) {
            let mut group = Vec::new();
            for (axis, &stored) in shape.iter().enumerate().take(rank) {
                let (runs, mapping) = match coefficients {
                    Some(record) => {
                        let held = (&record.axes_of(first)[axis], stored);
                        self.coefficient_runs(axis, &self.bases_of(first)[axis], held, options)?
                    }
                    None => (vec![Run::verbatim(region, axis)], Mapping::Verbatim),
                };
                selection.mapping = selection.mapping.max(mapping);
                group.push(runs);
            }
            group.push(vec![Run { saved: first, local: first, len: size, factor: 1.0 }]);
            selection.groups.push(group);
        }
        Ok(selection)
    }

    /// Where this rank's coefficients of `own` along `axis` come from, in a file that describes
    /// that axis as `held` and has `stored` elements along it.
    fn coefficient_runs(
        &self,
        axis: usize,
        own: &Basis,
        (held, stored): (&Axis, usize),
        options: &ReadOptions,
    ) -> Result<(Vec<Run>, Mapping)> {
        let (saved, name) = (saved_basis(own, held, stored)?, &self.names()[axis]);
        let (is_same, [held_n, n]) =
            (saved.spec() == own.spec(), [&saved, own].map(|b| b.spec().n));
        ensure!(
            is_same || own.family() != Family::Untransformed,
            File,
            "it has {stored} elements along {name}, which is untransformed and has {n}"
        );
        ensure!(
            options.resize || held_n == n || has_every_mode(&saved, own),
            File,
            "it holds coefficients of size {held_n} along {name}; expected {n}, or the option resize"
        );
        let region = self.region(Side::Spectral);
        let block = region.start[axis]..region.end(axis);
        let (mut runs, mapping) = match is_same {
            true => (vec![Run::verbatim(region, axis)], Mapping::Verbatim),
            false => (resampled(&saved, own, block.clone()), Mapping::Resampled),
        };
        let added = corrections((&saved, &saved_pivots(held)?), own, block);
        let (added, is_converted) =
            added.map_err(|e| if e.kind() == ErrorKind::Memory { e } else { damaged(e) })?;
        runs.extend(added);
        Ok((runs, if is_converted { Mapping::Converted } else { mapping }))
    }
}

fn at(path: &Path, error: Error) -> Error {
    error.within(format_args!("cannot read {path:?}"))
}
