//! One value of any domain.

use std::any::Any;
use std::rc::Rc;

use super::{Charge, Meter, Scope, Slot};

/// Cloning is O(1) and cannot fail: the copy shares its contents until one side is edited.
#[derive(Clone, Default)]
pub(crate) enum State {
    /// No run gets here. It lies below every other state of every domain.
    #[default]
    Unreachable,
    /// A value that fits a word, such as an element of a finite lattice.
    Word(u64),
    /// A value of fixed size in an arena.
    Slot(Slot),
    /// A [`Payload`] on the heap.
    Shared(Rc<dyn Any>),
}

/// The contents of a state that lives on the heap.
pub(crate) trait Payload: Clone + 'static {
    /// Heap bytes that it owns, for the memory budget. Parts with a [`Charge`] of their own count as 0.
    fn heap_bytes(&self) -> usize;
}

#[derive(Clone)]
struct Charged<T> {
    payload: T,
    charge: Charge,
}

fn bytes_of<T: Payload>(payload: &T) -> usize {
    size_of::<Charged<T>>() + payload.heap_bytes()
}

const MIXED_UP: &str = "a state reached a domain that did not make it";

impl State {
    pub(crate) fn new<T: Payload>(payload: T, scope: &Scope) -> State {
        let charge = Charge::new(scope.meter(), bytes_of(&payload));
        State::Shared(Rc::new(Charged { payload, charge }))
    }

    #[inline]
    pub(crate) fn is_reachable(&self) -> bool {
        !matches!(self, State::Unreachable)
    }

    /// Whether the two share their contents, which proves them equal without looking.
    #[inline]
    pub(crate) fn is(&self, other: &State) -> bool {
        match (self, other) {
            (State::Unreachable, State::Unreachable) => true,
            (State::Word(a), State::Word(b)) => a == b,
            (State::Slot(a), State::Slot(b)) => a.address() == b.address(),
            (State::Shared(a), State::Shared(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// Whether `edit` would have to copy the payload.
    #[inline]
    pub(crate) fn is_shared(&self) -> bool {
        matches!(self, State::Shared(shared) if Rc::strong_count(shared) > 1)
    }

    /// The payload of a state that the calling domain made.
    #[inline]
    pub(crate) fn get<T: Payload>(&self) -> &T {
        &self.charged().payload
    }

    /// The meter that counts such a state.
    pub(crate) fn meter<T: Payload>(&self) -> &Rc<Meter> {
        self.charged::<T>().charge.meter()
    }

    #[inline]
    fn charged<T: Payload>(&self) -> &Charged<T> {
        let State::Shared(shared) = self else { unreachable!("{MIXED_UP}") };
        shared.downcast_ref().expect(MIXED_UP)
    }

    /// Edits the payload, after copying it if it is shared.
    #[inline]
    pub(crate) fn edit<T: Payload, R>(&mut self, edit: impl FnOnce(&mut T) -> R) -> R {
        let State::Shared(shared) = self else { unreachable!("{MIXED_UP}") };
        if Rc::strong_count(shared) > 1 {
            *shared = Rc::new(shared.downcast_ref::<Charged<T>>().expect(MIXED_UP).clone());
        }
        let charged = Rc::get_mut(shared).and_then(|any| any.downcast_mut::<Charged<T>>()).expect(MIXED_UP);
        let result = edit(&mut charged.payload);
        charged.charge.resize(bytes_of(&charged.payload));
        result
    }
}
