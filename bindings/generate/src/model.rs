//! The public items of `src/capi`, in reading order.

use crate::{Result, header, locate, read};

/// The modules that make up the interface.
const MODULES: &[&str] = &[
    "status",
    "handle",
    "array",
    "basis",
    "line_solver",
    "matrix",
    "space",
    "space_layout",
    "transform",
    "product",
    "measure",
    "form",
    "eigenproblem",
    "nonlinearity",
    "integrator",
    "solver_info",
    "problem",
    "file",
    "work",
    "transpose",
];

pub struct Section {
    pub title: String,
    pub introduction: Vec<String>,
    pub items: Vec<Item>,
}

pub struct Item {
    pub name: String,
    pub comment: Vec<String>,
    pub shape: Shape,
    /// The declaration in C, with its comments.
    pub c: String,
}

pub enum Shape {
    Constant { group: Type, value: String },
    Alias(Type),
    Opaque,
    Struct(Vec<Field>),
    Routine(Signature),
    Function(Signature),
}

pub struct Signature {
    pub arguments: Vec<Field>,
    pub result: Option<Type>,
}

/// A field of a struct, or an argument.
pub struct Field {
    pub name: String,
    pub comment: Vec<String>,
    pub kind: Type,
}

pub enum Type {
    /// A number, or an item of the interface.
    Named(String),
    /// An array within a struct.
    Array(Box<Type>, String),
    /// A pointer that Fortran holds as a `c_ptr`.
    Address { target: Box<Type>, mutable: bool },
    /// A pointer that Fortran passes as a variable or, if it is a list, as an array.
    Reference { target: Box<Type>, mutable: bool, list: bool },
}

pub fn items(sections: &[Section]) -> impl Iterator<Item = &Item> {
    sections.iter().flat_map(|section| &section.items)
}

pub fn sections() -> Result<Vec<Section>> {
    for entry in std::fs::read_dir(locate("src/capi"))? {
        let path = entry?.path();
        let is_listed = MODULES.iter().any(|&module| path.file_stem() == Some(module.as_ref()));
        if !is_listed && std::fs::read_to_string(&path)?.contains("no_mangle") {
            return Err(format!("{} has exports, but is not in MODULES", path.display()).into());
        }
    }
    MODULES.iter().map(|module| section(&read(&format!("src/capi/{module}.rs"))?)).collect()
}

fn section(source: &str) -> Result<Section> {
    let file = syn::parse_file(source)?;
    let text = comment(&file.attrs);
    let [title, _, introduction @ ..] = &text[..] else {
        return Err(format!("{text:?}: expected a title and an introduction").into());
    };
    let items = file.items.iter().filter_map(|found| item(found).transpose());
    let items = items.collect::<Result<_>>()?;
    Ok(Section { title: title.clone(), introduction: introduction.to_vec(), items })
}

fn item(item: &syn::Item) -> Result<Option<Item>> {
    use syn::Visibility::Public;
    let (name, comment, shape) = match item {
        syn::Item::Const(item @ syn::ItemConst { vis: Public(_), .. }) => {
            let shape = Shape::Constant { group: kind(&item.ty)?, value: integer(&item.expr)? };
            (&item.ident, comment(&item.attrs), shape)
        }
        syn::Item::Type(item @ syn::ItemType { vis: Public(_), .. }) => {
            (&item.ident, comment(&item.attrs), alias(&item.ty)?)
        }
        syn::Item::Struct(item @ syn::ItemStruct { vis: Public(_), .. }) => {
            let fields = item.fields.iter().map(|f| field(f.ident.as_ref(), &f.attrs, &f.ty));
            let fields = fields.collect::<Result<Vec<_>>>()?;
            let shape = if fields.is_empty() { Shape::Opaque } else { Shape::Struct(fields) };
            (&item.ident, comment(&item.attrs), shape)
        }
        syn::Item::Fn(item @ syn::ItemFn { vis: Public(_), .. }) => {
            let arguments = item.sig.inputs.iter().map(argument).collect::<Result<_>>()?;
            let signature = Signature { arguments, result: result(&item.sig.output)? };
            (
                &item.sig.ident,
                with_reach(comment(&item.attrs), &item.block),
                Shape::Function(signature),
            )
        }
        _ => return Ok(None),
    };
    let name = name.to_string();
    Ok(Some(Item { c: header::declaration(&name, &comment, &shape)?, name, comment, shape }))
}

