//! Statements, and the list of them that each node, edge and boundary carries.

use std::fmt;
use std::ops::Range;

use super::{Expr, Var};
use crate::error::{Result, TryGrow, ensure};
use crate::footprint::footprint_of_fields;
use crate::limits;

/// A place that carries statements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Site {
    Node(u32),
    Edge(u32),
    /// Turns the domain's initial value into the value at every entry (or exit, backward).
    Boundaries,
    /// Runs after `Boundaries`, for this entry or exit alone.
    Boundary(u32),
}

impl Site {
    #[inline]
    fn table_and_index(self) -> (usize, usize) {
        match self {
            Site::Node(node) => (0, node as usize),
            Site::Edge(edge) => (1, edge as usize),
            Site::Boundaries => (2, 0),
            Site::Boundary(node) => (3, node as usize),
        }
    }

    /// The site of the same kind that is `distance` further on.
    #[inline]
    pub(crate) fn advanced(self, distance: u32) -> Site {
        match self {
            Site::Node(node) => Site::Node(node + distance),
            Site::Edge(edge) => Site::Edge(edge + distance),
            Site::Boundaries => Site::Boundaries,
            Site::Boundary(node) => Site::Boundary(node + distance),
        }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Site::Node(node) => write!(f, "node {node}"),
            Site::Edge(edge) => write!(f, "edge {edge}"),
            Site::Boundaries => f.write_str("the boundary"),
            Site::Boundary(node) => write!(f, "the boundary at node {node}"),
        }
    }
}

/// A stretch of one of [`Code`]'s pools.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stretch {
    start: u32,
    length: u32,
}

impl Stretch {
    #[inline]
    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.length as usize
    }

    #[inline]
    pub(crate) fn part(self, range: Range<u32>) -> Stretch {
        Stretch { start: self.start + range.start, length: range.end - range.start }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Stmt {
    /// Removes the `killed` facts and then adds the `generated` ones, in either direction.
    GenKill {
        generated: Stretch,
        killed: Stretch,
    },
    /// In parallel: every value is computed before any target is written.
    Assign(Stretch),
    Assume(Expr),
    /// The label is the host's; a problem file gives the line.
    Assert {
        condition: Expr,
        label: u32,
    },
    /// Maps each element of a finite lattice to the one at its index.
    Table(Stretch),
    /// An index into the problem's calls.
    Call(u32),
    /// An index into the problem's callbacks.
    Callback(u32),
    /// The solver's own: it moves each partition to its new history. An index into the domain's turns.
    Turn(u32),
}

/// A statement that a lattice interprets by itself.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action<'a> {
    GenKill { generated: &'a [u32], killed: &'a [u32] },
    Assign(&'a [(Var, Expr)]),
    Assume(Expr),
    Table(&'a [u32]),
    Turn(u32),
}

impl Action<'_> {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Action::GenKill { .. } => "gen and kill",
            Action::Assign(_) => "assignments",
            Action::Assume(_) => "conditions",
            Action::Table(_) => "tables",
            Action::Turn(_) => "partitions",
        }
    }
}

#[derive(Clone, Copy, Default)]
struct List {
    stretch: Stretch,
    capacity: u32,
}

/// Every site's statements, in program order, in a few flat pools.
#[derive(Clone, Default)]
pub(crate) struct Code {
    lists: [Vec<List>; 4],
    statements: Vec<Stmt>,
    numbers: Vec<u32>,
    pairs: Vec<(Var, Expr)>,
    /// Items of `numbers` and `pairs` that no statement uses any more.
    garbage: usize,
}

impl Code {
    /// What a copy takes.
    pub(crate) fn bytes(&self) -> usize {
        let lists: usize = self.lists.iter().map(|lists| size_of_val(&lists[..])).sum();
        lists + size_of_val(&self.statements[..]) + size_of_val(&self.numbers[..]) + size_of_val(&self.pairs[..])
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.lists.iter_mut().for_each(Vec::clear);
        self.statements.clear();
        self.numbers.clear();
        self.pairs.clear();
        self.garbage = 0;
    }

    #[inline]
    pub(crate) fn at(&self, site: Site) -> &[Stmt] {
        let (table, index) = site.table_and_index();
        self.lists[table].get(index).map_or(&[], |list| &self.statements[list.stretch.range()])
    }

    /// The statements of `first` and of each site after it, as far as any has some.
    #[inline]
    pub(crate) fn lists_from(&self, first: Site) -> impl Iterator<Item = &[Stmt]> {
        let ((table, index), statements) = (first.table_and_index(), &self.statements[..]);
        self.lists[table].get(index..).unwrap_or_default().iter().map(move |list| &statements[list.stretch.range()])
    }

    /// False if no node has ever had a statement.
    #[inline]
    pub(crate) fn may_be_on_nodes(&self) -> bool {
        !self.lists[0].is_empty()
    }

