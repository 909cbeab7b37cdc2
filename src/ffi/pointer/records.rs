//! Structs whose size the host states, because it may have another version's header.
//!
//! No struct that is passed with its sizeof has grown yet, so `records` refuses one that is smaller than this
//! version's. The first to grow needs its released size passed as `least`, as a `CallbackTable` has.

use std::borrow::Cow;
use std::marker::PhantomData;

use super::{Array, OutArray, check};
use crate::error::{Result, TryGrow, ensure};

/// `least` is the size that the struct had when it was released.
#[inline]
fn check_records<T>(first: *const T, count: usize, size: usize, least: usize, name: &str) -> Result<()> {
    if count > 0 {
        check(first, 1, name)?;
        ensure!(
            (least..=4096).contains(&size),
            InvalidArgument,
            "the size of `{name}` is given as {size}; pass the struct's sizeof, which is at least {least}"
        );
        ensure!(count <= isize::MAX as usize / size, Limit, "`{name}` cannot have {count} items");
    }
    Ok(())
}

/// `count` structs of `size` bytes each that the host passes in. `T::default()` has every field zero.
pub(in crate::ffi) struct Records<'call, T> {
    first: Array<'call, T>,
    count: usize,
    size: usize,
}

impl<'call, T: Copy + Default> Array<'call, T> {
    #[inline]
    pub(in crate::ffi) fn records(self, count: usize, size: usize, name: &str) -> Result<Records<'call, T>> {
        Records::new(self, count, size, size_of::<T>(), name)
    }
}

impl<'call, T: Copy + Default> Records<'call, T> {
    /// Refuses a field of a later version, since to ignore it could give wrong facts.
    #[inline]
    fn new(first: Array<'call, T>, count: usize, size: usize, least: usize, name: &str) -> Result<Self> {
        check_records(first.0, count, size, least, name)?;
        if size > size_of::<T>() {
            let bytes = Array(first.0.cast::<u8>(), PhantomData).slice(count * size, name)?;
            let is_known = bytes.chunks(size).flat_map(|record| &record[size_of::<T>()..]).all(|&byte| byte == 0);
            ensure!(is_known, Unsupported, "`{name}` sets a field that this version of the library does not have");
        }
        Ok(Records { first, count, size })
    }

    /// Fields that the host's version lacks are zero.
    #[inline]
    pub(in crate::ffi) fn read(&self, index: usize) -> T {
        assert!(index < self.count);
        let record = self.first.0.wrapping_byte_add(index * self.size);
        if self.size >= size_of::<T>() {
            // SAFETY: by the length rule the host has promised `count` records, and each starts with a whole `T`.
            return unsafe { record.read_unaligned() };
        }
        let mut value = T::default();
        // SAFETY: the record has `size` bytes, as above, and `value` has more. Only a `CallbackTable` can be this
        // short, and it ends between two fields, so each field is either the host's or zero.
        unsafe { (&raw mut value).cast::<u8>().copy_from_nonoverlapping(record.cast(), self.size) };
        value
    }

    /// All of them, in place if the host has this version's struct.
    #[inline]
    pub(in crate::ffi) fn all(&self) -> Result<Cow<'call, [T]>> {
        if self.count == 0 || self.size == size_of::<T>() {
            return self.first.slice(self.count, "records").map(Cow::Borrowed);
        }
        let mut copies = Vec::new();
        copies.make_room(self.count)?;
        copies.extend((0..self.count).map(|index| self.read(index)));
        Ok(Cow::Owned(copies))
    }
}

/// Room for `count` structs of `size` bytes each, which is at least the size of `T`.
pub(in crate::ffi) struct OutRecords<'call, T> {
    first: OutArray<'call, T>,
    count: usize,
    size: usize,
}

impl<'call, T: Copy> OutArray<'call, T> {
    #[inline]
    pub(in crate::ffi) fn records(self, count: usize, size: usize, name: &str) -> Result<OutRecords<'call, T>> {
        check_records(self.0, count, size, size_of::<T>(), name)?;
        Ok(OutRecords { first: self, count, size })
    }
}

impl<T: Copy> OutRecords<'_, T> {
    /// Fields that this version lacks become zero.
    #[inline]
    pub(in crate::ffi) fn write(&self, index: usize, value: T) {
        assert!(index < self.count);
        let record = self.first.0.wrapping_byte_add(index * self.size);
        // SAFETY: by the length rule the host has promised room for `count` records of `size` bytes, and
        // `check_records` has seen that a `T` fits in one. Neither write needs alignment.
        unsafe {
            if self.size > size_of::<T>() {
                record.cast::<u8>().write_bytes(0, self.size);
            }
            record.write_unaligned(value);
        }
    }
}

/// A struct of callbacks whose first field is its own size.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct CallbackTable<'call, T>(*const T, PhantomData<&'call T>);

impl<T: Copy + Default> CallbackTable<'_, T> {
    pub(in crate::ffi) fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// `least` is the size that the struct had when it was released.
    pub(in crate::ffi) fn read(self, least: usize, name: &str) -> Result<T> {
        check(self.0, 1, name)?;
        // SAFETY: the pointer is not null, and the host has promised that the table starts with its size.
        let size = unsafe { self.0.cast::<usize>().read_unaligned() };
        // A table cut inside a field would yield half a pointer.
        ensure!(size.is_multiple_of(align_of::<T>()), InvalidArgument, "`{name}->size` is {size}, which is no sizeof");
        Ok(Records::new(Array(self.0, PhantomData), 1, size, least, name)?.read(0))
    }
}
