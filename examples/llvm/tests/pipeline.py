#!/usr/bin/env python3
"""usage: pipeline.py PLUGIN

What the plugin removes and what it must leave, in clang and as the pass manager knows it.
"""

import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from differential import corpus

PLUGIN = sys.argv[1]
HERE = Path(__file__).parent
CLANG = [corpus.CLANG, f"-fpass-plugin={PLUGIN}"]
OPT = [corpus.OPT, f"-load-pass-plugin={PLUGIN}"]
TO_TEXT = ["-S", "-emit-llvm", "-o", "-"]


def run(*command, text=None) -> subprocess.CompletedProcess:
    return subprocess.run(command, input=text, text=True, capture_output=True, check=True)


def unoptimised(name: str) -> str:
    return run(corpus.CLANG, *corpus.UNOPTIMISED, *TO_TEXT, HERE / name).stdout


def functions_calling(callee: str, module: str) -> set[str]:
    functions = re.findall(r"^define [^\n]*?@(\w+)\((.*?)^}", module, re.DOTALL | re.MULTILINE)
    return {name for name, body in functions if f"call void @{callee}(" in body}


def test_everyday_checks_go_and_those_that_can_fail_stay(_):
    before = unoptimised("checks.c")
    after = run(*OPT, "-passes=mem2reg,kildall-fold<domain=precise>", "-S", text=before).stdout
    can_fail = {name for name in functions_calling("fail", before) if name.startswith("can_fail")}
    assert len(can_fail) == 4
    # That one relates three variables.
    assert functions_calling("fail", after) == can_fail | {"budget"}


def test_most_assertions_of_indexing_code_go(_):
    flags = ["-std=c++20", "-O2", "-D_GLIBCXX_ASSERTIONS", *TO_TEXT]
    module = run(*CLANG, *flags, HERE / "indexing.cpp").stdout
    assert 0 < len(re.findall(r"call .*assert_fail", module)) <= 9


def test_the_level_and_the_option_decide_whether_it_folds(_):
    def has_check(*flags):
        command = [*CLANG, f"-fplugin={PLUGIN}", *flags, *TO_TEXT, HERE / "sanitized.c"]
        return "ring" in functions_calling("fail", run(*command).stdout)

    assert [has_check(level) for level in ("-O0", "-O1", "-O2", "-Os")] == [True, *[False] * 3]
    assert has_check("-O2", "-mllvm", "-kildall-fold-with=off")
    assert has_check("-O2", "-mllvm", "-kildall-fold-with=domain=parity")


def test_a_remark_has_the_line_of_the_check(_):
    remarks = run(*CLANG, "-O2", "-Rpass=kildall", *TO_TEXT, HERE / "sanitized.c").stderr
    lines = (HERE / "sanitized.c").read_text().splitlines()
    line = next(number for number, text in enumerate(lines, 1) if "fail();" in text)
    assert re.search(rf"sanitized.c:{line}:\d+: remark: removed a check that cannot fail", remarks)


def test_planted_faults_still_trap(folder):
    run(*CLANG, "-O2", *corpus.SANITIZERS, HERE / "sanitized.c", "-o", folder / "planted")
    for fault, last_good in ("overflow", 47), ("index", 8):
        good, bad = (
            subprocess.run([folder / "planted", fault, str(number)], check=False).returncode
            for number in (last_good, last_good + 1)
        )
        assert good == 0 and -bad in (signal.SIGILL, signal.SIGTRAP), fault


def test_poison_from_a_bit_count_is_no_false_fact(folder):
    module = run(corpus.CLANG, "-O2", *TO_TEXT, HERE / "poison-from-clz.c").stdout
    for domain in "interval", "precise":
        checked = run(*OPT, f"-passes=kildall-check<domain={domain}>", "-S", text=module).stdout
        for level in "-O0", "-O2":
            run(corpus.CLANG, level, "-x", "ir", "-", "-o", folder / "clz", text=checked)
            assert run(folder / "clz").stdout == "-1\n-1\n"


def test_a_write_counts_however_its_function_is_left(_):
    module = unoptimised("write-then-throw.cpp")
    printed = run(*OPT, "-passes=kildall-written-globals", "-disable-output", text=module).stdout
    for name in "step", "parse":
        assert re.search(rf"of @\w*{name}i\n.*\n  by it:.* @errors @done", printed), printed


def test_each_pass_goes_by_its_own_name(_):
    module = "define i32 @f() {\n  %x = add i32 1, 2\n  ret i32 %x\n}\n"
    simple = ["kildall-liveness", "kildall-reaching", "kildall-written-globals"]
    kinds = ("", "<domain=octagon;quick>", "<whole-program>")
    texts = simple + [
        f"kildall-{name}{kind}" for name in ("ranges", "check", "fold") for kind in kinds
    ]
    for text in texts:
        opt, name = [*OPT, f"-passes={text}", "-S"], text.partition("<")[0]
        assert text in run(*opt, "-print-pipeline-passes", text=module).stdout
        assert f"IR Dump After {name}" in run(*opt, f"-print-after={name}", text=module).stderr
        if name == "kildall-fold":
            skipped = run(*opt, "-opt-bisect-limit=0", text=module)
            assert "NOT running pass (1) kildall-fold" in skipped.stderr and "add" in skipped.stdout


with tempfile.TemporaryDirectory() as scratch:
    for name, test in list(globals().items()):
        if name.startswith("test_"):
            test(Path(scratch))
            print(name)
