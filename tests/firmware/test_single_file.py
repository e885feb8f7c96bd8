"""What a single-file export promises besides its bits, which test_boards.py compares."""

import os
import re

import pytest
from firmware_cases import FIELD, arx, plain_script, rls
from firmware_script import first_difference, write_cases
from firmware_tools import CORTEX_M4F, HERE, HOST, ROOT, run, self_test_result

from pyrls_c import RLS, export_c
from pyrls_c._export.single_file.reading import _Expander


def readme_estimator():
    return rls(2, memory=[1000, 10])


@pytest.fixture(scope="module")
def header(tmp_path_factory):
    return export_c(readme_estimator(), tmp_path_factory.mktemp("single"), single_file=True)


def code_of(header):
    return re.sub(r"(?s)/\*.*?\*/", "", header.read_text())


def test_it_is_one_short_file(header):
    assert list(header.parent.iterdir()) == [header]
    assert '#include "' not in header.read_text()
    assert len(header.read_text().splitlines()) <= 1000


def test_it_has_plain_names_and_structs(header):
    code = code_of(header)
    assert not re.search(r"##|MFRLS_\(|MFRLS_(T|REAL|HAS|WITH_\w+)\b", code)
    assert re.search(r"typedef struct \{\s+mfrls_health health;\s+float theta\[2\];", code)


def test_it_holds_only_the_features_in_use(header):
    functions = " ".join(re.findall(r"estimator_(\w+)\(", code_of(header)))
    assert "top_up" in functions
    assert not re.search("robust|project|groups|loosen|lags|configure|tuner", functions)


def test_it_keeps_the_equations(header):
    text = " ".join(header.read_text().split())
    assert "R <- R + w x x', K = R^-1 x w, theta <- theta + K error" in text
    assert "D_i <- lambda_i D_i" in text


def test_it_suits_a_pcpp_that_identifies_files_by_descriptor(header, tmp_path, monkeypatch):
    """pcpp after 1.30 does, for #include_next."""
    open_file, sizes = _Expander.on_file_open, []

    def open_and_identify(*arguments):
        file = open_file(*arguments)
        sizes.append(os.stat(file.fileno()).st_size)
        return file

    monkeypatch.setattr(_Expander, "on_file_open", open_and_identify)
    again = export_c(readme_estimator(), tmp_path, single_file=True)
    assert any(sizes)
    assert again.read_text() == header.read_text()


def test_it_needs_no_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    header = export_c(rls(1), tmp_path, "c", single_file=True, calls=["informed"])
    public = re.findall(r"(?m)^(?:c_API|static inline) \w+ c_(\w*[a-z])\(", header.read_text())
    assert sorted(public) == ["informed", "init", "update"]


@pytest.mark.parametrize("compiler", ["gcc -std=c99", "clang -std=c99", "g++ -x c++ -std=c++11"])
def test_two_live_in_one_program_beside_an_ordinary_export(header, compiler):
    folder = header.parent.with_name("program")
    if not folder.exists():
        export_c(RLS(1, theta=[4]), folder, "a", single_file=True, calls=["status_text"])
        export_c(rls(1, theta=[5]), folder, "b")
    (folder / "main.c").write_text(
        f'#include "{header}"\n#include "b.h"\n#include "a.h"\n#include "a.h"\n#include <stdio.h>\n'
        "int main(void) { estimator_state s; a_state a; b_state b; const float x[2] = {0, 1};\n"
        "    estimator_init(&s); a_init(&a); b_init(&b);\n"
        "    const char *text = mfrls_status_text(estimator_update(&s, x, 3, NULL));\n"
        '    printf("%s %.0f %g %g", text, (double)s.theta[1], a.theta[0], (double)b.theta[0]); }\n'
    )
    HOST.build(folder, "-O2", "main.c", compiler=compiler)
    assert HOST.execute(folder) == "ok 3 4 5"


def test_the_usual_calls_give_pythons_bits(header):
    """Without update_tick, more is folded away than in test_boards.py."""
    folder = header.parent.with_name("usual")
    export_c(readme_estimator(), folder, single_file=True, self_test=True)
    assert self_test_result(folder, CORTEX_M4F, "-O2 -ffast-math") == 0


def test_odd_shapes_give_pythons_bits(tmp_path):
    """Loops that run once or never, arrays without an entry, and double."""
    scripts = {
        "one": plain_script(rls(1, 0.9, **FIELD), 300),
        "no_input": plain_script(arx(2, forgetting=[0.9, 0.99], scheme="di"), 300),
        "wide": plain_script(RLS(3, 0.95, scheme="directional", n_outputs=2), 300),
    }
    write_cases(tmp_path, scripts, single_file=True)
    HOST.build(tmp_path, "-O1", HERE / "player.c")
    assert first_difference(tmp_path, HOST, scripts) is None
    with pytest.raises(AssertionError, match="double is not 64 bits wide"):
        run(tmp_path, "avr-gcc -std=c99 -x c -c wide.h")


def test_the_manual_lists_exactly_the_misra_deviations(tmp_path):
    export_c(readme_estimator(), tmp_path, single_file=True, calls="all")
    run(
        tmp_path,
        "cppcheck --addon=misra --enable=style --std=c99 --language=c --platform=arm32-wchar_t4",
        "-D__GNUC__=12 -D__OPTIMIZE__ --template={severity}:{id} --output-file=report estimator.h",
    )
    report = (tmp_path / "report").read_text()
    manual = (ROOT / "docs" / "firmware.md").read_text(encoding="utf-8")
    rules = re.findall(
        r"(?m)^\| ([\d., ]+) \|", manual.partition("## MISRA")[2].partition("\n#")[0]
    )
    assert set(re.findall(r"misra-c2012-([\d.]+)", report)) == set(", ".join(rules).split(", "))
    assert not re.search(r"(?m)^(error|warning)", report)
