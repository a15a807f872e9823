"""Ubuntu 22.04's Python packages, laid over the kept environment. GNU Radio stays conda-forge's."""

from forge import BUILD, PREFIX
from shell import ROOT, call

VERSIONS = [
    "matplotlib==3.5.1",
    "numpy==1.21.5",
    "scipy==1.8.0",
    "soundfile==0.10.3.post1",
    "threadpoolctl==3.1.0",
    "tqdm==4.57.0",
]
# py3gpp needs a newer SciPy, and the environment's Qt plots a newer NumPy.
LEFT_OUT = [
    "tests/layouts/test_standards.py",
    "tests/companion",
    "tests/monitor/test_window.py",
    "tests/receiver/test_iq_image.py",
    "tests/standards/nr",
]


def test_quick_tests(within, tmp_path):
    within("./run", "gr-pace", "--version")
    call(PREFIX / "bin" / "python", "-m", "venv", "--system-site-packages", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    call(python, "-m", "pip", "install", *VERSIONS, "pytest-xdist", "-r", ROOT / "requirements.txt")
    output = within(
        *("env", f"PYTHONPATH={BUILD / 'site'}", python, "-m", "pytest"),
        *("--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--tb=short"),
        *("--disable-warnings", *(f"--ignore={each}" for each in LEFT_OUT)),
    )
    print(output.splitlines()[-1])
