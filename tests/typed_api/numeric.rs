use fastrand::Rng;
use kildall::numeric::{Condition, Domain, Expr, Program, Statements, Type, Var};
use kildall::{Analysis, Bounds, Direction, ErrorKind, Format, Point, Solution, SolutionKind, Solver, Verdict};

use crate::naive::Cfg;
use crate::{assert_fails, read_elsewhere};

const TYPES: [(Type, &str); 3] = [(Type::Int, "int"), (Type::Signed(8), "i8"), (Type::Unsigned(32), "u32")];

/// Makes each thing both ways: typed, and as text. There are two variables of each type.
struct Writer {
    rng: Rng,
    variables: Vec<Var>,
}

impl Writer {
    fn variable(&mut self, ty: usize) -> (Var, String) {
        let index = 2 * ty + self.rng.usize(0..2);
        (self.variables[index], format!("x{index}"))
    }

    fn operand(&mut self, ty: usize, depth: u32) -> (Expr, String) {
        match (self.rng.u8(0..12), self.rng.i32(-3..12)) {
            (0, _) => (Expr::any(), "?".to_owned()),
            (1..7, value) => (value.into(), format!("({value})")),
            _ => self.expression(ty, depth),
        }
    }

    fn expression(&mut self, ty: usize, depth: u32) -> (Expr, String) {
        if depth == 0 || self.rng.u8(0..4) == 0 {
            let (var, name) = self.variable(ty);
            return (var.into(), name);
        }
        let ((a, left), (b, right)) = (self.expression(ty, depth - 1), self.operand(ty, depth - 1));
        let infix = |expr, symbol| (expr, format!("({left} {symbol} {right})"));
        match self.rng.u8(0..24) {
            0 => infix(a - b, "-"),
            1 => infix(a * b, "*"),
            2 => infix(a / b, "/"),
            3 => infix(a % b, "%"),
            4 => infix(a << b, "<<"),
            5 => infix(a >> b, ">>"),
            6 => infix(a & b, "&"),
            7 => infix(a | b, "|"),
            8 => infix(a ^ b, "^"),
            9 => (a.min(b), format!("min({left}, {right})")),
            10 => (a.max(b), format!("max({left}, {right})")),
            11 => (-a, format!("(-{left})")),
            12 => (!a, format!("(~{left})")),
            13 => ((a + b).no_signed_wrap(), format!("nsw({left} + {right})")),
            14 => ((a * b).no_unsigned_wrap(), format!("nuw({left} * {right})")),
            15 => (7 - a, format!("(7 - {left})")),
            16 => {
                let (other, text) = self.operand((ty + 1) % 3, depth - 1);
                (other.cast(TYPES[ty].0), format!("{}({text})", TYPES[ty].1))
            }
            17 => {
                let (condition, text) = self.condition(depth - 1);
                (condition.select(a, b), format!("select({text}, {left}, {right})"))
            }
            18 => {
                let (condition, text) = self.comparison(depth - 1);
                (condition.cast(TYPES[ty].0), format!("{}({text})", TYPES[ty].1))
            }
            19 if TYPES[ty].0 != Type::Int => match self.rng.u8(0..3) {
                0 => (a.popcount(), format!("popcount({left})")),
                1 => (a.leading_zeros(), format!("leading_zeros({left})")),
                _ => (a.trailing_zeros(), format!("trailing_zeros({left})")),
            },
            20 if TYPES[ty].0 != Type::Int => {
                let (condition, text) = match self.rng.bool() {
                    true => ((a * b).signed_overflow(), format!("signed_overflow({left} * {right})")),
                    false => ((a - b).unsigned_overflow(), format!("unsigned_overflow({left} - {right})")),
                };
                (condition.cast(TYPES[ty].0), format!("{}({text})", TYPES[ty].1))
            }
            _ => infix(a + b, "+"),
        }
    }

    fn comparison(&mut self, depth: u32) -> (Condition, String) {
        let ty = self.rng.usize(0..3);
        let ((a, left), (b, right)) = (self.expression(ty, depth), self.operand(ty, depth));
        let (condition, symbol) = match self.rng.u8(0..6) {
            0 => (a.lt(b), "<"),
            1 => (a.le(b), "<="),
            2 => (a.gt(b), ">"),
            3 => (a.ge(b), ">="),
            4 => (a.equals(b), "=="),
            _ => (a.differs_from(b), "!="),
        };
        (condition, format!("({left} {symbol} {right})"))
    }

