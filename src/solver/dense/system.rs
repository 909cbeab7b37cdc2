//! The visit of one node, on rows.

use super::{Input, Marks, Rows, kernels};
use crate::domain::Join;
use crate::error::Result;
use crate::graph::{Direction, NONE};
use crate::program::{Site, Stmt};
use crate::solver::{Change, System, Visit, Worklist};

/// `STRIDE` is the words in a row, or 0 if only known at run time. With `MASKS`, each node's statements
/// have been folded into the facts that it generates and kills; without, they are applied one by one.
pub(super) struct RowSystem<'a, const STRIDE: usize, const MASKS: bool> {
    input: Input<'a>,
    stride: usize,
    /// All ones if sets are joined by intersection.
    flip: u64,
    entering: &'a mut [u64],
    leaving: &'a mut [u64],
    delivered: &'a mut [u64],
    /// Two rows for each node with `MASKS`, else one row to work in.
    work: &'a mut [u64],
    marks: &'a mut [Marks],
    edge_rows: &'a [u32],
}

#[inline(always)]
fn row(rows: &mut [u64], index: u32, stride: usize) -> &mut [u64] {
    &mut rows[index as usize * stride..][..stride]
}

/// Applies one site's statements, in the direction of flow.
#[inline(always)]
fn run(input: &Input<'_>, site: Site, words: &mut [u64]) -> Result<()> {
    match (input.problem.code().at(site), input.problem.direction) {
        (&[only], _) => execute(input, site, only, words),
        (statements, Direction::Forward) => execute_all(input, site, &mut statements.iter(), words),
        (statements, Direction::Backward) => execute_all(input, site, &mut statements.iter().rev(), words),
    }
}

fn execute_all(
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
            kernels::remove(words, input.problem.code().numbers(killed));
            kernels::insert(words, input.problem.code().numbers(generated));
        }
        Stmt::Callback(index) => {
            input.problem.callback(index).apply_to_words(site, words).map_err(|error| error.at(site))?;
            input.bits.trim(words);
        }
        _ => {}
    }
    Ok(())
}

impl<'a, const STRIDE: usize, const MASKS: bool> RowSystem<'a, STRIDE, MASKS> {
    /// `rows` is all zeros, and has room for `edges` edges with a transfer.
    #[inline(always)]
    pub(super) fn new(rows: &'a mut Rows, input: Input<'a>, edges: usize) -> Self {
        let Rows { arena, stride, marks, edge_rows, .. } = rows;
        let (entering, rest) = arena.split_at_mut(marks.len() * *stride);
        let (leaving, rest) = rest.split_at_mut(entering.len());
        let (delivered, work) = rest.split_at_mut(edges * *stride);
        let flip = if input.bits.join == Join::Union { 0 } else { !0 };
        RowSystem { input, stride: *stride, flip, entering, leaving, delivered, work, marks, edge_rows }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        if STRIDE == 0 { self.stride } else { STRIDE }
    }

    /// Sets every row to bottom, the starts to their boundary values, and the masks.
    #[inline(always)]
    pub(super) fn prepare(&mut self) -> Result<()> {
        let (input, stride) = (&self.input, self.stride());
        if input.bits.join == Join::Intersection {
            for words in self.entering.chunks_exact_mut(stride) {
                words[..input.bits.word_count()].fill(!0);
                input.bits.trim(words);
            }
            self.leaving.copy_from_slice(self.entering);
        }
        if input.bits.join == Join::Intersection || input.problem.code().may_be_on_boundaries() {
            for start in input.graph.starts(input.problem.direction) {
                let words = row(self.entering, start, stride);
                words.fill(0);
                let [common, own] = [Site::Boundaries, Site::Boundary(start)].map(|site| input.problem.code().at(site));
                execute_all(input, Site::Boundary(start), &mut common.iter().chain(own), words)?;
            }
        }
        if MASKS { self.fold_masks() } else { Ok(()) }
    }

    #[inline(always)]
    fn fold_masks(&mut self) -> Result<()> {
        let (input, stride) = (&self.input, self.stride());
        let code = input.problem.code();
        for (masks, node) in self.work.chunks_exact_mut(2 * stride).zip(0..) {
            let (generates, kills) = masks.split_at_mut(stride);
            match *code.at(Site::Node(node)) {
                [] => {}
                [Stmt::GenKill { generated, killed }] if STRIDE == 1 => {
                    generates[0] = kernels::word_of(code.numbers_from(generated), generated.len());
                    kills[0] = kernels::word_of(code.numbers_from(killed), killed.len());
                }
                [Stmt::GenKill { generated, killed }] => {
                    kernels::insert(generates, code.numbers(generated));
                    kernels::insert(kills, code.numbers(killed));
                }
                // A gen/kill function is fixed by what it makes of the empty set and of the full one.
                _ => {
                    kills.fill(!0);
                    run(input, Site::Node(node), generates)?;
                    run(input, Site::Node(node), kills)?;
                    kills.iter_mut().for_each(|word| *word = !*word);
                }
            }
        }
        Ok(())
    }

    /// Joins in what the node's edges deliver, and returns whether that changed anything.
    #[inline(always)]
    fn gather(&mut self, node: u32) -> Result<bool> {
        let (input, stride) = (&self.input, self.stride());
        let entering = row(self.entering, node, stride);
        let mut changed = false;
        for (edge, source) in input.graph.onward(node, input.problem.direction.reversed()) {
            let marks = &mut self.marks[source as usize];
            marks.is_read = true;
            // A source that has not been visited holds bottom, which changes nothing.
            let mut delivered = &*row(self.leaving, source, stride);
            if let Some(&index) = self.edge_rows.get(edge as usize)
                && index != NONE
                && marks.is_visited
            {
                let words = row(self.delivered, index, stride);
                words.copy_from_slice(delivered);
                run(input, Site::Edge(edge), words)?;
                delivered = words;
            }
            changed |= kernels::join(entering, delivered, self.flip);
        }
        Ok(changed)
    }
}

impl<const STRIDE: usize, const MASKS: bool> System for RowSystem<'_, STRIDE, MASKS> {
    #[inline(always)]
    fn visit(&mut self, position: u32, _visit: Visit, worklist: &mut Worklist) -> Result<Change> {
        let node = self.input.order.nodes()[position as usize];
        let grew = self.gather(node)?;
        let (input, stride) = (&self.input, self.stride());
        let marks = &mut self.marks[node as usize];
        let is_first_visit = !std::mem::replace(&mut marks.is_visited, true);
        let (entering, leaving) = (row(self.entering, node, stride), row(self.leaving, node, stride));
        let changed = if MASKS {
            let (generates, kills) = row(self.work, node, 2 * stride).split_at(stride);
            kernels::transfer(leaving, entering, generates, kills)
        } else if grew || is_first_visit {
            let words = row(self.work, 0, stride);
            words.copy_from_slice(entering);
            run(input, Site::Node(node), words)?;
            kernels::replace(leaving, words)
        } else {
            false
        };
        // An edge's transfer has yet to see even an unchanged value on the first visit.
        if marks.is_read & (changed | is_first_visit & !self.edge_rows.is_empty()) {
            for (_, target) in input.graph.onward(node, input.problem.direction) {
                worklist.insert(input.order.position(target));
            }
        }
        Ok(Change::None)
    }
}
