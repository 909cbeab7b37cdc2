//! What files mean.

use std::rc::Rc;

use super::{json, verdicts};
use crate::solve::Solver;
use crate::testing::{on_small_stack, solve};
use crate::text::load;

fn proves(declarations: &str, statements: &str) {
    let program = format!("domain constant\n{declarations}\nentry A\nA: {statements}");
    let verdicts = verdicts(&program);
    assert!(!verdicts.is_empty() && verdicts.iter().all(|verdict| verdict == "proved"), "{verdicts:?} for {program}");
}

/// Rust's own parser says what each expression is worth.
macro_rules! as_in_rust {
    ($($expression:expr),* $(,)?) => {
        $(proves("", &format!("assert {} == {}", stringify!($expression), { let value: i64 = $expression; value }));)*
    };
}

#[test]
#[expect(clippy::precedence, reason = "precedence is what is tested")]
fn precedence_is_rusts() {
    as_in_rust!(
        2 + 3 * 4,
        20 - 5 - 3,
        100 / 10 / 5,
        2 * 7 % 4,
        1 << 2 + 3,
        256 >> 2 >> 1,
        7 & 3 << 1,
        5 ^ 6 & 3,
        1 | 3 ^ 1,
        -7 / 2,
        -7 % 4,
        -7 >> 1,
        3 - -2,
        -(2 + 3) * 2,
        0x1F + 0xa,
        6 & 3 + 2 | 8,
    );
    proves("", "assert ~5 + 1 == -5; assert - -3 == 3; assert 6 & 1 == 0");
    proves("", "assert true or false and false; assert not 1 > 2 and 2 >= 2; assert not (not true or false)");
    proves("", "assert not true or true; assert not not true");
}

#[test]
fn literals_take_the_type_of_what_they_meet() {
    proves("var x : i8", "x := -128; assert x == -(128); assert -x == x; assert x - 1 == 127; assert 1 - x == -127");
    proves("var x : i64", "x := -9223372036854775808; assert x / -1 == x; assert x - 1 == 0x7FFFFFFFFFFFFFFF");
    proves("var x : u64", "x := 18446744073709551615; assert x + 1 == 0; assert x == -1; assert x == ~0");
    proves("var x : u8", "x := (200 + 100) / 2; assert x == 22; assert 200 + 100 + x == 66; assert 200 + 100 == 300");
    proves("var x : i1", "x := -1; assert x + x == 0");
    proves("", "assert u8(300) == 44; assert u8(-1) == 255; assert i8(0xFF) == -1; assert u8(600 / 2) == 44");
    proves("", "assert int(u8(-1)) + 1 == 256; assert u8(1 < 2) == 1; assert select(false, 1, 2) == max(min(2, 3), 0)");
}

#[test]
fn any_value_has_the_type_of_its_place() {
    let program =
        "var x : u8\nvar y : int\nentry A\nA: x, y := ?, int(u8(?)); assume ?; assert y <= 255; assert x < 255";
    assert_eq!(verdicts(program), ["proved", "unknown"]);
}

#[test]
fn no_word_is_reserved() {
    let variables = "var gen kill assume assert call var not true and min u8 a.b größe : int";
    proves(
        variables,
        "gen, kill := 1, 2; assume := gen + kill; call := 4; assert := call; assert assert == assume + 1",
    );
    proves(variables, "not := 1; true := not + 1; and := true; assert and == 2 and not not == 2; var := not; a.b := 0");
    proves(variables, "min := 3; u8 := min(min, 2); größe := int(u8(u8)); assert größe == 2");
    let nodes =
        "entry entry\nentry -> exit\nexit -> var\nvar: assert true\nvar->proc\nproc->domain\ndomain:assert true";
    assert_eq!(verdicts(nodes), ["proved", "proved"]);
}

