//! An XDMF file, which points ParaView at the data of a `.npy` file and gives it the grid.

use std::path::{Path, PathBuf};

use super::WriteOptions;
use super::npy::Header;
use crate::error::{Result, ensure, error};
use crate::space::Space;

const EXTENSION: &str = "xdmf";

/// The XDMF file of the field at `path`. Only `.npy` gives way to the extension, as anything else
/// after a dot may be what tells two fields apart.
pub(super) fn path_for(path: &Path) -> PathBuf {
    if path.extension().is_some_and(|extension| extension == "npy") {
        return path.with_extension(EXTENSION);
    }
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{EXTENSION}"));
    name.into()
}

/// The text for the physical values in the file at `path`, which start at `offset`.
pub(super) fn document(
    space: &Space,
    path: &Path,
    header: &Header,
    offset: usize,
    options: &WriteOptions,
) -> Result<String> {
    let rank = space.rank();
    ensure!(rank <= 3, Argument, "xdmf is asked for a space of {rank} axes; the limit is 3");
    let file = path.file_name().and_then(|name| name.to_str());
    let file = file.filter(|name| name.trim() == *name && path.with_extension(EXTENSION) != path);
    let file = escape(file.ok_or_else(|| {
        error!(
            Argument,
            "xdmf needs a file name in UTF-8, without outer blanks or .xdmf; got {path:?}"
        )
    })?)?;
    let points = |axis| if axis < rank { space.basis(0, axis).points() } else { &[0.0] };
    // XDMF lists extents from the slowest to the fastest.
    let extents = [2, 1, 0].map(|axis| points(axis).len().to_string()).join(" ");

    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.into(),
        r#"<Xdmf Version="2.0"><Domain><Grid Name="grid" GridType="Uniform">"#.into(),
    ];
    for (name, values) in &options.attributes {
        if let ("time", &[time]) = (name.as_str(), &values[..]) {
            lines.push(format!(r#"  <Time Value="{time:e}"/>"#));
        }
    }
    lines.push(format!(r#"  <Topology TopologyType="3DRectMesh" Dimensions="{extents}"/>"#));
    lines.push(r#"  <Geometry GeometryType="VXVYVZ">"#.into());
    for points in (0..3).map(points) {
        let values: Vec<_> = points.iter().map(|x| format!("{x:e}")).collect();
        let kind = format!(r#"NumberType="Float" Precision="8" Dimensions="{}""#, points.len());
        lines.push(format!(r#"    <DataItem Format="XML" {kind}>{}</DataItem>"#, values.join(" ")));
    }
    lines.push("  </Geometry>".into());

    let encoding = header.encoding;
    let field_bytes = encoding.size() * header.shape[..rank].iter().product::<usize>();
    let (kind, parts) = if encoding.complex { ("Vector", " 2") } else { ("Scalar", "") };
    for (field, name) in
        names(options, header.shape.get(rank).copied().unwrap_or(1))?.iter().enumerate()
    {
        let (precision, seek) = (encoding.part(), offset + field * field_bytes);
        let place = format!(r#"Format="Binary" Endian="Little" Seek="{seek}""#);
        let shape =
            format!(r#"NumberType="Float" Precision="{precision}" Dimensions="{extents}{parts}""#);
        lines.push(format!(r#"  <Attribute Name="{name}" AttributeType="{kind}" Center="Node">"#));
        lines.push(format!("    <DataItem {place} {shape}>{file}</DataItem>"));
        lines.push("  </Attribute>".into());
    }
    lines.push("</Grid></Domain></Xdmf>\n".into());
    Ok(lines.join("\n"))
}

/// The escaped name of each field.
fn names(options: &WriteOptions, fields: usize) -> Result<Vec<String>> {
    match options.field_names.len() {
        0 if fields == 1 => Ok(vec!["u".into()]),
        0 => Ok((1..=fields).map(|field| format!("u{field}")).collect()),
        given => {
            ensure!(given == fields, Argument, "there are {given} field names for {fields} fields");
            options.field_names.iter().map(|name| escape(name)).collect()
        }
    }
}

fn escape(text: &str) -> Result<String> {
    ensure!(
        !text.is_empty()
            && !text.contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')),
        Argument,
        "xdmf cannot hold the name {text:?}; expected text without control characters"
    );
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    Ok(entities
        .iter()
        .fold(text.into(), |text: String, &(sign, entity)| text.replace(sign, entity)))
}
