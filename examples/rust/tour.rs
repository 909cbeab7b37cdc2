//! Three analyses of one function in a small IR, each through another part of the typed API.
//!
//! Run it with `cargo run --example tour`.

use kildall::numeric::{Domain, Program, Type};
use kildall::{Direction, Edge, EdgeValue, FlowGraph, GenKill, Lattice, Point, Result, Sets, Solver, Transfers};

const NAMES: [&str; 3] = ["i", "debug", "sum"];
const I: usize = 0;
const DEBUG: usize = 1;
const SUM: usize = 2;

enum Instruction {
    Set(usize, i32),
    Add(usize, i32),
}

enum Terminator {
    Jump(u32),
    /// Goes to the first block if the variable is below the number, and else to the second.
    IfBelow(usize, i32, [u32; 2]),
    Return(usize),
}

struct Block(Vec<Instruction>, Terminator);

struct Function(Vec<Block>);

impl FlowGraph for Function {
    fn node_count(&self) -> usize {
        self.0.len()
    }

    fn successors(&self, block: u32) -> impl IntoIterator<Item = u32> {
        let targets: &[u32] = match &self.0[block as usize].1 {
            Terminator::Jump(target) => std::slice::from_ref(target),
            Terminator::IfBelow(_, _, targets) => targets,
            Terminator::Return(_) => &[],
        };
        targets.iter().copied()
    }

    fn entries(&self) -> impl IntoIterator<Item = u32> {
        [0]
    }
}

/// The host's own lattice. Each variable is `Some` constant, or varies; the whole is `None` at bottom.
struct Constants;

type Known = Option<[Option<i32>; NAMES.len()]>;

impl Lattice for Constants {
    type Value = Known;

    fn bottom(&self) -> Known {
        None
    }

    fn join(&self, into: &mut Known, from: &Known) -> bool {
        let joined = match (*into, *from) {
            (Some(a), Some(b)) => Some(std::array::from_fn(|index| a[index].filter(|_| a[index] == b[index]))),
            (a, b) => a.or(b),
        };
        std::mem::replace(into, joined) != joined
    }
}

struct Folding<'a>(&'a Function);

impl Transfers<Known> for Folding<'_> {
    fn boundary(&mut self, _block: u32) -> Known {
        Some([None; NAMES.len()])
    }

    fn node(&mut self, block: u32, known: &mut Known) {
        let Some(known) = known else { return };
        for instruction in &self.0.0[block as usize].0 {
            match *instruction {
                Instruction::Set(variable, value) => known[variable] = Some(value),
                Instruction::Add(variable, more) => known[variable] = known[variable].map(|it| it.wrapping_add(more)),
            }
        }
    }

    fn edge(&mut self, edge: Edge, known: &mut EdgeValue<'_, Known>) {
        if let Terminator::IfBelow(variable, limit, _) = self.0.0[edge.from as usize].1
            && let Some(value) = known.and_then(|known| known[variable])
            && (value < limit) != (edge.index == 0)
        {
            known.rule_out();
        }
    }
}

fn dead_blocks(solver: &mut Solver, function: &Function) -> Result<Vec<u32>> {
    let constants = solver.solve(function, Direction::Forward, &Constants, &mut Folding(function))?;
    Ok((0..function.0.len() as u32).filter(|&block| matches!(constants.before(block), Ok(None))).collect())
}

fn live_variables(solver: &mut Solver, function: &Function, block: u32) -> Result<Vec<&'static str>> {
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    for Block(instructions, terminator) in &function.0 {
        let mut read = match *terminator {
            Terminator::Jump(_) => 0,
            Terminator::IfBelow(variable, ..) | Terminator::Return(variable) => 1 << variable,
        };
        let mut written = 0;
        for instruction in instructions.iter().rev() {
            match *instruction {
                Instruction::Set(variable, _) => {
                    read &= !(1 << variable);
                    written |= 1 << variable;
                }
                Instruction::Add(variable, _) => read |= 1 << variable,
            }
        }
        reads.push(read);
        writes.push(written);
    }
    let liveness = GenKill::may(NAMES.len() as u32).on_nodes(Sets::Words(&reads), Sets::Words(&writes));
    let sets = solver.solve_bits(function, Direction::Backward, &liveness)?;
    let live = sets.before(block)?.expect("backward, every block takes part");
    Ok((0..).zip(NAMES).filter(|&(variable, _)| live.contains(variable)).map(|(_, name)| name).collect())
}

fn value_before(solver: &mut Solver, function: &Function, block: u32, variable: usize) -> Result<Option<i128>> {
    let mut program = Program::new(function, Domain::INTERVAL + Domain::KARR)?;
    let vars = NAMES.iter().map(|_| program.add_variable(Type::Int)).collect::<Result<Vec<_>>>()?;
    for (node, Block(instructions, terminator)) in (0..).zip(&function.0) {
        let mut statements = program.node(node)?;
        for instruction in instructions {
            match *instruction {
                Instruction::Set(variable, value) => statements.assign(vars[variable], value)?,
                Instruction::Add(variable, more) => statements.assign(vars[variable], vars[variable] + more)?,
            };
        }
        if let Terminator::IfBelow(variable, limit, _) = *terminator {
            program.edge(node, 0)?.assume(vars[variable].lt(limit))?;
            program.edge(node, 1)?.assume(vars[variable].ge(limit))?;
        }
    }
    let facts = solver.solve_numeric(&mut program)?.facts(Point::Before(block), vars[variable])?;
    Ok(facts.filter(|facts| facts.modulus == 0).map(|facts| facts.residue))
}

fn report() -> Result<String> {
    use Instruction::{Add, Set};
    use Terminator::{IfBelow, Jump, Return};
    // for (i = 0, debug = 0, sum = 0; i < 10; i++) { sum += 3; if (debug >= 1) sum = -1; } return sum;
    let function = &Function(vec![
        Block(vec![Set(I, 0), Set(DEBUG, 0), Set(SUM, 0)], Jump(1)),
        Block(vec![], IfBelow(I, 10, [2, 5])),
        Block(vec![Add(SUM, 3)], IfBelow(DEBUG, 1, [4, 3])),
        Block(vec![Set(SUM, -1)], Jump(4)),
        Block(vec![Add(I, 1)], Jump(1)),
        Block(vec![], Return(SUM)),
    ]);
    let solver = &mut Solver::new();
    let dead = dead_blocks(solver, function)?;
    let live = live_variables(solver, function, 3)?;
    let result = value_before(solver, function, 5, SUM)?;
    Ok(format!("dead blocks: {dead:?}\nlive before block 3: {live:?}\nthe result: {result:?}"))
}

fn main() -> Result<()> {
    println!("{}", report()?);
    Ok(())
}

#[test]
fn the_report_is_right() {
    assert_eq!(report().unwrap(), "dead blocks: [3]\nlive before block 3: [\"i\", \"debug\"]\nthe result: Some(30)");
}
