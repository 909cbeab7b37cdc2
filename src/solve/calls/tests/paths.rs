//! Random recursive programs against a search through all valid paths, which keeps whole call stacks.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write as _;

use fastrand::Rng;

use crate::domain::{Bits, Finite};
use crate::lattice::State;
use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;
use crate::testing::solve;

/// Far apart, so that they lie in different words.
const FACTS: [u32; 3] = [0, 63, 130];

/// A value is a set of the three facts, or an element of a chain of four, on which every monotone map distributes.
#[derive(Clone, Copy, PartialEq)]
enum Values {
    May,
    Must,
    Chain,
}

impl Values {
    fn join(self, a: u8, b: u8) -> u8 {
        match self {
            Values::May => a | b,
            Values::Must => a & b,
            Values::Chain => a.max(b),
        }
    }

    fn bottom_top_and_boundary(self) -> [u8; 3] {
        match self {
            Values::May => [0, 7, 1],
            Values::Must => [7, 0, 1],
            Values::Chain => [0, 3, 1],
        }
    }

    fn read(self, state: &State) -> Option<u8> {
        let bit = |fact| 1 << FACTS.iter().position(|&known| known == fact).unwrap_or(0);
        let is_used = |fact: &u32| FACTS.contains(fact);
        state.is_reachable().then(|| match self {
            Values::Chain => Finite::element(state) as u8,
            _ => Bits::set(state).view().members().filter(is_used).map(bit).sum(),
        })
    }
}

enum Step {
    Map([u8; 8]),
    /// `None` is unknown code.
    Call(Vec<Option<usize>>),
}

/// A node or an edge, with its steps in the direction of flow.
struct Piece {
    site: Site,
    steps: Vec<Step>,
    next: Vec<usize>,
}

struct Procedure {
    nodes: Vec<usize>,
    start: usize,
    end: usize,
}

struct Program {
    values: Values,
    is_backward: bool,
    text: String,
    pieces: Vec<Piece>,
    procedures: Vec<Procedure>,
    roots: usize,
}

impl Program {
    fn random(seed: u64) -> Program {
        let mut rng = Rng::with_seed(seed);
        let (values, is_backward) = ([Values::May, Values::Must, Values::Chain][seed as usize % 3], seed % 2 == 1);
        let (count, roots) = (rng.usize(2..=4), rng.usize(1..=2));
        let mut text = match values {
            Values::May => "domain bits may 131\nboundary 0\n",
            Values::Must => "domain bits must 131\nboundary 0\n",
            Values::Chain => "domain finite(e0 < e1 < e2 < e3)\nboundary *: map _ -> e1\n",
        }
        .to_owned();
        text += if is_backward { "direction backward\n" } else { "" };
        text += if roots == 1 { "root p0\n" } else { "root p0 p1\n" };
        let mut program = Program { values, is_backward, text, pieces: Vec::new(), procedures: Vec::new(), roots };
        (0..count).for_each(|_| program.add_procedure(count, &mut rng));
        program
    }

    fn add_procedure(&mut self, count: usize, rng: &mut Rng) {
        let first = self.procedures.iter().map(|procedure| procedure.nodes.len()).sum::<usize>();
        let (size, first_piece) = (rng.usize(1..=4), self.pieces.len());
        writeln!(self.text, "proc p{}()", self.procedures.len()).unwrap();
        for node in first..first + size {
            writeln!(self.text, "node n{node}").unwrap();
            self.add_piece(Site::Node(node as u32), &format!("n{node}"), count, rng);
        }
        writeln!(self.text, "entry n{first}\nexit n{}", first + size - 1).unwrap();
        // An edge the wrong way round leaves nodes that nothing reaches, and procedures that never return.
        let mut edges: Vec<_> = (1..size).map(|to| (rng.usize(..to), to)).collect();
        edges.iter_mut().for_each(|edge| *edge = if rng.u8(0..10) == 0 { (edge.1, edge.0) } else { *edge });
        edges.extend((0..rng.usize(0..=3)).map(|_| (rng.usize(..size), rng.usize(..size))));
        for (from, to) in edges {
            let number = self.pieces.iter().filter(|piece| matches!(piece.site, Site::Edge(_))).count();
            self.add_piece(Site::Edge(number as u32), &format!("n{} -> n{}", first + from, first + to), count, rng);
            let (edge, (source, target)) =
                (self.pieces.len() - 1, if self.is_backward { (to, from) } else { (from, to) });
            self.pieces[first_piece + source].next.push(edge);
            self.pieces[edge].next.push(first_piece + target);
        }
        let (entry, exit) = (first_piece, first_piece + size - 1);
        let (start, end) = if self.is_backward { (exit, entry) } else { (entry, exit) };
        self.procedures.push(Procedure { nodes: (entry..=exit).collect(), start, end });
    }

