use fastrand::Rng;

use super::*;

/// Any shape: self loops, parallel edges, irreducible loops, unreachable parts, removed nodes and edges.
pub(crate) fn random_graph(rng: &mut Rng, max_nodes: u32) -> Graph {
    let mut graph = Graph::default();
    let count = rng.u32(1..=max_nodes);
    graph.add_nodes(count as usize).unwrap();
    for _ in 0..rng.u32(0..=count * 5 / 2) {
        graph.add_edges(&[rng.u32(..count)], &[rng.u32(..count)]).unwrap();
    }
    for direction in [Direction::Forward, Direction::Backward] {
        let starts: Vec<u32> = (0..[0, 1, 1, 1, 2, 3][rng.usize(..6)]).map(|_| rng.u32(..count)).collect();
        graph.set_starts(direction, &starts).unwrap();
    }
    if rng.u8(..4) == 0 {
        graph.remove_node(rng.u32(..count));
    }
    if rng.u8(..4) == 0 && graph.edge_count() > 0 {
        graph.remove_edge(rng.u32(..graph.edge_count() as u32));
    }
    graph
}

fn reached(graph: &Graph, from: Vec<u32>, direction: Direction, allowed: impl Fn(u32) -> bool) -> Vec<u32> {
    let (mut seen, mut stack) = (Vec::new(), from);
    while let Some(node) = stack.pop() {
        if allowed(node) && !seen.contains(&node) {
            seen.push(node);
            stack.extend(graph.onward(node, direction).map(|(_, next)| next));
        }
    }
    seen.sort_unstable();
    seen
}

/// Edges lead back only to a head of a loop round their source, and loops are strongly connected.
fn assert_weak_topological(graph: &Graph, order: &Order, walk: Walk) {
    let expected = match walk.every_node {
        true => graph.nodes().collect(),
        false => reached(graph, graph.starts(walk.direction).collect(), walk.direction, |_| true),
    };
    let mut nodes = order.nodes().to_vec();
    nodes.sort_unstable();
    assert_eq!(nodes, expected);
    for (position, &node) in (0..).zip(order.nodes()) {
        assert_eq!(order.position(node), position);
        for (_, next) in graph.onward(node, walk.direction) {
            let target = order.position(next);
            let head = if order.is_inner_head(target) { order.enclosing_head(target).unwrap() } else { target };
            assert!(target > position || order.loop_end(head).is_some_and(|end| position < end));
        }
        let innermost = (0..position).rev().find(|&head| order.loop_end(head).is_some_and(|end| position < end));
        assert_eq!(order.enclosing_head(position), innermost);
        if let Some(end) = order.loop_end(position) {
            let inside = |node| (position..end).contains(&order.position(node));
            for direction in [Direction::Forward, Direction::Backward] {
                let neighbours = graph.onward(node, direction).map(|(_, next)| next).collect();
                assert_eq!(reached(graph, neighbours, direction, inside).len() as u32, end - position);
            }
        }
    }
}

fn random_walk(rng: &mut Rng) -> Walk {
    let direction = if rng.bool() { Direction::Forward } else { Direction::Backward };
    Walk { direction, every_node: rng.bool(), nest_loops: true }
}

#[test]
fn nested_orders_are_weak_topological() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..3000 {
        let (graph, walk) = (random_graph(&mut rng, 14), random_walk(&mut rng));
        assert_weak_topological(&graph, &graph.order(walk).unwrap(), walk);
    }
}

#[test]
fn a_tangle_of_gotos_is_a_low_nest() {
    let mut rng = Rng::with_seed(3);
    let mut inner_heads = 0;
    for _ in 0..40 {
        let (graph, walk) = (random_graph(&mut rng, 150), random_walk(&mut rng));
        let order = graph.order(walk).unwrap();
        assert_weak_topological(&graph, &order, walk);
        for position in 0..order.nodes().len() as u32 {
            assert!(std::iter::successors(Some(position), |&inner| order.enclosing_head(inner)).count() <= 12);
            if order.is_inner_head(position) {
                inner_heads += 1;
                assert!(order.has_inner_heads(order.enclosing_head(position).unwrap()));
            }
        }
    }
    assert!(inner_heads > 20, "{inner_heads}");
}

#[test]
fn a_chosen_node_on_a_cycle_is_a_head() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..3000 {
        let (graph, walk) = (random_graph(&mut rng, 12), random_walk(&mut rng));
        let chosen: Vec<u32> = graph.nodes().filter(|_| rng.u8(..4) == 0).collect();
        let order = graph.order_with_heads(walk, &chosen).unwrap();
        assert_weak_topological(&graph, &order, walk);
        for position in chosen.iter().map(|&node| order.position(node)).filter(|&position| position != NONE) {
            let head = order.enclosing_head(position).map(|head| order.nodes()[head as usize]);
            assert!(order.is_head(position) || head.is_none_or(|head| chosen.contains(&head)));
        }
    }
}

#[test]
fn a_failed_bulk_call_adds_no_edge() {
    let mut graph = Graph::default();
    graph.add_nodes(2).unwrap();
    let error = graph.add_edges(&[0, 1], &[1, 2]).unwrap_err();
    assert_eq!(error.to_string(), "target of edge 1: node 2 does not exist; there are 2");
    assert_eq!(graph.onward(0, Direction::Forward).count(), 0);
    assert!(graph.add_edges(&[0, 2], &[1, 1]).is_err());
    graph.set_starts(Direction::Forward, &[0]).unwrap();
    let walk = Walk { direction: Direction::Forward, every_node: false, nest_loops: false };
    assert_eq!(graph.order(walk).unwrap().nodes(), [0]);
}
