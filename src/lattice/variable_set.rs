//! Sets of variables as persistent radix trees, so that the sets of a caller and its callees share their nodes.

use std::rc::Rc;

use super::{Charge, Meter};
use crate::program::Var;

const DIGIT_BITS: u32 = 3;
const FANOUT: usize = 1 << DIGIT_BITS;
/// A word stands for 2^6 variables.
const WORD_BITS: u32 = 6;

/// Sets that are combined come from one call of [`VariableSet::of`], or are [`VariableSet::ALL`].
#[derive(Clone)]
pub(crate) struct VariableSet {
    root: SetNode,
    /// The root stands for 2^`bits` variables. Later ones are members only of [`VariableSet::ALL`].
    bits: u32,
}

#[derive(Clone)]
enum SetNode {
    /// Above the lowest level, it is all zeros or all ones.
    Word(u64),
    Branch(Rc<SetBranch>),
}

#[derive(Clone)]
struct SetBranch {
    children: [SetNode; FANOUT],
    _charge: Charge,
}

/// What a set has of an aligned block of variables. Two that are equal have the same members, and two that have the
/// same members are equal unless they were built separately.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Share {
    Nothing,
    Everything,
    Word(u64),
    Branch(*const ()),
}

impl VariableSet {
    pub(crate) const ALL: VariableSet = VariableSet { root: SetNode::Word(u64::MAX), bits: WORD_BITS };

    /// Those of the first `count` variables that are members.
    pub(crate) fn of(count: usize, is_member: impl Fn(Var) -> bool, meter: &Rc<Meter>) -> VariableSet {
        // There is always room for one more, so that no set comes to look like `ALL` by filling up.
        let word_from = |first: usize| {
            let variables = first..count.min(first + 64);
            SetNode::Word(
                variables.fold(0, |word, index| word | u64::from(is_member(Var(index as u32))) << (index % 64)),
            )
        };
        let mut level: Vec<SetNode> = (0..=count).step_by(64).map(word_from).collect();
        let mut bits = WORD_BITS;
        while level.len() > 1 {
            let padded =
                |nodes: &[SetNode]| std::array::from_fn(|index| nodes.get(index).cloned().unwrap_or(SetNode::Word(0)));
            level = level.chunks(FANOUT).map(|nodes| SetNode::branch(padded(nodes), meter)).collect();
            bits += DIGIT_BITS;
        }
        VariableSet { root: level.swap_remove(0), bits }
    }

    pub(crate) fn contains(&self, var: Var) -> bool {
        self.share(var.0, 0) == Share::Everything
    }

    /// Of the 2^`bits` variables from `first` on. `bits` is a multiple of 3, and `first` one of 2^`bits`.
    pub(crate) fn share(&self, first: u32, bits: u32) -> Share {
        if u64::from(first) >> self.bits != 0 {
            return if matches!(self.root, SetNode::Word(u64::MAX)) { Share::Everything } else { Share::Nothing };
        }
        let mut node = &self.root;
        let mut node_bits = self.bits;
        loop {
            match node {
                SetNode::Branch(branch) if node_bits <= bits => return Share::Branch(Rc::as_ptr(branch).cast()),
                SetNode::Branch(branch) => {
                    node_bits -= DIGIT_BITS;
                    node = &branch.children[(first >> node_bits) as usize % FANOUT];
                }
                SetNode::Word(word) => {
                    let all = u64::MAX >> (64 - (1 << bits.min(WORD_BITS)));
                    return match word >> (first % 64) & all {
                        0 => Share::Nothing,
                        word if word == all => Share::Everything,
                        word => Share::Word(word),
                    };
                }
            }
        }
    }

    /// The variable is one of those that [`VariableSet::of`] was asked about.
    pub(crate) fn insert(&mut self, var: Var, meter: &Rc<Meter>) {
        if !self.contains(var) {
            self.root = self.root.with(var, self.bits, meter);
        }
    }

    /// This costs as much as the two differ.
    pub(crate) fn add_all(&mut self, other: &VariableSet, meter: &Rc<Meter>) {
        self.root = self.root.union(&other.root, meter);
    }

