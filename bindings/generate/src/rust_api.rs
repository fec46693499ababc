//! The facts about the Rust API that a program can rely on, for the items that `lib.rs` exports.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::{Attribute, Fields, FnArg, ImplItem, Item, Signature, Token, Type, UseTree, Visibility};

use crate::{Result, locate, read};

/// The text of `lib.rs`, and then that of every module but the C interface.
pub fn sources() -> Result<Vec<String>> {
    fn walk(folder: &Path, texts: &mut Vec<String>) -> Result<()> {
        for entry in std::fs::read_dir(folder)? {
            let path = entry?.path();
            if path.is_dir() && !path.ends_with("capi") {
                walk(&path, texts)?;
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                texts.push(std::fs::read_to_string(path)?);
            }
        }
        Ok(())
    }
    let mut texts = vec![read("src/lib.rs")?];
    walk(&locate("src"), &mut texts).map(|()| texts)
}

pub fn facts(sources: &[String]) -> Result<Vec<String>> {
    let files = sources.iter().map(|text| syn::parse_file(text));
    let files = files.collect::<syn::Result<Vec<_>>>()?;
    let mut exported = HashSet::new();
    for item in &files[0].items {
        if let Item::Use(item @ syn::ItemUse { vis: Visibility::Public(_), .. }) = item {
            add_names(&item.tree, &mut exported);
        }
    }
    let private = |items: &[Item]| -> HashSet<String> {
        let named = items.iter().filter_map(declared);
        named.filter(|(vis, _)| !is_public(vis)).map(|(_, name)| name).collect()
    };
    let hidden: HashSet<_> = files.iter().flat_map(|file| private(&file.items)).collect();
    let mut facts = BTreeSet::new();
    for file in &files {
        // A private type may have the name of a public one in another module.
        let own = private(&file.items);
        let is_exported = |name: &String| exported.contains(name) && !own.contains(name);
        for item in &file.items {
            if let Item::Impl(item) = item {
                let Type::Path(owner) = &*item.self_ty else { continue };
                let name = last(&owner.path).ident.to_string();
                let of = item.trait_.as_ref().map(|(_, path, _)| last(path));
                match of {
                    _ if !is_exported(&name) => {}
                    Some(of) if hidden.contains(&of.ident.to_string()) => {}
                    Some(of) => _ = facts.insert(format!("impl {} for {name}", text(of))),
                    None => facts.extend(item.items.iter().filter_map(|i| member(&name, i))),
                }
            } else if let Some((_, name)) = declared(item).filter(|(_, name)| is_exported(name)) {
                facts.extend(definition(&name, item)?);
            }
        }
    }
    Ok(facts.into_iter().collect())
}

fn add_names(tree: &UseTree, names: &mut HashSet<String>) {
    match tree {
        UseTree::Path(path) => add_names(&path.tree, names),
        UseTree::Group(group) => group.items.iter().for_each(|tree| add_names(tree, names)),
        UseTree::Name(name) => _ = names.insert(name.ident.to_string()),
        _ => panic!("lib.rs must export each item by its own name"),
    }
}

fn declared(item: &Item) -> Option<(&Visibility, String)> {
    let (vis, name) = match item {
        Item::Const(item) => (&item.vis, &item.ident),
        Item::Enum(item) => (&item.vis, &item.ident),
        Item::Fn(item) => (&item.vis, &item.sig.ident),
        Item::Struct(item) => (&item.vis, &item.ident),
        Item::Trait(item) => (&item.vis, &item.ident),
        Item::Type(item) => (&item.vis, &item.ident),
        _ => return None,
    };
    Some((vis, name.to_string()))
}

fn definition(name: &str, item: &Item) -> Result<Vec<String>> {
    Ok(match item {
        Item::Const(item) => vec![format!("const {name}: {}", text(&item.ty))],
        Item::Fn(item) => vec![function("", &item.sig)],
        Item::Type(item) => {
            vec![format!("type {name}{} = {}", text(&item.generics), text(&item.ty))]
        }
        Item::Struct(item) => {
            let mut facts = derived(name, &item.attrs)?;
            facts.push(format!("struct {name}{}", text(&item.generics)));
            let public = item.fields.iter().filter(|field| is_public(&field.vis));
            facts.extend(
                public.clone().map(|f| format!("field {name}.{}: {}", text(&f.ident), text(&f.ty))),
            );
            // A caller can write such a struct out in full, so it cannot grow.
            if public.count() == item.fields.len() && !may_grow(&item.attrs) {
                facts.push(format!("fields {name} {}", item.fields.len()));
            }
            facts
        }
        Item::Enum(item) => {
            let mut facts = derived(name, &item.attrs)?;
            let types = |fields: &Fields| list(fields.iter().map(|field| text(&field.ty)));
            facts.extend(
                item.variants
                    .iter()
                    .map(|v| format!("variant {name}::{}({})", v.ident, types(&v.fields))),
            );
            if !may_grow(&item.attrs) {
                facts.push(format!("variants {name} {}", item.variants.len()));
            }
            facts
        }
        _ => vec![format!("trait {name}")],
    })
}

fn member(owner: &str, item: &ImplItem) -> Option<String> {
    match item {
        ImplItem::Fn(item) if is_public(&item.vis) => {
            Some(function(&format!("{owner}::"), &item.sig))
        }
        ImplItem::Const(item) if is_public(&item.vis) => {
            Some(format!("const {owner}::{}: {}", item.ident, text(&item.ty)))
        }
        _ => None,
    }
}

/// A signature without the names of its arguments, which no caller writes.
fn function(prefix: &str, signature: &Signature) -> String {
    let Signature { unsafety, ident, generics, inputs, output, .. } = signature;
    let arguments = list(inputs.iter().map(|argument| match argument {
        FnArg::Receiver(receiver) => text(&receiver.ty),
        FnArg::Typed(argument) => text(&argument.ty),
    }));
    let [safety, bounds, output, clause] =
        [text(unsafety), text(generics), text(output), text(&generics.where_clause)];
    format!("fn {prefix}{ident}{bounds}({arguments}) {output} {clause} {safety}").trim().to_owned()
}

fn derived(name: &str, attributes: &[Attribute]) -> Result<Vec<String>> {
    let mut facts = Vec::new();
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("derive")) {
        let traits =
            attribute.parse_args_with(Punctuated::<syn::Path, Token![,]>::parse_terminated)?;
        facts.extend(traits.iter().map(|path| format!("impl {} for {name}", last(path).ident)));
    }
    Ok(facts)
}

fn may_grow(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| attribute.path().is_ident("non_exhaustive"))
}

fn is_public(vis: &Visibility) -> bool {
    matches!(vis, Visibility::Public(_))
}

fn last(path: &syn::Path) -> &syn::PathSegment {
    path.segments.last().expect("a path has a segment")
}

fn list(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}

/// The tokens, spaced about as they are written.
fn text(tokens: impl ToTokens) -> String {
    let spaced = tokens.to_token_stream().to_string();
    let tight = [(" <", "<"), ("< ", "<"), (" >", ">"), ("& ", "&"), (" ,", ","), (" :: ", "::")];
    tight.iter().fold(spaced, |text, (from, to)| text.replace(from, to))
}
