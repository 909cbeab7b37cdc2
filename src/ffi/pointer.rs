//! The one place where a host's pointers become references.
//!
//! Each function trusts that a pointer which passes its checks is valid for the given length.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use super::status::KILDALL_ERROR_NULL;
use crate::error::{Result, TryGrow, ensure};

#[inline]
fn check<T>(pointer: *const T, length: usize, name: &str) -> Result<()> {
    ensure!(!pointer.is_null(), status KILDALL_ERROR_NULL, "`{name}` is NULL");
    ensure!(pointer.is_aligned(), InvalidArgument, "`{name}` is not aligned to {} bytes", align_of::<T>());
    ensure!(length <= isize::MAX as usize / size_of::<T>(), Limit, "`{name}` cannot have {length} items");
    Ok(())
}

#[inline]
pub(super) unsafe fn array<'a, T>(pointer: *const T, length: usize, name: &str) -> Result<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    check(pointer, length, name)?;
    Ok(unsafe { std::slice::from_raw_parts(pointer, length) })
}

#[inline]
pub(super) unsafe fn out_array<'a, T>(pointer: *mut T, length: usize, name: &str) -> Result<&'a mut [MaybeUninit<T>]> {
    if length == 0 {
        return Ok(&mut []);
    }
    check(pointer, length, name)?;
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer.cast(), length) })
}

/// The array and the count of a function that lists.
pub(super) struct OutList<'a, T>(&'a mut [MaybeUninit<T>], Out<usize>);

impl<T> OutList<'_, T> {
    pub(super) unsafe fn new(items: *mut T, capacity: usize, count: *mut usize, name: &str) -> Result<Self> {
        unsafe { Ok(OutList(out_array(items, capacity, name)?, Out::required(count, "count")?)) }
    }

    /// Fills in as many as fit, and counts them all.
    pub(super) fn put(self, all: impl Iterator<Item = T> + Clone) -> Result<()> {
        self.0.iter_mut().zip(all.clone()).for_each(|(slot, item)| _ = slot.write(item));
        self.1.put(all.count())
    }
}

/// Where a result goes. Take it before changing anything, so that a failed call changes nothing.
pub(super) struct Out<T>(*mut T);

impl<T> Out<T> {
    #[inline]
    pub(super) unsafe fn required(pointer: *mut T, name: &str) -> Result<Out<T>> {
        check(pointer, 1, name).map(|()| Out(pointer))
    }

    #[inline]
    pub(super) unsafe fn optional(pointer: *mut T) -> Out<T> {
        Out(pointer)
    }

    #[inline]
    pub(super) fn put(self, value: T) -> Result<()> {
        self.put_with(|| value)
    }

    /// Makes the value only if the host wants it.
    #[inline]
    pub(super) fn put_with(self, make: impl FnOnce() -> T) -> Result<()> {
        if !self.0.is_null() {
            unsafe { self.0.write_unaligned(make()) };
        }
        Ok(())
    }
}

/// Bytes that are not UTF-8 become replacement characters: a compiler's symbols may be any bytes.
pub(super) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<Cow<'a, str>> {
    check(pointer, 1, name)?;
    Ok(unsafe { CStr::from_ptr(pointer) }.to_string_lossy())
}

pub(super) unsafe fn optional_text<'a>(pointer: *const c_char) -> Option<Cow<'a, str>> {
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_string_lossy())
}

/// An array of structs whose size the host states, because it may have another version's header.
/// `T` must be plain data for which all zeros are valid.
pub(super) struct Records<T> {
    first: *mut T,
    size: usize,
}

impl<T: Copy> Records<T> {
    /// `least` is the size that the struct had when it was released.
    #[inline]
    pub(super) unsafe fn new(first: *const T, count: usize, size: usize, least: usize, name: &str) -> Result<Self> {
        if count > 0 {
            check(first, 1, name)?;
            ensure!(
                (least..=4096).contains(&size),
                InvalidArgument,
                "the size of `{name}` is given as {size}; pass the struct's sizeof, which is at least {least}"
            );
            ensure!(count <= isize::MAX as usize / size, Limit, "`{name}` cannot have {count} items");
        }
        Ok(Records { first: first.cast_mut(), size })
    }

    /// Like `new`, for records that are read. To ignore a field of a later version could give wrong facts.
    #[inline]
    pub(super) unsafe fn given(first: *const T, count: usize, size: usize, least: usize, name: &str) -> Result<Self> {
        let records = unsafe { Records::new(first, count, size, least, name)? };
        if size > size_of::<T>() {
            let bytes = unsafe { array(first.cast::<u8>(), count * size, name)? };
            let is_known = bytes.chunks(size).flat_map(|record| &record[size_of::<T>()..]).all(|&byte| byte == 0);
            ensure!(is_known, Unsupported, "`{name}` sets a field that this version of the library does not have");
        }
        Ok(records)
    }

    /// Fields that the host's version lacks are zero. `index` is below the count.
    #[inline]
    pub(super) unsafe fn read(&self, index: usize) -> T {
        let record = unsafe { self.first.byte_add(index * self.size) };
        if self.size >= size_of::<T>() {
            return unsafe { record.read_unaligned() };
        }
        unsafe { self.read_short(record) }
    }

    /// The first `count`, in place if the host has this version's struct.
    #[inline]
    pub(super) unsafe fn all<'a>(&self, count: usize) -> Result<Cow<'a, [T]>> {
        if count == 0 || self.size == size_of::<T>() {
            return unsafe { array(self.first, count, "records") }.map(Cow::Borrowed);
        }
        let mut copies = Vec::new();
        copies.make_room(count)?;
        copies.extend((0..count).map(|index| unsafe { self.read(index) }));
        Ok(Cow::Owned(copies))
    }

    #[cold]
    #[inline(never)]
    unsafe fn read_short(&self, record: *const T) -> T {
        let mut value = MaybeUninit::<T>::zeroed();
        unsafe {
            value.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(record.cast(), self.size);
            value.assume_init()
        }
    }

    /// Fields that this version lacks become zero. `index` is below the count.
    #[inline]
    pub(super) unsafe fn write(&self, index: usize, value: T) {
        let record = unsafe { self.first.byte_add(index * self.size) };
        if self.size == size_of::<T>() {
            return unsafe { record.write_unaligned(value) };
        }
        unsafe {
            record.cast::<u8>().write_bytes(0, self.size);
            record.cast::<u8>().copy_from_nonoverlapping((&raw const value).cast(), self.size.min(size_of::<T>()));
        }
    }
}

/// Copies a table of callbacks whose first field is its own size.
pub(super) unsafe fn table<T: Copy>(pointer: *const T, least: usize, name: &str) -> Result<T> {
    check(pointer, 1, name)?;
    let size = unsafe { pointer.cast::<usize>().read() };
    // A table cut inside a field would yield half a pointer.
    ensure!(size.is_multiple_of(align_of::<T>()), InvalidArgument, "`{name}->size` is {size}, which is no sizeof");
    unsafe { Ok(Records::given(pointer, 1, size, least, name)?.read(0)) }
}