#[test]
fn declarations_come_in_any_order() {
    assert_eq!(verdicts("A: x := 1;; assert x == 1;\nentry A\nvar x : u8\ndomain constant"), ["proved"]);
    let program = "A: gen; kill 1\nA -> B:\nboundary 1 2\nboundary\nexit B\ndirection backward\ndomain bits may 3";
    assert!(json(&solve("", program).unwrap()).contains(r#""A": {"before": [2], "after": [1, 2]}"#));
}

#[test]
fn a_local_hides_a_global() {
    let program = "var x : int\nproc main()\nentry A\nexit A\nA: x := 1; call f(2); assert x == 1\n\
                   proc f(x)\nentry F\nexit F\nF: assert x == 2\nvar x : u8";
    assert_eq!(verdicts(program), ["proved", "proved"]);
    let report = json(&solve("", program).unwrap());
    assert!(report.contains(r#""F": {"before": {"bounds": {"x": [2, 2]}, "text": "x == 2"}"#), "{report}");

    let analysis = crate::Analysis::load("f.kd", program.as_bytes(), None).unwrap();
    let point = crate::Point::Before(analysis.node("F").unwrap());
    assert_eq!(analysis.solve().unwrap().verdict(point, "x == 2").unwrap(), crate::Verdict::Proved);
}

#[test]
fn json_has_exact_bounds_and_leaves_out_the_unknown() {
    let program = "var x y z : int\nvar b : u8\nentry A\nA: assume x >= 0; y := 1 << 100\nB: assert false";
    let text = json(&solve("", program).unwrap());
    let power = 1u128 << 100;
    assert!(text.starts_with(r#"{"solution": "widened", "steps": "#), "{text}");
    assert!(text.contains(r#""A": {"before": {"bounds": {}, "text": "#), "{text}");
    assert!(text.contains(&format!(r#""after": {{"bounds": {{"x": [0, null], "y": [{power}, {power}]}}, "#)), "{text}");
    assert!(text.contains(r#""B": {"before": null, "after": null}"#), "{text}");
    assert!(text.ends_with("{\"line\": 5, \"verdict\": \"unreachable\"}]}\n"), "{text}");
}

#[test]
fn json_lists_a_long_set_in_order() {
    let facts: Vec<String> = (0..12_000).step_by(5).map(|fact| fact.to_string()).collect();
    let text = json(&solve("", &format!("domain bits may 12000\nentry A\nA: gen {}", facts.join(" "))).unwrap());
    assert!(text.contains(&format!(r#""A": {{"before": [], "after": [{}]}}"#, facts.join(", "))));
}

#[test]
fn files_as_people_save_them_give_the_same_answer() {
    let plain = "kildall 1\n# Größe\nvar x : u8\nentry A\nA -> B: x := 1 - -2\nB: assert x <= 3 # café\n";
    let answer = |bytes: &[u8]| {
        let (graph, problem) = load("f", bytes, None).unwrap_or_else(|error| panic!("{error}"));
        json(&Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap())
    };
    let expected = answer(plain.as_bytes());
    assert!(expected.contains(r#"{"line": 6, "verdict": "proved"}"#));
    let tight = plain.replace(" -> ", "->").replace(": x := 1 - -2", ":x:=1--2").replace(" <= 3 ", "<=3");
    let spellings = [plain.replace('\n', "\r\n"), plain.replace('\n', "\r"), plain.replace(' ', "\t"), tight];
    for text in spellings.into_iter().chain([plain.replace(' ', "\u{A0}"), format!("{plain}\u{1A}")]) {
        for text in [format!("\u{FEFF}{text}"), text] {
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
                text.chars().flat_map(|character| u32::from(character).to_be_bytes()).collect(),
            ];
            encodings.iter().for_each(|bytes| assert_eq!(answer(bytes), expected));
        }
    }
    let latin1: Vec<u8> = plain.chars().map(|character| character as u8).collect();
    assert_eq!(answer(&latin1), expected);
}

#[test]
fn long_chains_are_not_nesting() {
    on_small_stack(|| {
        let sum = "x + 3 - x ".to_owned() + &"+ 2 - 1 ".repeat(5000);
        proves("var x : int", &format!("x := 9; assert {sum} == 5003"));
        proves("var x : int", &format!("x := 0; assert {} x == 0 or 1 / x == 0", "x > 0 or ".repeat(3000)));
        proves("", &format!("assert {}1{} == 1", "(".repeat(1000), ")".repeat(1000)));
    });
}