    fn add_piece(&mut self, site: Site, label: &str, procedures: usize, rng: &mut Rng) {
        let length = [0, 0, 1, 1, 2, 3][rng.usize(..6)];
        let (texts, mut steps): (Vec<String>, Vec<Step>) =
            (0..length).map(|_| self.random_step(procedures, rng)).unzip();
        match site {
            Site::Node(_) if texts.is_empty() => {}
            _ => {
                writeln!(self.text, "{label}{}{}", if texts.is_empty() { "" } else { ": " }, texts.join("; ")).unwrap()
            }
        }
        if self.is_backward {
            steps.reverse();
        }
        self.pieces.push(Piece { site, steps, next: Vec::new() });
    }

    fn random_step(&self, procedures: usize, rng: &mut Rng) -> (String, Step) {
        if rng.u8(0..4) == 0 {
            let targets: Vec<_> = (0..1 + rng.usize(..5) / 4)
                .map(|_| Some(rng.usize(..procedures)).filter(|_| rng.u8(0..15) > 0))
                .collect();
            let names: Vec<_> =
                targets.iter().map(|target| target.map_or("?".to_owned(), |known| format!("p{known}"))).collect();
            return (format!("call {}()", names.join(" | ")), Step::Call(targets));
        }
        if self.values == Values::Chain {
            let mut table: [u8; 8] = std::array::from_fn(|from| (from as u8 + rng.u8(0..3)).clamp(1, 4) - 1);
            table[..4].sort_unstable();
            let pairs: Vec<_> = (0..4).map(|from| format!("e{from} -> e{}", table[from])).collect();
            return (format!("map {}", pairs.join(", ")), Step::Map(table));
        }
        let (fact, generates) = (rng.usize(..3), rng.bool());
        let table = std::array::from_fn(|set| set as u8 & !(1 << fact) | u8::from(generates) << fact);
        (format!("{} {}", if generates { "gen" } else { "kill" }, FACTS[fact]), Step::Map(table))
    }

    /// The join at each place over the paths whose call stack stays within `depth`.
    fn search(&self, depth: usize) -> BTreeMap<(usize, usize), u8> {
        type Stack = Vec<(usize, usize, usize)>;
        let [bottom, top, boundary] = self.values.bottom_top_and_boundary();
        let enter = |pending: &mut Vec<_>, stack: Stack, procedure: usize, value: u8| {
            // Backward, a path may start anywhere.
            let seeds = self.procedures[procedure].nodes.iter().filter(|_| self.is_backward);
            pending.extend(seeds.map(|&node| (stack.clone(), procedure, node, 0, bottom)));
            pending.push((stack, procedure, self.procedures[procedure].start, 0, value));
        };
        let (mut pending, mut seen, mut joins) = (Vec::new(), HashSet::new(), BTreeMap::new());
        (0..self.roots).for_each(|root| enter(&mut pending, Vec::new(), root, boundary));
        while let Some(configuration) = pending.pop() {
            if !seen.insert(configuration.clone()) {
                continue;
            }
            let (mut stack, procedure, piece, done, value) = configuration;
            joins.entry((piece, done)).and_modify(|joined| *joined = self.values.join(*joined, value)).or_insert(value);
            match self.pieces[piece].steps.get(done) {
                Some(Step::Map(table)) => pending.push((stack, procedure, piece, done + 1, table[value as usize])),
                Some(Step::Call(targets)) => targets.iter().for_each(|target| match *target {
                    None => pending.push((stack.clone(), procedure, piece, done + 1, top)),
                    Some(_) if stack.len() == depth => {}
                    Some(callee) => {
                        enter(&mut pending, [&stack[..], &[(procedure, piece, done + 1)]].concat(), callee, value)
                    }
                }),
                None => {
                    pending
                        .extend(self.pieces[piece].next.iter().map(|&next| (stack.clone(), procedure, next, 0, value)));
                    if let Some((caller, piece, done)) = stack.pop().filter(|_| piece == self.procedures[procedure].end)
                    {
                        pending.push((stack, caller, piece, done, value));
                    }
                }
            }
        }
        joins
    }

