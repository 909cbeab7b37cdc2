//! Sets in every form against a vector of truth values.

use fastrand::Rng;

use super::runs::of_all_words;
use super::*;
use crate::vector::Level;

type Model = Vec<bool>;

/// Mostly near the ends of words, where runs begin and end.
fn random_fact(rng: &mut Rng, facts: u32) -> u32 {
    let fact = rng.u32(..facts);
    [fact, fact | 63, fact & !63, fact % 300][rng.usize(..4)].min(facts - 1)
}

fn random_facts(rng: &mut Rng, facts: u32) -> Vec<u32> {
    let first = random_fact(rng, facts);
    match rng.u8(..6) {
        0 => (first..=random_fact(rng, facts)).collect(),
        1 => (first..facts.min(first + 200)).rev().collect(),
        2 => (0..rng.u32(..facts / 100 + 2)).map(|_| random_fact(rng, facts)).collect(),
        _ => (0..rng.u32(..4)).map(|_| random_fact(rng, facts)).collect(),
    }
}

fn members(model: &Model) -> Vec<u32> {
    (0..model.len() as u32).filter(|&fact| model[fact as usize]).collect()
}

fn assert_same(view: SetView<'_>, model: &Model, rng: &mut Rng) {
    let facts = model.len() as u32;
    assert_eq!(view.members().collect::<Vec<_>>(), members(model));
    assert_eq!(view.count() as usize, members(model).len());
    let mut room = vec![std::mem::MaybeUninit::uninit(); rng.usize(..=model.len())];
    assert_eq!(view.write_members(&mut room), members(model).len());
    let words = view.to_words(model.len().div_ceil(64));
    assert_eq!(Bits::members(&words).collect::<Vec<_>>(), members(model));
    assert!(view.complement(facts).view().members().eq((0..facts).filter(|&fact| !model[fact as usize])));
    assert!((0..9).map(|_| random_fact(rng, facts)).all(|fact| view.contains(fact) == model[fact as usize]));
    assert!(!view.contains(facts) && !view.contains(u32::MAX));
    if let SetView::Runs(runs) = view {
        assert_eq!(runs, &of_all_words(&words, usize::MAX).unwrap()[..], "each set has one list of runs");
    }
}

#[test]
fn every_operation_agrees_with_a_vector_of_truth_values() {
    let mut rng = Rng::with_seed(1);
    let mut mixed_forms = 0;
    for facts in [1u32, 64, 512, 513, 640, 2000, 4096, 30_000] {
        let width = facts.div_ceil(64) as usize;
        let start = |is_full| {
            (if is_full { FactSet::full(facts) } else { FactSet::empty(width) }, vec![is_full; facts as usize])
        };
        let mut sets = [false, true, false].map(start);
        for _ in 0..if facts > 10_000 { 400 } else { 1200 } {
            let (other, other_model) = sets[rng.usize(..3)].clone();
            let (set, model) = &mut sets[rng.usize(..3)];
            mixed_forms += u32::from(matches!(set, FactSet::Words(_)) != matches!(other, FactSet::Words(_)));
            assert_eq!(set.is_subset(other.view()), model.iter().zip(&other_model).all(|(own, other)| own <= other));
            assert_eq!(set.equals(other.view()), *model == other_model);
            let old = model.clone();
            let mut combine = |operation: fn(bool, bool) -> bool| {
                model.iter_mut().zip(&other_model).for_each(|(own, &other)| *own = operation(*own, other));
                *model != old
            };
            match rng.u8(..12) {
                0 => {
                    assert_eq!(
                        set.combine(other.view(), Join::Union.into(), &mut Vec::new()),
                        combine(|own, other| own | other)
                    )
                }
                1 => assert_eq!(
                    set.combine(other.view(), Join::Intersection.into(), &mut Vec::new()),
                    combine(|own, other| own & other)
                ),
                2 => _ = (set.subtract(other.view()), combine(|own, other| own & !other)),
                3 => {
                    _ = (
                        set.combine(other.view(), Operation::EITHER_BUT_NOT_BOTH, &mut Vec::new()),
                        combine(|own, other| own ^ other),
                    )
                }
                4 => _ = (set.toggle(other.nonzero_words()), combine(|own, other| own ^ other)),
                5 => _ = (set.assign(other.view()), combine(|_, other| other)),
                6 => _ = set.words_mut(),
                7 => set.shrink(),
                8 => (*set, *model) = start(rng.bool()),
                _ => {
                    let [generated, killed] = [(); 2].map(|()| random_facts(&mut rng, facts));
                    set.gen_kill(&generated, &killed);
                    killed.iter().for_each(|&fact| model[fact as usize] = false);
                    generated.iter().for_each(|&fact| model[fact as usize] = true);
                }
            }
            assert_same(set.view(), model, &mut rng);
        }
    }
    assert!(mixed_forms > 500, "only {mixed_forms} operations met both forms");
}

