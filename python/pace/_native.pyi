from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from .checks import Array

MAX_LAYOUT_BYTES: int
MAX_LAYOUT_FILE_SYMBOLS: int
MULTIPATH_LEAD: int

def log_errors_only() -> None: ...
def simd_targets() -> list[str]: ...

class Tile:
    def __init__(self, first_row: int, first_column: int, real: Array, imag: Array) -> None: ...

class FrequencyFilter:
    def __init__(
        self, input_ramp: Array, stages: Sequence[Sequence[Tile]], output_ramp: Array
    ) -> None: ...

class SymbolPilots:
    def __init__(self, bins: Array, values: Array, filter: int, lanes: Sequence[int]) -> None: ...

class TimeTaps:
    def __init__(self, filter: int, lanes: Sequence[tuple[int, int, Array]]) -> None: ...

class TimeFilter:
    def __init__(
        self,
        sizes_and_depths: Sequence[tuple[int, int]],
        inputs: Sequence[Array],
        taps: Sequence[TimeTaps],
        schedule: Sequence[Array],
        cycle: int,
    ) -> None: ...

class Weights:
    def __init__(
        self,
        fft_len: int,
        filters: Sequence[FrequencyFilter],
        symbols: Sequence[SymbolPilots],
        n_sync_words: int,
        time: TimeFilter | None,
    ) -> None: ...

def encode_weights(weights: Weights, description: bytes, arrays: Sequence[bytes]) -> bytes: ...
def load_weights(path: bytes) -> tuple[Weights, tuple[int, int, int], bytes, list[bytes]]: ...

class Estimator:
    def __init__(self, weights: Weights, simd_target: str = "") -> None: ...
    def estimate(self, symbols: object, out: object, is_batch: bool = False) -> bool: ...

class ChannelEstimator(gr.sync_block):
    def __init__(self, weights: Weights, frame_tag: str) -> None: ...
    def _set_weights(self, weights: Weights) -> None: ...

class Equalizer(gr.sync_block):
    def __init__(self, active: Sequence[bool], mmse: bool) -> None: ...
    def _set_noise_variance(self, noise_variance: float) -> None: ...

class MonitorTap(gr.basic_block):
    def __init__(self, widths: list[int], rows: int) -> None: ...
    def _take_capture(self) -> tuple[list[Array], float]: ...
    def _take_messages(self, port: str) -> list[tuple[Any, float]]: ...

class ShiftedTaps:
    def __init__(self, first_delay: int, taps: Array, cycles_per_sample: float) -> None: ...

class SymbolTaps:
    def __init__(
        self,
        first_delay: int,
        start: Array,
        end: Array,
        shifted: list[ShiftedTaps],
        response: Array,
    ) -> None: ...

class MultipathFilter(gr.basic_block):
    def __init__(
        self,
        source: Callable[[int], list[SymbolTaps]],
        fft_len: int,
        symbol_len: int,
        last_delay: int,
        seed: int,
    ) -> None: ...
    def _set_noise_power(self, power: float) -> None: ...

class PacedSource(gr.sync_block):
    def __init__(self, rows: Array, rate: float, count: int) -> None: ...
    def backlog(self) -> tuple[float, float]: ...

class AdaptiveSpec:
    history_rows: int

class ArraySpec: ...

def decode_layout(
    contents: bytes,
) -> tuple[
    int, bool, list[Array], list[Array], list[Array], list[Array], Array, tuple[Any, ...] | None
]: ...

class PortSet:
    n_sync_words: int

class Ports(PortSet):
    def __init__(self, layouts: tuple[Any, ...], name: str) -> None: ...
    def values(self) -> Array: ...
    def data(self) -> Array: ...
    def data_bins(self) -> list[Array]: ...
    def virtual_ports(self) -> list[tuple[Array, Array, Array, bool]]: ...
    def array_spec(
        self,
        antennas: int,
        cp_len: float,
        lookahead: int,
        delay_range: tuple[float, float] | None,
        points: Sequence[complex],
        is_two_sided: bool,
    ) -> ArraySpec: ...
    def adaptive_spec(
        self, cp_len: float, lookahead: int, delay_range: tuple[float, float] | None
    ) -> AdaptiveSpec: ...
    def detector_spec(self, antennas: int, alamouti: bool, is_two_sided: bool) -> DetectorSpec: ...

class FramedSignal:
    prefixes: list[int]
    def __init__(self, ports: PortSet, cp_len: Sequence[int], frame_len: int) -> None: ...
    def known_cycle(self) -> int: ...
    def mimicry(self) -> tuple[int, float]: ...
    def sync_spec(self, max_cfo: float) -> WaveformSpec: ...
    def modulator_spec(self, gap: int) -> ModulatorSpec: ...

