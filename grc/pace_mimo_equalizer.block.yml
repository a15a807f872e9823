id: pace_mimo_equalizer
label: PACE MIMO Equalizer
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
-   id: alamouti
    label: Ports Carry
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [A layer each, Alamouti pairs]

inputs:
-   label: symbols
    dtype: complex
    vlen: &bins ${ antennas * getattr(layouts[0] if isinstance(layouts, (list, tuple)) else layouts, 'fft_len', 1) }
-   label: channel
    dtype: complex
    vlen: &pairs ${ antennas * (len(layouts) if isinstance(layouts, (list, tuple)) else 1) * getattr(layouts[0] if isinstance(layouts, (list, tuple)) else layouts, 'fft_len', 1) }
-   label: error
    dtype: float
    vlen: *pairs
-   label: noise
    dtype: float
    vlen: *bins

outputs:
-   label: layer
    dtype: complex
    vlen: &fft_len ${ getattr(layouts[0] if isinstance(layouts, (list, tuple)) else layouts, 'fft_len', 1) }
    multiplicity: &layers ${ 1 if alamouti else (min(len(layouts), 4) if isinstance(layouts, (list, tuple)) else 1) }
-   label: variance
    dtype: float
    vlen: *fft_len
    multiplicity: *layers
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.mimo_equalizer(${layouts}, ${antennas}, ${frame_tag}, ${alamouti})

cpp_templates:
    includes: ['#include <gnuradio/pace/mimo_equalizer.h>']
    declarations: gr::pace::mimo_equalizer::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        this->${id} = gr::pace::mimo_equalizer::make(${cpp.layouts(layouts)}, ${cpp.number(antennas)}, ${cpp.text(frame_tag)}, ${'true' if alamouti() else 'false'});
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Separates the layers, the streams of data that were sent at once, from the signals of several antennas. It combines the antennas for the least mean squared error (LMMSE), and rejects any interferer that the pilots show. Connect each input to the PACE MIMO Estimator's output of the same name, and give both blocks the same settings.

    Outputs:
    Each "layer" is that layer's constellation points, at their true size.
    Each "variance" is the variance of their error, for a PACE Soft Demapper. To use one, connect all the outputs above it too.
    A point of which nothing is known is 0, with a variance of 1e30.

    Settings:
    Ports Carry: either each transmit port carries a layer of its own, with data of unit power, or 2 or 4 ports carry one layer in Alamouti pairs, as in LTE's transmit diversity.

file_format: 1
