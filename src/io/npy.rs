//! The header of NumPy's `.npy` format: a magic string, a version, a length, and a Python
//! dictionary with the keys `descr`, `fortran_order` and `shape`.

use crate::error::{Error, Result, ensure, error};

const MAGIC: &[u8] = b"\x93NUMPY";
/// The data starts at a multiple of this.
const ALIGNMENT: usize = 64;
/// The most bytes that are read as a header.
pub(super) const MAX_HEADER: usize = 1 << 17;
/// The most axes that NumPy allows.
const MAX_AXES: usize = 64;

/// How one element is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Encoding {
    pub double: bool,
    pub complex: bool,
    pub big_endian: bool,
}

impl Encoding {
    /// The bytes of one real number.
    pub fn part(self) -> usize {
        if self.double { 8 } else { 4 }
    }

    pub fn size(self) -> usize {
        self.part() << usize::from(self.complex)
    }

    fn descr(self) -> String {
        let order = if self.big_endian { '>' } else { '<' };
        format!("{order}{}{}", if self.complex { 'c' } else { 'f' }, self.size())
    }

    fn from_descr(descr: &str) -> Result<Self> {
        let (big_endian, code) = match descr.split_at_checked(1) {
            Some((">", code)) => (true, code),
            Some(("<", code)) => (false, code),
            Some(("=", code)) => (cfg!(target_endian = "big"), code),
            _ => (false, ""),
        };
        ensure!(
            ["f4", "f8", "c8", "c16"].contains(&code),
            File,
            "it holds the type {descr:?}; expected float32, float64, complex64 or complex128"
        );
        Ok(Self {
            double: matches!(code, "f8" | "c16"),
            complex: code.starts_with('c'),
            big_endian,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub encoding: Encoding,
    /// Whether the first axis is the fastest.
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl Header {
    /// The header in version 1, with the padding that precedes the data.
    pub fn to_bytes(&self) -> Vec<u8> {
        let extents: String = self.shape.iter().map(|extent| format!("{extent}, ")).collect();
        let mut text = format!(
            "{{'descr': '{}', 'fortran_order': {}, 'shape': ({}), }}",
            self.encoding.descr(),
            if self.fortran_order { "True" } else { "False" },
            extents.trim_end_matches(if self.shape.len() > 1 { &[',', ' '][..] } else { &[' '] })
        );
        let before = MAGIC.len() + 4;
        let len = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
        text = format!("{text:width$}\n", width = len - 1);
        [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), text.as_bytes()].concat()
    }

    /// Reads the start of a file. Also tells where the data begins.
    pub fn parse(bytes: &[u8]) -> Result<(Self, usize)> {
        let short =
            || error!(File, "it is cut short: it ends in its header, at byte {}", bytes.len());
        ensure!(
            bytes.starts_with(MAGIC) || MAGIC.starts_with(bytes),
            File,
            "it is not a .npy file: it does not start with \\x93NUMPY"
        );
        let (start, len) = match bytes.get(MAGIC.len()..).unwrap_or_default() {
            [1, 0, a, b, ..] => (10, usize::from(u16::from_le_bytes([*a, *b]))),
            [2 | 3, 0, a, b, c, d, ..] => (12, u32::from_le_bytes([*a, *b, *c, *d]) as usize),
            [] | [_] | [1..=3, 0, ..] => return Err(short()),
            [major, minor, ..] => {
                return Err(error!(
                    File,
                    "it has .npy version {major}.{minor}; expected 1.0 to 3.0"
                ));
            }
        };
        ensure!(
            len <= MAX_HEADER - start,
            File,
            "its header has {len} bytes; the limit is {}",
            MAX_HEADER - start
        );
        let text = String::from_utf8_lossy(bytes.get(start..start + len).ok_or_else(short)?);
        let header = Literal(&text).dictionary()?;
        let axes = header.shape.len();
        ensure!(axes <= MAX_AXES, File, "its array has {axes} axes; the limit is {MAX_AXES}");
        header.data_size()?;
        Ok((header, start + len))
    }

    /// The bytes of the data.
    pub fn data_size(&self) -> Result<u64> {
        let times = |size: u64, &extent: &usize| size.checked_mul(extent.max(1) as u64);
        let size = self.shape.iter().try_fold(self.encoding.size() as u64, times);
        let size = size.filter(|&size| size < 1 << 62);
        let size =
            size.ok_or_else(|| error!(File, "no file can hold the shape {:?}", self.shape))?;
        Ok(if self.shape.contains(&0) { 0 } else { size })
    }
}

/// The part of a Python literal that is still to be read.
struct Literal<'a>(&'a str);

impl<'a> Literal<'a> {
    fn dictionary(mut self) -> Result<Header> {
        let (mut encoding, mut fortran_order, mut shape) = (None, None, None);
        self.sequence(["{", "}"], |this| {
            let key = this.string()?;
            this.expect(":")?;
            match key {
                "descr" if this.accept("[") => {
                    return Err(error!(File, "it holds records; expected floating-point numbers"));
                }
                "descr" => encoding = Some(Encoding::from_descr(this.string()?)?),
                "fortran_order" if this.accept("True") => fortran_order = Some(true),
                "fortran_order" => fortran_order = Some(this.expect("False").map(|()| false)?),
                "shape" => {
                    let extents = shape.insert(Vec::new());
                    this.sequence(["(", ")"], |this| this.integer().map(|n| extents.push(n)))?;
                }
                _ => return Err(error!(File, "its header has the unknown key {key:?}")),
            }
            Ok(())
        })?;
        if !self.0.trim().is_empty() {
            return Err(self.expected("nothing more"));
        }
        let missing = |key| error!(File, "its header lacks the key '{key}'");
        Ok(Header {
            encoding: encoding.ok_or_else(|| missing("descr"))?,
            fortran_order: fortran_order.ok_or_else(|| missing("fortran_order"))?,
            shape: shape.ok_or_else(|| missing("shape"))?,
        })
    }

    /// Items between brackets, each but the last with a comma after it.
    fn sequence(
        &mut self,
        [open, close]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.expect(open)?;
        while !self.accept(close) {
            item(self)?;
            if !self.accept(",") {
                return self.expect(close);
            }
        }
        Ok(())
    }

    fn string(&mut self) -> Result<&'a str> {
        let quote = ["'", "\""].into_iter().find(|quote| self.accept(quote));
        let parts = quote.and_then(|quote| self.0.split_once(quote));
        let (text, rest) = parts.ok_or_else(|| self.expected("a string"))?;
        self.0 = rest;
        Ok(text)
    }

    fn integer(&mut self) -> Result<usize> {
        let text = self.0.trim_start();
        let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let value = digits.parse().map_err(|_| self.expected("an extent"))?;
        // Python 2 marked long integers.
        self.0 = rest.strip_prefix('L').unwrap_or(rest);
        Ok(value)
    }

    fn accept(&mut self, word: &str) -> bool {
        self.0.trim_start().strip_prefix(word).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        if self.accept(word) { Ok(()) } else { Err(self.expected(&format!("'{word}'"))) }
    }

    fn expected(&self, what: &str) -> Error {
        let found: String = self.0.trim().chars().take(16).collect();
        error!(File, "its header is damaged: found {found:?}; expected {what}")
    }
}
