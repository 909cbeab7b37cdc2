#!/bin/sh
# Usage: scripts/mutants.sh [SHARD [TESTS]]
# Tries the library's unit tests on a shard of the mutants that cargo-mutants lists for src/solver and src/domain.
#
#   SHARD  K/N takes every Nth mutant, from the Kth on (default: 0/24)
#   TESTS  a regular expression: try only the tests that match, and only on the survivors of this shard's last run
#
# A build for each mutant would take most of the time. So a copy of the sources gets all of them at once, each
# behind a switch at the start of its function, and each meets only the tests that reach it, quickest first.
# Outcomes and diffs go to mutants.out/K-of-N.json. The sources themselves are never changed.
set -eu
cd "$(dirname "$0")/.."
scripts/need.sh rust python3
cargo mutants --version >/dev/null 2>&1 || cargo install --locked cargo-mutants --version 27.1.0

exec python3 - "${1:-0/24}" "${2:-}" <<'PYTHON'
import collections, json, os, re, resource, subprocess, sys, time
from pathlib import Path

shard, chosen_tests = sys.argv[1:]
out = Path("mutants.out").resolve()
tree, reached_log, report = out / "tree", out / "reached", out / (shard.replace("/", "-of-") + ".json")
os.environ.update(CARGO_TARGET_DIR=str(out / "target"), RUST_BACKTRACE="0")
CHECK, BUILD = ["check", "--profile=test"], ["test", "--no-run"]
MEMORY = 4 << 30
SWITCH = """
static SWITCHES: [std::sync::atomic::AtomicU8; COUNT] = [const { std::sync::atomic::AtomicU8::new(0) }; COUNT];
#[inline(always)]
fn is_mutant(number: usize) -> bool {
    #[cold]
    #[inline(never)]
    fn ask(number: usize) -> bool {
        if let Ok(log) = std::env::var("REACHED") {
            let mut log = std::fs::File::options().append(true).open(log).unwrap();
            std::io::Write::write_all(&mut log, format!("{number} ").as_bytes()).unwrap();
        }
        let is_on = std::env::var("MUTANT") == Ok(number.to_string());
        SWITCHES[number].store(1 + u8::from(is_on), std::sync::atomic::Ordering::Relaxed);
        is_on
    }
    let state = SWITCHES[number].load(std::sync::atomic::Ordering::Relaxed);
    state != 1 && (state == 2 || ask(number))
}
"""


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def offset(text, place):
    return sum(len(line) + 1 for line in text.split("\n")[: place["line"] - 1]) + place["column"] - 1


def mutated(mutant):
    lines, result, done = sources[mutant["file"]].decode().splitlines(True), [], 0
    for line in mutant["diff"].splitlines(True)[2:]:
        if line.startswith("@@"):
            start = int(re.match(r"@@ -(\d+)", line)[1]) - 1
            result += lines[done:start]
            done = start
        else:
            result += [line[1:]] if line[0] in " +" else []
            done += line[0] in " -"
    return "".join(result + lines[done:])


def switch(mutant):
    """Where the mutant's switch goes, and its text. None for a constant or an opaque result, which take no switch."""
    function, text = mutant["function"], sources[mutant["file"]].decode()
    if not function or "impl " in function["return_type"]:
        return None
    signature = re.compile(r"^[^/\n]*\bfn ", re.M).search(text, offset(text, dict(function["span"]["start"], column=1)))
    start, changed = text.index("{", signature.end()), mutated(mutant)
    while text.count("(", signature.end(), start) > text.count(")", signature.end(), start):
        start = text.index("{", start + 1)  # That one was in a parameter's pattern.
    body = changed[start : offset(text, function["span"]["end"]) + len(changed) - len(text)]
    return start + 1, f"\nif crate::is_mutant({mutant['number']}) {{ return {body}; }}\n"


def write_tree(switched, alone=None):
    """Returns the file and the bytes of each switch."""
    files, places = dict(sources), []
    for name in {mutant["file"] for mutant in switched}:
        text, result, done = sources[name].decode(), b"", 0
        for mutant in sorted((each for each in switched if each["file"] == name), key=lambda each: each["switch"]):
            start, code = mutant["switch"]
            result += text[done:start].encode()
            places.append((name, range(len(result), len(result) + len(code.encode())), mutant))
            result, done = result + code.encode(), start
        files[name] = result + text[done:].encode()
    if alone:
        files[alone["file"]] = mutated(alone).encode()
    files["src/lib.rs"] += SWITCH.replace("COUNT", str(len(mutants))).encode()
    for name, content in files.items():
        path = tree / name
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return places


