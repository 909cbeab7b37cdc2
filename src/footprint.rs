//! How much memory the objects that are kept for reuse hold.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

/// Something that owns memory on the heap. [`footprint_of_fields`] implements it for a struct.
pub(crate) trait Footprint {
    /// The bytes that dropping it would free, unused capacity included and its own size not.
    fn footprint(&self) -> usize;
}

/// Implements [`Footprint`] as the sum over the listed fields: `footprint_of_fields!(States<V>: nodes, edges)`.
macro_rules! footprint_of_fields {
    ($name:ident $(<$parameter:ident>)?: $($field:tt),+) => {
        impl$(<$parameter>)? $crate::footprint::Footprint for $name$(<$parameter>)? {
            fn footprint(&self) -> usize {
                0 $(+ $crate::footprint::Footprint::footprint(&self.$field))+
            }
        }
    };
}

pub(crate) use footprint_of_fields;

/// What the items own is left out, since an object that is kept for reuse has been emptied.
impl<T> Footprint for Vec<T> {
    fn footprint(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

/// The table has a byte beside each entry, and is at most seven eighths full.
impl<K, V, S> Footprint for HashMap<K, V, S> {
    fn footprint(&self) -> usize {
        self.capacity() * (size_of::<(K, V)>() + 1) * 8 / 7
    }
}

impl<T: Footprint, const N: usize> Footprint for [T; N] {
    fn footprint(&self) -> usize {
        self.iter().map(T::footprint).sum()
    }
}

impl<T: Footprint> Footprint for Option<T> {
    fn footprint(&self) -> usize {
        self.as_ref().map_or(0, T::footprint)
    }
}

impl<T: Footprint> Footprint for RefCell<T> {
    fn footprint(&self) -> usize {
        self.borrow().footprint()
    }
}

/// Nothing while it has another owner.
impl<T: Footprint> Footprint for Rc<T> {
    fn footprint(&self) -> usize {
        if Rc::strong_count(self) == 1 { rc_bytes::<T>() + T::footprint(self) } else { 0 }
    }
}

/// The size of the block behind an `Rc<T>`, which starts with two counts.
pub(crate) fn rc_bytes<T>() -> usize {
    2 * size_of::<usize>() + size_of::<T>()
}
