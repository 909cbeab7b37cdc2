//! Random programs in SSA form, on graphs of any shape.

use std::fmt::Write;

use fastrand::Rng;

use crate::graph::{Direction, Graph};

fn random_graph(rng: &mut Rng, most_nodes: u32) -> Graph {
    let (mut graph, count) = (Graph::default(), rng.u32(1..=most_nodes));
    graph.add_nodes(count as usize).unwrap();
    let chain = (1..count).map(|node| (node - rng.u32(1..=node.min(3)), node)).collect::<Vec<_>>();
    let extra = (0..rng.u32(..count + 2)).map(|_| (rng.u32(..count), rng.u32(..count)));
    let (from, to): (Vec<_>, Vec<_>) = chain.into_iter().chain(extra).unzip();
    graph.add_edges(&from, &to).unwrap();
    graph.set_starts(Direction::Forward, &[0, if rng.u8(..5) == 0 { rng.u32(..count) } else { 0 }]).unwrap();
    graph
}

/// Whether `below` is out of reach without `above`.
fn dominates(graph: &Graph, above: u32, below: u32) -> bool {
    let (mut seen, mut pending) = (vec![false; graph.node_count()], Vec::from_iter(graph.starts(Direction::Forward)));
    while let Some(node) = pending.pop() {
        if node != above && !std::mem::replace(&mut seen[node as usize], true) {
            pending.extend(graph.onward(node, Direction::Forward).map(|edge| edge.1));
        }
    }
    !seen[below as usize]
}

/// In SSA form on any graph, irreducible ones included: each node has two phis and a definition.
pub(crate) fn random_ssa(rng: &mut Rng, most_nodes: u32) -> String {
    let graph = random_graph(rng, most_nodes);
    let is_entry = |node| graph.is_start(node, Direction::Forward);
    let mut text = format!("var free : {0}\nvar", "TYPE");
    graph.nodes().for_each(|node| write!(text, " p{node} q{node} d{node}").unwrap());
    text += " : TYPE\n";
    let operand = |rng: &mut Rng, node: u32, sees_own: bool| {
        let above: Vec<_> = graph.nodes().filter(|&above| dominates(&graph, above, node)).collect();
        match (above[rng.usize(..above.len())], rng.u8(..8)) {
            (above, 0 | 1) if sees_own || above != node => format!("d{above}"),
            (_, 2) => "free".to_owned(),
            (above, kind) => format!("{}{above}", ["p", "q"][usize::from(kind % 2)]),
        }
    };
    let value = |rng: &mut Rng, node, sees_own| match rng.u8(..6) {
        0 | 1 => rng.u8(..9).to_string(),
        2 => operand(rng, node, sees_own),
        _ => format!("{} {} {}", operand(rng, node, sees_own), ["+", "+", "-", "&", "/"][rng.usize(..5)], rng.u8(..8)),
    };
    let test = |rng: &mut Rng, node| {
        let relation = ["<", "<", "<=", ">", "!=", "=="][rng.usize(..6)];
        format!("assume {} {relation} {}", operand(rng, node, true), value(rng, node, true))
    };
    for node in graph.nodes() {
        writeln!(text, "N{node}: d{node} := {}", value(rng, node, false)).unwrap();
        if rng.u8(..6) == 0 {
            writeln!(text, "N{node}: {}", test(rng, node)).unwrap();
        }
    }
    for (_, from, to) in graph.edges() {
        let mut statements: Vec<_> =
            (0..if rng.u8(..40) == 0 { 12 } else { rng.u8(..5) / 2 }).map(|_| test(rng, from)).collect();
        if !is_entry(to) {
            statements.push(format!("p{to}, q{to} := {}, {}", value(rng, from, true), value(rng, from, true)));
        }
        writeln!(text, "N{from} -> N{to}{} {}", if statements.is_empty() { "" } else { ":" }, statements.join("; "))
            .unwrap();
    }
    text += &format!("entry{}\n", graph.starts(Direction::Forward).map(|node| format!(" N{node}")).collect::<String>());
    text.replace("TYPE", ["i32", "i8", "u8", "i64", "int"][rng.usize(..5)])
}
