//! The C header. cbindgen writes each declaration, from the item with plain pointers in it. It gets
//! one item at a time, so that the header keeps the order of the source.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::model::{Field, Section, Shape, Signature, Type};
use crate::{Result, read};

/// The written part of the header that follows the generated declarations.
pub const CONVENIENCES: &str = include_str!("../text/conveniences.h");

pub fn header(sections: &[Section]) -> Result<String> {
    let manifest = read("Cargo.toml")?;
    let version = manifest.lines().find_map(|line| line.strip_prefix("version = "));
    let numbers = version.ok_or("Cargo.toml has no version")?.trim_matches('"').split('.');
    let parts = ["MAJOR", "MINOR", "PATCH"].iter().zip(numbers);
    let version: String =
        parts.map(|(part, n)| format!("#define SHEN_VERSION_{part} {n}\n")).collect();

    let mut body = String::new();
    for section in sections {
        body += &format!("// {:=<96}\n//\n", format!("{} ", section.title));
        for line in &section.introduction {
            body += &format!("{}\n", format!("// {line}").trim_end());
        }
        for item in &section.items {
            let is_member =
                matches!(&item.shape, Shape::Constant { group, .. } if rust(group) != "i32");
            body += &format!("{}{}\n", if is_member { "" } else { "\n" }, item.c);
        }
        body += "\n";
    }
    let frame = include_str!("../text/frame.h").replace("@VERSION@\n", &version);
    Ok(frame.replace("@DECLARATIONS@\n", &body).replace("@CONVENIENCES@\n", CONVENIENCES))
}

pub fn declaration(name: &str, comment: &[String], shape: &Shape) -> Result<String> {
    let item = match shape {
        Shape::Constant { value, .. } => format!("pub const {name}: i32 = {value};"),
        Shape::Alias(target) => format!("pub type {name} = {};", rust(target)),
        Shape::Opaque => format!("pub struct {name};"),
        Shape::Struct(fields) => {
            format!("#[repr(C)] pub struct {name} {{ {} }}", list(fields, "pub"))
        }
        Shape::Routine(routine) => {
            format!("pub type {name} = extern \"C\" fn{};", signature(routine))
        }
        Shape::Function(function) => format!(
            "{}#[unsafe(no_mangle)] pub extern \"C\" fn {name}{} {{}}",
            lists_as_arrays(function),
            signature(function)
        ),
    };
    cbindgen(name, &(documentation(comment) + &item))
}

fn cbindgen(name: &str, source: &str) -> Result<String> {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    let run = RUNS.fetch_add(1, Ordering::Relaxed);
    let path = std::env::temp_dir().join(format!("shen-generate-{}-{run}.rs", std::process::id()));
    std::fs::write(&path, source)?;

    let mut config = cbindgen::Config {
        language: cbindgen::Language::C,
        documentation_style: cbindgen::DocumentationStyle::C99,
        no_includes: true,
        ..Default::default()
    };
    config.export.include = vec![name.to_owned()];
    let bindings = cbindgen::Builder::new().with_config(config).with_src(&path).generate();
    std::fs::remove_file(&path)?;

    let mut text = Vec::new();
    bindings?.write(&mut text);
    Ok(String::from_utf8(text)?.trim().to_owned())
}

fn documentation(comment: &[String]) -> String {
    comment.iter().map(|line| format!("{}\n", format!("/// {line}").trim_end())).collect()
}

fn lists_as_arrays(function: &Signature) -> String {
    let is_list = |argument: &&Field| matches!(argument.kind, Type::Reference { list: true, .. });
    let lists = function.arguments.iter().filter(is_list).map(|a| format!("[{};]", a.name));
    match lists.collect::<Vec<_>>().join(",") {
        lists if lists.is_empty() => lists,
        lists => format!("/// cbindgen:ptrs-as-arrays=[{lists}]\n"),
    }
}

fn list(fields: &[Field], visibility: &str) -> String {
    let entry = |Field { name, comment, kind }: &Field| {
        format!("\n{}{visibility} {name}: {},", documentation(comment), rust(kind))
    };
    fields.iter().map(entry).collect()
}

fn signature(Signature { arguments, result }: &Signature) -> String {
    format!("({}) -> {}", list(arguments, ""), result.as_ref().map_or("()".into(), rust))
}

/// The type in Rust, with plain pointers.
pub fn rust(kind: &Type) -> String {
    match kind {
        Type::Named(name) => name.clone(),
        Type::Array(element, len) => format!("[{}; {len}]", rust(element)),
        Type::Address { target, mutable } | Type::Reference { target, mutable, .. } => {
            format!("*{} {}", if *mutable { "mut" } else { "const" }, rust(target))
        }
    }
}
