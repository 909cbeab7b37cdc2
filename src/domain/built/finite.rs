//! A finite lattice given by its Hasse diagram, with tables as its transfers.

use rustc_hash::FxHashSet;

use crate::domain::Bits;
use crate::error::{Result, TryGrow, ensure, error};
use crate::lattice::{Editor, ErasedLattice, Scope, State, refusal};
use crate::limits;
use crate::program::Action;

/// Elements are numbered from 0, and a state is `State::Word(element)`.
pub(crate) struct Finite {
    names: Vec<String>,
    above: Cones,
    below: Cones,
}

/// For each element, the set of those at or beyond it in one direction. Bits follow a linear
/// extension of the order, so the only candidate for the nearest member of a set is its first.
struct Cones {
    /// The element that each bit stands for.
    elements: Vec<u32>,
    /// The bit of each element.
    ranks: Vec<u32>,
    words: Vec<u64>,
}

impl Cones {
    /// `elements` lists every element before its `successors`.
    fn new(elements: Vec<u32>, successors: &[Vec<u32>]) -> Cones {
        let width = elements.len().div_ceil(64);
        let (mut ranks, mut words) = (vec![0; elements.len()], vec![0u64; elements.len() * width]);
        for (rank, &element) in elements.iter().enumerate().rev() {
            let row = element as usize * width;
            ranks[element as usize] = rank as u32;
            words[row + rank / 64] = 1 << (rank % 64);
            for &next in &successors[element as usize] {
                (0..width).for_each(|index| words[row + index] |= words[next as usize * width + index]);
            }
        }
        Cones { elements, ranks, words }
    }

    fn of(&self, element: u32) -> &[u64] {
        let width = self.elements.len().div_ceil(64);
        &self.words[element as usize * width..][..width]
    }

    fn reaches(&self, from: u32, to: u32) -> bool {
        let rank = self.ranks[to as usize];
        self.of(from)[rank as usize / 64] >> (rank % 64) & 1 == 1
    }

    fn common(&self, a: u32, b: u32) -> impl Iterator<Item = u64> {
        self.of(a).iter().zip(self.of(b)).map(|(a, b)| a & b)
    }

    fn first(&self, words: impl Iterator<Item = u64>) -> Option<u32> {
        let (index, word) = words.enumerate().find(|&(_, word)| word != 0)?;
        Some(self.elements[index * 64 + word.trailing_zeros() as usize])
    }

    /// In a lattice, the join or the meet.
    fn nearest(&self, a: u32, b: u32) -> u32 {
        self.first(self.common(a, b)).unwrap_or(a)
    }
}

impl Finite {
    /// Each pair is a lower and an upper element; pairs that others imply do no harm.
    pub(crate) fn new(names: Vec<String>, pairs: &[(u32, u32)]) -> Result<Finite> {
        let count = names.len();
        Finite::check_count(count)?;
        let mut seen = FxHashSet::default();
        for name in &names {
            ensure!(seen.insert(name), InvalidArgument, "two elements are named `{name}`");
        }
        let (mut uppers, mut lowers) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for &(lower, upper) in pairs {
            check_elements(&[lower, upper], count)?;
            uppers[lower as usize].try_push(upper)?;
            lowers[upper as usize].try_push(lower)?;
        }
        let ascending = linear_extension(&uppers, &lowers)
            .map_err(|element| error!(InvalidArgument, "not an order: `{}` lies below itself", names[element]))?;
        let below = Cones::new(ascending.iter().rev().copied().collect(), &lowers);
        let finite = Finite { names, above: Cones::new(ascending, &uppers), below };
        finite.check_bounds().map(|()| finite)
    }

    pub(crate) fn check_count(count: usize) -> Result<()> {
        ensure!(count > 0, InvalidArgument, "a lattice needs an element");
        ensure!(count <= limits::ELEMENTS, Limit, "{count} elements are more than {}", limits::ELEMENTS);
        Ok(())
    }