def known_sums(channel: Array, errors: Array) -> tuple[float, float]: ...
def estimate(
    spec: ArraySpec, symbols: Array, frame_starts: Sequence[int]
) -> tuple[Array, Array, Array, Array | None, dict[str, Any]]: ...

class DetectorSpec: ...

def detect(
    spec: DetectorSpec,
    symbols: Array,
    channel: Array,
    errors: Array,
    noise: Array,
    frame_starts: Sequence[int],
) -> tuple[Array, Array]: ...

class MimoEqualizer(gr.sync_block):
    def __init__(self, spec: DetectorSpec, frame_tag: str) -> None: ...

class Demapper:
    dimensions: int
    def __init__(self, points: Sequence[complex], dimensions: int) -> None: ...
    def demap(self, symbols: Array, variances: Array) -> Array: ...

class SoftDemapper(gr.basic_block):
    def __init__(
        self,
        points: Sequence[complex],
        dimensions: int,
        ports: PortSet | None,
        frame_tag: str,
        scale: float,
    ) -> None: ...
    def _set_noise_variance(self, variance: float) -> None: ...

class RecordedStatistics:
    delays: list[float]
    powers: list[float]
    noise: float
    doppler: float
    roughness: float
    report: dict[str, Any]

def learn(
    spec: AdaptiveSpec, symbols: Array, frame_starts: Sequence[int]
) -> RecordedStatistics | None: ...

class AdaptiveStream:
    def __init__(self, spec: ArraySpec) -> None: ...
    def estimate(self, symbols: Array) -> Array: ...
    def report(self) -> dict[str, Any]: ...

class AdaptiveBlock(gr.sync_block):
    def __init__(
        self, spec: ArraySpec, is_mimo: bool, frame_tag: str, sample_rate: float | None
    ) -> None: ...
    def _report(self) -> dict[str, Any]: ...

class EqualizerSpec:
    def __init__(
        self,
        fft_len: int,
        bins: Sequence[int],
        carriers: Sequence[int],
        pilots: Sequence[Array],
        is_data: Sequence[Sequence[bool]],
        symbols_skipped: int,
        points: Sequence[complex],
        smoothers: Sequence[tuple[Weights, float]],
    ) -> None: ...

class OfdmEqualizer:
    def __init__(self, spec: EqualizerSpec) -> None: ...
    def base(self) -> object: ...

def seconds_per_packet(header: object, payload: object, packet: Array, repeats: int) -> float: ...

class RestartGuard(gr.sync_block):
    def __init__(self, item_bytes: int, chain: list[gr.basic_block]) -> None: ...

class PreambleSpec:
    def __init__(
        self,
        fft_len: int,
        cp_len: int,
        repeats: tuple[int, int, int, int],
        words: Sequence[Sequence[complex]],
        word_starts: Sequence[int],
        shift_step: int,
        own_line: float,
    ) -> None: ...

class PacketReceiver(gr.basic_block):
    def __init__(
        self,
        preamble: PreambleSpec,
        equalizer: EqualizerSpec,
        data_bins: Sequence[Sequence[int]],
        constellations: dict[int, list[complex]],
        bits: tuple[int, int],
        is_scrambled: bool,
        logs_stages: bool,
        keys: tuple[str, str, str],
        sample_rate: float | None,
    ) -> None: ...
    def status(self) -> dict[str, Any]: ...

class WifiPlan:
    def __init__(
        self, training: Array, data_bins: Sequence[int], pilots: Sequence[Array]
    ) -> None: ...

class WifiReceiver(gr.basic_block):
    def __init__(
        self,
        preamble: PreambleSpec,
        plans: Sequence[WifiPlan],
        tracking: Sequence[EqualizerSpec],
        sample_rate: float,
    ) -> None: ...
    def status(self) -> dict[str, Any]: ...

def has_dsss(samples: Array, sample_rate: float) -> bool: ...

class WifiTransmitter(gr.sync_block):
    def __init__(self, plan: WifiPlan, short_training: Array, rate: int) -> None: ...
    def _set_rate(self, rate: int) -> None: ...
    def _modulate(self, frame: Array) -> Array: ...

class DvbtSignal:
    def __init__(
        self,
        waveform: WaveformSpec,
        estimator: AdaptiveSpec,
        data_bins: Sequence[Sequence[int]],
        continual_bins: Sequence[int],
        tps_bins: Sequence[int],
    ) -> None: ...

class DvbtFinding:
    def __init__(
        self,
        signal: DvbtSignal,
        ratio: float,
        cycles_per_sample: float,
        is_mirrored: bool,
        nominal_ratio: float,
    ) -> None: ...

