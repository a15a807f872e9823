"""The kernel's tests, cross-built and run under qemu-user as a Raspberry Pi 4's processor."""

from shell import ROOT, call

SOURCES = [
    *ROOT.glob("lib/kernel/*.cc"),
    "lib/estimation/fixed/estimator.cc",
    "lib/estimation/fixed/pilot_history.cc",
]


def unpack_highway(folder):
    """Debian's own arm64 build, fetched without making arm64 known to the system."""
    (folder / "lists" / "partial").mkdir(parents=True)
    (folder / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State::Lists": folder / "lists",
        "Dir::State::status": folder / "status",
        "Dir::Cache": folder,
    }
    apt = ("apt-get", *(f"-o{key}={value}" for key, value in settings.items()))
    call(*apt, "update")
    call(*apt, "download", "libhwy-dev", "?name(^libhwy1)", cwd=folder)
    for package in folder.glob("*.deb"):
        call("dpkg", "--extract", package, folder)
    return folder / "usr" / "include", folder / "usr" / "lib" / "aarch64-linux-gnu"


def test_neon_agrees_with_the_plain_formula(tmp_path):
    headers, libraries = unpack_highway(tmp_path)
    (headers / "gnuradio").symlink_to("/usr/include/gnuradio")
    call(
        *("aarch64-linux-gnu-g++", "-std=c++17", "-O3", "-ffp-contract=off"),
        *("-Wall", "-Wextra", "-Werror", "-Ilib", "-Iinclude", "-isystem", headers),
        *("tests/native/kernel_test.cc", *SOURCES),
        *(f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lhwy", "-o", tmp_path / "kernel_test"),
        cwd=ROOT,
    )
    emulator = ("qemu-aarch64", "-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu")
    output = call(*emulator, tmp_path / "kernel_test")
    print(output)
    assert "neon agrees" in output.lower()


def test_the_viterbi_decoder(tmp_path):
    (tmp_path / "gnuradio").symlink_to("/usr/include/gnuradio")
    call(
        *("aarch64-linux-gnu-g++", "-std=c++17", "-O3", "-Wall", "-Wextra", "-Werror", "-static"),
        *("-Ilib", "-Iinclude", "-isystem", tmp_path, "-o", tmp_path / "viterbi_test"),
        *("tests/native/viterbi_test.cc", "lib/detection/viterbi.cc"),
        cwd=ROOT,
    )
    assert call("qemu-aarch64", tmp_path / "viterbi_test") == "0 failures\n"
