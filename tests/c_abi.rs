//! The committed header is current, and the C drivers pass against this build of the crate, with
//! its overflow checks and debug assertions. `DRIVER=graph` runs only `c_tests/graph.c`.
#![cfg(unix)]

// Nothing here calls the crate; the drivers do.
extern crate kildall;

use std::ffi::{CStr, CString, OsStr, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

#[test]
fn header_is_current() {
    let status = Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--locked", "--target-dir"])
        .arg(Path::new(SCRATCH).with_file_name("header"))
        .args(["--manifest-path", "tools/header/Cargo.toml"])
        .args(["--", "--check"])
        .status();
    assert!(status.unwrap().success());
}

#[test]
fn drivers_pass() {
    let only = std::env::var_os("DRIVER");
    let mut drivers: Vec<PathBuf> = std::fs::read_dir("c_tests")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some(OsStr::new("c")))
        .filter(|path| only.is_none() || path.file_stem() == only.as_deref())
        .collect();
    drivers.sort();
    assert!(!drivers.is_empty());
    for driver in drivers {
        assert_eq!(run_main(&compile(&driver)), 0, "{}", driver.display());
    }
}

/// Compiles a driver to a shared object whose calls of the C ABI bind to this program.
fn compile(driver: &Path) -> PathBuf {
    let object = Path::new(SCRATCH).join(driver.with_extension("so").file_name().unwrap());
    let mut build = cc::Build::new();
    build
        .target(env!("KILDALL_BUILD_TARGET"))
        .host(env!("KILDALL_BUILD_TARGET"))
        .out_dir(SCRATCH)
        .cargo_metadata(false)
        .opt_level(0)
        .debug(true)
        .std("c99")
        .include("include")
        .warnings(true)
        .warnings_into_errors(true);
    let mut compiler = build.get_compiler().to_command();
    compiler.arg("-shared").arg(driver).arg("-o").arg(&object);
    if cfg!(target_vendor = "apple") {
        compiler.arg("-Wl,-undefined,dynamic_lookup");
    }
    let status = compiler.args(["-lpthread", "-lm"]).status().unwrap();
    assert!(status.success(), "{} does not compile", driver.display());
    object
}

#[expect(unsafe_code, reason = "it loads and calls C code")]
fn run_main(object: &Path) -> c_int {
    let path = CString::new(object.as_os_str().as_bytes()).unwrap();
    // SAFETY: the object is one of our drivers, each of which defines `int main(void)`.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "{:?}", CStr::from_ptr(libc::dlerror()));
        let main = libc::dlsym(library, c"main".as_ptr());
        assert!(!main.is_null(), "{} has no main", object.display());
        std::mem::transmute::<*mut c_void, extern "C" fn() -> c_int>(main)()
    }
}
