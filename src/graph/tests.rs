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

/// A graph with the same numbers that has never had an edge redirected. A removed edge has no ends.
fn built_afresh(graph: &Graph, ends: &[Option<(u32, u32)>]) -> Graph {
    let mut fresh = Graph::default();
    fresh.add_nodes(graph.node_count()).unwrap();
    for ends in ends {
        let (from, to) = ends.unwrap_or_default();
        let edge = fresh.add_edges(&[from], &[to]).unwrap();
        if ends.is_none() {
            fresh.remove_edge(edge);
        }
    }
    fresh.set_starts(Direction::Forward, &[0]).unwrap();
    (0..graph.node_count() as u32).filter(|&node| !graph.has_node(node)).for_each(|node| fresh.remove_node(node));
    fresh
}

/// Asks one thing of both, so that no other question has brought the graph up to date.
fn assert_one_answer_is_equal(graph: &Graph, fresh: &Graph, rng: &mut Rng) {
    let walk = Walk { nest_loops: rng.bool(), ..random_walk(rng) };
    match rng.u8(..5) {
        0 => assert_eq!(graph.order(walk).unwrap().nodes(), fresh.order(walk).unwrap().nodes()),
        1 => assert_eq!(graph.is_numbered_in_order(walk.direction), fresh.is_numbered_in_order(walk.direction)),
        2 if !graph.has_removals() => assert_eq!(*graph.edges_back(), *fresh.edges_back()),
        3 if !graph.has_removals() => assert_eq!(graph.has_edges_in_order(), fresh.has_edges_in_order()),
        _ => {
            for node in graph.nodes() {
                assert!(graph.onward(node, walk.direction).eq(fresh.onward(node, walk.direction)));
            }
        }
    }
}

#[test]
fn an_edited_graph_equals_one_built_afresh() {
    let mut rng = Rng::with_seed(4);
    let mut graph = Graph::default();
    let mut times_in_order = 0;
    for round in 0..600 {
        graph.clear();
        graph.add_nodes(rng.usize(2..6)).unwrap();
        graph.set_starts(Direction::Forward, &[0]).unwrap();
        let mut ends: Vec<Option<(u32, u32)>> = Vec::new();
        for _ in 0..30 {
            let [from, to] = [(); 2].map(|()| rng.choice(Vec::from_iter(graph.nodes())).unwrap());
            let edge = rng.usize(..=ends.len());
            let exists = ends.get(edge).is_some_and(Option::is_some);
            let may_remove = round % 3 == 0;
            match rng.u8(..12) {
                0 if may_remove && exists => {
                    graph.remove_edge(edge as u32);
                    ends[edge] = None;
                }
                1 if may_remove && to != 0 => {
                    graph.remove_node(to);
                    ends.iter_mut().for_each(|ends| _ = ends.take_if(|ends| ends.0 == to || ends.1 == to));
                }
                2 => assert!(graph.add_edges(&[from, 99], &[to, 0]).is_err()),
                3 => assert!(graph.redirect_edge(edge as u32, from, 99).is_err()),
                _ if exists => {
                    graph.redirect_edge(edge as u32, from, to).unwrap();
                    ends[edge] = Some((from, to));
                }
                _ => {
                    assert!(graph.redirect_edge(edge as u32, from, to).is_err());
                    graph.add_edges(&[from], &[to]).unwrap();
                    ends.push(Some((from, to)));
                }
            }
            let fresh = built_afresh(&graph, &ends);
            assert!(graph.edges().eq(fresh.edges()));
            if rng.bool() {
                let direction = random_walk(&mut rng).direction;
                for node in graph.nodes() {
                    assert!(graph.edges_at(node, direction).eq(fresh.onward(node, direction).map(|(edge, _)| edge)));
                }
            }
            if rng.u8(..3) == 0 {
                assert_one_answer_is_equal(&graph, &fresh, &mut rng);
                times_in_order += u32::from(fresh.is_numbered_in_order(Direction::Forward));
            }
        }
    }
    assert!(times_in_order > 300, "{times_in_order}");
}

#[test]
fn edits_and_questions_between_redirects_derive_nothing_again() {
    let mut graph = Graph::default();
    graph.add_nodes(5).unwrap();
    graph.add_edges(&[0, 1, 2], &[3, 3, 3]).unwrap();
    graph.redirect_edge(1, 1, 4).unwrap();
    graph.add_edges(&[4], &[3]).unwrap();
    graph.remove_node(0);
    assert_eq!(Vec::from_iter(graph.edges_at(3, Direction::Backward)), [3, 2]);
    assert!(graph.is_outdated.get());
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
