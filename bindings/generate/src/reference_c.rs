//! The C reference page.

use crate::Result;
use crate::header::{CONVENIENCES, rust};
use crate::model::{Item, Section, Shape};

pub fn page(sections: &[Section]) -> Result<String> {
    let mut text = include_str!("../text/reference-c.md").to_owned();
    text += &contents(sections.iter().map(|section| &*section.title).chain(["Conveniences"]));
    for section in sections {
        text += &format!("\n## {}\n\n{}\n", section.title, section.introduction.join("\n"));
        for item in &section.items {
            text += &entry(item);
        }
    }
    Ok(text + &format!("\n## Conveniences\n\n```c\n{CONVENIENCES}```\n"))
}

/// Links to the sections of a page.
pub fn contents<'a>(titles: impl Iterator<Item = &'a str>) -> String {
    let anchor = |title: &str| title.to_lowercase().replace(',', "").replace(' ', "-");
    let links: String = titles.map(|title| format!("- [{title}](#{})\n", anchor(title))).collect();
    format!("\n{links}")
}

/// A row in the table of its type, if the item is one of a type's constants.
pub fn constant_row(item: &Item, name: &str) -> Option<String> {
    let Shape::Constant { group, value } = &item.shape else { return None };
    (rust(group) != "i32").then(|| format!("| `{name}` | {value} | {} |\n", item.comment.join(" ")))
}

pub const CONSTANT_TABLE: &str = "| Constant | Value | Meaning |\n|---|---|---|\n";

fn entry(item: &Item) -> String {
    if let Some(row) = constant_row(item, &item.name) {
        return row;
    }
    let declaration: String =
        item.c.lines().skip(item.comment.len()).map(|line| format!("{line}\n")).collect();
    let (name, comment) = (&item.name, item.comment.join("\n"));
    let text = format!("\n### `{name}`\n\n```c\n{declaration}```\n\n{comment}\n");
    if matches!(item.shape, Shape::Alias(_)) { text + "\n" + CONSTANT_TABLE } else { text }
}
