//! The visit of one node, on rows.

use super::{Input, Marks, Rows, kernels};
use crate::domain::Join;
use crate::engine::{Store, Transferred, Worklist};
use crate::error::Result;
use crate::graph::{Adjacency, Direction, NONE, Order};
use crate::problem::Update;
use crate::program::{Site, Stmt};

/// `STRIDE` is the words in a row, or 0 if only known at run time. With `MASKS`, each node's statements
/// have been folded into the facts that it generates and kills; without, they are applied one by one.
///
/// It holds plain slices, so that they stay in registers: behind a reference, each would be loaded
/// again after every store to a row.
pub(super) struct RowStore<'a, const STRIDE: usize, const MASKS: bool> {
    input: &'a Input<'a>,
    order: &'a Order,
    nodes: &'a [u32],
    sources: Adjacency<'a>,
    stride: usize,
    /// All ones if sets are joined by intersection.
    flip: u64,
    /// Whether some edge's statements must be applied at each visit.
    runs_edges: bool,
    entering: &'a mut [u64],
    leaving: &'a mut [u64],
    /// One row to work in.
    work: &'a mut [u64],
    /// Two rows for each node.
    masks: &'a mut [u64],
    marks: &'a mut [Marks],
}

#[inline(always)]
fn row(rows: &mut [u64], index: u32, stride: usize) -> &mut [u64] {
    let start = index as usize * stride;
    &mut rows[start..start + stride]
}

/// Applies one site's statements, in the direction of flow.
#[inline(always)]
fn run(input: &Input<'_>, site: Site, words: &mut [u64]) -> Result<()> {
    match (input.code.at(site), input.problem.direction) {
        (&[only], _) => execute(input, site, only, words),
        (statements, Direction::Forward) => execute_all(input, site, &mut statements.iter(), words),
        (statements, Direction::Backward) => execute_all(input, site, &mut statements.iter().rev(), words),
    }
}

#[inline(never)]
pub(super) fn execute_all(
    input: &Input<'_>,
    site: Site,
    statements: &mut dyn Iterator<Item = &Stmt>,
    words: &mut [u64],
) -> Result<()> {
    for &statement in statements {
        execute(input, site, statement, words)?;
    }
    Ok(())
}

#[inline(always)]
fn execute(input: &Input<'_>, site: Site, statement: Stmt, words: &mut [u64]) -> Result<()> {
    match statement {
        Stmt::GenKill { generated, killed } => {
            kernels::remove(words, input.code.numbers(killed));
            kernels::insert(words, input.code.numbers(generated));
        }
        Stmt::Callback(index) => {
            input.problem.callback(index).apply_to_words(site, words).map_err(|error| error.at(site))?;
            input.bits.trim(words);
        }
        // A problem of bit sets refuses the others, or with calls is not solved here.
        Stmt::Assign(_) | Stmt::Assume(_) | Stmt::Assert { .. } | Stmt::Table(_) | Stmt::Turn(_) | Stmt::Call(_) => {}
    }
    Ok(())
}

/// A gen/kill function is fixed by what it makes of the empty set and of the full one.
#[inline(never)]
fn fold_statements(input: &Input<'_>, node: u32, generates: &mut [u64], kills: &mut [u64]) -> Result<()> {
    kills.fill(!0);
    run(input, Site::Node(node), generates)?;
    run(input, Site::Node(node), kills)?;
    kills.iter_mut().for_each(|word| *word = !*word);
    Ok(())
}

/// Puts what an edge delivers into `work`.
#[inline(never)]
fn run_edge(input: &Input<'_>, edge: u32, leaving: &[u64], work: &mut [u64]) -> Result<()> {
    work.copy_from_slice(leaving);
    run(input, Site::Edge(edge), work)
}

impl<'a, const STRIDE: usize, const MASKS: bool> RowStore<'a, STRIDE, MASKS> {
    /// `rows` holds the starting values.
    #[inline(always)]
    pub(super) fn new(rows: &'a mut Rows, input: &'a Input<'a>, order: &'a Order) -> Self {
        let Rows { arena, stride, marks, .. } = rows;
        let stride = if STRIDE == 0 { *stride } else { STRIDE };
        let (entering, rest) = arena.split_at_mut(marks.len() * stride);
        let (leaving, rest) = rest.split_at_mut(entering.len());
        let (work, masks) = rest.split_at_mut(stride);
        RowStore {
            input,
            order,
            nodes: order.nodes(),
            sources: input.graph.adjacency(input.problem.direction.reversed()),
            stride,
            flip: input.flip(),
            runs_edges: false,
            entering,
            leaving,
            work,
            masks,
            marks,
        }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        // Tells the compiler that a wide row is whole vectors.
        if STRIDE == 0 { self.stride & !3 } else { STRIDE }
    }