    /// The lowest members that `other` does not have, up to `limit` of them.
    pub(crate) fn first_outside(&self, other: &VariableSet, limit: usize) -> Vec<Var> {
        let mut found = Vec::new();
        let mut blocks = vec![(0, self.bits)];
        while let Some((first, bits)) = blocks.pop().filter(|_| found.len() < limit) {
            let own = self.share(first, bits);
            if own == Share::Nothing || own == other.share(first, bits) {
                continue;
            }
            match bits.checked_sub(DIGIT_BITS) {
                Some(below) => blocks.extend((0..FANOUT as u32).rev().map(|index| (first + (index << below), below))),
                None => found.push(Var(first)),
            }
        }
        found
    }
}

impl SetNode {
    fn branch(children: [SetNode; FANOUT], meter: &Rc<Meter>) -> SetNode {
        let uniform = [0, u64::MAX].map(SetNode::Word).into_iter().find(|word| children.iter().all(|it| it.is(word)));
        uniform.unwrap_or_else(|| {
            let _charge = Charge::new(meter, size_of::<SetBranch>() + 2 * size_of::<usize>());
            SetNode::Branch(Rc::new(SetBranch { children, _charge }))
        })
    }

    fn is(&self, other: &SetNode) -> bool {
        match (self, other) {
            (SetNode::Word(a), SetNode::Word(b)) => a == b,
            (SetNode::Branch(a), SetNode::Branch(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }

    fn with(&self, var: Var, bits: u32, meter: &Rc<Meter>) -> SetNode {
        let mut children = match self {
            SetNode::Word(word) if bits == WORD_BITS => return SetNode::Word(word | 1 << (var.0 % 64)),
            SetNode::Word(_) => std::array::from_fn(|_| self.clone()),
            SetNode::Branch(branch) => branch.children.clone(),
        };
        let below = bits - DIGIT_BITS;
        let child = &mut children[(var.0 >> below) as usize % FANOUT];
        *child = child.with(var, below, meter);
        SetNode::branch(children, meter)
    }

    /// A result that equals either side is that side, so sharing survives.
    fn union(&self, other: &SetNode, meter: &Rc<Meter>) -> SetNode {
        match (self, other) {
            (SetNode::Word(a), SetNode::Word(b)) => SetNode::Word(a | b),
            (SetNode::Word(0), branch) | (branch, SetNode::Word(0)) => branch.clone(),
            (SetNode::Word(_), _) | (_, SetNode::Word(_)) => SetNode::Word(u64::MAX),
            _ if self.is(other) => self.clone(),
            (SetNode::Branch(a), SetNode::Branch(b)) => {
                let children = std::array::from_fn(|index| a.children[index].union(&b.children[index], meter));
                let is_result =
                    |side: &&Rc<SetBranch>| side.children.iter().zip(&children).all(|(old, new)| old.is(new));
                match [a, b].into_iter().find(is_result) {
                    Some(side) => SetNode::Branch(Rc::clone(side)),
                    None => SetNode::branch(children, meter),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn sets_agree_with_ordered_sets() {
        let (rng, meter) = (&mut fastrand::Rng::with_seed(1), &Rc::default());
        for count in [1, 7, 63, 64, 65, 511, 512, 513, 5000] {
            // Runs of members and of others, so that whole subtrees are uniform.
            let run = rng.u32(1..700);
            let is_member = |var: Var| (var.0 / run) % 2 == 1;
            let base = VariableSet::of(count as usize, is_member, meter);
            let mut sets = vec![(base.clone(), BTreeSet::from_iter((0..count).filter(|&it| is_member(Var(it))))); 4];
            for _ in 0..200 {
                let (other, other_members) = sets[rng.usize(..4)].clone();
                let (set, members) = &mut sets[rng.usize(..4)];
                if rng.u8(..4) == 0 {
                    set.add_all(&other, meter);
                    members.extend(other_members);
                } else {
                    let var = rng.u32(..count);
                    set.insert(Var(var), meter);
                    members.insert(var);
                }
            }
            for (set, members) in sets {
                assert!((0..count + 5000).all(|var| set.contains(Var(var)) == members.contains(&var)));
                let added = members.into_iter().map(Var).filter(|&var| !is_member(var));
                assert_eq!(set.first_outside(&base, 32), Vec::from_iter(added.take(32)));
            }
        }
    }
}
