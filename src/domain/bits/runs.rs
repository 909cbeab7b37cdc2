//! A wide set as the few words at which something happens.
//!
//! A run is one word of the set, and says that its last bit repeats up to the next run. Before the first run no fact
//! holds. So a long stretch of facts costs nothing, whether all of them hold or none does, and one form serves both
//! joins. A word that only continues the bit before it is never listed, which gives each set exactly one list.

use std::hint::select_unpredictable;

use super::{Operation, Window, WordOfFacts};

/// A set's runs ascend by index, and the last bit of the last one is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, packed(4))]
pub(crate) struct Run {
    pub(super) index: u32,
    pub(super) word: u64,
}

/// The word that repeats the last bit of this one.
#[inline]
pub(super) fn fill_after(word: u64) -> u64 {
    ((word as i64) >> 63) as u64
}

/// The word that the runs before `position` leave behind them.
#[inline]
fn fill_before(runs: &[Run], position: usize) -> u64 {
    runs[..position].last().map_or(0, |run| fill_after(run.word))
}

#[inline]
pub(super) fn word_at(runs: &[Run], index: u32) -> u64 {
    let position = runs.partition_point(|run| run.index < index);
    runs.get(position).filter(|run| run.index == index).map_or_else(|| fill_before(runs, position), |run| run.word)
}

/// The runs of the set that has these facts, which may come in any order.
#[inline(never)]
pub(super) fn of_some_words(mut facts: Vec<WordOfFacts>) -> Vec<Run> {
    facts.sort_unstable_by_key(|&(index, _)| index);
    let mut runs = Vec::new();
    let mut words = facts.chunk_by(|a, b| a.0 == b.0).peekable();
    let mut fill = 0;
    while let Some(same) = words.next() {
        let run = Run { index: same[0].0, word: same.iter().fold(0, |word, (_, bits)| word | bits) };
        runs.extend((run.word != fill).then_some(run));
        fill = fill_after(run.word);
        if fill != 0 && words.peek().is_none_or(|next| next[0].0 != run.index + 1) {
            runs.push(Run { index: run.index + 1, word: 0 });
            fill = 0;
        }
    }
    runs
}

#[inline]
pub(super) fn assign_window(runs: &mut Vec<Run>, window: Window) {
    runs.clear();
    let mut fill = 0;
    // A window has 64 bits, so its second word never ends with a member.
    for (index, word) in window.words() {
        if word != std::mem::replace(&mut fill, fill_after(word)) {
            runs.push(Run { index, word });
        }
    }
}

/// The runs of a set that is given as all of its words, unless they are more than `most`.
#[inline(never)]
pub(super) fn of_all_words(words: &[u64], most: usize) -> Option<Vec<Run>> {
    // A full set is found out early, and without an allocation.
    let mut count = 0;
    scan_runs(words, |_| {
        count += 1;
        count <= most
    });
    let mut runs = (count <= most).then(|| Vec::with_capacity(count))?;
    scan_runs(words, |run| {
        runs.push(run);
        true
    });
    Some(runs)
}

/// Calls `visit` on the runs of a set, for as long as it returns true.
#[inline]
fn scan_runs(words: &[u64], mut visit: impl FnMut(Run) -> bool) {
    const BLOCK: usize = 8;
    let mut fill = 0;
    for (block, first) in words.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
        if block.as_array::<BLOCK>().is_some_and(|block| block.iter().fold(0, |any, word| any | word ^ fill) == 0) {
            continue;
        }
        for (&word, index) in block.iter().zip(first..) {
            if word != std::mem::replace(&mut fill, fill_after(word)) && !visit(Run { index, word }) {
                return;
            }
        }
    }
    if fill != 0 {
        visit(Run { index: words.len() as u32, word: 0 });
    }
}

/// Calls `visit` on each stretch of the `width` words of a set, in ascending order, with the word that it repeats.
#[inline]
pub(super) fn each_stretch(runs: &[Run], width: usize, mut visit: impl FnMut(std::ops::Range<usize>, u64)) {
    let mut start = 0;
    let mut fill = 0;
    for run in runs.iter().take_while(|run| (run.index as usize) < width) {
        let index = run.index as usize;
        visit(start..index, fill);
        visit(index..index + 1, run.word);
        start = index + 1;
        fill = fill_after(run.word);
    }
    visit(start..width, fill);
}

/// Each index at which either list has a run, with the word of each set there.
#[inline(always)]
pub(super) fn aligned<'a>(a: &'a [Run], b: &'a [Run]) -> impl Iterator<Item = (u32, u64, u64)> {
    const END: Run = Run { index: u32::MAX, word: 0 };
    let mut positions = [0; 2];
    let mut words = [0; 2];
    std::iter::from_fn(move || {
        let next = [a.get(positions[0]).unwrap_or(&END), b.get(positions[1]).unwrap_or(&END)];
        let index = next[0].index.min(next[1].index);
        for side in 0..2 {
            let is_listed = next[side].index == index;
            words[side] = select_unpredictable(is_listed, next[side].word, fill_after(words[side]));
            positions[side] += usize::from(is_listed);
        }
        (index != END.index).then_some((index, words[0], words[1]))
    })
}

/// Combines two sets word by word, and returns whether the result differs from `a`.
#[inline(always)]
pub(super) fn combine(a: &[Run], b: &[Run], operation: Operation, result: &mut Vec<Run>) -> bool {
    result.clear();
    let mut fill = 0;
    let mut difference = 0;
    for (index, a, b) in aligned(a, b) {
        let word = operation.apply(a, b);
        difference |= word ^ a;
        if word != fill {
            result.push(Run { index, word });
            fill = fill_after(word);
        }
    }
    difference != 0
}

/// Changes one word, and returns whether other runs may have moved for that.
#[inline(never)]
pub(super) fn edit_word(runs: &mut Vec<Run>, (index, bits): WordOfFacts, operation: Operation) -> bool {
    let position = runs.partition_point(|run| run.index < index);
    let before = fill_before(runs, position);
    let (old, new) = match runs.get_mut(position).filter(|run| run.index == index) {
        Some(run) => {
            let (old, new) = (run.word, operation.apply(run.word, bits));
            run.word = new;
            if new != before && fill_after(new ^ old) == 0 {
                return false;
            }
            if new == before {
                remove(runs, position);
            }
            (old, new)
        }
        None => {
            let new = operation.apply(before, bits);
            if new == before {
                return false;
            }
            insert(runs, position, Run { index, word: new });
            (before, new)
        }
    };
    if fill_after(new ^ old) != 0 {
        keep_next_word(runs, position + usize::from(new != before), index + 1, fill_after(old));
    }
    true
}

/// The word before `index` has changed its last bit, which was that of `old_fill`.
fn keep_next_word(runs: &mut Vec<Run>, position: usize, index: u32, old_fill: u64) {
    match runs.get(position).filter(|run| run.index == index) {
        Some(run) if { run.word } == !old_fill => remove(runs, position),
        Some(_) => {}
        None => insert(runs, position, Run { index, word: old_fill }),
    }
}

#[inline(always)]
fn insert(runs: &mut Vec<Run>, position: usize, run: Run) {
    // The few runs of most sets are not worth a call of memmove.
    if runs.len() - position > 2 {
        return runs.insert(position, run);
    }
    let last = runs[position..].iter_mut().fold(run, |moved, place| std::mem::replace(place, moved));
    runs.push(last);
}

#[inline(always)]
fn remove(runs: &mut Vec<Run>, position: usize) {
    if runs.len() - position > 2 {
        runs.remove(position);
    } else {
        runs.swap_remove(position);
    }
}