def cargo(command):
    """Returns the errors and the test program."""
    command = ["cargo", *command, "--locked", "--lib", "--no-default-features", "--message-format=json"]
    run = subprocess.run(command, cwd=tree, capture_output=True, text=True)
    records = [json.loads(line) for line in run.stdout.splitlines()]
    errors = [each["message"] for each in records if each.get("message", {}).get("level") == "error"]
    if run.returncode and not errors:
        sys.exit(run.stderr)
    return errors, next((each["executable"] for each in records if each.get("executable")), None)


def spans(error):
    for span in error["spans"]:
        while span:
            yield span
            span = (span["expansion"] or {}).get("span")


def build_viable(switched):
    for command in CHECK, BUILD:
        while True:
            places = write_tree(switched)
            errors, program = cargo(command)
            if not errors:
                break
            blamed = {(span["file_name"], span["byte_start"]) for error in errors for span in spans(error)}
            for name, place, mutant in places:
                if any(file == name and start in place for file, start in blamed):
                    record(mutant, "unviable")
            if not any("outcome" in mutant for mutant in switched):
                sys.exit("".join(error["rendered"] for error in errors))
            switched = [mutant for mutant in switched if "outcome" not in mutant]
    return switched, program


def run_test(program, test, seconds, **variables):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    options = dict(cwd=tree, env=os.environ | variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        failed = subprocess.run([program, "--exact", test], timeout=seconds, preexec_fn=limit, **options).returncode
    except subprocess.TimeoutExpired:
        return "timeout"
    return "caught" if failed else None


def try_mutant(mutant, program, tests):
    for test in sorted(tests, key=durations.get):
        if outcome := run_test(program, test, 5 + 5 * durations[test], MUTANT=str(mutant["number"])):
            return record(mutant, outcome, test)
    record(mutant, "missed", f"{len(tests)} tests")


def record(mutant, outcome, detail=""):
    mutant.update(outcome=outcome, detail=detail)
    print(f"{outcome:8} {mutant['number']:4} {mutant['name']}", detail and f"({detail})", flush=True)
    report.write_text(json.dumps(mutants, indent=1))


names = output("git", "ls-files", "--cached", "--others", "--exclude-standard").splitlines()
sources = {name: Path(name).read_bytes() for name in names if Path(name).is_file()}
folders = ["--file=src/solver/**", "--file=src/domain/**"]
mutants = json.loads(output("cargo", "mutants", "--list", "--json", *folders, "--sharding=round-robin", "--shard", shard))
earlier = json.loads(report.read_text()) if chosen_tests else []
if earlier and [each["diff"] for each in earlier] != [each["diff"] for each in mutants]:
    sys.exit("error: the shard has changed since its last run; run it without TESTS")
for number, mutant in enumerate(mutants):
    mutant["number"] = number
    mutant["switch"] = switch(mutant)
    if earlier and earlier[number].get("outcome", "missed") != "missed":
        mutant.update(outcome=earlier[number]["outcome"], detail=earlier[number]["detail"])
out.mkdir(exist_ok=True)
switched, program = build_viable([each for each in mutants if each["switch"] and "outcome" not in each])

durations, reaching = {}, collections.defaultdict(list)
for test in re.findall(r"^(\S+): test$", output(program, "--list"), re.M):
    if re.search(chosen_tests, test):
        reached_log.write_text("")
        start = time.monotonic()
        if run_test(program, test, 600, REACHED=str(reached_log)):
            sys.exit(f"error: {test} fails without a mutant")
        durations[test] = time.monotonic() - start
        for number in set(reached_log.read_text().split()):
            reaching[int(number)].append(test)

for mutant in switched:
    try_mutant(mutant, program, reaching[mutant["number"]])
for mutant in [each for each in mutants if "outcome" not in each]:
    write_tree(switched, mutant)
    errors, program = cargo(CHECK)
    if not errors:
        errors, program = cargo(BUILD)
    if errors:
        record(mutant, "unviable")
    else:
        try_mutant(mutant, program, durations)
print(dict(collections.Counter(mutant["outcome"] for mutant in mutants)))
PYTHON