class DvbtRetry:
    def __init__(self, samples: int, pause: int | None) -> None: ...

class DvbtSynchroniser:
    def __init__(
        self,
        search_samples: int,
        search: Callable[[Array, int], DvbtFinding | DvbtRetry],
        on_learned: Callable[[dict[str, Any]], None],
        gives_up: Callable[[], bool] | None,
    ) -> None: ...

class DvbtClocks:
    ratio: float
    stretch: float
    cycles_per_sample: float
    is_mirrored: bool

class DvbtReport:
    has_signal: bool
    signalling: list[bool] | None
    is_supported: bool
    clocks: DvbtClocks
    cells: float
    error_energy: float
    inner: tuple[int, int]
    outer: tuple[int, int, int]

class DvbtDemodulator(gr.basic_block):
    def __init__(
        self,
        fft_len: int,
        cells: int,
        bits_per_cell: int,
        spec: DvbtSynchroniser,
        status: Callable[[list[bool] | None, float, DvbtClocks], object],
    ) -> None: ...

class SampleCleaner(gr.basic_block):
    def __init__(self, fft_len: int, own_line: float, oversampling: float) -> None: ...
    def image_db(self) -> float: ...

class DvbtFrontEnd(gr.basic_block):
    def __init__(self, spec: DvbtSynchroniser, sample_rate: float) -> None: ...

class DvbtDecoder(gr.basic_block):
    def __init__(self, low_priority: bool, status: Callable[[DvbtReport], object]) -> None: ...

class LteSymbolCutter:
    def __init__(self, fft_len: int, ratio: float) -> None: ...
    def cut(
        self,
        samples: Array,
        starts: Array,
        cycles: float,
        cycles_per_sample: float,
        stretch: float,
        advance: float,
    ) -> Array: ...

class LtePrimaryScan:
    def __init__(self, signals: Array, delays: int) -> None: ...
    def scan(
        self, spectra: Array, windows: int, first_bin: int, shifts: list[list[int]]
    ) -> Array: ...

class Delivery:
    def __init__(
        self,
        symbols: Array,
        channel: Array,
        tags: Sequence[tuple[int, str, int]],
        messages: Sequence[tuple[str, object]],
    ) -> None: ...

class ChunkedReceiver(gr.basic_block):
    def __init__(
        self,
        name: str,
        ports: Sequence[str],
        fft_len: int,
        chunk_samples: int,
        backlog: int,
        receive: Callable[[Array, bool], Delivery],
    ) -> None: ...

class NrBlockReader:
    fft_len: int
    pilot_index: int
    def __init__(self, band: Array, start: float, offset: float, pilots: Array) -> None: ...
    def combined(self) -> Array: ...
    def refine(self) -> None: ...
    def finish(self, sent: Array) -> tuple[float, float, Array, Array]: ...

class NrCorrelator:
    def __init__(self, patterns: Array) -> None: ...
    def peaks(self, values: Array, least_share: float) -> Array: ...

class NrPolarDecoder:
    def __init__(self, length: int, information_bits: Sequence[int]) -> None: ...
    def decode(self, soft_bits: Array) -> list[int]: ...

class ImageCanceller:
    def __init__(self, symbol_len: int, own_image: float) -> None: ...
    def without_image(self, samples: Array) -> Array: ...
    def image_db(self) -> float: ...

class WaveformSpec:
    is_clean: bool
    reading_stride: int
    longest_bridge: int

class ModulatorSpec: ...

def modulate(spec: ModulatorSpec, points: Array, length: int) -> Array: ...

class SyncReport:
    is_locked: bool
    samples: int
    symbols: int
    frames: int
    breaks: int
    cfo_carriers: float
    image_db: float
    stretch: float
    doubts: tuple[bool, bool]
    past_doubts: tuple[bool, bool]

class UnexplainedSamples:
    number: int
    def samples(self) -> list[Array]: ...

class WaveformDemodulator:
    def __init__(self, spec: WaveformSpec, antennas: int) -> None: ...
    def push(self, samples: Array) -> tuple[Array, Array, Array, Array]: ...
    def finish(self) -> tuple[Array, Array, Array, Array]: ...
    def status(self) -> SyncReport: ...
    def evidence(self) -> UnexplainedSamples: ...

class OfdmDemod(gr.basic_block):
    def __init__(
        self,
        spec: WaveformSpec,
        antennas: int,
        describe: Callable[[SyncReport, UnexplainedSamples], Any],
    ) -> None: ...
    def _status(self, known: int) -> tuple[SyncReport, UnexplainedSamples]: ...

class OfdmMod(gr.basic_block):
    def __init__(self, spec: ModulatorSpec) -> None: ...
