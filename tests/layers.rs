//! Imports point one way: a part of the crate names only the parts below it. Tests may name any.

use std::fs;
use std::path::{Path, PathBuf};

/// Top to bottom. Parts on one line know nothing of each other.
const LAYERS: [&[&str]; 12] = [
    &["api", "ffi"],
    &["text"],
    &["inspect"],
    &["solve"],
    &["engine"],
    &["problem"],
    &["domain"],
    &["lattice"],
    &["program", "graph"],
    &["number"],
    &["names", "vector"],
    &["error", "footprint", "limits"],
];

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        _ if path.file_stem() == Some("tests".as_ref()) => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

fn imports(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = product.lines().filter(|line| !line.trim_start().starts_with("//"));
    let first_word = |path: &str| path.trim().chars().take_while(|&letter| letter.is_alphanumeric()).collect();
    let paths = code.flat_map(|line| line.split("crate::").skip(1));
    let listed = paths.flat_map(|path| path.strip_prefix('{').map_or(vec![path], |list| list.split(',').collect()));
    listed.map(first_word).collect()
}

#[test]
fn imports_point_down() {
    let mut checked = 0;
    for (level, part) in
        LAYERS.iter().enumerate().flat_map(|(level, parts)| parts.iter().map(move |part| (level, part)))
    {
        for file in sources(Path::new("src").join(part)) {
            for import in imports(&file) {
                let is_below = LAYERS[level + 1..].concat().contains(&import.as_str());
                assert!(import != "graph" || !matches!(*part, "domain" | "lattice"), "{} knows graphs", file.display());
                assert!(import == *part || is_below, "{} imports `{import}`", file.display());
                checked += 1;
            }
        }
    }
    assert!(checked > 300, "{checked}");
}

/// A C function that went round these would not hand the solver the part that its domain or problem needs.
#[test]
fn c_functions_make_and_edit_problems_through_the_context() {
    let mut found = Vec::new();
    for file in sources("src/ffi".into()) {
        let text: String = fs::read_to_string(&file).unwrap().split_whitespace().collect();
        for access in ["domains.insert(", "problems.insert(", "problems.get_mut("] {
            found.extend(text.matches(&format!("context.{access}")).map(|_| format!("{} {access}", file.display())));
        }
    }
    // These make a problem without features, or another handle for what the context has already.
    let expected = ["domains.insert(", "problems.insert(", "problems.insert("];
    assert_eq!(found, expected.map(|access| format!("src/ffi/problem.rs {access}")));
}
