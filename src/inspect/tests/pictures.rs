use std::io::Write;
use std::process::{Command, Stdio};

use crate::{Analysis, Direction};

fn dot(analysis: &Analysis) -> String {
    let mut text = Vec::new();
    analysis.solve().unwrap().write(crate::Format::Dot, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn svg(dot: &str) -> String {
    let mut command = Command::new("dot");
    let spawned = command.arg("-Tsvg").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = spawned.expect("this test needs Graphviz");
    child.stdin.take().unwrap().write_all(dot.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}\n{dot}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_picture_in_the_docs_is_current() {
    let analysis = Analysis::load("loop.kd", include_bytes!("../../../docs/pictures/loop.kd"), None).unwrap();
    assert_eq!(
        dot(&analysis),
        include_str!("../../../docs/pictures/loop.dot"),
        "docs/insight.md says how to redraw it"
    );
}

#[test]
fn labels_stay_text() {
    let long = "w".repeat(40_000);
    let names = [r#"a"b"#, r"\N\G\", "<b>x</b>", "&amp;", "]]>", "", "nul\0\n\u{FFFF}", r#">]; x [URL="y"#, &long];
    let mut analysis = Analysis::new("bits may 1", Direction::Forward).unwrap();
    names.iter().for_each(|name| _ = analysis.add_node(name).unwrap());
    analysis.set_entries(&[]).unwrap();
    let svg = svg(&dot(&analysis));
    assert_eq!(svg.matches(r#"class="node""#).count(), names.len());
    for shown in ["a&quot;b", r"\N\G\", "&lt;b&gt;x&lt;/b&gt;", "&amp;amp;", "]]&gt;", "&gt;]; x [URL=&quot;y"] {
        assert!(svg.contains(&format!(">{shown}</text>")), "{shown}\n{svg}");
    }
}

#[test]
fn a_hasse_diagram_has_the_covering_pairs_only() {
    for (domain, values, covers) in [("finite(a < b < c, a < c)", 3, 2), ("lift(bits must 3)", 9, 13)] {
        let mut text = Vec::new();
        Analysis::new(domain, Direction::Forward).unwrap().write_hasse_diagram(&mut text).unwrap();
        let svg = svg(&String::from_utf8(text).unwrap());
        assert_eq!([r#"class="node""#, r#"class="edge""#].map(|class| svg.matches(class).count()), [values, covers]);
    }
    assert!(Analysis::new("interval", Direction::Forward).unwrap().write_hasse_diagram(&mut Vec::new()).is_err());
}
