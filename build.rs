//! Exports the C ABI from the test programs, so that the C drivers loaded by tests/c_abi.rs find it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_CFG_UNIX").is_some() {
        println!("cargo::rustc-link-arg-tests=-rdynamic");
    }
    let target = std::env::var("TARGET").unwrap_or_default();
    println!("cargo::rustc-env=KILDALL_BUILD_TARGET={target}");
}
