//! The header's table of contents: a section per source file, with its items in source order.

use std::fs;
use std::path::{Path, PathBuf};

use syn::{Attribute, Expr, Item, Lit, Meta};

use crate::Result;

pub struct Section {
    /// The file's `//!` comment. Its first line is the heading.
    pub text: Vec<String>,
    /// The Rust names of the file's constants, types and functions.
    pub items: Vec<String>,
}

/// One section per file below `folder`: `mod.rs`, then those named in `order`, then the rest.
pub fn read(folder: &Path, order: &str) -> Result<Vec<Section>> {
    let mut files = Vec::new();
    collect_sources(folder, &mut files)?;
    files.sort_by_cached_key(|file| {
        let mut names = std::iter::once("mod").chain(order.lines());
        let rank = names.position(|name| folder.join(name) == file.with_extension(""));
        (rank.unwrap_or(usize::MAX), file.clone())
    });
    files.iter().map(|file| section(file)).collect()
}

fn collect_sources(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder).map_err(|e| format!("{}: {e}", folder.display()))? {
        let path = entry?.path();
        if path.file_stem().is_some_and(|stem| stem == "tests") {
            continue;
        }
        if path.is_dir() {
            collect_sources(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    Ok(())
}

fn section(path: &Path) -> Result<Section> {
    let file = syn::parse_file(&fs::read_to_string(path)?).map_err(|e| format!("{}: {e}", path.display()))?;
    Ok(Section {
        text: file.attrs.iter().filter_map(doc_line).collect(),
        items: file.items.iter().filter_map(name).collect(),
    })
}

fn doc_line(attribute: &Attribute) -> Option<String> {
    if let Meta::NameValue(pair) = &attribute.meta
        && pair.path.is_ident("doc")
        && let Expr::Lit(value) = &pair.value
        && let Lit::Str(line) = &value.lit
    {
        return Some(line.value());
    }
    None
}

fn name(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(item) => &item.ident,
        Item::Enum(item) => &item.ident,
        Item::Fn(item) => &item.sig.ident,
        Item::Struct(item) => &item.ident,
        Item::Type(item) => &item.ident,
        _ => return None,
    };
    Some(name.to_string())
}