    fn condition(&mut self, depth: u32) -> (Condition, String) {
        let ((a, left), (b, right)) = (self.comparison(depth), self.comparison(0));
        match self.rng.u8(0..16) {
            0 | 1 => (a.and(b), format!("({left} and {right})")),
            2 | 3 => (a.or(b), format!("({left} or {right})")),
            4 | 5 => (!a, format!("(not {left})")),
            6 => (a.or(Condition::any()), format!("({left} or ?)")),
            7 => (a.and(false), format!("({left} and false)")),
            _ => (a, left),
        }
    }

    fn statements(&mut self, site: &mut Statements<'_>, label: u32) -> String {
        let mut texts = Vec::new();
        for _ in 0..self.rng.u8(0..4) {
            let ty = self.rng.usize(0..3);
            let ((target, name), (value, text)) = (self.variable(ty), self.operand(ty, 2));
            let (condition, condition_text) = self.condition(1);
            let (outcome, text) = match self.rng.u8(0..6) {
                0 => (site.assume(condition), format!("assume {condition_text}")),
                1 => (site.assert(condition, label), format!("assert {condition_text} @ {label}")),
                2 => {
                    let (second, second_name) = self.variable((ty + 1) % 3);
                    let pairs = [(target, value), (second, second + 1)];
                    (site.assign_all(pairs), format!("{name}, {second_name} := {text}, {second_name} + 1"))
                }
                _ => (site.assign(target, value), format!("{name} := {text}")),
            };
            outcome.unwrap();
            texts.push(text);
        }
        texts.join("; ")
    }
}

fn twins(writer: &mut Writer, graph: &Cfg, (domain, name): (Domain, &str)) -> (Program, Analysis) {
    let (mut program, mut analysis) =
        (Program::new(graph, domain).unwrap(), Analysis::new(name, Direction::Forward).unwrap());
    for index in 0..6 {
        let ((ty, type_name), name) = (TYPES[index / 2], format!("x{index}"));
        let var = program.add_variable(ty).unwrap();
        program.set_name(var, &name).unwrap();
        writer.variables.push(var);
        analysis.add_variable(&name, type_name).unwrap();
        program.boundary().assign(var, index as u32).unwrap();
        analysis.add_boundary(&format!("{name} := {index}")).unwrap();
    }
    for node in 0..graph.successors.len() as u32 {
        analysis.add_node(&format!("n{node}")).unwrap();
        analysis.add_statements(node, &writer.statements(&mut program.node(node).unwrap(), 1 + node)).unwrap();
    }
    for [from, index, to] in graph.edges() {
        let text = writer.statements(&mut program.edge(from, index).unwrap(), 100 + from);
        assert_eq!(analysis.add_edge(from, to, &text).unwrap(), program.edge_number(from, index).unwrap());
    }
    analysis.set_entries(&graph.entries).unwrap();
    (program, analysis)
}

fn set_random_options(rng: &mut Rng, solver: &mut Solver, analysis: &mut Analysis) {
    let options = &mut solver.options;
    options.widening_delay = rng.u32(0..3);
    options.narrowing_passes = rng.u32(0..3);
    options.widening_points = vec![0];
    options.thresholds = vec![rng.i128(-20..20)];
    options.automatic_thresholds = rng.bool();
    options.forget_dead = Some(rng.bool());
    options.partitions = Some(rng.u32(1..4));
    options.size_limit = Some(rng.usize(2..40));
    options.solution = Some(SolutionKind::Widened);
    let thresholds = format!("{}{}", options.thresholds[0], if options.automatic_thresholds { ",auto" } else { "" });
    for (name, value) in [
        ("widening-delay", options.widening_delay.to_string()),
        ("narrowing-passes", options.narrowing_passes.to_string()),
        ("widening-points", "n0".to_owned()),
        ("thresholds", thresholds),
        ("forget-dead", options.forget_dead.unwrap().to_string()),
        ("partitions", options.partitions.unwrap().to_string()),
        ("size-limit", options.size_limit.unwrap().to_string()),
        ("solution", "widened".to_owned()),
    ] {
        analysis.set_option(name, &value).unwrap();
    }
}

