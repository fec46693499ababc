//! The parts of a file around its data. One rank reads them, and every rank parses them.

use std::io::{Read, Seek, SeekFrom};

use super::npy::{Header, MAX_HEADER};
use super::record::{MAX_RECORD, Record, damaged};
use crate::error::{Error, Result, ensure, error, tabulate};

/// The bytes before and after the data.
#[derive(Default)]
pub(super) struct Envelope {
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
}

#[derive(Clone, Debug)]
pub(super) struct Contents {
    pub header: Header,
    /// Where the data starts.
    pub offset: usize,
    pub record: Option<Record>,
}

impl Envelope {
    /// Also checks that the file holds all the data that its header promises.
    pub fn read(file: &mut (impl Read + Seek)) -> Result<Self> {
        let len = file.seek(SeekFrom::End(0)).map_err(file_error)?;
        let mut part = |start: u64, limit: usize| {
            let mut bytes = tabulate((len - start).min(limit as u64) as usize, |_| 0)?;
            file.seek(SeekFrom::Start(start)).map_err(file_error)?;
            file.read_exact(&mut bytes).map_err(file_error).map(|()| bytes)
        };
        let mut head = part(0, MAX_HEADER)?;
        let (header, offset) = Header::parse(&head)?;
        head.truncate(offset);
        let end = offset as u64 + header.data_size()?;
        ensure!(
            end <= len,
            File,
            "it is cut short: it has {len} bytes, and an array of shape {:?} needs {end}",
            header.shape
        );
        Ok(Self { head, tail: part(end, MAX_RECORD)? })
    }

    pub fn open(&self) -> Result<Contents> {
        let ((header, offset), record) = (Header::parse(&self.head)?, Record::parse(&self.tail)?);
        if let Some(Record { names, bases, .. }) = &record {
            let fits = match header.shape.get(names.len()..) {
                Some([]) => bases.len() == 1,
                Some(&[fields]) => bases.len() == 1 || bases.len() == fields,
                _ => false,
            };
            if !fits {
                return Err(damaged(format_args!("it does not fit the shape {:?}", header.shape)));
            }
        }
        Ok(Contents { header, offset, record })
    }
}

pub(super) fn file_error(cause: std::io::Error) -> Error {
    error!(File, "{cause}")
}