    /// False if no edge has ever had a statement.
    #[inline]
    pub(crate) fn may_be_on_edges(&self) -> bool {
        !self.lists[1].is_empty()
    }

    /// False if no boundary has ever had a statement.
    #[inline]
    pub(crate) fn may_be_on_boundaries(&self) -> bool {
        !(self.lists[2].is_empty() && self.lists[3].is_empty())
    }

    /// About how many facts and table entries the statements list in all.
    #[inline]
    pub(crate) fn listed_numbers(&self) -> usize {
        self.numbers.len().saturating_sub(self.garbage)
    }

    /// Every site that has statements, with them.
    pub(crate) fn sites(&self) -> impl Iterator<Item = (Site, &[Stmt])> {
        [Site::Node(0), Site::Edge(0), Site::Boundaries, Site::Boundary(0)]
            .into_iter()
            .zip(&self.lists)
            .flat_map(|(first, lists)| (0..lists.len() as u32).map(move |index| first.advanced(index)))
            .map(|site| (site, self.at(site)))
            .filter(|(_, statements)| !statements.is_empty())
    }

    /// The facts of a gen/kill statement, or the entries of a table.
    #[inline]
    pub(crate) fn numbers(&self, stretch: Stretch) -> &[u32] {
        &self.numbers[stretch.range()]
    }

    /// The pool that the stretches of `numbers` index, for a loop that reads ahead.
    #[inline]
    pub(crate) fn all_numbers(&self) -> &[u32] {
        &self.numbers
    }

    #[inline]
    pub(crate) fn pairs(&self, stretch: Stretch) -> &[(Var, Expr)] {
        &self.pairs[stretch.range()]
    }

    /// Those that a statement other than a call evaluates.
    pub(crate) fn expressions(&self, statement: Stmt) -> impl Iterator<Item = Expr> {
        let (pairs, condition) = match statement {
            Stmt::Assign(pairs) => (self.pairs(pairs), None),
            Stmt::Assume(condition) | Stmt::Assert { condition, .. } => (&[][..], Some(condition)),
            Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Call(_) | Stmt::Callback(_) | Stmt::Turn(_) => {
                (&[][..], None)
            }
        };
        pairs.iter().map(|pair| pair.1).chain(condition)
    }