fn json(solution: &Solution) -> String {
    let mut out = Vec::new();
    solution.write(Format::Json, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn typed_programs_match_their_text() {
    let domains = [
        (Domain::INTERVAL, "interval"),
        (Domain::PARITY, "parity"),
        (Domain::SIGN, "sign"),
        (Domain::CONSTANT, "constant"),
        (Domain::CONGRUENCE, "congruence"),
        (Domain::KNOWN_BITS, "known-bits"),
        (Domain::KARR, "karr"),
        (Domain::OCTAGON, "octagon"),
        (Domain::POLYHEDRA, "polyhedra"),
        (Domain::KNOWN_BITS + Domain::INTERVAL + Domain::CONGRUENCE, "interval+congruence+known-bits"),
        (Domain::INTERVAL + Domain::OCTAGON, "interval+octagon"),
    ];
    let (mut solver, mut stopped_within) = (Solver::new(), 0);
    for (seed, domain) in (0..165).zip(domains.into_iter().cycle()) {
        let writer = &mut Writer { rng: Rng::with_seed(seed), variables: Vec::new() };
        let graph = Cfg::random(&mut writer.rng, 6);
        let (mut program, mut analysis) = twins(writer, &graph, domain);
        solver.options = Default::default();
        if seed % 2 == 0 {
            set_random_options(&mut writer.rng, &mut solver, &mut analysis);
        }
        let (typed, text) = (solver.solve_numeric(&mut program).unwrap(), analysis.solve().unwrap());
        assert_eq!(json(&typed), json(&text), "seed {seed}");

        let mut points = Vec::new();
        for node in 0..graph.successors.len() as u32 {
            points.extend([Point::Before(node), Point::After(node)]);
            points.extend((0..5).map(|offset| Point::Within { node, offset }));
            let stops =
                text.is_reachable(Point::Before(node)).unwrap() != text.is_reachable(Point::After(node)).unwrap();
            stopped_within += u32::from(stops);
        }
        points.extend((0..=graph.edges().len() as u32).flat_map(|it| [Point::BeforeEdge(it), Point::AfterEdge(it)]));
        let (mut queries, mut answers) = (Vec::new(), Vec::new());
        for &point in points.iter().filter(|&&point| text.is_reachable(point).is_ok()) {
            let (condition, spelt) = writer.condition(1);
            assert_eq!(typed.verdict_on(point, condition).unwrap(), text.verdict(point, &spelt).unwrap(), "{spelt}");
            let (expression, spelt) = writer.expression(seed as usize % 3, 1);
            let facts = typed.facts(point, expression.clone()).unwrap();
            assert_eq!(facts.map(|facts| facts.bounds), text.bounds(point, &spelt).unwrap(), "seed {seed}: {spelt}");
            queries.push((point, expression));
            answers.push(facts);
        }
        let summary = typed.summary(queries).unwrap();
        assert_eq!(summary.facts(), answers, "seed {seed}");
        assert_eq!(summary.assertions(), text.assertions().unwrap());
        for point in points {
            let [found, expected] = [summary.is_reachable(point), text.is_reachable(point)];
            assert_eq!(found.map_err(|it| it.to_string()), expected.map_err(|it| it.to_string()), "seed {seed}");
        }
    }
    assert!(stopped_within > 10, "{stopped_within}");
}

const ONE_NODE: &[&[u32]] = &[&[]];

fn bounds(lower: i128, upper: i128) -> Bounds {
    Bounds { lower: Some(lower), upper: Some(upper) }
}

#[test]
fn facts_have_bits_congruences_and_both_readings() -> kildall::Result<()> {
    let mut program = Program::new(ONE_NODE, Domain::INTERVAL + Domain::KNOWN_BITS + Domain::CONGRUENCE)?;
    let (byte, n) = (program.add_variable(Type::Unsigned(8))?, program.add_variable(Type::Int)?);
    program.node(0)?.assign(byte, byte & 0x0c | 0x81)?.assign(n, 6 * n - 1)?;
    let solution = Solver::new().solve_numeric(&mut program)?;
    let huge = Expr::from(i128::MIN) * 4;
    let coin = Condition::any().cast(Type::Signed(8));
    let summary = solution.summary([byte.into(), n.into(), huge, coin, n / 0].map(|it| (Point::After(0), it)))?;
    let facts = read_elsewhere(summary, |summary| summary.facts().to_vec());
    let [Some(byte), Some(n), Some(huge), Some(coin), None] = facts[..] else { panic!("{facts:?}") };
    assert_eq!((byte.bounds, byte.reinterpreted), (bounds(0x81, 0x8d), bounds(-127, -115)));
    assert_eq!((byte.zeros, byte.ones, byte.modulus, byte.residue), (0x72, 0x81, 4, 1));
    assert_eq!((n.bounds, n.modulus, n.residue), (Bounds { lower: None, upper: None }, 6, 5));
    assert_eq!((huge.bounds.lower, huge.modulus, huge.residue), (None, 1, 0));
    assert_eq!(coin.bounds, bounds(0, 1));
    Ok(())
}

#[test]
fn a_solution_is_untouched_by_later_edits() -> kildall::Result<()> {
    let (mut solver, mut program) = (Solver::new(), Program::new(ONE_NODE, Domain::SIGN)?);
    let x = program.add_variable(Type::Signed(32))?;
    program.node(0)?.assign(x, 4)?;
    let first = solver.solve_numeric(&mut program)?;
    program.node(0)?.assign(x, -x)?;
    program.set_domain(Domain::COLLECTING)?;
    let second = solver.solve_numeric(&mut program)?;
    assert_eq!(first.facts(Point::After(0), x)?.unwrap().bounds, bounds(1, i32::MAX.into()));
    assert_eq!(second.verdict_on(Point::After(0), x.equals(-4))?, Verdict::Proved);
    Ok(())
}

#[test]
fn mistakes_are_named_and_change_nothing() -> kildall::Result<()> {
    use ErrorKind::{Limit, OutOfRange, Type as Mistyped, Unsupported};
    let mut other = Program::new(ONE_NODE, Domain::INTERVAL)?;
    let [.., foreign] = [(); 4].map(|()| other.add_variable(Type::Int).unwrap());
    let mut program = Program::new(ONE_NODE, Domain::INTERVAL)?;
    let (x, y) = (program.add_variable(Type::Unsigned(8))?, program.add_variable(Type::Int)?);
    program.set_name(x, "x")?;
    program.node(0)?.assign(x, 1)?;
    assert_fails(program.add_variable(Type::Signed(65)), Mistyped, "a type has 1 to 64 bits, not 65");
    assert_fails(program.node(1), OutOfRange, "node 1 does not exist; there are 1");
    assert_fails(program.edge(0, 0), OutOfRange, "successor 0 of node 0 does not exist; there are 0");
    let product = Domain::COLLECTING + Domain::SIGN;
    assert_fails(program.set_domain(product), Unsupported, "`collecting` is in no reduced product");
    let deep = (0..100_000).fold(Expr::from(x), |expr, _| !expr);
    for (value, kind, message) in [
        (y.into(), Mistyped, "cannot assign `v1` of type int to `x` of type u8"),
        (x + y, Mistyped, "the operands differ in type: `x` on the left is u8, `v1` on the right is int"),
        (x + 300, Mistyped, "300 does not fit u8; to wrap it, write u8(300)"),
        (y.cast(Type::Unsigned(0)), Mistyped, "a type has 1 to 64 bits, not 0"),
        ((x / 2).no_signed_wrap(), Mistyped, "only +, -, * and << take no-overflow flags"),
        (foreign.into(), OutOfRange, "variable 3 does not exist; there are 2"),
        (deep, Limit, "the expression is nested more than 256 deep"),
    ] {
        assert_fails(program.node(0)?.assign(x, value), kind, &format!("node 0: {message}"));
    }
    assert_fails(program.node(0)?.assign_all([(x, 2), (x, 3)]), Mistyped, "node 0: `x` is assigned twice at once");
    // A long sum is not nesting.
    program.node(0)?.assign(y, (0..1000).fold(Expr::from(0), |sum, _| sum + x.cast(Type::Int)))?;
    let solution = Solver::new().solve_numeric(&mut program)?;
    assert_eq!(solution.verdict_on(Point::After(0), x.equals(1).and(y.equals(1000)))?, Verdict::Proved);
    let outcome = solution.summary([(Point::After(0), x), (Point::After(4), x)]);
    assert_fails(outcome, OutOfRange, "query 1: node 4 does not exist; there are 1");
    Ok(())
}

#[test]
fn an_endless_least_fixpoint_meets_the_budget() -> kildall::Result<()> {
    let (mut solver, mut program) = (Solver::new(), Program::new(&[[0]][..], Domain::INTERVAL)?);
    let i = program.add_variable(Type::Int)?;
    program.boundary().assign(i, 0)?;
    program.edge(0, 0)?.assign(i, i + 1)?;
    solver.options.solution = Some(SolutionKind::LeastFixpoint);
    solver.options.max_steps = Some(100);
    assert_eq!(solver.solve_numeric(&mut program).err().map(|error| error.kind()), Some(ErrorKind::StepBudget));
    Ok(())
}
