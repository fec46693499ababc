//! What follows the data in a file, where NumPy does not look: a marker line, then one line of
//! JSON with the format version, the space that the data belongs to, and the caller's attributes.

use serde_json::{Map, Value, json};

use crate::error::{Error, Result, ensure, error};

const MARKER: &[u8] = b"\nshen field\n";
const NEWEST_FORMAT: u64 = 2;
/// The entries of a basis that format 2 added. They change what coefficients mean, so a reader of
/// format 1 must refuse a file that has one, and can read every other.
pub(super) const LEADING_DEGREES: &str = "leading_degrees";
pub(super) const LIFTING_DEGREES: &str = "lifting_degrees";
pub(super) const CENTRED: &str = "centred";
/// The most bytes that a record can have.
pub(super) const MAX_RECORD: usize = 1 << 26;

/// The description of one basis.
pub(super) type Axis = Map<String, Value>;

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub spectral: bool,
    pub names: Vec<String>,
    /// For each component, each axis. A single component stands for all fields.
    pub bases: Vec<Vec<Axis>>,
    pub attributes: Vec<(String, Vec<f64>)>,
}

impl Record {
    /// The oldest format that can hold this record.
    fn format(&self) -> u64 {
        let has = |key| self.bases.iter().flatten().any(|axis| axis.contains_key(key));
        if [LEADING_DEGREES, LIFTING_DEGREES, CENTRED].into_iter().any(has) { 2 } else { 1 }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        // JSON has no numbers that are not finite.
        let number = |&x: &f64| if x.is_finite() { json!(x) } else { json!(x.to_string()) };
        let attributes: Map<_, _> = (self.attributes.iter())
            .map(|(name, values)| (name.clone(), values.iter().map(number).collect()))
            .collect();
        let record = json!({
            "format": self.format(),
            "side": if self.spectral { "spectral" } else { "physical" },
            "axes": self.names,
            "bases": self.bases,
            "attributes": attributes,
        });
        [MARKER, record.to_string().as_bytes(), b"\n"].concat()
    }

    /// Reads the bytes after the data. Those of other programs are no record.
    pub fn parse(bytes: &[u8]) -> Result<Option<Self>> {
        if bytes.is_empty() || !(bytes.starts_with(MARKER) || MARKER.starts_with(bytes)) {
            return Ok(None);
        }
        let text = bytes.strip_prefix(MARKER).and_then(|rest| rest.strip_suffix(b"\n"));
        let text =
            text.ok_or_else(|| error!(File, "it is cut short, in the record after its data"))?;
        let record: Value = serde_json::from_slice(text).map_err(damaged)?;
        let format = record["format"].as_u64().ok_or_else(|| damaged("no format version"))?;
        ensure!(
            (1..=NEWEST_FORMAT).contains(&format),
            File,
            "it has format version {format}; this library reads versions 1 to {NEWEST_FORMAT}"
        );
        let record =
            Self::from_json(&record).ok_or_else(|| damaged("an entry is missing or malformed"))?;
        if record.format() != format {
            return Err(damaged(format_args!(
                "its entries are not those of format version {format}"
            )));
        }
        Ok(Some(record))
    }

    fn from_json(record: &Value) -> Option<Self> {
        let number = |x: &Value| x.as_f64().or_else(|| x.as_str()?.parse().ok());
        let attribute = |(name, values): (&String, _)| Some((name.clone(), list(values, number)?));
        let names = list(&record["axes"], |name| name.as_str().map(String::from))?;
        let bases = list(&record["bases"], |axes| list(axes, |axis| axis.as_object().cloned()))?;
        let side =
            record["side"].as_str().filter(|side| ["spectral", "physical"].contains(side))?;
        let attributes =
            record["attributes"].as_object()?.iter().map(attribute).collect::<Option<_>>()?;
        let is_whole = !bases.is_empty() && bases.iter().all(|axes| axes.len() == names.len());
        is_whole.then_some(Self { spectral: side == "spectral", names, bases, attributes })
    }
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    error!(File, "the record after its data is damaged: {cause}")
}
