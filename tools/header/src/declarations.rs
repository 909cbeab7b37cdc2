//! The C declaration of each item of the ABI, as cbindgen writes it.

use std::collections::BTreeMap;
use std::mem::take;
use std::path::Path;

use cbindgen::{Bindings, Builder, Config};
use heck::ToSnakeCase;

use crate::{Result, wrappers};

/// An item's name in C. `HostLattice` becomes `kildall_host_lattice`; functions and constants
/// already carry their C names.
pub fn c_name(rust_name: &str) -> String {
    if rust_name.starts_with(char::is_uppercase) && rust_name.contains(char::is_lowercase) {
        let name = rust_name.strip_prefix("Kildall").unwrap_or(rust_name);
        format!("kildall_{}", name.to_snake_case())
    } else {
        rust_name.to_owned()
    }
}

/// The declarations, with their comments, by C name.
pub fn generate<'a>(
    root_module: &Path,
    mut config: Config,
    rust_names: impl Iterator<Item = &'a String>,
) -> Result<BTreeMap<String, String>> {
    let renames = rust_names.map(|name| (name.clone(), c_name(name)));
    config.export.rename.extend(renames);
    let mut bindings = Builder::new().with_config(config).with_src(root_module).generate()?;
    wrappers::unwrap_all(&mut bindings);

    // cbindgen groups items by kind. Writing them one at a time lets the caller group them by topic.
    let constants = take(&mut bindings.constants);
    let types = take(&mut bindings.items);
    let functions = take(&mut bindings.functions);
    let mut declarations = BTreeMap::new();
    for constant in constants {
        let name = constant.export_name.clone();
        // Statuses are KILDALL_OK and KILDALL_ERROR_*, and plain numbers belong to no enumeration.
        if let Some(ty) =
            constant.ty.get_root_path().map(|path| c_name(path.name())).filter(|ty| ty != "kildall_status")
            && !name.starts_with(&format!("{}_", ty.to_uppercase()))
        {
            return Err(format!("`{name}` does not start with the name of its type, `{ty}`").into());
        }
        bindings.constants.push(constant);
        // Without a suffix, C makes the largest `uint32_t` a `long`, which C++ will not narrow.
        let largest = format!("#define {name} {}", u32::MAX);
        let declaration = drain(&mut bindings)?.replace(&largest, &format!("{largest}u"));
        declarations.insert(name, declaration);
    }
    for item in types {
        let name = item.deref().export_name().to_owned();
        bindings.items.push(item);
        declarations.insert(name, drain(&mut bindings)?);
    }
    for function in functions {
        let name = function.path.name().to_owned();
        bindings.functions.push(function);
        let declaration = with_attribute(&name, drain(&mut bindings)?);
        declarations.insert(name, declaration);
    }

    let is_prefixed = |name: &str| name.starts_with("kildall_") || name.starts_with("KILDALL_");
    match declarations.keys().find(|name| !is_prefixed(name)) {
        Some(name) => Err(format!("`{name}` is public but lacks the prefix of C names").into()),
        None => Ok(declarations),
    }
}

/// Marks a function whose status should be tested. A host that is cleaning up could do nothing about a failure.
fn with_attribute(name: &str, declaration: String) -> String {
    if ["_free", "_clear_failure", "_release_memory"].iter().any(|ending| name.ends_with(ending)) {
        return declaration;
    }
    declaration.replace("\nkildall_status ", "\nKILDALL_NODISCARD\nkildall_status ")
}

fn drain(bindings: &mut Bindings) -> Result<String> {
    let mut text = Vec::new();
    bindings.write(&mut text);
    bindings.constants.clear();
    bindings.items.clear();
    bindings.functions.clear();
    Ok(String::from_utf8(text)?.trim().to_owned())
}
