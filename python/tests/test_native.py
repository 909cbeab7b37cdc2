import ctypes
import subprocess
import sysconfig
from pathlib import Path

import bindings
import stdlib_liveness

from kildall import native


def test_the_declarations_are_those_of_the_header():
    assert bindings.OUTPUT.read_text() == bindings.generate(), "run `make header`"


def test_a_c_compiler_agrees_on_every_struct_and_constant(tmp_path):
    claims = []
    for name, item in vars(native).items():
        if name.startswith("KILDALL_"):
            claims.append(f"{name} == {item}ull")
        elif isinstance(item, type) and issubclass(item, ctypes.Structure):
            claims.append(f"sizeof({name}) == {ctypes.sizeof(item)}")
            claims += [
                f"offsetof({name}, {field}) == {getattr(item, field).offset}"
                for field, _ in item._fields_
            ]
    assert len(claims) > 200
    source = tmp_path / "claims.c"
    source.write_text(
        "#include <kildall.h>\n" + "".join(f'_Static_assert({it}, "");\n' for it in claims)
    )
    subprocess.run(["cc", "-fsyntax-only", "-I", bindings.ROOT / "include", source], check=True)


def test_liveness_of_real_bytecode_equals_a_plain_worklist(capsys):
    assert stdlib_liveness.main(Path(sysconfig.get_path("stdlib"), "email")) == 0
    assert int(capsys.readouterr().out.split()[0]) > 400


def test_a_handler_keeps_alive_what_it_reads():
    def sample(a, b):
        try:
            a = b()
        except ValueError:
            return a

    (live,) = stdlib_liveness.with_kildall([stdlib_liveness.blocks_of(sample.__code__)])
    assert live[0] == {"a", "b"}