    /// A finite order with all joins and a least element has all meets too.
    fn check_bounds(&self) -> Result<()> {
        let refuse = |a, b, lack: &str| {
            Err(error!(
                InvalidArgument,
                "not a lattice: `{}` and `{}` have no {lack}",
                self.name_of(a),
                self.name_of(b)
            ))
        };
        let pairs = self.elements().flat_map(|a| (a + 1..self.elements().end).map(move |b| (a, b)));
        for (a, b) in pairs.filter(|&(a, b)| !self.is_below(a, b) && !self.is_below(b, a)) {
            let Some(first) = self.above.first(self.above.common(a, b)) else {
                return refuse(a, b, "join: nothing lies above both");
            };
            let beside = self.above.common(a, b).zip(self.above.of(first)).map(|(common, cone)| common & !cone);
            if let Some(second) = self.above.first(beside) {
                let (first, second) = (self.name_of(first), self.name_of(second));
                return refuse(a, b, &format!("join: `{first}` and `{second}` are both minimal above them"));
            }
        }
        match self.above.elements.iter().find(|&&element| !self.is_below(self.least(), element)) {
            Some(&other) => refuse(self.least(), other, "meet: nothing lies below both"),
            None => Ok(()),
        }
    }

    pub(crate) fn elements(&self) -> std::ops::Range<u32> {
        0..self.names.len() as u32
    }

    pub(crate) fn name_of(&self, element: u32) -> &str {
        &self.names[element as usize]
    }

    pub(crate) fn named(&self, name: &str) -> Option<u32> {
        self.elements().find(|&element| self.name_of(element) == name)
    }

    pub(crate) fn least(&self) -> u32 {
        self.above.elements[0]
    }

    pub(crate) fn is_below(&self, lower: u32, upper: u32) -> bool {
        self.above.reaches(lower, upper)
    }

    pub(crate) fn join_of(&self, a: u32, b: u32) -> u32 {
        self.above.nearest(a, b)
    }

    /// The edges of the Hasse diagram: the pairs, lower first, with nothing between them.
    pub(crate) fn covers(&self) -> Vec<(u32, u32)> {
        let mut covers = Vec::new();
        for lower in self.elements() {
            let first = covers.len();
            for upper in Bits::members(self.above.of(lower)).skip(1).map(|rank| self.above.elements[rank as usize]) {
                if !covers[first..].iter().any(|&(_, nearer)| self.is_below(nearer, upper)) {
                    covers.push((lower, upper));
                }
            }
        }
        covers.sort_unstable();
        covers
    }

    pub(crate) fn state_of(element: u32) -> State {
        State::Word(element.into())
    }

    /// The element that a reachable state is.
    pub(crate) fn element(state: &State) -> u32 {
        let State::Word(element) = state else { unreachable!("a finite lattice met a state that it did not make") };
        *element as u32
    }

    /// The pair (a, b) is element `a * m + b`, where `other` has m elements.
    pub(super) fn product(&self, other: &Finite) -> Result<Finite> {
        // Products of products would double the names for ever, even with one element.
        let longest = |finite: &Finite| finite.names.iter().map(|name| name.len()).max().unwrap_or(0);
        let most = limits::ELEMENT_NAME_BYTES;
        ensure!(longest(self) + longest(other) < most, Limit, "a name in the product has more than {most} bytes");
        let number = |a: u32, b: u32| a * other.elements().end + b;
        let mut pairs = Vec::new();
        for (lower, upper) in self.covers() {
            pairs.extend(other.elements().map(|b| (number(lower, b), number(upper, b))));
        }
        for (lower, upper) in other.covers() {
            pairs.extend(self.elements().map(|a| (number(a, lower), number(a, upper))));
        }
        let names = self.names.iter().flat_map(|a| other.names.iter().map(move |b| format!("{a}.{b}")));
        Finite::new(made_unique(names), &pairs)
    }

    /// The new bottom gets the next number.
    pub(super) fn lifted(&self) -> Result<Finite> {
        let mut pairs = self.covers();
        pairs.push((self.elements().end, self.least()));
        Finite::new(made_unique(self.names.iter().cloned().chain(["bottom".to_owned()])), &pairs)
    }

    pub(super) fn dual(&self) -> Result<Finite> {
        let pairs: Vec<_> = self.covers().into_iter().map(|(lower, upper)| (upper, lower)).collect();
        Finite::new(self.names.clone(), &pairs)
    }
}

