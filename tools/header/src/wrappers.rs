//! Prints each `#[repr(transparent)]` struct as the type that it wraps. The library gives its pointer
//! parameters such types, which mean nothing to C; cbindgen alone would declare a typedef for each.

use std::collections::BTreeMap;

use cbindgen::Bindings;
use cbindgen::ir::{ItemContainer, Type};

/// Drops the wrappers' declarations, and replaces their uses in parameters and fields.
pub fn unwrap_all(bindings: &mut Bindings) {
    let mut wrapped = BTreeMap::new();
    bindings.items.retain(|item| match item {
        ItemContainer::Struct(wrapper) if wrapper.is_transparent => {
            wrapped.insert(wrapper.export_name.clone(), wrapper.fields[0].ty.clone());
            false
        }
        _ => true,
    });
    for argument in bindings.functions.iter_mut().flat_map(|function| &mut function.args) {
        unwrap(&mut argument.ty, &wrapped);
    }
    for item in &mut bindings.items {
        if let ItemContainer::Struct(record) = item {
            record.fields.iter_mut().for_each(|field| unwrap(&mut field.ty, &wrapped));
        }
    }
}

fn unwrap(ty: &mut Type, wrapped: &BTreeMap<String, Type>) {
    match ty {
        Type::Path(path) => {
            if let Some(inner) = wrapped.get(path.export_name()) {
                *ty = inner.clone();
                unwrap(ty, wrapped);
            }
        }
        Type::Ptr { ty: item, .. } | Type::Array(item, _) => unwrap(item, wrapped),
        Type::FuncPtr { args, .. } => args.iter_mut().for_each(|(_, argument)| unwrap(argument, wrapped)),
        Type::Primitive(_) => {}
    }
}
