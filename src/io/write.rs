//! Writing a distributed array. The first axis is always the fastest in the file, so the file does
//! not depend on layout or rank count, and each field is in one piece.

use std::os::unix::fs::FileExt;
use std::path::Path;

use super::envelope::file_error;
use super::npy::{Encoding, Header};
use super::record::MAX_RECORD;
use super::staged::{Staged, allocate};
use super::{describe, on_first_rank, share_path, xdmf};
use crate::array::{Precision, Region, View};
use crate::error::{Result, ensure};
use crate::pencil::{SharedFile, signature};
use crate::space::{Side, Space};

/// The choices in writing a file. Start from the default, and set what differs. The names and the
/// attributes of the first rank are the ones that are written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Whether to write a second file that gives ParaView the grid. Its name has `.xdmf` in place
    /// of `.npy`, or else added. It needs physical values with up to three axes.
    pub xdmf: bool,
    /// The name of each field in that file. Empty: `u`, or `u1`, `u2` and so on.
    pub field_names: Vec<String>,
    /// Named lists of numbers, which [`Space::inspect`] gives back exactly. One number called
    /// `time` also goes into the XDMF file.
    pub attributes: Vec<(String, Vec<f64>)>,
}

/// Everything of a file but its data.
struct Draft {
    header: Header,
    head: Vec<u8>,
    tail: Vec<u8>,
    xdmf: Option<String>,
}

impl Space {
    /// Writes the global array, of which `array` is this rank's block, as one `.npy` file. An old
    /// file stays whole until the new one is complete. Collective.
    pub fn write(
        &self,
        path: impl AsRef<Path>,
        side: Side,
        array: View,
        options: &WriteOptions,
    ) -> Result<()> {
        let path = path.as_ref();
        let draft = self.team().plan(|_| {
            let draft = self.draft(path, side, &array, options)?;
            Ok((signature(("write", self.signature(), path, side, &draft.head)), draft))
        })?;
        let _busy = self.team().work()?;
        let written = self.write_draft(path, side, array, &draft);
        written.map_err(|error| error.within(format_args!("cannot write {path:?}")))
    }

    fn draft(
        &self,
        path: &Path,
        side: Side,
        array: &View,
        options: &WriteOptions,
    ) -> Result<Draft> {
        let element = array.element();
        self.check_array("array", array, side, element, None)?;
        let double = element.precision() == Precision::Double;
        let header = Header {
            encoding: Encoding { double, complex: element.is_complex(), big_endian: false },
            fortran_order: true,
            shape: [self.shape(side), &array.shape()[self.rank()..]].concat(),
        };
        for (index, (name, _)) in options.attributes.iter().enumerate() {
            let is_new = options.attributes[..index].iter().all(|(other, _)| other != name);
            ensure!(is_new, Argument, "two attributes are named {name:?}");
        }
        let (head, tail) =
            (header.to_bytes(), describe::record(self, side, &options.attributes).to_bytes());
        let len = tail.len();
        ensure!(
            len <= MAX_RECORD,
            Argument,
            "the attributes take {len} bytes; the limit is {MAX_RECORD}"
        );
        ensure!(
            !options.xdmf || side == Side::Physical,
            Argument,
            "xdmf is asked for coefficients; it needs physical values"
        );
        let xdmf = options.xdmf.then(|| xdmf::document(self, path, &header, head.len(), options));
        Ok(Draft { header, head, tail, xdmf: xdmf.transpose()? })
    }

    fn write_draft(&self, path: &Path, side: Side, array: View, draft: &Draft) -> Result<()> {
        let comm = self.communicator();
        let staged = on_first_rank(comm, || draft.stage(path).map(Some))?;
        let part = share_path(comm, staged.as_ref().map_or(path, |(data, _)| &data.path))?;
        let own = Region::new(&self.region(side).start, array.shape());
        SharedFile::write(comm, &part, draft.header.array(draft.head.len()), (own, array))?;
        on_first_rank(comm, || {
            let committed = match staged.expect("the first rank has the files") {
                (data, Some(xdmf)) => data.commit_with(xdmf),
                (data, None) => data.commit(),
            };
            committed.map_err(file_error)
        })
    }
}

impl Draft {
    /// The new file with all but its data, and the XDMF file if there is one.
    fn stage(&self, path: &Path) -> Result<(Staged, Option<Staged>)> {
        let end = self.head.len() as u64 + self.header.data_size()?;
        let data = Staged::new(path, |file| {
            allocate(file, end + self.tail.len() as u64)?;
            file.write_all_at(&self.head, 0)?;
            file.write_all_at(&self.tail, end)
        });
        let xdmf = |text: &String| {
            Staged::new(&xdmf::path_for(path), |file| file.write_all_at(text.as_bytes(), 0))
        };
        Ok((
            data.map_err(file_error)?,
            self.xdmf.as_ref().map(xdmf).transpose().map_err(file_error)?,
        ))
    }
}
