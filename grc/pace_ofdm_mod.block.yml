id: pace_ofdm_mod
label: PACE OFDM Modulator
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
-   id: gap
    label: Gap (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if gap else 'part' }

inputs:
-   label: points
    dtype: complex
    multiplicity: &ports ${ max(1, min(len(layout), 4)) if isinstance(layout, (list, tuple)) else 1 }

outputs:
-   label: samples
    dtype: complex
    multiplicity: *ports

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.ofdm_mod(${layout}, ${cp_len}, ${frame_len}, ${gap})

cpp_templates:
    includes: ['#include <gnuradio/pace/ofdm_mod.h>']
    declarations: gr::pace::ofdm_mod::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        this->${id} = gr::pace::ofdm_mod::make(${cpp.layouts(layout)}, ${cpp.integers(cp_len)}, ${cpp.number(frame_len)}, ${cpp.number(gap)});
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Turns a stream of constellation points into the samples of an OFDM signal. It fills the layout's data carriers, adds the pilots and sync words, and does the inverse FFT and the cyclic prefix. A PACE OFDM Demodulator receives the signal.

    Points of unit power give samples of nearly unit power, so multiply them by about 0.2 for a radio. The tag "frame" marks the first sample of each burst, and its value is the burst's length with its gap.

    Settings:
    Layout: the ID of a PACE Layout block. A list such as [port0, port1] gives an input and an output for each of up to 4 transmit antennas.
    Prefix Length: the cyclic prefix in samples, or a cycle of them such as [10, 9, 9, 9, 9, 9, 9].
    Burst Length: the symbols in each burst, with its sync words. 0 gives a continuous signal.
    Gap: the samples of silence after each burst.

file_format: 1
