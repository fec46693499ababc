//! The Fortran modules of constants, and of `bind(C)` types and interfaces.

use crate::model::{Field, Item, Section, Shape, Signature, Type, items};

const NOTICE: &str =
    "! Written by bindings/generate from src/capi. Do not edit. shen.h has the comments.\n";
const WIDTH: usize = 100;
const KINDS: &str = "c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_null_ptr, c_ptr";

pub fn constants(sections: &[Section]) -> String {
    let mut text = format!("{NOTICE}module shen_constants\n  implicit none\n  private\n");
    for item in items(sections) {
        match &item.shape {
            Shape::Alias(_) => text += &format!("\n  ! {}\n", item.name),
            Shape::Constant { group, value } => {
                if matches!(group, Type::Named(name) if name == "i32") {
                    text += "\n";
                }
                text += &format!(
                    "  integer, parameter, public :: {} = {value}\n",
                    item.name.to_lowercase()
                );
            }
            _ => {}
        }
    }
    text + "end module shen_constants\n"
}

pub fn interfaces(sections: &[Section]) -> String {
    let names = Names(items(sections).collect());
    let (mut public, mut types, mut functions) = (Vec::new(), String::new(), String::new());
    for Item { name, shape, .. } in items(sections) {
        match shape {
            Shape::Struct(fields) => {
                let fields: String = fields.iter().map(|field| names.component(field)).collect();
                types +=
                    &format!("  type, bind(C), public :: {name}\n{fields}  end type {name}\n\n");
            }
            Shape::Function(signature) => {
                public.push(format!("  public :: {name}\n"));
                functions += &names.interface(name, signature);
            }
            _ => {}
        }
    }
    format!(
        "{NOTICE}module shen_abi\n{}  implicit none\n  private\n\n{}\n{types}  \
         interface\n{functions}\n  end interface\nend module shen_abi\n",
        wrap(2, &format!("use, intrinsic :: iso_c_binding, only: {KINDS}")),
        public.concat(),
    )
}

/// One statement, continued over as many lines as it needs.
pub fn wrap(indent: usize, statement: &str) -> String {
    let (mut text, mut line) = (String::new(), " ".repeat(indent));
    for word in statement.split(' ') {
        if line.len() + word.len() + 2 > WIDTH {
            text += &format!("{line}&\n");
            line = " ".repeat(indent + 4);
        }
        line += &format!("{word} ");
    }
    text + line.trim_end() + "\n"
}

/// The items that a type can name.
struct Names<'a>(Vec<&'a Item>);

impl Names<'_> {
    /// The Fortran type of a value, and its zero.
    fn value(&self, kind: &Type) -> (String, String) {
        let pair = |name: &str, zero: &str| (name.to_owned(), zero.to_owned());
        let name = match kind {
            Type::Named(name) => name,
            Type::Array(element, _) => return self.value(element),
            _ => return pair("type(c_ptr)", "c_null_ptr"),
        };
        match (&**name, self.0.iter().find(|item| item.name == *name).map(|item| &item.shape)) {
            ("i32", _) => pair("integer(c_int32_t)", "0"),
            ("i64", _) => pair("integer(c_int64_t)", "0"),
            ("f64", _) => pair("real(c_double)", "0"),
            ("c_char", _) => pair("character(kind=c_char)", "''"),
            (_, Some(Shape::Alias(target))) => self.value(target),
            (_, Some(Shape::Routine(_))) => pair("type(c_funptr)", "c_null_funptr"),
            _ => (format!("type({name})"), format!("{name}()")),
        }
    }

    fn component(&self, Field { name, kind, .. }: &Field) -> String {
        let (declared, zero) = self.value(kind);
        let extent =
            if let Type::Array(_, len) = kind { format!("({len})") } else { String::new() };
        format!("    {declared} :: {name}{extent} = {zero}\n")
    }

    /// A pointer is optional, as an absent argument arrives as null.
    fn dummy(&self, Field { name, kind, .. }: &Field) -> String {
        let Type::Reference { target, mutable, list } = kind else {
            return format!("      {}, intent(in), value :: {name}\n", self.value(kind).0);
        };
        let (declared, intent) = (self.value(target).0, if *mutable { "inout" } else { "in" });
        let extent = if *list || declared.starts_with("character") { "(*)" } else { "" };
        format!("      {declared}, intent({intent}), optional :: {name}{extent}\n")
    }

    fn interface(&self, name: &str, Signature { arguments, result }: &Signature) -> String {
        let word = if result.is_some() { "function" } else { "subroutine" };
        let list: Vec<_> = arguments.iter().map(|argument| &*argument.name).collect();
        let mut text = wrap(4, &format!("{word} {name}({}) bind(C)", list.join(", ")));
        text += "      import\n      implicit none\n";
        text.extend(arguments.iter().map(|argument| self.dummy(argument)));
        text.extend(result.iter().map(|kind| format!("      {} :: {name}\n", self.value(kind).0)));
        format!("\n{text}    end {word} {name}\n")
    }
}
