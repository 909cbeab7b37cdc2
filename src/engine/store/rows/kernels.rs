//! Loops over the words of rows. They are inlined into each width and each level of vector instructions.

use std::ops::Range;

/// Rows have 1 or 2 words, or a multiple of 4, so that no loop needs a scalar tail. Calls `step` with each
/// word of `into` and the same word of each of `others`, and returns whether any word changed.
#[inline(always)]
fn update<const N: usize>(into: &mut [u64], others: [&[u64]; N], step: impl Fn(u64, [u64; N]) -> u64) -> bool {
    if into.len() <= 4 {
        let mut difference = 0;
        for (index, word) in into.iter_mut().enumerate() {
            let result = step(*word, std::array::from_fn(|other| others[other][index]));
            difference |= std::mem::replace(word, result) ^ result;
        }
        return difference != 0;
    }
    let (quads, mut difference) = (into.as_chunks_mut::<4>().0, [0; 4]);
    let others: [&[[u64; 4]]; N] = std::array::from_fn(|other| &others[other].as_chunks().0[..quads.len()]);
    for index in 0..quads.len() {
        let (old, others): (_, [[u64; 4]; N]) = (quads[index], std::array::from_fn(|other| others[other][index]));
        quads[index] = std::array::from_fn(|lane| step(old[lane], std::array::from_fn(|other| others[other][lane])));
        difference = std::array::from_fn(|lane| difference[lane] | old[lane] ^ quads[index][lane]);
    }
    // Seen as four words in memory, it stays one vector in the loop; otherwise it is taken apart there.
    std::hint::black_box(difference) != [0; 4]
}

/// Joins by union if `flip` is 0, and by intersection if it is all ones. Returns whether `into` changed.
#[inline(always)]
pub(super) fn join(into: &mut [u64], from: &[u64], flip: u64) -> bool {
    update(into, [from], |word, [other]| word ^ (word ^ other) & (other ^ flip))
}

/// The transfer and the change test in one pass.
#[inline(always)]
pub(super) fn transfer(leaving: &mut [u64], entering: &[u64], generated: &[u64], killed: &[u64]) -> bool {
    update(leaving, [entering, generated, killed], |_, [entering, generated, killed]| entering & !killed | generated)
}

/// Returns whether `into` changed.
#[inline(always)]
pub(super) fn replace(into: &mut [u64], from: &[u64]) -> bool {
    update(into, [from], |_, [other]| other)
}

#[inline(always)]
pub(super) fn insert(row: &mut [u64], facts: &[u32]) {
    // The facts exist; the clamp spares a branch, and lets the loop be unrolled.
    let Some(last) = row.len().checked_sub(1) else { return };
    facts.iter().for_each(|&fact| row[(fact as usize / 64).min(last)] |= 1 << (fact % 64));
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