    #[inline(always)]
    pub(super) fn prepare(&mut self) -> Result<()> {
        self.fold_edges();
        if MASKS { self.fold_masks() } else { Ok(()) }
    }

    /// An edge that only moves facts up the lattice, as the operands of phis do in liveness, gives its
    /// target the same facts at every visit, so they are joined in once.
    #[inline(always)]
    fn fold_edges(&mut self) {
        let (input, stride) = (self.input, self.stride());
        let code = input.code;
        for (statements, edge) in code.lists_from(Site::Edge(0)).zip(0..) {
            let (generated, killed) = match *statements {
                [Stmt::GenKill { generated, killed }] if generated.len() | killed.len() == 0 => continue,
                [Stmt::GenKill { generated, killed }] => (code.numbers(generated), code.numbers(killed)),
                _ => {
                    self.runs_edges |= !statements.is_empty();
                    continue;
                }
            };
            let Some((source, target)) = input.graph.ends(edge, input.problem.direction) else { continue };
            match input.bits.join {
                _ if self.order.position(source) == NONE => {}
                Join::Union if killed.is_empty() => kernels::insert(row(self.entering, target, stride), generated),
                Join::Intersection if generated.is_empty() => {
                    kernels::remove(row(self.entering, target, stride), killed)
                }
                _ => self.runs_edges = true,
            }
        }
    }

    #[inline(always)]
    fn fold_masks(&mut self) -> Result<()> {
        let (input, stride) = (self.input, self.stride());
        let code = input.code;
        let numbers = code.all_numbers();
        for ((masks, statements), node) in
            self.masks.chunks_exact_mut(2 * stride).zip(code.lists_from(Site::Node(0))).zip(0..)
        {
            let (generates, kills) = masks.split_at_mut(stride);
            match *statements {
                [] => {}
                [Stmt::GenKill { generated, killed }] if STRIDE == 1 => {
                    generates[0] = kernels::word_of(numbers, generated.range());
                    kills[0] = kernels::word_of(numbers, killed.range());
                }
                [Stmt::GenKill { generated, killed }] => {
                    kernels::insert(generates, &numbers[generated.range()]);
                    kernels::insert(kills, &numbers[killed.range()]);
                }
                _ => fold_statements(input, node, generates, kills)?,
            }
        }
        Ok(())
    }

    /// Joins in what the node's edges deliver, and returns whether that changed anything.
    #[inline(always)]
    fn gather(&mut self, node: u32) -> Result<bool> {
        let stride = self.stride();
        let entering = row(self.entering, node, stride);
        let mut changed = false;
        for (edge, source) in self.sources.onward(node) {
            let marks = &mut self.marks[source as usize];
            marks.is_read = true;
            // A source that has not been visited holds bottom, which changes nothing.
            let leaving = row(self.leaving, source, stride);
            if self.runs_edges && marks.is_visited {
                run_edge(self.input, edge, leaving, self.work)?;
                changed |= kernels::join(entering, self.work, self.flip);
            } else {
                changed |= kernels::join(entering, leaving, self.flip);
            }
        }
        Ok(changed)
    }
}

impl<const STRIDE: usize, const MASKS: bool> Store for RowStore<'_, STRIDE, MASKS> {
    #[inline(always)]
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let node = self.nodes[position as usize];
        let grew = self.gather(node)?;
        // On narrow rows the masks cost less than a branch that is hard to predict.
        let is_due = MASKS && matches!(STRIDE, 1..=4) || grew || !self.marks[node as usize].is_visited;
        Ok(is_due.then_some(Update::Join))
    }

    #[inline(always)]
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        let (node, stride) = (self.nodes[position as usize], self.stride());
        let marks = &mut self.marks[node as usize];
        let is_first_visit = !std::mem::replace(&mut marks.is_visited, true);
        let (entering, leaving) = (row(self.entering, node, stride), row(self.leaving, node, stride));
        let changed = if MASKS {
            let (generates, kills) = row(self.masks, node, 2 * stride).split_at(stride);
            kernels::transfer(leaving, entering, generates, kills)
        } else {
            let words = &mut self.work[..stride];
            words.copy_from_slice(entering);
            run(self.input, Site::Node(node), words)?;
            kernels::replace(leaving, words)
        };
        // An edge's transfer has yet to see even an unchanged value on the first visit.
        let is_news = marks.is_read && changed | (is_first_visit & self.runs_edges);
        Ok(if is_news { Transferred::Changed } else { Transferred::Unchanged })
    }

    #[inline(always)]
    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        for (_, target) in self.input.graph.onward(self.nodes[position as usize], self.input.problem.direction) {
            worklist.insert(self.order.position(target));
        }
        Ok(())
    }
}
