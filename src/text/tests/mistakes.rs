//! Each mistake is refused with its place and its cause.

use fastrand::Rng;

use crate::testing::{Shape, on_small_stack, random_program};
use crate::text::{dump, load};

fn message(file: impl AsRef<[u8]>) -> String {
    load("f.kd", file.as_ref(), None).err().expect("the file should be refused").to_string()
}

/// `@@` marks the place.
#[track_caller]
fn refuses(marked: &str, cause: &str) {
    let before = &marked[..marked.find("@@").unwrap()];
    let (line, column) = (before.split('\n').count(), before.rsplit('\n').next().unwrap().chars().count() + 1);
    let message = message(marked.replace("@@", ""));
    assert!(message.starts_with(&format!("f.kd:{line}:{column}: ")) && message.contains(cause), "{marked}\n{message}");
}

#[test]
fn in_declarations() {
    refuses("kildall @@2\nwhat ever", "format version 2, and this Kildall reads version 1");
    refuses("@@# only a comment\n", "declares nothing");
    refuses("entry A\n@@kildall 1", "must come first");
    refuses("domain bits may 2\nA: gen 1 @@kill 1", "`;` or the end of the line");
    refuses("domain @@intervall", "parity, sign");
    refuses("domain sign\n@@domain sign", "twice");
    refuses("domain @@bits maybe 3", "`bits may N` or `bits must N`");
    refuses("domain @@bits may 99999999999", "facts are more than");
    refuses("direction @@up", "`forward` or `backward`");
    refuses("direction @@backward", "runs forward only");
    refuses("@@vra x : int", "`vra` is no declaration");
    refuses("var x : @@i65", "unknown type `i65`");
    refuses("var x @@x : int", "`x` is declared twice");
    refuses("var x int@@", "`:` and the type");
    refuses("@@1A: gen", "found `1A`");
    refuses("A ->@@", "expected a node's name, found the end of the line");
    refuses("A -> B @@-> C", "`:` or the end of the line");
    refuses("option @@speed 9", "the options are solution");
    refuses("option @@widening-points Z", "unknown node `Z`");
    refuses("entry A\nA: @@call ?()", "a call needs a file with procedures");
    refuses("domain bits may 2\nboundary 0 @@2", "fact 2 does not exist");
}

#[test]
fn in_statements() {
    for (statement, cause) in [
        ("@@gen 0", "domain `interval` has no gen and kill"),
        ("x @@= 1", "`:=` assigns"),
        ("assume x @@= 1", "`==` compares"),
        ("@@asume x < 1", "found `asume`"),
        ("x := @@z", "unknown variable `z`"),
        ("x := @@256", "256 does not fit u8"),
        ("y := -@@129", "-129 does not fit i8"),
        ("x := @@y", "`y` of type i8 to `x` of type u8"),
        ("assume x @@> y", "`x` on the left is u8, `y` on the right is i8"),
        ("assume @@x", "a condition is needed"),
        ("assume @@1", "a condition is needed"),
        ("x := @@x < 1", "type condition"),
        ("assume 0 < x @@< 2", "do not chain"),
        ("x := (1 + 2@@", "expected `)`"),
        ("x := 1@@)", "`;` or the end"),
        ("x := 1 +@@", "expected an expression"),
        ("x := min(1@@)", "expected `,`"),
        ("x := @@f(1)", "needs `call`"),
        ("x := @@nsw(x)", "no-overflow flags"),
        ("x := @@0x", "not a number"),
        ("x, y := 1@@", "one value for each target"),
        ("x := 1@@, 2", "one value for each target"),
        ("@@x, x := 1, 2", "`x` is assigned twice"),
        ("call @@f()", "unknown procedure `f`"),
    ] {
        refuses(&format!("var x : u8\nvar y : i8\nA:\t{statement}"), cause);
    }
}

#[test]
fn in_procedures() {
    let callees = "proc f(a) -> r\nvar a r : u8\nentry F\nexit F\nproc g()\nentry G\nexit G";
    for (line, cause) in [
        ("A: call @@h()", "unknown procedure `h`"),
        ("A: call @@f()", "`f` takes 1"),
        ("A: call @@f(x)", "parameter `a` of `f` has type u8"),
        ("A: x := call @@f(1)", "`f` returns u8"),
        ("A: x := call @@g()", "`g` has no result"),
        ("A: assume @@a == 0", "`a` is local to procedure `f`"),
        ("A -> @@F", "node `F` belongs to procedure `f`"),
        ("entry @@B", "`main` has a second entry"),
        ("proc @@f()", "`f` is declared twice"),
        ("proc @@h()\nexit H", "`h` has no entry"),
        ("proc @@h()\nentry H", "`h` has no exit"),
        ("proc h(@@x)", "`x` needs a `var` line in procedure `h`"),
        ("proc h(p, @@p)\nvar p : int", "parameter `p` twice"),
    ] {
        refuses(&format!("{callees}\nproc main()\nvar x : int\nentry A\nexit A\n{line}"), cause);
    }
    refuses(&callees.replacen('f', "@@f", 1), "no procedure `main`");
    refuses(&format!("@@A -> B\n{callees}"), "this line is in none of them");
}

#[test]
fn the_line_is_shown_with_a_mark() {
    assert_eq!(
        message("A:\té := 1 # c"),
        "f.kd:1:4: unknown variable `é`; declare it with `var`\n  A:\té := 1 # c\n    \t^"
    );
    assert!(message(b"caf\xE9: gen").contains("f.kd:1:1: "));
    assert!(!message("A: \u{1B}[2J").contains('\u{1B}'));
}

#[test]
fn huge_input_gets_a_short_refusal_on_a_small_stack() {
    on_small_stack(|| {
        for (piece, cause) in [
            ("(", "nested more than"),
            ("-", "nested more than"),
            ("not ", "nested more than"),
            ("u8(", "nested more than"),
            ("x / ", "more than"),
            ("x + ", "operators"),
            ("9", "bits"),
            ("y", "unknown variable"),
        ] {
            let message = message(format!("var x : int\nA: x := {}1", piece.repeat(300_000)));
            assert!(message.contains(cause) && message.len() < 1000, "{message:.2000}");
        }
    });
}

#[test]
fn damaged_files_are_refused_in_place_or_load() {
    let mut rng = Rng::with_seed(8);
    for seed in 0..1500 {
        let mut bytes = random_program(Shape::ALL[seed % 5], seed as u64 % 50).into_bytes();
        for _ in 0..rng.usize(1..3) {
            let (at, from) = (rng.usize(..bytes.len()), rng.usize(..bytes.len()));
            match rng.u8(0..4) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes[at] = bytes[from],
                2 => drop(bytes.drain(at..bytes.len().min(at + rng.usize(..8)))),
                _ => drop(bytes.splice(at..at, bytes[from..bytes.len().min(from + 9)].to_vec())),
            }
        }
        match load("f.kd", &bytes, None) {
            Ok((graph, problem)) => {
                let mut dumped = Vec::new();
                dump(&graph, &problem, &mut dumped).unwrap();
                load("dump", &dumped, None).unwrap_or_else(|error| panic!("{error}"));
            }
            Err(error) => {
                assert!(error.to_string().starts_with("f.kd:") && error.to_string().ends_with('^'), "{error}")
            }
        }
    }
}
