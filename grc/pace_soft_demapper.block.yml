id: pace_soft_demapper
label: PACE Soft Demapper
category: '[PACE]'
flags: [python, cpp]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: digital.constellation_qpsk()
-   id: layout
    label: Layout
    dtype: raw
    default: None
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: ''
    hide: ${ 'none' if frame_tag else 'part' }
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '1'
    hide: part
-   id: scale
    label: Scale
    dtype: real
    default: '1'
    hide: ${ 'part' if scale == 1 else 'none' }

inputs:
-   label: symbols
    dtype: complex
    vlen: &vlen ${ getattr(layout[0] if isinstance(layout, (list, tuple)) and layout else layout, 'fft_len', 1) }
-   label: variance
    dtype: float
    vlen: *vlen
    optional: true

outputs:
-   label: soft bits
    dtype: float

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import digital, pace
    make: pace.soft_demapper(${constellation}, ${layout}, ${frame_tag}, ${noise_variance}, ${scale})
    callbacks:
    - 'pace.companion.guarded(lambda: self.${id}.set_noise_variance(${noise_variance}))'

cpp_templates:
    includes: ['#include <gnuradio/pace/soft_demapper.h>']
    declarations: gr::pace::soft_demapper::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        gr::pace::soft_demapper_options ${id}_options;
        ${id}_options.frame_tag = ${cpp.text(frame_tag)};
        ${id}_options.noise_variance = ${cpp.number(noise_variance)};
        ${id}_options.scale = ${cpp.number(scale)};
        ${id}_options.dimensionality = ${constellation().dimensionality()};
        this->${id} = gr::pace::soft_demapper::make(${cpp.points(constellation)}, ${cpp.layouts(layout)}, ${id}_options);
    callbacks:
    - <%! from gnuradio.pace.blocks import cpp_code as cpp %>set_noise_variance(${cpp.number(noise_variance)})
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Turns equalized points and their variances into soft bits. A soft bit is an exact log-likelihood ratio: it is positive for a 1, and the larger the surer. Each point's highest bit comes first. With a Scale of 0.25, the output goes straight into an FEC Extended Decoder.

    Settings:
    Constellation: the ID of a Constellation Object. A point's bits are its place in the list of points, as for the Constellation Encoder. A Symbol Map is not applied.
    Layout: with None, the inputs are plain streams. With the ID of a PACE Layout block, they are an equalizer's vectors, and only the data carriers give bits. After a PACE MIMO Equalizer, give the same list of layouts as it has.
    Frame Tag: the key of a stream tag that marks the first symbol of each frame, where the layout restarts.
    Noise Variance: the variance of every point, if the input "variance" is not connected.
    Scale: multiplies the soft bits. The FEC Extended Decoder clips them at 2.65 for a convolutional code, so give it 0.25.

file_format: 1
