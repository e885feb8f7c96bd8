"""Each way of getting the core into a firmware build."""

import json
import shutil
import subprocess
import threading
from pathlib import Path

import pytest
from absent import missing, require
from firmware_cases import arx, rls
from firmware_tools import HERE, HOST, ROOT, run

from pyrls_c import __version__, export_c, get_include

ARDUINO_HARDWARE = Path("/usr/share/arduino/hardware")

CMAKE_PROJECT = """\
cmake_minimum_required(VERSION 3.14)
project(user C)
{find}
add_executable(program "{source}")
target_link_libraries(program PRIVATE mfrls::mfrls)
"""


def test_copied_files(tmp_path):
    shutil.copytree(get_include(), tmp_path, dirs_exist_ok=True)
    HOST.build(tmp_path, "", HERE / "by_hand.c")
    assert HOST.execute(tmp_path) == ""


def build_with_cmake(folder, find):
    require("make", "cc")
    source = (HERE / "by_hand.c").as_posix()
    (folder / "CMakeLists.txt").write_text(CMAKE_PROJECT.format(find=find, source=source))
    run(folder, "cmake -S . -B build")
    run(folder, "cmake --build build")
    return run(folder, "build/program")


def test_cmake_subdirectory(tmp_path):
    assert build_with_cmake(tmp_path, f'add_subdirectory("{ROOT.as_posix()}" mfrls)') == ""


def test_cmake_package_serves_its_version_and_earlier_ones(tmp_path):
    require("make")
    run(tmp_path, "cmake -B core -S", ROOT)
    run(tmp_path, "cmake --install core --prefix", tmp_path / "installed")
    find = f"find_package(mfrls {__version__} EXACT REQUIRED PATHS installed NO_DEFAULT_PATH)"
    assert build_with_cmake(tmp_path, find) == ""
    for earlier in ("0.1", "0.2.0"):
        assert build_with_cmake(tmp_path, find.replace(f"{__version__} EXACT", earlier)) == ""
    with pytest.raises(AssertionError, match='requested version "99"'):
        build_with_cmake(tmp_path, find.replace(f"{__version__} EXACT", "99"))


def test_platformio_installs_the_library(tmp_path):
    """`pio run` would download a platform, so the host's compiler takes the installed headers."""
    source = tmp_path / "checkout"
    shutil.copytree(ROOT / "csrc", source / "csrc")
    shutil.copy(ROOT / "library.json", source)
    offline = {
        "PLATFORMIO_CORE_DIR": str(tmp_path / "core"),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }
    run(tmp_path, "pio pkg install --global --library file://checkout", env=offline)
    library = tmp_path / "core" / "lib" / "mfrls"
    include = library / json.loads((library / "library.json").read_text())["build"]["includeDir"]
    run(tmp_path, "gcc -I", include, HERE / "by_hand.c", "-o program")
    assert HOST.execute(tmp_path) == ""


def test_platformio_accepts_the_manifest():
    schema = pytest.importorskip("platformio.package.manifest.schema").ManifestSchema()
    parser = pytest.importorskip("platformio.package.manifest.parser").ManifestParserFactory
    manifest = parser.new_from_file(str(ROOT / "library.json")).as_dict()
    del manifest["license"]  # checking it would download the list of licences
    assert schema.load_manifest(manifest)["version"] == __version__


def test_arduino_manifest_has_no_empty_field(tmp_path):
    export_c(rls(1), tmp_path, arduino=True)
    assert "=\n" not in (tmp_path / "library.properties").read_text()


def build_for_uno(folder, est, **options):
    """Builds the example sketch of an exported library, and returns the program's path."""
    if not (ARDUINO_HARDWARE / "arduino" / "avr").is_dir():
        missing("arduino-core-avr")
    library = folder / "libraries" / "motor"
    export_c(est, library, "motor", arduino=True, **options)
    (folder / "build").mkdir()
    run(
        folder,
        "arduino-builder -compile -fqbn arduino:avr:uno -libraries libraries -tools /usr/bin",
        f"-hardware {ARDUINO_HARDWARE} -hardware /usr/share/arduino-builder",
        # Debian's Arduino core uses this name without declaring it, whatever the sketch.
        "-prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",
        "-build-path",
        folder / "build",
        library / "examples" / "motor_example" / "motor_example.ino",
    )
    return folder / "build" / "motor_example.ino.elf"


def first_serial_line(program):
    require("qemu-system-avr")
    command = [
        "qemu-system-avr",
        "-M",
        "uno",
        "-display",
        "none",
        "-serial",
        "stdio",
        "-bios",
        program,
    ]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as emulator:
        watchdog = threading.Timer(60, emulator.kill)  # a sketch never ends
        watchdog.start()
        try:
            return emulator.stdout.readline().decode().strip()
        finally:
            watchdog.cancel()
            emulator.kill()


def test_arduino_library_passes_its_self_test_on_an_uno(tmp_path):
    program = build_for_uno(tmp_path, rls(4, [0.9, 0.9, 0.99, 0.99]), self_test=True)
    assert first_serial_line(program) == "self-test passed"


def test_retunable_single_file_passes_its_self_test_on_an_uno(tmp_path):
    options = {"self_test": True, "single_file": True, "retunable": True}
    program = build_for_uno(tmp_path, rls(2, memory=[1000, 10]), **options)
    assert first_serial_line(program) == "self-test passed"


def test_arduino_library_of_an_arx_model_without_input(tmp_path):
    assert b"mfrls_motor_" in build_for_uno(tmp_path, arx(1, n_outputs=2)).read_bytes()
