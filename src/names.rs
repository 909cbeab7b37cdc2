//! The names that a host gives to nodes and to variables.

use std::borrow::Cow;
use std::cell::RefCell;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::{Result, TryGrow, check_headroom, check_headroom_after};
use crate::footprint::Footprint;

/// The numbers that have one name, ascending.
pub(crate) type Holders = SmallVec<[u32; 2]>;

/// A name may be any text and need not be unique. A number without one is called `PREFIX` and the number.
#[derive(Clone, Default)]
pub(crate) struct NameTable<const PREFIX: char> {
    names: Vec<Option<Box<str>>>,
    /// Built by the first search, which most hosts never make.
    index: RefCell<Option<Box<Index>>>,
}

#[derive(Clone, Default)]
struct Index {
    holders: FxHashMap<Box<str>, Holders>,
    /// How many of the names it has seen.
    length: usize,
}

impl<const PREFIX: char> NameTable<PREFIX> {
    #[inline]
    pub(crate) fn truncate(&mut self, length: usize) {
        self.names.truncate(length);
        self.index.get_mut().take_if(|index| index.length > length);
    }

    pub(crate) fn set(&mut self, number: u32, name: &str) -> Result<()> {
        check_headroom_after(number as usize)?;
        check_headroom(name.len())?;
        self.names.try_extend_to(number as usize + 1, None)?;
        self.names[number as usize] = Some(name.into());
        self.index.get_mut().take_if(|index| index.length > number as usize);
        Ok(())
    }

    /// About what a copy takes.
    pub(crate) fn bytes(&self) -> usize {
        let names = self.names.iter().flatten().map(|name| name.len() + 32);
        size_of_val(&self.names[..]) + names.sum::<usize>()
    }

    pub(crate) fn get(&self, number: u32) -> Cow<'_, str> {
        match self.names.get(number as usize) {
            Some(Some(name)) => Cow::Borrowed(name),
            _ => Cow::Owned(format!("{PREFIX}{number}")),
        }
    }

    /// The numbers that were given `name`; if none was, the one below `count` that is called so by default.
    pub(crate) fn find(&self, name: &str, count: usize) -> Holders {
        let mut index = self.index.borrow_mut();
        let index = index.get_or_insert_default();
        for (name, number) in self.names[index.length..].iter().zip(index.length as u32..) {
            if let Some(name) = name {
                index.holders.entry(name.clone()).or_default().push(number);
            }
        }
        index.length = self.names.len();
        index.holders.get(name).cloned().unwrap_or_else(|| {
            let number = name.strip_prefix(PREFIX).and_then(|digits| digits.parse::<u32>().ok());
            number.into_iter().filter(|&number| (number as usize) < count && self.get(number) == name).collect()
        })
    }
}

impl<const PREFIX: char> Footprint for NameTable<PREFIX> {
    fn footprint(&self) -> usize {
        self.names.footprint()
    }
}
