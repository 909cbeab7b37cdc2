//! The C API.

/// The library's version.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_version() -> *const std::ffi::c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