    /// `None` for assertions, calls and callbacks, which are the solver's business.
    #[inline]
    pub(crate) fn action(&self, statement: Stmt) -> Option<Action<'_>> {
        Some(match statement {
            Stmt::GenKill { generated, killed } => {
                Action::GenKill { generated: self.numbers(generated), killed: self.numbers(killed) }
            }
            Stmt::Assign(stretch) => Action::Assign(self.pairs(stretch)),
            Stmt::Assume(condition) => Action::Assume(condition),
            Stmt::Table(stretch) => Action::Table(self.numbers(stretch)),
            Stmt::Turn(number) => Action::Turn(number),
            Stmt::Assert { .. } | Stmt::Call(_) | Stmt::Callback(_) => return None,
        })
    }

    #[inline]
    pub(crate) fn store_numbers(&mut self, numbers: &[u32]) -> Result<Stretch> {
        store(&mut self.numbers, numbers)
    }

    /// Copies an action into the pools.
    #[inline(always)]
    pub(crate) fn store(&mut self, action: Action<'_>) -> Result<Stmt> {
        Ok(match action {
            Action::GenKill { generated, killed } => {
                Stmt::GenKill { generated: self.store_numbers(generated)?, killed: self.store_numbers(killed)? }
            }
            Action::Assign(pairs) => Stmt::Assign(store(&mut self.pairs, pairs)?),
            Action::Assume(condition) => Stmt::Assume(condition),
            Action::Table(entries) => Stmt::Table(self.store_numbers(entries)?),
            Action::Turn(number) => Stmt::Turn(number),
        })
    }

    /// Amortised O(1), however the host interleaves its sites.
    #[inline(always)]
    pub(crate) fn append(&mut self, site: Site, statement: Stmt) -> Result<()> {
        let (table, index) = site.table_and_index();
        let (lists, pool) = (&mut self.lists[table], &mut self.statements);
        // Hosts mostly fill one site after another.
        if index + 1 >= lists.len() && index < lists.capacity() && pool.len() < pool.capacity().min(limits::ITEMS - 1) {
            lists.resize(index + 1, List::default());
            let list = &mut lists[index];
            let start = if list.capacity == 0 { pool.len() as u32 } else { list.stretch.start };
            if list.stretch.length == list.capacity && (start + list.capacity) as usize == pool.len() {
                *list = List { stretch: Stretch { start, length: list.capacity + 1 }, capacity: list.capacity + 1 };
                pool.push(statement);
                return Ok(());
            }
        }
        self.append_anywhere(table, index, statement)
    }

    #[inline(never)]
    fn append_anywhere(&mut self, table: usize, index: usize, statement: Stmt) -> Result<()> {
        self.lists[table].try_extend_to(index + 1, List::default())?;
        let list = &mut self.lists[table][index];
        let pool = &mut self.statements;
        if list.stretch.length == list.capacity {
            if list.capacity == 0 {
                list.stretch.start = pool.len() as u32;
            }
            let is_last = list.stretch.range().end == pool.len();
            let capacity = if is_last { list.capacity + 1 } else { list.capacity * 2 };
            ensure!(pool.len() + capacity as usize <= limits::ITEMS, Limit, "more than {} statements", limits::ITEMS);
            pool.make_room(if is_last { 1 } else { capacity as usize })?;
            if !is_last {
                let start = pool.len() as u32;
                pool.extend_from_within(list.stretch.range());
                list.stretch.start = start;
            }
            pool.resize((list.stretch.start + capacity) as usize, statement);
            list.capacity = capacity;
        }
        pool[list.stretch.range().end] = statement;
        list.stretch.length += 1;
        Ok(())
    }

    /// Appends a statement of `source`, whose stretches mean nothing in these pools.
    pub(crate) fn append_copy(&mut self, site: Site, statement: Stmt, source: &Code) -> Result<()> {
        let copy = source.action(statement).map_or(Ok(statement), |action| self.store(action))?;
        self.append(site, copy)
    }

    /// Appends one of `statements` to each site from `first` on. On failure no site has changed.
    #[inline]
    pub(crate) fn append_each(&mut self, first: Site, statements: impl ExactSizeIterator<Item = Stmt>) -> Result<()> {
        let (table, index) = first.table_and_index();
        let (lists, pool) = (&mut self.lists[table], &mut self.statements);
        if lists.len() > index || pool.len() + statements.len() > limits::ITEMS {
            return self.append_one_by_one(first, &mut { statements });
        }
        let starts = pool.len() as u32..(pool.len() + statements.len()) as u32;
        lists.try_extend_to(index, List::default())?;
        lists.make_room(statements.len())?;
        pool.make_room(statements.len())?;
        lists.extend(starts.map(|start| List { stretch: Stretch { start, length: 1 }, capacity: 1 }));
        pool.extend(statements);
        Ok(())
    }

    fn append_one_by_one(&mut self, first: Site, statements: &mut dyn Iterator<Item = Stmt>) -> Result<()> {
        statements.zip(0..).try_for_each(|(statement, done)| {
            self.append(first.advanced(done), statement)
                .inspect_err(|_| (0..done).for_each(|offset| self.pop(first.advanced(offset))))
        })
    }

    /// Takes back the statement that was appended to `site` last.
    pub(crate) fn pop(&mut self, site: Site) {
        self.truncate(site, self.at(site).len().saturating_sub(1));
    }

    /// Keeps the first `length` statements of `site`.
    pub(crate) fn truncate(&mut self, site: Site, length: usize) {
        let Some(removed) = self.at(site).get(length..).filter(|removed| !removed.is_empty()) else { return };
        let pooled = |statement: &Stmt| match *statement {
            Stmt::GenKill { generated, killed } => generated.range().len() + killed.range().len(),
            Stmt::Assign(stretch) | Stmt::Table(stretch) => stretch.range().len(),
            _ => 0,
        };
        self.garbage += removed.iter().map(pooled).sum::<usize>();
        let (table, index) = site.table_and_index();
        self.lists[table][index].stretch.length = length as u32;
    }

    /// Reclaims the pools once they are mostly garbage, so that a host can edit for ever.
    pub(crate) fn collect_garbage(&mut self) {
        let size = self.numbers.len() + self.pairs.len() + self.statements.len();
        if self.garbage > size / 2 + 4096
            && let Ok(compact) = self.compacted()
        {
            *self = compact;
        }
    }

    fn compacted(&self) -> Result<Code> {
        let mut compact = Code::default();
        for (site, statements) in self.sites() {
            for &statement in statements {
                compact.append_copy(site, statement, self)?;
            }
        }
        Ok(compact)
    }
}

#[inline]
fn store<T: Copy>(pool: &mut Vec<T>, items: &[T]) -> Result<Stretch> {
    ensure!(pool.len() + items.len() <= limits::ITEMS, Limit, "more than {} items in statements", limits::ITEMS);
    let stretch = Stretch { start: pool.len() as u32, length: items.len() as u32 };
    pool.make_room(items.len())?;
    match items {
        [only] => pool.push(*only),
        _ => pool.extend_from_slice(items),
    }
    Ok(stretch)
}

footprint_of_fields!(Code: lists, statements, numbers, pairs);
