//! Checkpoints: a field file of the state's coefficients, whose attributes hold all else.
//!
//! The library checks a file's axes and bases. The attributes here name its fields.

use std::path::Path;

use super::simulation::Simulation;
use crate::error::{Result, ensure, error};
use crate::{FileInfo, Side, WriteOptions};

/// The attribute that holds the version of the format.
const FORMAT: &str = "shen_run";
const VERSION: f64 = 1.0;

pub(super) type Attributes = Vec<(String, Vec<f64>)>;

impl Simulation<'_> {
    /// An attribute for each field, which holds its position, and one for their number.
    fn field_attributes(&self) -> Attributes {
        let fields = self.case.fields.iter().enumerate();
        let each =
            fields.map(|(index, (name, kind))| (format!("field {name}: {}", kind.name()), index));
        let all = each.chain([("fields".into(), self.case.fields.len())]);
        all.map(|(name, number)| (name, vec![number as f64])).collect()
    }

    pub fn write_checkpoint(&self, path: &Path) -> Result<()> {
        let numbers = [(FORMAT, VERSION), ("time", self.time), ("steps", self.steps as f64)];
        let mut attributes = Vec::from(numbers.map(|(name, number)| (name.into(), vec![number])));
        attributes.extend(self.field_attributes());
        attributes.extend(self.profiles.iter().flat_map(|profiles| profiles.attributes()));
        let options = WriteOptions { attributes, ..WriteOptions::default() };
        self.problem.space().write(path, Side::Spectral, self.state.into(), &options)
    }

    pub fn restart(&mut self, path: &Path) -> Result<()> {
        let space = self.problem.space().clone();
        let within =
            |error: crate::Error| error.within(format_args!("cannot restart from {path:?}"));
        let info = space.inspect(path)?;
        self.check_fields(&info).map_err(within)?;
        space.read(path, Side::Spectral, self.state, &Default::default())?;
        self.take_attributes(&info).map_err(within)
    }

    fn check_fields(&self, info: &FileInfo) -> Result<()> {
        ensure!(info.attribute(FORMAT).is_some(), File, "it is not a checkpoint of shen_run");
        let version = number(info, FORMAT)?;
        ensure!(version == VERSION, File, "it has version {version}; this program reads {VERSION}");
        let fields =
            self.case.fields.iter().map(|(name, kind)| format!("{name} ({})", kind.name()));
        ensure!(
            self.field_attributes().iter().all(|(name, own)| info.attribute(name) == Some(own)),
            File,
            "it holds other fields; expected {}, in this order",
            Vec::from_iter(fields).join(", ")
        );
        Ok(())
    }

    fn take_attributes(&mut self, info: &FileInfo) -> Result<()> {
        (self.time, self.steps) =
            (number(info, "time")?, number(info, "steps")?.min(1e15) as usize);
        self.profiles.iter_mut().try_for_each(|profiles| profiles.restart(info, self.time))
    }
}

/// An attribute that is one number, and not a negative one.
pub(super) fn number(info: &FileInfo, name: &str) -> Result<f64> {
    match info.attribute(name) {
        Some(&[number]) if number.is_finite() && number >= 0.0 => Ok(number),
        _ => Err(error!(File, "its attribute {name:?} is missing or damaged")),
    }
}
