"""Checks an installation, and says how to mend it.

It imports only the standard library, so the command can run it when the package cannot load.
"""

import ctypes
import importlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_PACKAGE = Path(__file__).absolute().parent
BUILD: dict[str, str] = json.loads((_PACKAGE / "_build.json").read_text())
_EXAMPLES = (_PACKAGE / BUILD["examples"]).resolve()
_BLOCKS = (_PACKAGE / BUILD["blocks"]).resolve()

IS_CONDA = BUILD["package_manager"] == "conda"
_PYTHON = shlex.quote(sys.executable)
_IS_VENV = sys.prefix != sys.base_prefix
_REBUILD = "build and install gr-pace again, in a new build folder"
_PACKAGES = ("scipy", "threadpoolctl", "matplotlib", "tqdm", "soundfile")
_CONDA_NAMES = {"matplotlib": "matplotlib-base", "soundfile": "pysoundfile"}
_FIRST_PYBIND11_FOR_NUMPY_2 = (2, 12)
# SoapySDR's modules and their packages are named after the driver, but for these.
_SOAPY_MODULES = {"lime": "lms7"}
# A plain install of Debian's gnuradio brings this driver, which SoapySDR takes for a radio.
SOUND_CARD = "audio"
# The product's name on USB, by which a librtlsdr that can tune it knows it.
BLOG_V4 = "Blog V4"
_USB_DEVICES = Path("/sys/bus/usb/devices")
# Newer versions of Companion must be told GNU Radio's prefix, and older ones refuse it.
_LIST_BLOCK_FOLDERS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
asks = "install_prefix" in inspect.signature(Config).parameters
prefix = {"install_prefix": gr.prefix()} if asks else {}
print(*Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    """`status` is "ok", "fault", or "note" for what only some uses need."""

    check: str
    status: str
    detail: str
    remedy: str = ""


def _release(version: str, parts: int) -> tuple[int, ...]:
    digits = "".join(each if each.isdigit() else " " for each in version)
    return tuple(map(int, digits.split()[:parts]))


def _imported(name: str) -> tuple[Any, str]:
    try:
        return importlib.import_module(name), ""
    # A package built for another NumPy raises all sorts.
    except Exception as error:
        return None, " ".join(str(error).split())


def _conda_install(package: str) -> str:
    return f"conda install -p {shlex.quote(sys.base_prefix)} -c conda-forge {shlex.quote(package)}"


def _install(debian: str, conda: str) -> str:
    """The command that installs a package, given its name in each system."""
    return _conda_install(conda) if IS_CONDA else f"sudo apt install {debian}"


def _interpreter() -> Finding:
    version = ".".join(map(str, sys.version_info[:3]))
    if _release(version, 2) == _release(BUILD["python"], 2):
        return Finding("Python", "ok", f"{version}, {sys.executable}")
    detail = f"{sys.executable} is {version}, but gr-pace was built for {BUILD['python']}"
    return Finding("Python", "fault", detail, f"use GNU Radio's interpreter, or {_REBUILD}")


def check_numpy() -> Finding:
    """Bindings from before NumPy 2 import under it, and then misread arrays."""
    numpy, error = _imported("numpy")
    if numpy is None:
        return Finding("NumPy", "fault", error, _gnuradio_remedy("numpy"))
    is_too_new = _release(numpy.__version__, 1) >= (2,)
    if is_too_new and _release(BUILD["pybind11"], 2) < _FIRST_PYBIND11_FOR_NUMPY_2:
        detail = f"NumPy {numpy.__version__} in {numpy.__path__[0]} is too new for this GNU Radio"
        remedy = _conda_install("numpy<2") if IS_CONDA else f"{_pip('uninstall')} numpy scipy"
        return Finding("NumPy", "fault", detail, remedy)
    return Finding("NumPy", "ok", numpy.__version__)


def _gnuradio_remedy(conda_package: str = "gnuradio-core") -> str:
    if IS_CONDA:
        return _conda_install(conda_package)
    if _IS_VENV:
        return f"/usr/bin/python3 -m venv --system-site-packages {shlex.quote(sys.prefix)}"
    return "sudo apt install gnuradio, and use its interpreter, /usr/bin/python3"


def _pip(action: str) -> str:
    return f"{_PYTHON} -m pip {action}" + (
        "" if _IS_VENV or IS_CONDA else " --break-system-packages"
    )


def _gnuradio() -> Finding:
    gr, error = _imported("gnuradio.gr")
    if gr is None:
        return Finding("GNU Radio", "fault", error, _gnuradio_remedy())
    if _release(gr.version(), 3) != _release(BUILD["gnuradio"], 3):
        detail = f"GNU Radio is {gr.version()}, but gr-pace was built for {BUILD['gnuradio']}"
        return Finding("GNU Radio", "fault", detail, _REBUILD)
    return Finding("GNU Radio", "ok", gr.version())


def _package(name: str) -> Finding:
    module, error = _imported(name)
    if module:
        return Finding(name, "ok", module.__version__)
    if name != "sigmf":
        remedy = _install(f"python3-{name}", _CONDA_NAMES.get(name, name))
        return Finding(name, "fault", error, remedy)
    if IS_CONDA:
        remedy = f"{_conda_install('pip')} && {_pip('install')} sigmf"
    else:
        remedy = (
            "sudo apt install python3-pip python3-jsonschema python3-defusedxml && "
            f"{_pip('install')} --no-deps sigmf"
        )
    return Finding(name, "note", f"{error}; only SigMF input needs it", remedy)


def _foundations() -> Iterator[Finding]:
    for check in (_interpreter, check_numpy, _gnuradio):
        yield (finding := check())
        if finding.status == "fault":
            return
    yield from map(_package, _PACKAGES)


def explain(error: Exception) -> str:
    """Why the package cannot be imported, and what to do."""
    for finding in _foundations():
        if finding.status == "fault":
            return f"{finding.detail}. Remedy: {finding.remedy}"
    # In the words of Linux's loader, and of macOS's.
    causes = {
        "unknown base type": "its pybind11 or compiler differs from GNU Radio's",
        "shared object|Library not loaded": "a library that it was built with is gone",
        "undefined symbol|[Ss]ymbol not found": "a library has changed since it was built",
    }
    cause = next((f", so {causes[sign]}" for sign in causes if re.search(sign, str(error))), "")
    return f"{error}{cause}. Remedy: {_REBUILD}"


def _module() -> Finding:
    native, error = _imported("gnuradio.pace._native")
    if native is None:
        detail, _, remedy = error.partition(". Remedy: ")
        return Finding("gr-pace", "fault", detail, remedy or _gnuradio_remedy())
    detail = f"{BUILD['version']} in {_PACKAGE}, SIMD target {native.simd_targets()[0]}"
    return Finding("gr-pace", "ok", detail)


def _export(variable: str, *folders: Path) -> str:
    listed = shlex.quote(os.pathsep.join(map(str, folders)))
    return f"export {variable}={listed}${{{variable}:+:${variable}}}"


def _companion_interpreter() -> list[str] | None:
    if IS_CONDA:
        # Unless the environment is active, the PATH leads to another GNU Radio's.
        programs = Path(sys.base_prefix, "bin")
        return [str(programs / "python")] if (programs / "grcc").exists() else None
    compiler = shutil.which("grcc")
    if compiler is None:
        return None
    with open(compiler, errors="replace") as script:
        return script.readline().removeprefix("#!").split()


def _ask(python: list[str], program: str, **variables: str) -> str | None:
    done = subprocess.run(
        [*python, "-c", program],
        capture_output=True,
        text=True,
        cwd="/",
        env=os.environ | variables,
    )
    return None if done.returncode else done.stdout.strip()


def _companion_blocks(python: list[str]) -> Finding:
    check, sample = "Companion's blocks", "pace_layout.block.yml"
    ours = (_BLOCKS / sample).resolve()
    if not ours.exists():
        return Finding(check, "fault", f"{ours} is missing", _REBUILD)
    folders = map(Path, (_ask(python, _LIST_BLOCK_FOLDERS) or "").splitlines())
    found = [(folder, path.resolve()) for folder in folders for path in folder.rglob(sample)]
    # Companion reads each folder once, and keeps the last block of a name.
    if found and found[-1][1] == ours:
        return Finding(check, "ok", str(_BLOCKS))
    others = [folder for folder, path in found if path != ours]
    detail = f"Companion does not search {_BLOCKS}"
    if others:
        detail = f"Companion takes those in {others[-1]}, not those in {_BLOCKS}"
    return Finding(check, "fault", detail, _export("GRC_BLOCKS_PATH", *others, _BLOCKS))


def _companion_module(python: list[str]) -> Finding:
    check, site = "Companion's Python", _PACKAGE.parents[1]
    program = "from gnuradio import pace; print(pace.__path__[0])"
    seen = _ask(python, program)
    if seen and os.path.samefile(seen, _PACKAGE):
        return Finding(check, "ok", " ".join(python))
    detail = f"{' '.join(python)} " + (f"imports {seen}" if seen else "cannot import gr-pace")
    # A copy in GNU Radio's own folder comes before anything on the PYTHONPATH.
    if seen and _ask(python, program, PYTHONPATH=str(site)) == seen:
        return Finding(check, "fault", detail, f"uninstall the gr-pace in {seen}")
    return Finding(check, "fault", detail, _export("PYTHONPATH", site))


def _plots() -> Iterator[Finding]:
    """conda-forge lets a Qwt for Qt 6 go with a GNU Radio for Qt 5."""

    def needs(package: str) -> set[str]:
        records = Path(sys.base_prefix, "conda-meta").glob(f"{package}-[0-9]*.json")
        specs = (each for path in records for each in json.loads(path.read_text())["depends"])
        return {each.split()[0] for each in specs}

    if "qt-main" in needs("gnuradio-qtgui") and "qt6-main" in needs("qwt"):
        detail = "Qwt is for Qt 6 and GNU Radio for Qt 5, so a flowgraph with plots will abort"
        yield Finding("Qt plots", "note", detail, _conda_install("qwt=6.3.0=*_0"))


def _companion() -> Iterator[Finding]:
    python = _companion_interpreter()
    if python is None:
        remedy = _install("gnuradio", "gnuradio-grc")
        yield Finding("Companion", "note", "grcc was not found", remedy)
        return
    yield _companion_blocks(python)
    yield _companion_module(python)
    if _ask(python, "import gi; gi.require_version('Gtk', '3.0')") is None:
        remedy = _install("gir1.2-gtk-3.0", "gtk3")
        yield Finding("Companion's window", "note", "GTK 3 is missing", remedy)


def soapy_library() -> Any:
    """Through gr-soapy's bindings, so the very one that GNU Radio uses. None without them."""
    bindings, _ = _imported("gnuradio.soapy.soapy_python")
    return bindings and ctypes.CDLL(bindings.__file__)


def soapy_modules() -> list[str]:
    """Their paths. It loads none."""
    library, count = soapy_library(), ctypes.c_size_t()
    if library is None:
        return []
    library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    paths = library.SoapySDR_listModules(ctypes.byref(count))
    modules = [os.fsdecode(path) for path in paths[: count.value]]
    library.SoapySDRStrings_clear(ctypes.byref(paths), count)
    return modules


def _driver_of(module: str) -> str:
    name = Path(module).stem.lower().removeprefix("lib").removesuffix("support")
    return next((driver for driver, each in _SOAPY_MODULES.items() if each == name), name)


def radio_drivers() -> list[str]:
    """SoapySDR's, by the names of its modules' files, but for the sound card's."""
    return sorted(set(map(_driver_of, soapy_modules())) - {SOUND_CARD})


def driver_remedy(driver: str = "rtlsdr") -> str:
    """How to install a radio's driver."""
    if driver == "uhd":
        return _install("uhd-host", "uhd")
    if driver == "plutosdr" and not IS_CONDA:
        return "build SoapyPlutoSDR from source, as Debian 12 has no package of it, or use conda"
    if driver == "sdrplay":
        return "install SDRplay's API, and then build SoapySDRPlay3 from source"
    package = f"soapysdr-module-{_SOAPY_MODULES.get(driver, driver)}"
    return _install(package, package)


def _radios() -> Finding:
    check, drivers = "Radio drivers", radio_drivers()
    uhd = "; gr-uhd is there for USRPs" if _imported("gnuradio.uhd")[0] else ""
    if drivers:
        return Finding(check, "ok", ", ".join(drivers) + uhd)
    if _imported("gnuradio.soapy")[0] is None:
        remedy = _install("gnuradio", "gnuradio-soapy")
        return Finding(check, "note", f"gr-soapy is missing{uhd}", remedy)
    detail = f"SoapySDR has none, so an RTL-SDR, say, would not be found{uhd}"
    return Finding(check, "note", detail, driver_remedy())


class _SymbolInfo(ctypes.Structure):
    """The C library's Dl_info."""

    _fields_ = (("path", ctypes.c_char_p), ("others", ctypes.c_void_p * 3))


def _librtlsdr() -> Path | None:
    """The one that SoapySDR's driver is linked to. Loading that driver touches no radio."""
    for module in soapy_modules():
        if _driver_of(module) == "rtlsdr":
            with suppress(OSError, AttributeError):
                function, info = ctypes.CDLL(module).rtlsdr_open, _SymbolInfo()
                if ctypes.CDLL(None).dladdr(function, ctypes.byref(info)):
                    return Path(os.fsdecode(info.path)).resolve()
    return None


def blog_v4_fault() -> Finding | None:
    """If librtlsdr is from before that dongle. Its version does not tell, as forks keep 0.6."""
    library = _librtlsdr()
    if library is None or BLOG_V4.encode() in library.read_bytes():
        return None
    detail = (
        f"{library} is too old for an RTL-SDR Blog V4, which would be mistuned and hear nothing"
    )
    remedy = (
        "build and install https://github.com/rtlsdrblog/rtl-sdr-blog with CMake, "
        "and run sudo ldconfig; or use conda"
    )
    return Finding(
        "librtlsdr", "fault", detail, _conda_install("rtl-sdr>=2") if IS_CONDA else remedy
    )


def _blog_v4() -> Iterator[Finding]:
    """It is a fault only if one is plugged in, which Linux tells without its being opened."""
    if fault := blog_v4_fault():
        products = set()
        for path in _USB_DEVICES.glob("*/product"):
            with suppress(OSError):
                products.add(path.read_text(errors="replace").strip())
        note = fault._replace(status="note", detail=f"{fault.detail}; other RTL-SDRs work")
        yield fault if BLOG_V4 in products else note


def diagnose() -> dict[str, Any]:
    """A later check would only repeat an earlier one's fault, so those are left out."""
    findings = list(_foundations())
    if not any(each.status == "fault" for each in findings):
        findings += [_package("sigmf"), _module()]
        if findings[-1].status == "ok":
            findings += [*_companion(), *_plots(), _radios(), *_blog_v4()]
    return {
        "ok": all(each.status != "fault" for each in findings),
        "checks": [each._asdict() for each in findings],
        "examples": str(_EXAMPLES),
    }


def describe(report: dict[str, Any]) -> str:
    lines = []
    for each in report["checks"]:
        lines.append(f"{each['status']:<6}{each['check']}: {each['detail']}")
        lines += [f"      Remedy: {each['remedy']}"] if each["remedy"] else []
    return "\n".join([*lines, f"Example flowgraphs: {report['examples']}"])


def stand_in_for_command(error: Exception) -> int | str:
    """What gr-pace exits with when it cannot import itself."""
    if sys.argv[1:2] != ["doctor"]:
        explained = "Remedy: " in str(error)
        return f"gr-pace: {error if explained else explain(error)}"
    report = diagnose()
    print(json.dumps(report, indent=2) if "--json" in sys.argv else describe(report))
    return 1
