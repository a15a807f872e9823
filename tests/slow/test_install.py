"""Each way to install, used away from the checkout. Nothing outside a temporary folder changes."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import digital, gr, pace

import own_waveforms
from companion import cpp_flowgraph
from companion.editing import make_platform
from flowgraphs import Sink, finish
from flowgraphs import source as stream_of
from reference import noise
from shell import JOBS, ROOT, attempt, build, call

PYTHON = Path(sys.base_prefix, "bin", "python3")


@pytest.fixture(scope="module")
def built(source, tmp_path_factory):
    return build(source, tmp_path_factory.mktemp("build"), "-DCMAKE_INSTALL_PREFIX=/usr")


def use(prefix, python, folder):
    """Follows the doctor's remedies, and then does what a new user would."""
    command = prefix / "bin" / "gr-pace"
    assert json.loads(call(command, "loopback", "--json"))["nmse_db"]["pe"] < -33.9
    report = json.loads(attempt(command, "doctor", "--json").stdout)
    remedies = [each["remedy"] for each in report["checks"] if each["status"] == "fault"]
    assert [each.split()[0] for each in remedies] == ["export", "export"]
    mended = ("sh", "-c", "; ".join([*remedies, '"$@"']), "sh")
    call(*mended, command, "doctor")
    assert str(prefix) in call(*mended, python, "-c", "from gnuradio import pace; print(pace)")
    examples = sorted(Path(report["examples"]).glob("*.grc"))
    assert [each.name for each in examples] == sorted(each.name for each in ROOT.glob("apps/*.grc"))
    call(*mended, "grcc", "-o", folder, *examples, HOME=folder)
    assert len(list(folder.glob("*.py"))) == len(examples)


def use_from_cpp(program, folder):
    files = [folder / name for name in ("lte.weights", "symbols.cf32", "estimates.cf32")]
    weights = pace.design(pace.layouts.lte(6, 0), 8, 20, doppler=0.005, lookahead=7)
    weights.save(files[0])
    symbols = noise(np.random.default_rng(0), 300, 128).astype(np.complex64)
    symbols.tofile(files[1])
    call(program, *files)
    assert files[2].read_bytes() == weights.estimate(symbols).tobytes()
    files[0].write_bytes(files[0].read_bytes()[:-1])
    assert "cut short" in attempt(program, *files).stdout


def receive_from_cpp(program, folder):
    """From samples to soft bits, which are Python's and are those that were sent."""
    random, layout, qpsk = np.random.default_rng(0), own_waveforms.bursts(), [1, 1j, -1j, -1]
    values = random.integers(4, size=100 * 9 * layout.data[1].sum())
    sent = pace.modulate(layout, np.array(qpsk)[values], 16, frame_len=10, gap=500)
    samples = own_waveforms.on_air(random, sent, 0.002)
    files = [folder / name for name in ("mine.json", "samples.cf32", "bits.f32")]
    layout.save(files[0])
    samples.tofile(files[1])
    assert "(frames . 100)" in call(program, files[0], 16, 10, *files[1:])

    top, estimator = gr.top_block(), pace.adaptive_estimator(layout, "frame", cp_len=16)
    points = digital.constellation_calcdist(qpsk, [], 4, 1)
    divider, demapper = pace.equalizer(layout), pace.soft_demapper(points, layout, "frame", 1, 0.25)
    top.connect(stream_of(samples), pace.ofdm_demod(layout, 16, 10), estimator)
    for port, into in enumerate((1, 0, 2, 3, 4)):
        top.connect((estimator, port), (divider, into))
    for port in (0, 1):
        top.connect((divider, port), (demapper, port))
    sink = Sink(top, demapper, dtype=np.float32)
    finish(top)
    ratios = np.fromfile(files[2], np.float32)
    np.testing.assert_array_equal(ratios, sink.output().data)
    np.testing.assert_array_equal((ratios.reshape(-1, 2) > 0) @ [2, 1], values)
    assert "cp_len is 200; give" in attempt(program, files[0], 200, 10, *files[1:]).stdout


