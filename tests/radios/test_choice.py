"""Which radio is opened, and whether its library can tune it."""

import subprocess

import pytest
from gnuradio import pace
from gnuradio.pace.radios.tuning import Tuning

from radio_air import Bench, Refusal

pytestmark = pytest.mark.usefixtures("radio")


def opened(device="", transmits=False):
    return Tuning(device, 796e6, 2e6).open(transmits, 2e6)


def test_neither_the_sound_card_nor_the_network_is_chosen(monkeypatch):
    monkeypatch.setenv("PLUGGED_IN", "audio remote rtlsdr")
    assert str(opened()).startswith("rtlsdr (Simulated rtlsdr) at 796 MHz")
    with pytest.raises(ValueError, match="first radio that was found cannot transmit"):
        opened(transmits=True)
    monkeypatch.setenv("PLUGGED_IN", "audio remote")
    with pytest.raises(ValueError, match=r"found no radio \(.*plug it in"):
        opened()
    assert opened("remote").driver == opened("serial=7").driver == "remote"


def test_the_report_names_the_radio_and_its_true_gain(tmp_path, capsys):
    bench = Bench("hackrf", tmp_path)
    assert bench.run("tx", "--packets", 20, "--gain", 20.5)["radio"]["gain_db"] == 20
    capsys.readouterr()
    assert bench.run("estimate", "--standard", "gnuradio", "--duration", 0.02)["radio"] == {
        "driver": "hackrf",
        "label": "Simulated hackrf",
        "gain_db": 36,
        "sample_rate": 8e6,
        "filter_hz": 2.5e6,
    }
    assert capsys.readouterr().err.startswith(
        "Receiving on hackrf (Simulated hackrf) at 915 MHz, 2 MS/s (resampled; the radio runs at "
        "8), filter 2.5 MHz, gain 36 dB (its step for 40)"
    )


@pytest.mark.parametrize("standard", ["lte", "nr", "dvbt", "wifi", "gnuradio"])
def test_a_radio_that_hears_nothing_is_not_asked_for_a_datatype(tmp_path, standard):
    with pytest.raises(Refusal, match=r"check the frequency, gain.* and --offset$") as refusal:
        Bench("loop", tmp_path).run(
            "estimate", "--standard", standard, "--offset", "1k", "--duration", 0.012
        )
    assert "datatype" not in str(refusal.value)


def install_librtlsdr(folder, monkeypatch, models):
    """With a driver that is linked to it. Names differ, as a process loads each only once."""
    library, make = folder / f"librtlsdr{len(models)}.so", ["cc", "-shared", "-fPIC", "-xc", "-"]
    text = f'const char* rtlsdr_open(void) {{ return "{models}"; }}'
    subprocess.run([*make, "-o", library], input=text, text=True, check=True)
    (folder / "modules").mkdir()
    text = "const char* rtlsdr_open(void); const char* use(void) { return rtlsdr_open(); }"
    linking = ["-xnone", library, "-o", folder / "modules" / "librtlsdrSupport.so"]
    subprocess.run([*make, *linking], input=text, text=True, check=True)
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder / "modules"), prepend=":")
    return library


def doctors_finding(folder, monkeypatch, product):
    (folder / "usb" / "1-2").mkdir(parents=True, exist_ok=True)
    (folder / "usb" / "1-2" / "product").write_text(f"{product}\n")
    monkeypatch.setattr(pace.diagnosis, "_USB_DEVICES", folder / "usb")
    monkeypatch.setattr(pace.diagnosis, "_companion", list)
    checks = pace.diagnosis.diagnose()["checks"]
    return next((each for each in checks if each["check"] == "librtlsdr"), None)


def test_a_blog_v4_with_an_old_library(tmp_path, monkeypatch):
    library = install_librtlsdr(tmp_path, monkeypatch, "Generic RTL2832U")
    device = Bench("rtlsdr", tmp_path).device
    with pytest.raises(ValueError, match=f"{library.name} is too old for .* V4.*rtl-sdr"):
        opened(f"{device},product=Blog V4")
    assert opened(f"{device},product=RTL2838UHIDIR").driver == "rtlsdr"
    assert doctors_finding(tmp_path, monkeypatch, "RTL2838UHIDIR")["status"] == "note"
    finding = doctors_finding(tmp_path, monkeypatch, "Blog V4")
    assert finding["status"] == "fault"
    assert "rtl-sdr" in finding["remedy"]


def test_a_blog_v4_with_a_new_library(tmp_path, monkeypatch):
    install_librtlsdr(tmp_path, monkeypatch, "Generic RTL2832U, Blog V4")
    assert opened(f"{Bench('rtlsdr', tmp_path).device},product=Blog V4").driver == "rtlsdr"
    assert doctors_finding(tmp_path, monkeypatch, "Blog V4") is None
