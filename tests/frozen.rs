//! What releases promised of problem files, the command and the Rust API. Tests here are added, never edited.
#![cfg(feature = "cli")]

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use kildall::{
    Analysis, Bounds, Direction, Error, ErrorKind, Format, Law, LawReport, Outcome, Point, Solution, SolutionKind,
    Verdict,
};
use serde_json::{Value, json};

const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen");

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The problem files of every release.
fn files() -> Vec<PathBuf> {
    let folders = entries(Path::new(FROZEN)).map(|release| release.join("files")).filter(|folder| folder.is_dir());
    let all = folders.flat_map(|folder| entries(&folder));
    let files: Vec<_> = all.filter(|path| path.extension().is_some_and(|extension| extension == "kd")).collect();
    assert!(files.len() >= 40, "files have gone missing");
    files
}

/// Standard input is `finite.kd`.
fn run<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Output {
    let folder = Path::new(FROZEN).join("1.0/files");
    let input = File::open(folder.join("finite.kd")).unwrap();
    Command::new(env!("CARGO_BIN_EXE_kildall")).args(arguments).current_dir(folder).stdin(input).output().unwrap()
}

#[track_caller]
fn succeeds(arguments: &str) -> String {
    let output = run(arguments.split_whitespace());
    assert!(output.status.success() && !output.stdout.is_empty(), "{arguments}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn written(write: impl FnOnce(&mut dyn io::Write) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// An object may gain members, except that those of `nodes` and `bounds` are the answer itself.
fn assert_keeps(frozen: &Value, current: &Value, path: &str) {
    match (frozen, current) {
        (Value::Object(old), Value::Object(new)) => {
            if path.ends_with("/nodes") || path.ends_with("/bounds") {
                assert!(old.keys().eq(new.keys()), "{path}: {frozen} became {current}");
            }
            for (name, value) in old {
                let path = format!("{path}/{name}");
                let now = new.get(name).unwrap_or_else(|| panic!("{path} is gone"));
                match (name.as_str(), value) {
                    ("steps", Value::Number(_)) => assert!(now.is_u64(), "{path}"),
                    ("text", Value::String(_)) => assert!(now.is_string(), "{path}"),
                    _ => assert_keeps(value, now, &path),
                }
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            for (index, (value, now)) in old.iter().zip(new).enumerate() {
                assert_keeps(value, now, &format!("{path}/{index}"));
            }
        }
        _ => assert_eq!(frozen, current, "{path}"),
    }
}

fn assert_answers(file: &Path, json: &str) {
    let frozen = fs::read_to_string(file.with_extension("json")).unwrap();
    let expected = parse(&frozen);
    assert_keeps(&expected, &parse(json), &file.display().to_string());
    // Parsing forgets the order of the nodes, which is promised too.
    let order = |text: &str| {
        let mut names: Vec<&String> = expected["nodes"].as_object().unwrap().keys().collect();
        let nodes = text.split_once("\"nodes\"").unwrap().1;
        names.sort_by_key(|name| nodes.find(&format!("\"{name}\"")));
        names
    };
    assert_eq!(order(&frozen), order(json), "{file:?}");
}

#[test]
fn each_file_gives_its_answer() {
    for file in files() {
        let output = run(["solve", file.to_str().unwrap(), "--json", "--check"]);
        assert!(output.status.success(), "{file:?}: {output:?}");
        assert_answers(&file, &String::from_utf8(output.stdout).unwrap());
    }
}

#[test]
fn each_file_opens_whole() -> kildall::Result<()> {
    for file in files() {
        let (name, text) = (file.to_str().unwrap(), fs::read_to_string(&file).unwrap());
        let analysis = Analysis::load(name, text.as_bytes(), None)?;
        let dump = written(|out| analysis.dump(out));
        let mut lines: Vec<&str> = dump.lines().collect();
        // The first line is the format's version, which may rise.
        for line in text.lines().skip(1).filter(|line| !line.is_empty()) {
            let found = lines.iter().position(|kept| *kept == line);
            lines.swap_remove(found.unwrap_or_else(|| panic!("{name} has lost `{line}`:\n{dump}")));
        }
        let solution = Analysis::load(name, dump.as_bytes(), None)?.solve()?;
        assert_answers(&file, &written(|out| solution.write(Format::Json, out)));
    }
    Ok(())
}

#[test]
fn each_subcommand_takes_its_flags() {
    let shared = "--domain interval --solution widened --strategy worklist --calls tabulation --max-contexts 8 \
                  --max-steps 100000 --max-bytes 100000000 --widening-delay 2 --narrowing-passes 3 \
                  --thresholds -1,auto,10 --widening-points none --size-limit 500 --forget-dead --seed-every-node";
    for command in [
        "solve options.kd --json --check",
        "contexts procedures.kd --json",
        "compare options.kd",
        "trace options.kd",
        "laws options.kd",
        "explain options.kd Start i --after",
        "dot options.kd",
    ] {
        succeeds(&format!("{command} {shared}"));
    }
    for command in [
        "--help",
        "-h",
        "--version",
        "-V",
        "help solve",
        "solve --help",
        "solve -",
        "contexts procedures.kd",
        "dot finite.kd --hasse",
        "explain bits-may-forward.kd D 2",
        "solve options.kd --forget-dead=false --seed-every-node=true --widening-points Head,Body --thresholds none",
        "solve calls-strings.kd --calls insensitive",
        "solve calls-strings.kd --calls functional",
        "solve calls-functional.kd --calls strings:1",
    ] {
        succeeds(command);
    }
    for kind in ["lfp", "widened", "jop"] {
        assert_eq!(parse(&succeeds(&format!("solve options.kd --json --solution {kind}")))["solution"], kind);
    }
    let greatest = succeeds("solve equations-least.kd --json --solution gfp --strategy kleene");
    assert_answers(&Path::new(FROZEN).join("1.0/files/equations-greatest.kd"), &greatest);
}

#[test]
fn exit_statuses_keep_their_meaning() {
    for (arguments, status) in [
        ("solve missing.kd", 2),
        ("solve finite.json", 2),
        ("solve finite.kd --no-such-flag", 2),
        ("solve options.kd --solution jop --max-steps 1", 3),
        ("laws finite-not-monotone.kd", 1),
    ] {
        assert_eq!(run(arguments.split_whitespace()).status.code(), Some(status), "{arguments}");
    }
}

#[test]
fn contexts_keep_their_json() {
    let mut found = parse(&succeeds("contexts calls-strings.kd --json"));
    // The order of contexts is not promised.
    let contexts = found["procedures"]["f"]["contexts"].as_array_mut().unwrap();
    contexts.sort_by_key(|context| context["entry"].to_string());
    let same = |facts: &[u32]| json!({"before": facts, "after": facts});
    let expected = json!({"solution": "lfp", "procedures": {
        "main": {"contexts": [
            {"merged": false, "calls": [], "entry": [],
             "nodes": {"M0": {"before": [], "after": [0, 2]}, "M1": same(&[0])}}]},
        "f": {"contexts": [
            {"merged": false, "calls": [{"edge": 0, "from": "M0", "to": "M1", "offset": 1}], "entry": [0],
             "nodes": {"F0": same(&[0]), "F1": same(&[0])}},
            {"merged": false, "calls": [{"node": "M0", "offset": 1}], "entry": [1, 2],
             "nodes": {"F0": same(&[1, 2]), "F1": same(&[0, 2])}}]}}});
    assert_keeps(&expected, &found, "contexts");

    let functional = parse(&succeeds("contexts calls-functional.kd --json"));
    let summary = &functional["procedures"]["f"]["functions"]["F1"];
    assert!(summary["before"].is_string() && summary["after"].is_string());
    let merged = parse(&succeeds("solve calls-strings.kd --json --calls tabulation --max-contexts 1"));
    assert_eq!(merged["precision_lost"], json!(["merged-contexts"]));
}

#[test]
fn rust_api_on_numbers() -> Result<(), Box<dyn std::error::Error>> {
    let mut analysis = Analysis::new("sign", Direction::Forward)?;
    analysis.add_variable("i", "i32")?;
    let (start, head): (u32, u32) = (analysis.add_node("Start")?, analysis.add_node("Head")?);
    let (dead, enter) = (analysis.add_node("Dead")?, analysis.add_edge(start, head, "")?);
    let step: u32 = analysis.add_edge(head, head, "assume i < 10; i := i + 1")?;
    analysis.set_entries(&[start])?;
    analysis.add_boundary("i := 0")?;
    analysis.add_statements(head, "assert i <= 10 @ 7")?;
    analysis.set_domain("interval")?;
    analysis.set_option("solution", "widened")?;
    assert_eq!(analysis.node("Head")?, head);
    assert!(Analysis::options().any(|(name, _form, _help): (&str, &str, &str)| name == "max-steps"));

    let solution: Solution = analysis.solve()?;
    solution.check()?;
    let _: u64 = solution.steps();
    assert!(solution.kind() == SolutionKind::Widened && !solution.lost_precision());
    assert!(solution.is_reachable(Point::BeforeEdge(enter))? && !solution.is_reachable(Point::After(dead))?);
    assert_eq!(solution.bounds(Point::AfterEdge(step), "i")?, Some(Bounds { lower: Some(1i128), upper: Some(10) }));
    assert_eq!(solution.assertions()?, [(7u32, Verdict::Proved)]);
    assert_eq!(solution.verdict(Point::Before(head), "i < 0")?, Verdict::Refuted);
    assert_eq!(solution.verdict(Point::Before(head), "i < 5")?, Verdict::Unknown);
    assert_eq!(solution.verdict(Point::Before(dead), "i < 5")?, Verdict::Unreachable);
    let _: String = solution.explain(Point::Before(head), "i")?;
    for format in [Format::Table, Format::Json, Format::Dot] {
        solution.write(format, &mut io::sink())?;
    }

    analysis.set_option("solution", "jop")?;
    let paths = analysis.trace(io::sink())?;
    assert_eq!(paths.kind(), SolutionKind::JoinOverPaths);
    assert_eq!(solution.less_precise_than(&paths)?, Vec::<Point>::new());
    Ok(solution.write_comparison(&paths, &mut io::sink())?)
}

#[test]
fn rust_api_on_bit_sets() -> io::Result<()> {
    let mut analysis = Analysis::new("bits may 3", Direction::Backward)?;
    let node = analysis.add_node("A")?;
    analysis.set_exits(&[node])?;
    analysis.add_boundary("gen 0 1")?;
    analysis.add_statements(node, "kill 0 gen 2")?;
    let solution = analysis.solve()?;
    assert_eq!(solution.kind(), SolutionKind::LeastFixpoint);
    assert_eq!(solution.bits(Point::Before(node))?, Some(vec![1u32, 2]));
    analysis.write_hasse_diagram(&mut io::sink())?;

    let report: LawReport = analysis.check_laws()?;
    assert!(report.is_lawful() && !report.to_string().is_empty());
    for law in [
        Law::Order,
        Law::Extremes,
        Law::JoinIsUpperBound,
        Law::JoinIsLeast,
        Law::JoinIsCommutative,
        Law::JoinIsAssociative,
        Law::JoinIsIdempotent,
        Law::JoinReportsChange,
        Law::MeetIsLowerBound,
        Law::Monotone,
        Law::Distributive,
    ] {
        assert_eq!(report.outcome(law), &Outcome::Proved, "{law:?}");
    }

    let analysis = Analysis::load("f.kd", b"proc main()\nentry A\nexit A\nA: gen 0", Some("bits may 1"))?;
    analysis.solve()?.write_contexts(Format::Json, &mut io::sink())
}

/// The remaining names, and the traits that a host may rely on.
#[test]
fn rust_api_types() {
    fn plain<T: Copy + std::fmt::Debug + Eq + Send + Sync>(_: &[T]) {}
    fn cloned<T: Clone + std::fmt::Debug + Send + Sync>() {}
    use ErrorKind::*;
    plain(&[OutOfRange, InvalidArgument, Type, Syntax, Unsupported, Limit]);
    plain(&[OutOfMemory, StepBudget, MemoryBudget, Cancelled, CheckFailed, Internal]);
    plain(&[Law::WideningCoversJoin, Law::NarrowingStaysBetween]);
    plain::<(Point, Bounds, Format, Direction, Verdict, SolutionKind)>(&[]);
    cloned::<(Error, LawReport, Outcome)>();
    let _ = [Outcome::Untested, Outcome::Sampled(1u64), Outcome::Broken(String::new())];
    let _: usize = Analysis::MAX_FILE_BYTES;
    assert_eq!(Direction::default(), Direction::Forward);
    assert_eq!(format!("{} {}", SolutionKind::GreatestFixpoint, Verdict::Proved), "gfp proved");

    // These two are exhaustive, so a new variant would break a host's `match`.
    let (Direction::Forward | Direction::Backward) = Direction::default();
    let (Verdict::Unknown | Verdict::Proved | Verdict::Refuted | Verdict::Unreachable) = Verdict::Proved;

    let error: Error = Analysis::load("bad.kd", b"A -> ", None).err().unwrap();
    assert!(error.kind() == Syntax && !error.to_string().is_empty());
    assert_eq!(io::Error::from(error).downcast::<Error>().unwrap().kind(), Syntax);
}
