//! Answers a host's questions about the bit sets of one solution, and keeps the dense rows that it asks for.

use rustc_hash::FxHashMap;

use super::SetCursor;
use crate::domain::{Bits, SetView};
use crate::error::{Result, TryGrow, check_headroom_after};
use crate::footprint::Footprint;
use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;

/// The words of a block of rows, unless one row needs more.
const BLOCK_WORDS: usize = 1 << 12;

#[derive(Default)]
pub(crate) struct SetReader {
    /// It stays at the last point between two statements, so that asking for one after another takes one pass.
    cursor: SetCursor,
    /// The rows that have been made. A block never grows past its capacity, so a row never moves.
    blocks: Vec<Vec<u64>>,
    /// Those from here on are empty.
    used_blocks: usize,
    /// The row before and the row after each node, as far as any has been made; null for none.
    rows_at_nodes: Vec<[*const u64; 2]>,
    other_rows: FxHashMap<(Site, u32), *const u64>,
    row_bytes: usize,
}

impl SetReader {
    /// Makes it ready for another solution. The rows end here.
    pub(crate) fn reset(&mut self) {
        self.cursor.reset();
        self.blocks[..self.used_blocks].iter_mut().for_each(Vec::clear);
        self.used_blocks = 0;
        self.rows_at_nodes.clear();
        self.other_rows.clear();
        self.row_bytes = 0;
    }

    /// What it has added to the solution.
    pub(crate) fn bytes(&self) -> usize {
        let others = self.other_rows.len() * size_of::<((Site, u32), *const u64)>();
        self.row_bytes + size_of_val(&self.rows_at_nodes[..]) + others + self.cursor.bytes()
    }

    /// The set at a point of a node or an edge that the graph has or has had. `None` where no run gets.
    #[inline]
    pub(crate) fn set<'a>(
        &'a mut self,
        solution: &'a Solution,
        bits: Bits,
        point: Point,
    ) -> Result<Option<SetView<'a>>> {
        read(&mut self.cursor, solution, bits, point)
    }

    /// Where the words of that set lie for as long as the solution and this reader do; null where no run gets.
    #[inline]
    pub(crate) fn address(&mut self, solution: &Solution, bits: Bits, point: Point) -> Result<*const u64> {
        if let Some(&row) = self.made_row(point).filter(|row| !row.is_null()) {
            return Ok(row);
        }
        let set = match stored(solution, point) {
            Some(Some(SetView::Words(words))) => return Ok(words.as_ptr()),
            Some(set) => set,
            None => read(&mut self.cursor, solution, bits, point)?,
        };
        let Some(set) = set else { return Ok(std::ptr::null()) };
        let width = bits.word_count();
        solution.problem.scope().meter().afford_alone(self.row_bytes + width * 8)?;
        let row = new_row(&mut self.blocks, &mut self.used_blocks, width)?;
        set.write_words(row);
        let row = row.as_ptr();
        self.row_bytes += width * 8;
        match point.site {
            Site::Node(node) if point.is_end() => {
                self.rows_at_nodes.try_extend_to(node as usize + 1, [std::ptr::null(); 2])?;
                self.rows_at_nodes[node as usize][usize::from(point.offset != 0)] = row;
            }
            site => {
                check_headroom_after(self.other_rows.len())?;
                self.other_rows.insert((site, point.offset), row);
            }
        }
        Ok(row)
    }

    #[inline]
    fn made_row(&self, point: Point) -> Option<&*const u64> {
        match point.site {
            Site::Node(node) if point.is_end() => {
                self.rows_at_nodes.get(node as usize).map(|rows| &rows[usize::from(point.offset != 0)])
            }
            site => self.other_rows.get(&(site, point.offset)),
        }
    }
}

#[inline]
fn stored(solution: &Solution, point: Point) -> Option<Option<SetView<'_>>> {
    if solution.is_removed(point.site) { Some(None) } else { solution.stored_set(point) }
}

#[inline]
fn read<'a>(
    cursor: &'a mut SetCursor,
    solution: &'a Solution,
    bits: Bits,
    point: Point,
) -> Result<Option<SetView<'a>>> {
    if let Some(set) = stored(solution, point) {
        return Ok(set);
    }
    solution.check_point(point)?;
    cursor.seek(solution, bits, point)?;
    Ok(cursor.set())
}

/// A row of zeros.
#[inline]
fn new_row<'a>(blocks: &'a mut Vec<Vec<u64>>, used: &mut usize, width: usize) -> Result<&'a mut [u64]> {
    if blocks[..*used].last().is_none_or(|block| block.capacity() - block.len() < width) {
        blocks.try_extend_to(*used + 1, Vec::new())?;
        blocks[*used].make_room((BLOCK_WORDS / width.max(1)).max(1) * width)?;
        *used += 1;
    }
    let block = &mut blocks[*used - 1];
    let start = block.len();
    block.resize(start + width, 0);
    Ok(&mut block[start..])
}

impl Footprint for SetReader {
    fn footprint(&self) -> usize {
        let rows = self.blocks.footprint() + self.blocks.iter().map(Vec::footprint).sum::<usize>();
        self.cursor.footprint() + rows + self.rows_at_nodes.footprint() + self.other_rows.footprint()
    }
}
