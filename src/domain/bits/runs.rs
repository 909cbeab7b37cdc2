//! A wide set as the few words at which something happens.
//!
//! A run is one word of the set, and says that its last bit repeats up to the next run. Before the first run no fact
//! holds. So a long stretch of facts costs nothing, whether all of them hold or none does, and one form serves both
//! joins. A word that only continues the bit before it is never listed, which gives each set exactly one list.

use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, packed(4))]
pub(crate) struct Run {
    pub(super) index: u32,
    pub(super) word: u64,
}

/// Ascending by index. The last bit of the last run is 0.
pub(super) type Runs = SmallVec<[Run; 3]>;

/// Room to build a list in, which is seldom on the heap.
pub(super) type NewRuns = SmallVec<[Run; 32]>;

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

/// The runs of a set, from some of its words in ascending order. Its other words are 0.
pub(super) fn of_words(words: impl Iterator<Item = (u32, u64)>) -> NewRuns {
    let mut runs = NewRuns::new();
    let mut fill = 0;
    let mut next_index = 0;
    for (index, word) in words.chain([(u32::MAX, 0)]) {
        if fill != 0 && index != next_index {
            runs.push(Run { index: next_index, word: 0 });
            fill = 0;
        }
        if word != fill {
            runs.push(Run { index, word });
            fill = fill_after(word);
        }
        next_index = index.wrapping_add(1);
    }
    runs
}

/// The runs of a set that is given as all of its words, unless they are more than `most`.
pub(super) fn of_all_words(words: &[u64], most: usize) -> Option<NewRuns> {
    const BLOCK: usize = 8;
    let mut runs = NewRuns::new();
    let mut fill = 0;
    for (block, first) in words.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
        if block.as_array::<BLOCK>().is_some_and(|block| block.iter().fold(0, |any, word| any | word ^ fill) == 0) {
            continue;
        }
        for (&word, index) in block.iter().zip(first..) {
            if word != fill {
                runs.push(Run { index, word });
                fill = fill_after(word);
            }
            if runs.len() > most {
                return None;
            }
        }
    }
    runs.extend((fill != 0).then_some(Run { index: words.len() as u32, word: 0 }));
    Some(runs)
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
#[inline]
pub(super) fn aligned<'a>(mut a: &'a [Run], mut b: &'a [Run]) -> impl Iterator<Item = (u32, u64, u64)> {
    let mut words = [0; 2];
    std::iter::from_fn(move || {
        let first_index = |runs: &[Run]| runs.first().map_or(u32::MAX, |run| run.index);
        let index = first_index(a).min(first_index(b));
        for (runs, word) in [&mut a, &mut b].into_iter().zip(&mut words) {
            *word = fill_after(*word);
            if let Some((first, rest)) = runs.split_first().filter(|(first, _)| first.index == index) {
                *word = first.word;
                *runs = rest;
            }
        }
        (index != u32::MAX).then_some((index, words[0], words[1]))
    })
}

/// Combines two sets word by word. `operation` treats each bit by itself, and makes 0 of two zeros.
#[inline]
pub(super) fn combine(a: &[Run], b: &[Run], operation: impl Fn(u64, u64) -> u64, result: &mut NewRuns) {
    let mut fill = 0;
    for (index, a, b) in aligned(a, b) {
        let word = operation(a, b);
        if word != fill {
            result.push(Run { index, word });
            fill = fill_after(word);
        }
    }
}

/// Changes one word, and returns whether other runs had to move for that.
#[inline]
pub(super) fn edit_word(runs: &mut Runs, index: u32, edit: impl FnOnce(u64) -> u64) -> bool {
    let position = runs.partition_point(|run| run.index < index);
    let before = fill_before(runs, position);
    let listed = runs.get_mut(position).filter(|run| run.index == index);
    let old = listed.as_ref().map_or(before, |run| run.word);
    let new = edit(old);
    if new == old {
        return false;
    }
    let keeps_last_bit = fill_after(new) == fill_after(old);
    match listed {
        Some(run) if new != before && keeps_last_bit => {
            run.word = new;
            return false;
        }
        Some(run) if new != before => run.word = new,
        Some(_) => _ = runs.remove(position),
        None => runs.insert(position, Run { index, word: new }),
    }
    if !keeps_last_bit {
        let next = position + usize::from(new != before);
        match runs.get(next).filter(|run| run.index == index + 1) {
            Some(run) if { run.word } == fill_after(new) => _ = runs.remove(next),
            Some(_) => {}
            None => runs.insert(next, Run { index: index + 1, word: fill_after(old) }),
        }
    }
    true
}
