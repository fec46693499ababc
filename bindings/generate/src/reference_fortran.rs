//! The Fortran reference page, from the `!>` comments of the written layer.
//!
//! A file's first comment is a title and an introduction. Every other starts with the name that
//! users write and a colon, and stands before a type or a procedure, whose declarations are shown.

use crate::fortran::wrap;
use crate::model::{Section, Shape, items};
use crate::reference_c::{CONSTANT_TABLE, constant_row, contents};
use crate::{Result, read};

/// The modules that have public calls, in reading order.
pub const FILES: &[&str] = &[
    "shen_errors",
    "shen_arrays",
    "shen_specs",
    "shen_bases",
    "shen_line_solvers",
    "shen_matrices",
    "shen_spaces",
    "shen_space_layouts",
    "shen_transforms",
    "shen_products",
    "shen_measures",
    "shen_form_names",
    "shen_forms",
    "shen_eigenproblems",
    "shen_nonlinearities",
    "shen_integrators",
    "shen_problems",
    "shen_files",
    "shen_work",
    "shen_transposes",
];

pub fn source(file: &str) -> Result<String> {
    read(&format!("bindings/fortran/{file}.f90"))
}

pub fn page(sections: &[Section]) -> Result<String> {
    let (mut titles, mut body) = (Vec::new(), String::new());
    for file in FILES {
        let statements = statements(&source(file)?);
        let mut rest = &statements[..];
        let opening = take_comment(&mut rest);
        let (title, introduction) =
            opening.split_once("\n\n").ok_or(format!("{file} has no title"))?;
        titles.push(title.to_owned());
        body += &format!("\n## {title}\n\n{introduction}\n");
        while let Some(next) = rest.iter().position(|line| line.starts_with("!>")) {
            rest = &rest[next..];
            let comment = take_comment(&mut rest);
            let (name, comment) = comment.split_once(": ").ok_or(format!("{comment}: no name"))?;
            body += &format!("\n### `{name}`\n\n```text\n{}```\n\n{comment}\n", usage(name, rest));
        }
    }
    let contents = contents(titles.iter().map(String::as_str).chain(["Constants"]));
    let opening = include_str!("../text/reference-fortran.md");
    Ok(format!("{opening}{contents}{body}\n## Constants\n{}", constants(sections)))
}

/// The lines of a file, trimmed, with continued ones joined.
fn statements(source: &str) -> Vec<String> {
    let lines: Vec<_> = source.lines().map(str::trim).collect();
    lines.join("\n").replace("&\n", "").lines().map(str::to_owned).collect()
}

fn take_comment(lines: &mut &[String]) -> String {
    let comment: Vec<_> =
        lines.iter().map_while(|line| line.strip_prefix("!>")).map(str::trim).collect();
    *lines = &lines[comment.len()..];
    comment.join("\n")
}

/// How to use what `lines` start to define.
fn usage(name: &str, lines: &[String]) -> String {
    let declarations =
        lines[1..].iter().take_while(|line| !line.starts_with("end ") && *line != "contains");
    let declarations = declarations.filter_map(|line| line.split_once(" :: "));
    if lines[0].starts_with("type") {
        let public = declarations.filter(|(attributes, _)| !attributes.contains("private"));
        let components = public.map(|(attributes, names)| format!("  {attributes} :: {names}\n"));
        return format!("type({name})\n") + &components.collect::<String>();
    }
    let mut groups = lines[0].split(['(', ')']).skip(1).step_by(2);
    let arguments = groups.next().unwrap_or("").trim_start_matches("self").trim_start_matches(", ");
    // A function with no `result` clause gives its result in its own name.
    let own = lines[0].split_once("function ").and_then(|(_, rest)| rest.split('(').next());
    let result = groups.next().or(own);
    let opening = match result {
        Some(result) => &format!("{result} ="),
        // A routine that the user writes has an abstract interface.
        None if lines[1] == "import" => "subroutine",
        None => "call",
    };
    let mut text = wrap(0, &format!("{opening} {name}({arguments})"));
    for (attributes, names) in declarations {
        let first = names.split(['(', ',', ' ']).next();
        if first != Some("stat")
            && (first == result || arguments.split(", ").any(|a| Some(a) == first))
        {
            // The classes that `shen_space` extends are not public.
            let is_space = attributes.starts_with("class(space_");
            let attributes = if is_space { "type(shen_space), intent(in)" } else { attributes };
            text += &format!("  {attributes} :: {names}\n");
        }
    }
    text
}

fn constants(sections: &[Section]) -> String {
    let mut text = String::new();
    for item in items(sections) {
        if matches!(item.shape, Shape::Alias(_)) {
            text += &format!("\n{}\n\n{CONSTANT_TABLE}", item.comment.join("\n"));
        }
        text.extend(constant_row(item, &item.name.to_lowercase()));
    }
    text
}