fn made_unique(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let unique = |mut name: String| {
        while !seen.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    names.map(unique).collect()
}

fn check_elements(elements: &[u32], count: usize) -> Result<()> {
    let highest = elements.iter().copied().max().unwrap_or(0);
    ensure!((highest as usize) < count, OutOfRange, "element {highest} does not exist; there are {count}");
    Ok(())
}

/// Every element before those above it (Kahn, 1962), or else an element on a cycle.
fn linear_extension(uppers: &[Vec<u32>], lowers: &[Vec<u32>]) -> Result<Vec<u32>, usize> {
    let mut waiting: Vec<usize> = lowers.iter().map(Vec::len).collect();
    let mut sorted: Vec<u32> = (0..lowers.len() as u32).filter(|&element| waiting[element as usize] == 0).collect();
    let mut done = 0;
    while let Some(&element) = sorted.get(done) {
        for &upper in &uppers[element as usize] {
            waiting[upper as usize] -= 1;
            sorted.extend((waiting[upper as usize] == 0).then_some(upper));
        }
        done += 1;
    }
    // Each element left over has another below it, so a long enough descent ends on a cycle.
    let descend = |&element: &usize| lowers[element].iter().map(|&lower| lower as usize).find(|&at| waiting[at] > 0);
    let mut descent = std::iter::successors(waiting.iter().position(|&count| count > 0), descend);
    descent.nth(lowers.len()).map_or(Ok(sorted), Err)
}

impl ErasedLattice for Finite {
    fn name(&self) -> String {
        "finite".to_owned()
    }

    fn has_infinite_chains(&self) -> bool {
        false
    }

    fn bottom(&self, _scope: &Scope) -> Result<State> {
        Ok(Finite::state_of(self.least()))
    }

    fn top(&self, _scope: &Scope) -> Result<State> {
        Ok(Finite::state_of(self.below.elements[0]))
    }

    fn leq(&self, a: &State, b: &State, _scope: &Scope) -> Result<bool> {
        Ok(self.is_below(Finite::element(a), Finite::element(b)))
    }

    fn join(&self, into: &mut State, from: &State, _scope: &Scope) -> Result<bool> {
        let old = Finite::element(into);
        *into = Finite::state_of(self.join_of(old, Finite::element(from)));
        Ok(Finite::element(into) != old)
    }

    fn meet(&self, into: &mut State, from: &State, _scope: &Scope) -> Result<()> {
        *into = Finite::state_of(self.below.nearest(Finite::element(into), Finite::element(from)));
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.meet(old, new, scope)
    }

    fn hash(&self, state: &State, _scope: &Scope) -> Result<u64> {
        Ok(Finite::element(state).into())
    }

    fn describe(&self, state: &State, _scope: &Scope) -> Result<String> {
        Ok(self.name_of(Finite::element(state)).to_owned())
    }

    /// A table need not be monotone; the law checker tells.
    fn accept(&self, action: Action<'_>) -> Result<()> {
        let Action::Table(table) = action else { return Err(refusal(&self.name(), action)) };
        let (entries, count) = (table.len(), self.names.len());
        ensure!(entries == count, InvalidArgument, "the table has {entries} entries for {count} elements");
        check_elements(table, count)
    }

    fn apply(&self, state: &mut State, action: Action<'_>, _scope: &Scope) -> Result<()> {
        let Action::Table(table) = action else { return Err(refusal(&self.name(), action)) };
        *state = Finite::state_of(table[Finite::element(state) as usize]);
        Ok(())
    }

    /// As plain memory a state is its element's number, a `u32`.
    fn edit_in_place(&self, state: &mut State, _scope: &Scope, edit: Editor<'_>) -> Result<()> {
        let mut element = Finite::element(state);
        edit((&raw mut element).cast())?;
        check_elements(&[element], self.names.len()).map_err(|error| error.at("the callback's result"))?;
        *state = Finite::state_of(element);
        Ok(())
    }

    fn memory(&self, state: &State) -> Result<(*const u8, usize)> {
        let number = &self.above.elements[self.above.ranks[Finite::element(state) as usize] as usize];
        Ok((std::ptr::from_ref(number).cast(), size_of::<u32>()))
    }
}