#[test]
fn windows_agree_with_sets_and_exist_whenever_the_facts_are_near() {
    let mut rng = Rng::with_seed(4);
    let (facts, mut fitting) = (700, 0);
    for _ in 0..3000 {
        let start = rng.u32(..facts);
        let mut near = |most| (0..rng.u32(..most)).map(|_| (start + rng.u32(..70)).min(facts - 1)).collect::<Vec<_>>();
        let [first, generated, killed] = [near([3, 400][start as usize % 2]), near(4), near(90)];
        let mut set = FactSet::empty(facts.div_ceil(64) as usize);
        let mut window = Some(Window::EMPTY);
        for (generated, killed) in [(&first, &Vec::new()), (&generated, &killed)] {
            set.gen_kill(generated, killed);
            let members: Vec<u32> = set.view().members().collect();
            let fits = members.last().is_none_or(|last| last - members[0] < 64);
            let FactSet::Runs { runs, .. } = FactSet::of(set.view(), set.width()) else { break };
            let of_runs = Window::of_runs(&runs);
            assert_eq!(of_runs.is_some(), fits, "{members:?}");
            if let Some(before) = window {
                assert_eq!(before.gen_kill(generated, killed), of_runs);
                let [generated, killed] = [generated, killed].map(|facts| words_of(facts).map(Window::of_word));
                assert_eq!(before.without(killed).with(generated), of_runs);
            }
            window = of_runs;
            let Some(view) = window.map(SetView::Window) else { continue };
            fitting += 1;
            assert_same(view, &(0..facts).map(|fact| members.contains(&fact)).collect(), &mut rng);
            let mut copy = FactSet::full(facts);
            copy.assign(view);
            assert!(copy.equals(SetView::Runs(&runs)) && set.equals(view));
        }
    }
    assert!(fitting > 2000, "only {fitting} sets had a window");
}

#[test]
fn equal_states_hash_alike_in_either_form() {
    let (scope, bits) = (&Scope::default(), Bits { join: Join::Union, facts: 6400 });
    let runs = FactSet::full(bits.facts);
    let mut words = runs.clone();
    words.words_mut();
    let hash = |set| bits.hash(&Bits::state_of_set(set, scope), scope).unwrap();
    let hashes = [runs, words, FactSet::empty(100)].map(hash);
    assert!(hashes[0] == hashes[1] && hashes[0] != hashes[2]);
}

#[test]
fn renumbered_sets_read_as_their_kept_facts() {
    let mut rng = Rng::with_seed(2);
    for round in 0..300 {
        let facts = rng.u32(1..1500);
        let mut kept = FactSet::empty(facts.div_ceil(64) as usize);
        (0..9).for_each(|_| kept.gen_kill(&random_facts(&mut rng, facts), &[]));
        let count = kept.view().count() as usize;
        let mut renumbering = Renumbering::default();
        renumbering.keep(kept.words_mut(), count).unwrap();
        let given: Vec<u32> = (0..9).flat_map(|_| random_facts(&mut rng, facts)).collect();
        let [mut by_words, mut by_facts] = [(); 2].map(|()| vec![0; count.div_ceil(64).max(1)]);
        let level = if round % 2 == 0 { Level::PORTABLE } else { Level::best() };
        words_of(&given).for_each(|word| renumbering.insert(word, &mut by_words, level));
        given.iter().map(|&fact| renumbering.renumber(fact)).for_each(|(index, bit)| by_facts[index as usize] |= bit);
        assert_eq!(by_words, by_facts);
        let mut model = vec![false; facts as usize];
        given.iter().for_each(|&fact| model[fact as usize] = kept.view().contains(fact));
        assert_same(SetView::Renumbered(&by_words, &renumbering), &model, &mut rng);
    }
}

#[test]
fn the_portable_bit_moves_equal_the_processors() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..1000 {
        let (word, mask) = (rng.u64(..), [!0, rng.u64(..), rng.u64(..) & rng.u64(..)][rng.usize(..3)]);
        let extracted = Level::PORTABLE.extract_bits(word, mask);
        assert_eq!(extracted, Level::best().extract_bits(word, mask));
        assert_eq!(Level::PORTABLE.deposit_bits(extracted, mask), word & mask);
        assert_eq!(Level::PORTABLE.deposit_bits(word, mask), Level::best().deposit_bits(word, mask));
    }
}
