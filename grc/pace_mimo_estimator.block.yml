id: pace_mimo_estimator
label: PACE MIMO Estimator
category: '[PACE]'
flags: [python, cpp]

parameters:
-   id: layouts
    label: Layouts
    dtype: raw
    default: '[pace.layouts.lte(6, 0, 0), pace.layouts.lte(6, 0, 1)]'
-   id: antennas
    label: Antennas
    dtype: int
    default: '2'
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: ''
    hide: ${ 'none' if frame_tag else 'part' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: part
-   id: cp_len
    label: Prefix Length
    dtype: real
    default: '0'
    hide: part
-   id: lookahead
    label: Look-ahead (symbols)
    dtype: int
    default: '0'
    hide: ${ 'none' if lookahead else 'part' }
-   id: delay_range
    label: Delay Range (samples)
    dtype: raw
    default: None
    hide: ${ 'part' if delay_range is None else 'none' }
-   id: constellation
    label: Constellation
    dtype: raw
    default: None
    hide: ${ 'part' if constellation is None else 'none' }

inputs:
-   label: antenna
    dtype: complex
    vlen: ${ getattr(layouts[0] if isinstance(layouts, (list, tuple)) else layouts, 'fft_len', 1) }
    multiplicity: ${ min(antennas, 8) }

outputs:
-   label: channel
    dtype: complex
    vlen: &pairs ${ antennas * (len(layouts) if isinstance(layouts, (list, tuple)) else 1) * getattr(layouts[0] if isinstance(layouts, (list, tuple)) else layouts, 'fft_len', 1) }
-   label: symbols
    dtype: complex
    vlen: &bins ${ antennas * getattr(layouts[0] if isinstance(layouts, (list, tuple)) else layouts, 'fft_len', 1) }
    optional: true
-   label: error
    dtype: float
    vlen: *pairs
    optional: true
-   label: noise
    dtype: float
    vlen: *bins
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import digital, pace
    make: pace.mimo_estimator(${layouts}, ${antennas}, ${frame_tag}, ${sample_rate}, ${cp_len}, ${lookahead}, ${delay_range}, ${constellation})

cpp_templates:
    includes: ['#include <gnuradio/pace/mimo_estimator.h>']
    declarations: gr::pace::mimo_estimator::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        gr::pace::adaptive_estimator_options ${id}_options;
        ${id}_options.frame_tag = ${cpp.text(frame_tag)};
        ${id}_options.sample_rate = ${cpp.number(sample_rate)};
        ${id}_options.cp_len = ${cpp.number(cp_len)};
        ${id}_options.lookahead = ${cpp.number(lookahead)};
        ${id}_options.delay_range = ${cpp.pair(delay_range)};
        ${id}_options.constellation = ${cpp.points(constellation)};
        this->${id} = gr::pace::mimo_estimator::make(${cpp.layouts(layouts)}, ${cpp.number(antennas)}, ${id}_options);
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    The PACE Adaptive Estimator for up to 8 receive antennas and 4 ports. A port is a transmit antenna, or a beam, with pilots of its own. It estimates the channel from each port to each antenna. These pairs share what is learned, and each keeps its own phase.

    Each input is one antenna's symbols after the FFT. Tags are taken from the first.

    Outputs:
    "channel" holds every pair's estimate in one vector: all ports of antenna 0, then those of antenna 1, and so on. A Vector to Streams block splits it.
    "symbols" is all the inputs in one vector.
    "error" is the variance of the estimate's error, and "noise" is that of the noise and interference.
    Connect all four to the inputs of the same name on a PACE MIMO Equalizer.
    "report" is a dictionary of what has been learned, with warnings.

    Settings:
    Layouts: a list with the ID of a PACE Layout block for each port, such as [port0, port1]. The ports' pilots may be on separate carriers, or on the same ones with different patterns of signs.
    The other settings are those of the PACE Adaptive Estimator. A Constellation needs a single port.

file_format: 1
