id: pace_ofdm_demod
label: PACE OFDM Demodulator
category: '[PACE]'
flags: [python, cpp]

parameters:
-   id: layout
    label: Layout
    dtype: raw
    default: pace.layouts.selva()
-   id: cp_len
    label: Prefix Length
    dtype: raw
    default: '32'
-   id: frame_len
    label: Burst Length (symbols)
    dtype: int
    default: '0'
    hide: ${ 'none' if frame_len else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: part
-   id: max_cfo
    label: Largest Offset (carriers)
    dtype: real
    default: '8'

inputs:
-   label: samples
    dtype: complex
    multiplicity: &antennas ${ max(1, min(antennas, 8)) }

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ getattr(layout[0] if isinstance(layout, (list, tuple)) else layout, 'fft_len', 1) }
    multiplicity: *antennas
-   id: status
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.ofdm_demod(${layout}, ${cp_len}, ${frame_len}, ${antennas}, ${sample_rate}, ${max_cfo})

cpp_templates:
    includes: ['#include <gnuradio/pace/ofdm_demod.h>']
    declarations: gr::pace::ofdm_demod::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        gr::pace::ofdm_demod_options ${id}_options;
        ${id}_options.frame_len = ${cpp.number(frame_len)};
        ${id}_options.antennas = ${cpp.number(antennas)};
        ${id}_options.sample_rate = ${cpp.number(sample_rate)};
        ${id}_options.max_cfo = ${cpp.number(max_cfo)};
        this->${id} = gr::pace::ofdm_demod::make(${cpp.layouts(layout)}, ${cpp.integers(cp_len)}, ${id}_options);
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Finds an OFDM signal in a radio's samples, and gives its symbols after the FFT. It needs only the layout and the prefix. It follows the timing, the carrier offset and the clock's error, and cancels DC. The input must be at the transmitter's sample rate. Nothing comes out while there is no signal.

    Outputs:
    "symbols" goes to a PACE Adaptive Estimator, or with several antennas or ports to a PACE MIMO Estimator. Set that block's Frame Tag to frame. This tag marks the start of each burst, and of a continuous signal at first and after lost samples.
    "status" is a dictionary that says whether the block is locked, and if not, why not. A PACE Channel Monitor shows it.

    Settings:
    Layout: the ID of a PACE Layout block, or a list such as [port0, port1] for up to 4 transmit antennas.
    Prefix Length: the cyclic prefix in samples, or a cycle of them such as [10, 9, 9, 9, 9, 9, 9].
    Burst Length: the symbols in each burst, with its sync words. 0 is for a continuous signal.
    Antennas: up to 8 receive antennas that share a clock and an oscillator. Each has an input and an output, and keeps its phase.
    Sample Rate: if you give it, the status also has the offset in hertz.
    Largest Offset: how far the two radios' frequencies may differ. A carrier is the sample rate over the FFT length.

file_format: 1
