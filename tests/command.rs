//! The `kildall` command and the public Rust API, as their users see them.
#![cfg(feature = "cli")]

use std::io::Write;
use std::process::{Child, Command, Stdio};

use kildall::{Analysis, Bounds, Direction, ErrorKind, Point, SolutionKind, Verdict};

const COUNTER: &str = "var i : int\nentry A\nA -> B: i := 0\nB -> B: i := i + 1\nB: assert i >= 0\n";

fn start(arguments: &str, input: &str) -> Child {
    let mut child = Command::new(env!("CARGO_BIN_EXE_kildall"))
        .args(arguments.split_whitespace())
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that refuses its arguments has no reason to read.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

fn succeeds(arguments: &str, input: &str) -> String {
    let output = start(arguments, input).wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn fails(arguments: &str, input: &str, status: i32, cause: &str) {
    let output = start(arguments, input).wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0));
}

#[test]
fn prints_json_and_a_table() {
    let expected = r#"{"solution": "lfp", "steps": 2,
 "nodes": {
  "A": {"before": [], "after": [0]},
  "Dead": {"before": null, "after": null},
  "B": {"before": [0], "after": [0]}},
 "asserts": []}
"#;
    assert_eq!(succeeds("solve tests/cases/dead-code-kills-nothing.kd --json --check", ""), expected);
    let table = succeeds("solve -", COUNTER);
    assert!(table.contains("B  before  i >= 0\n") && table.ends_with("line 5  proved       i >= 0\n"), "{table}");
}

#[test]
fn shows_what_an_answer_means() {
    let square = "tests/cases/square-in-loop.kd --domain constant";
    let comparison = succeeds(&format!("compare {square}"), "");
    assert!(comparison.contains("before D\n  lfp      true\n  jop      y == 1\n"), "{comparison}");
    assert!(comparison.ends_with("line 7: unknown by lfp, proved by jop\n"), "{comparison}");
    assert!(succeeds(&format!("laws {square}"), "").contains("at `C -> D`, f is not distributive"));
    assert!(succeeds("trace -", COUNTER).contains("widen  B: i >= 0\n"));
    assert!(succeeds("explain - B i --after", COUNTER).contains("the widening at `B` lost it"));
    assert!(succeeds("dot -", COUNTER).contains("<b>B</b> (loop head)"));
    assert!(succeeds("dot - --hasse", "domain finite(low < high)").contains("n0 -> n1;"));
    fails("compare - --max-steps 99", COUNTER, 3, "no join over paths");
    fails("explain - B j", COUNTER, 2, "unknown variable `j`");
    let unlawful = start("laws -", "domain finite(low < high)\nA: map low -> high, high -> low");
    assert_eq!(unlawful.wait_with_output().unwrap().status.code(), Some(1));
}

#[test]
fn flags_override_the_file() {
    let program = format!("domain parity\noption max-steps 1\n{COUNTER}");
    fails("solve -", &program, 3, "step budget of 1");
    assert!(succeeds("solve - --json --max-steps 50", &program).contains("unknown"));
    let json = succeeds("solve --json --max-steps=50 --domain sign --solution widened --thresholds -1,5 -", &program);
    assert!(json.contains(r#""solution": "widened""#) && json.contains("proved"), "{json}");
    assert!(!succeeds("solve --seed-every-node tests/cases/dead-code-kills-nothing.kd --json", "").contains("null"));
}

#[test]
fn the_status_tells_bad_input_from_a_spent_budget() {
    fails("solve -", "entry A\nA: x := 1", 2, "<stdin>:2:4: unknown variable `x`");
    fails("solve missing.kd", "", 2, "cannot read missing.kd");
    fails("solve tests", "", 2, "cannot read tests");
    fails("solve - --domain intervals", COUNTER, 2, "parity, sign");
    fails("solve - --calls strings:x", COUNTER, 2, "`x` is not a count");
    fails("solve - --max-steps -1", COUNTER, 2, "`-1` is not a count");
    fails("solve - --jsno", COUNTER, 2, "--json");
    fails("", "", 2, "Usage");
    fails("solve - --solution lfp --max-steps 100 --json", COUNTER, 3, "step budget of 100");
    fails("solve - --max-bytes 1", COUNTER, 3, "(max-bytes)");
}

#[test]
fn a_reader_may_stop_early() {
    let chain: String = (0..20_000).map(|node| format!("N{node} -> N{}\n", node + 1)).collect();
    let mut child = start("solve -", &chain);
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn a_rust_host_builds_solves_and_asks() -> kildall::Result<()> {
    let mut analysis = Analysis::new("constant", Direction::Forward)?;
    analysis.add_variable("i", "u8")?;
    let (start, head) = (analysis.add_node("start")?, analysis.add_node("loop head")?);
    analysis.set_entries(&[start])?;
    analysis.add_statements(start, "i := 0")?;
    assert_eq!(analysis.add_edge(start, head, "i := 7; j := 1").unwrap_err().kind(), ErrorKind::Syntax);
    assert_eq!(analysis.add_edge(start, head, "")?, 0);
    let back = analysis.add_edge(head, head, "assume i < 9\nassert i != 9\ni := i + 1")?;
    let constants = analysis.solve()?;
    analysis.set_domain("interval")?;
    let solution = analysis.solve()?;

    solution.check()?;
    assert_eq!((constants.kind(), solution.kind()), (SolutionKind::LeastFixpoint, SolutionKind::Widened));
    assert_eq!(constants.verdict(Point::Before(head), "i <= 9")?, Verdict::Unknown);
    assert_eq!(solution.verdict(Point::Before(analysis.node("loop head")?), "i <= 9")?, Verdict::Proved);
    assert_eq!(solution.bounds(Point::AfterEdge(back), "2 * i")?, Some(Bounds { lower: Some(2), upper: Some(18) }));
    assert_eq!(solution.assertions()?, [(2, Verdict::Proved)]);
    assert!(solution.is_reachable(Point::BeforeEdge(back))? && !solution.lost_precision());
    assert_eq!(solution.is_reachable(Point::After(2)).unwrap_err().kind(), ErrorKind::OutOfRange);

    let mut file = Vec::new();
    analysis.dump(&mut file).unwrap();
    assert_eq!(Analysis::load("dump", &file, None)?.solve()?.steps(), solution.steps());
    Ok(())
}

#[test]
fn a_rust_host_solves_liveness() -> kildall::Result<()> {
    let mut analysis = Analysis::new("bits may 3", Direction::Backward)?;
    let node = analysis.add_node("block")?;
    analysis.set_exits(&[node])?;
    analysis.add_boundary("gen 0 2")?;
    analysis.add_statements(node, "gen 1; kill 0 1")?;
    assert_eq!(analysis.solve()?.bits(Point::Before(node))?, Some(vec![1, 2]));
    Ok(())
}

#[test]
fn the_plan_says_which_store_and_why() {
    let text = succeeds("solve - --plan", COUNTER);
    assert!(text.starts_with("plan: a fixpoint, loop by loop, on the store `sparse`, because the domain"), "{text}");
    let json: serde_json::Value = succeeds("solve - --plan --json --domain octagon", COUNTER).parse().unwrap();
    assert_eq!(json["store"], "states");
    assert!(json["plan"].as_str().unwrap().contains("because") && json["steps"].as_u64().unwrap() > 2, "{json}");
}
