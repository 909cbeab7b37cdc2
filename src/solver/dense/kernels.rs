//! Loops over the words of rows. They are inlined into each width and each level of vector instructions.

use std::ops::Range;

/// Joins by union if `flip` is 0, and by intersection if it is all ones. Returns whether `into` changed.
#[inline(always)]
pub(super) fn join(into: &mut [u64], from: &[u64], flip: u64) -> bool {
    let mut difference = 0;
    for (word, other) in into.iter_mut().zip(from) {
        let moved = (*word ^ other) & (other ^ flip);
        *word ^= moved;
        difference |= moved;
    }
    difference != 0
}

/// The transfer and the change test in one pass.
#[inline(always)]
pub(super) fn transfer(leaving: &mut [u64], entering: &[u64], generated: &[u64], killed: &[u64]) -> bool {
    let mut difference = 0;
    for (((word, entering), generated), killed) in leaving.iter_mut().zip(entering).zip(generated).zip(killed) {
        let result = entering & !killed | generated;
        difference |= *word ^ result;
        *word = result;
    }
    difference != 0
}

/// Returns whether `into` changed.
#[inline(always)]
pub(super) fn replace(into: &mut [u64], from: &[u64]) -> bool {
    let mut difference = 0;
    for (word, other) in into.iter_mut().zip(from) {
        difference |= *word ^ other;
        *word = *other;
    }
    difference != 0
}

#[inline(always)]
pub(super) fn insert(row: &mut [u64], facts: &[u32]) {
    facts.iter().for_each(|&fact| row[fact as usize / 64] |= 1 << (fact % 64));
}

#[inline(always)]
pub(super) fn remove(row: &mut [u64], facts: &[u32]) {
    facts.iter().for_each(|&fact| row[fact as usize / 64] &= !(1 << (fact % 64)));
}

/// The facts in `range` as one word. It reads four at a time and masks off the excess, so that the
/// length of a short list costs no branch.
#[inline(always)]
pub(super) fn word_of(facts: &[u32], range: Range<usize>) -> u64 {
    const WANTED: [[u64; 4]; 5] = [[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1]];
    let (mut word, mut start) = (0, range.start);
    while let Some(four) = facts.get(start..start + 4) {
        let wanted = &WANTED[(range.end - start).min(4)];
        word |= (0..4).fold(0, |word, index| word | wanted[index] << (four[index] % 64));
        start += 4;
        if start >= range.end {
            return word;
        }
    }
    facts[start..range.end].iter().fold(word, |word, fact| word | 1 << (fact % 64))
}
