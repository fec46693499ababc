//! Rewrites every file that is generated from `src/capi` and the Fortran layer:
//!
//! ```text
//! cargo run --manifest-path bindings/generate/Cargo.toml
//! ```
//!
//! With `-- --freeze`, it also adds what is new to the baselines of the ABI and of the Rust API.

mod baseline;
mod fortran;
mod header;
mod model;
mod reference_c;
mod reference_fortran;
mod rust_api;

use std::path::{Path, PathBuf};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A path in the project.
fn locate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

fn read(path: &str) -> Result<String> {
    Ok(std::fs::read_to_string(locate(path)).map_err(|error| format!("{path}: {error}"))?)
}

/// The path and the text of each generated file.
fn outputs(sections: &[model::Section]) -> Result<[(&'static str, String); 5]> {
    Ok([
        ("include/shen.h", header::header(sections)?),
        ("bindings/fortran/shen_constants.f90", fortran::constants(sections)),
        ("bindings/fortran/shen_abi.f90", fortran::interfaces(sections)),
        ("docs/reference-c.md", reference_c::page(sections)?),
        ("docs/reference-fortran.md", reference_fortran::page(sections)?),
    ])
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if !arguments.is_empty() && arguments != ["--freeze"] {
        return Err(format!("unknown arguments {arguments:?}; expected none, or --freeze").into());
    }
    let sections = model::sections()?;
    for (path, text) in outputs(&sections)? {
        if read(path).ok().as_ref() != Some(&text) {
            std::fs::write(locate(path), text)?;
            println!("wrote {path}");
        }
    }
    if !arguments.is_empty() {
        baseline::freeze(&sections)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn generated_files_are_current() {
        for (path, text) in outputs(&model::sections().unwrap()).unwrap() {
            assert!(
                read(path).unwrap() == text,
                "{path} is stale: run `cargo run --manifest-path bindings/generate/Cargo.toml`"
            );
        }
    }

    #[test]
    fn no_two_names_differ_by_case_alone() {
        let (sections, mut seen) = (model::sections().unwrap(), HashSet::new());
        for item in model::items(&sections) {
            assert!(seen.insert(item.name.to_lowercase()), "{} is taken", item.name);
        }
    }

    #[test]
    fn the_fortran_layer_calls_every_function() {
        // Fortran has its own arrays and sections in place of these.
        let native =
            ["shen_array_dense", "shen_array_list", "shen_array_select", "shen_array_slice"];
        let native =
            [&native[..], &["shen_array_stack", "shen_space_bytes", "shen_space_view"]].concat();
        let layer =
            reference_fortran::FILES.iter().map(|file| reference_fortran::source(file).unwrap());
        let (layer, sections) = (layer.collect::<String>(), model::sections().unwrap());
        for item in model::items(&sections) {
            let is_function = matches!(item.shape, model::Shape::Function { .. });
            let is_used = [
                format!("{}(", item.name),
                format!("=> {}", item.name),
                format!("({},", item.name),
            ];
            assert!(
                !is_function
                    || native.contains(&&*item.name)
                    || is_used.iter().any(|text| layer.contains(text)),
                "{} is out of Fortran's reach",
                item.name
            );
        }
    }
}