/// Says whether a function is collective, which the helper that frames its body tells.
fn with_reach(mut comment: Vec<String>, body: &syn::Block) -> Vec<String> {
    if comment.iter().any(|line| line.contains("Collective")) {
        return comment;
    }
    let is_collective = matches!(
        body.stmts.last(),
        Some(syn::Stmt::Expr(syn::Expr::Call(call), _)) if matches!(&*call.func,
            syn::Expr::Path(frame) if frame.path.segments[0].ident.to_string().starts_with("collective"))
    );
    let word = if is_collective { "Collective." } else { "Local." };
    match comment.last_mut() {
        Some(line) if line.len() + word.len() < 96 => *line += &format!(" {word}"),
        _ => comment.push(word.into()),
    }
    comment
}

fn alias(target: &syn::Type) -> Result<Shape> {
    let (_, Some(syn::Type::BareFn(routine))) = path(target)? else {
        return Ok(Shape::Alias(kind(target)?));
    };
    let argument = |a: &syn::BareFnArg| field(a.name.as_ref().map(|name| &name.0), &[], &a.ty);
    let arguments = routine.inputs.iter().map(argument).collect::<Result<_>>()?;
    Ok(Shape::Routine(Signature { arguments, result: result(&routine.output)? }))
}

fn argument(argument: &syn::FnArg) -> Result<Field> {
    let syn::FnArg::Typed(typed) = argument else { return Err("an export takes self".into()) };
    let name = if let syn::Pat::Ident(name) = &*typed.pat { Some(&name.ident) } else { None };
    field(name, &[], &typed.ty)
}

fn field(
    name: Option<&syn::Ident>,
    attributes: &[syn::Attribute],
    ty: &syn::Type,
) -> Result<Field> {
    let name = name.ok_or("a field or argument has no name")?.to_string();
    Ok(Field { name, comment: comment(attributes), kind: kind(ty)? })
}

fn result(output: &syn::ReturnType) -> Result<Option<Type>> {
    if let syn::ReturnType::Type(_, ty) = output { kind(ty).map(Some) } else { Ok(None) }
}

fn kind(ty: &syn::Type) -> Result<Type> {
    let inner = |ty| kind(ty).map(Box::new);
    let reference = |target, mutable, list| Ok(Type::Reference { target, mutable, list });
    match ty {
        syn::Type::Array(array) => Ok(Type::Array(inner(&array.elem)?, integer(&array.len)?)),
        syn::Type::Ptr(pointer) => Ok(Type::Address {
            target: inner(&pointer.elem)?,
            mutable: pointer.mutability.is_some(),
        }),
        _ => match path(ty)? {
            (name, None) if name == "Text" => {
                reference(Type::Named("c_char".into()).into(), false, false)
            }
            (name, None) => Ok(Type::Named(name)),
            (name, Some(target)) => match &*name {
                "Handle" => Ok(Type::Address { target: inner(target)?, mutable: true }),
                "In" => reference(inner(target)?, false, false),
                "Out" => reference(inner(target)?, true, false),
                "List" => reference(inner(target)?, false, true),
                "OutList" => reference(inner(target)?, true, true),
                _ => Err(format!("{name} cannot cross the ABI").into()),
            },
        },
    }
}

/// The name of a type, and its type argument.
fn path(ty: &syn::Type) -> Result<(String, Option<&syn::Type>)> {
    let syn::Type::Path(path) = ty else { return Err("a type cannot cross the ABI".into()) };
    let segment = &path.path.segments[0];
    let argument = match &segment.arguments {
        syn::PathArguments::AngleBracketed(list) => list.args.first(),
        _ => None,
    };
    let argument =
        if let Some(syn::GenericArgument::Type(ty)) = argument { Some(ty) } else { None };
    Ok((segment.ident.to_string(), argument))
}

fn integer(expression: &syn::Expr) -> Result<String> {
    match expression {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(value), .. }) => {
            Ok(value.base10_digits().into())
        }
        _ => Err("a constant or a length is not a plain integer".into()),
    }
}

fn comment(attributes: &[syn::Attribute]) -> Vec<String> {
    let line = |attribute: &syn::Attribute| match &attribute.meta.require_name_value().ok()?.value {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) => {
            Some(text.value().trim().to_owned())
        }
        _ => None,
    };
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("doc"))
        .filter_map(line)
        .collect()
}