def test_companion_writes_cpp_that_does_as_python_does(built, tmp_path):
    prefix, platform = tmp_path / "prefix", make_platform()
    call("cmake", "--install", built, "--prefix", prefix)
    sent = cpp_flowgraph.write_inputs(tmp_path, np.random.default_rng(0))
    (package,) = prefix.glob("lib/**/gnuradio/pace/__init__.py")
    blocks = [Path(gr.prefix(), "share/gnuradio/grc/blocks"), prefix / "share/gnuradio/grc/blocks"]
    installed = {"PYTHONPATH": package.parents[2], "GRC_BLOCKS_PATH": ":".join(map(str, blocks))}
    python, cpp = tmp_path / "python", tmp_path / "cpp"
    for folder in python, cpp:
        folder.mkdir()
        graph = cpp_flowgraph.flowgraph(platform, tmp_path, folder.name)
        platform.save_flow_graph(str(folder / "modem.grc"), graph)
        call("grcc", "-o", folder, folder / "modem.grc", HOME=tmp_path, **installed)
    call(PYTHON, "modem.py", cwd=python, **installed)
    call(build(cpp / "modem", cpp / "build", f"-DCMAKE_PREFIX_PATH={prefix}") / "modem", cwd=cpp)
    for name in cpp_flowgraph.OUTPUTS:
        assert (cpp / name).read_bytes() == (python / name).read_bytes() != b"", name
    for name, bits in sent.items():
        decided = np.fromfile(cpp / name, np.float32)[: bits.size] > 0
        np.testing.assert_array_equal(decided, bits, name)


def test_cmake_install_outside_program_and_uninstall(built, tmp_path):
    prefix = tmp_path / "a prefix"
    call("cmake", "--install", built, "--prefix", prefix)
    use(prefix, PYTHON, tmp_path)
    outside = build(
        ROOT / "tests/native/outside", tmp_path / "outside", f"-DCMAKE_PREFIX_PATH={prefix}"
    )
    use_from_cpp(outside / "outside", tmp_path)
    receive_from_cpp(outside / "receiver", tmp_path)
    call("cmake", "--build", built, "--target", "uninstall")
    assert [path for path in prefix.rglob("*") if not path.is_dir() or "pace" in path.name] == []


def test_deb(built, tmp_path):
    call("cpack", cwd=built)
    (package,) = built.glob("*.deb")
    assert "Inst gr-pace" in call("apt-get", "install", "--simulate", package)
    call("dpkg", "--extract", package, tmp_path / "root")
    use(tmp_path / "root" / "usr", PYTHON, tmp_path)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_pip(source, origin, tmp_path):
    venv = tmp_path / "venv"
    call(PYTHON, "-m", "venv", "--system-site-packages", venv)
    pip = (venv / "bin" / "python", "-m", "pip")
    # It is newer than GNU Radio's, and must not be used.
    call(*pip, "install", "pybind11>=3")
    wanted = f"git+{source.as_uri()}"
    if origin == "wheel":
        call(*pip, "wheel", "--no-deps", "-w", tmp_path, source, CMAKE_BUILD_PARALLEL_LEVEL=JOBS)
        (wanted,) = tmp_path.glob("*.whl")
    call(*pip, "install", wanted, CMAKE_BUILD_PARALLEL_LEVEL=JOBS)
    assert call(pip[0], "-c", "import numpy; print(numpy.__file__)").strip() == np.__file__
    use(venv, pip[0], tmp_path)

    other = call(pip[0], "-m", "pybind11", "--cmakedir").strip()
    refused = attempt("cmake", "-S", source, "-B", tmp_path / "other", f"-Dpybind11_DIR={other}")
    assert refused.returncode
    assert "but GNU Radio has" in " ".join(refused.stdout.split())
    call(*pip, "uninstall", "--yes", "gr-pace")
    assert not list(venv.glob("lib/*/site-packages/gnuradio/pace"))