    fn read(&self, method: &str) -> BTreeMap<(usize, usize), u8> {
        let solution: Solution =
            solve(method, &self.text).unwrap_or_else(|error| panic!("{method}: {error}\n{}", self.text));
        solution.check().unwrap_or_else(|error| panic!("{method}: {error}\n{}", self.text));
        let cursor = std::cell::RefCell::new(crate::solve::SetCursor::default());
        let places = self
            .pieces
            .iter()
            .enumerate()
            .flat_map(|(index, piece)| (0..=piece.steps.len()).map(move |done| (index, done)));
        let value_at = |(index, done): (usize, usize)| {
            let Piece { site, steps, .. } = &self.pieces[index];
            let offset = if self.is_backward { steps.len() - done } else { done };
            let point =
                if offset == steps.len() { Point::after(*site) } else { Point { site: *site, offset: offset as u32 } };
            let state = solution.state(point).unwrap();
            if let Some(bits) = solution.problem.bits() {
                let list = |set: Option<crate::domain::SetView<'_>>| set.map(|set| Vec::from_iter(set.members()));
                let held = list(state.is_reachable().then(|| Bits::set(&state).view()));
                assert!(solution.stored_set(point).is_none_or(|set| list(set) == held));
                // It gets there with the flow, and then against it.
                let mut cursor = cursor.borrow_mut();
                for from in [
                    Point::entering(*site, solution.problem.direction),
                    Point::leaving(*site, solution.problem.direction),
                ] {
                    [from, point].into_iter().for_each(|point| cursor.seek(&solution, bits, point).unwrap());
                    assert_eq!(list(cursor.set()), held, "{method} at {point:?}\n{}", self.text);
                }
            }
            Some(((index, done), self.values.read(&state)?))
        };
        places.filter_map(value_at).collect()
    }

    fn covers(&self, larger: &BTreeMap<(usize, usize), u8>, smaller: &BTreeMap<(usize, usize), u8>) -> bool {
        smaller
            .iter()
            .all(|(point, &value)| larger.get(point).is_some_and(|&held| self.values.join(held, value) == held))
    }
}

#[test]
fn both_methods_equal_the_join_over_valid_paths() {
    let mut gains = 0;
    for seed in 0..crate::testing::scaled(400) {
        let program = Program::random(seed);
        let exact = program.read("/tabulation");
        for method in ["/functional", "/widened", "/functional/widened"] {
            assert_eq!(program.read(method), exact, "{method}\n{}", program.text);
        }
        // Deeper stacks only add paths, and the search stops at the first depth that has enough.
        let is_found = (2..=9).map(|depth| program.search(depth)).any(|paths| {
            assert!(program.covers(&exact, &paths), "a path is missed in\n{}", program.text);
            paths == exact
        });
        assert!(is_found, "no paths give the solution of\n{}", program.text);

        let [two, one, none, capped] =
            ["/strings:2", "/strings:1", "/insensitive", "/max-contexts=1"].map(|method| program.read(method));
        let ascending = [(&exact, &two), (&two, &one), (&one, &none), (&exact, &capped), (&capped, &none)];
        assert!(ascending.iter().all(|(smaller, larger)| program.covers(larger, smaller)), "{}", program.text);
        gains += u32::from(none != exact);
    }
    assert!(gains >= 20, "context sensitivity mattered in only {gains} programs");
}

#[test]
fn seeding_every_node_gives_uncalled_procedures_a_value() {
    let program =
        "domain bits may 2\nproc main()\nentry M\nexit M\nproc u()\nentry U\nexit U\nU: gen 1; call f()\nI: gen 0
        proc f()\nentry F\nexit F";
    for method in ["tabulation", "functional", "insensitive"] {
        for (seeded, expected) in [(false, ["unreachable"; 2]), (true, ["{1}", "{0}"])] {
            let solution = solve(&format!("/{method}/seed-every-node={seeded}"), program).unwrap();
            let after = |node| super::value(&solution, Point::after(super::before(&solution, node).site));
            assert_eq!([after("F"), after("I")], expected);
            solution.check().unwrap();
        }
    }
}
