id: pace_adaptive_estimator
label: PACE Adaptive Estimator
category: '[PACE]'
flags: [python, cpp]

parameters:
-   id: layout
    label: Layout
    dtype: raw
    default: pace.layouts.selva()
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
-   label: symbols
    dtype: complex
    vlen: &fft_len ${ getattr(layout, 'fft_len', 1) }

outputs:
-   label: estimate
    dtype: complex
    vlen: *fft_len
-   label: symbols
    dtype: complex
    vlen: *fft_len
    optional: true
-   label: noise
    dtype: float
    optional: true
-   label: bin error
    dtype: float
    vlen: *fft_len
    optional: true
-   label: bin noise
    dtype: float
    vlen: *fft_len
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import digital, pace
    make: pace.adaptive_estimator(${layout}, ${frame_tag}, ${sample_rate}, ${cp_len}, ${lookahead}, ${delay_range}, ${constellation})

cpp_templates:
    includes: ['#include <gnuradio/pace/adaptive_estimator.h>']
    declarations: gr::pace::adaptive_estimator::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        gr::pace::adaptive_estimator_options ${id}_options;
        ${id}_options.frame_tag = ${cpp.text(frame_tag)};
        ${id}_options.sample_rate = ${cpp.number(sample_rate)};
        ${id}_options.cp_len = ${cpp.number(cp_len)};
        ${id}_options.lookahead = ${cpp.number(lookahead)};
        ${id}_options.delay_range = ${cpp.pair(delay_range)};
        ${id}_options.constellation = ${cpp.points(constellation)};
        this->${id} = gr::pace::adaptive_estimator::make(${cpp.layout(layout)}, ${id}_options);
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Estimates the channel of every OFDM symbol from its pilots, which are the carriers whose values are known. It learns the paths' delays, the noise on each carrier and how fast the channel changes, so only Layout must be set. It ignores spurs, impulses and gaps, and follows the receiver's gain, phase and timing.

    The input is OFDM symbols after the FFT, with any sync words still in place.

    Outputs:
    "estimate" is the channel's complex gain on each FFT bin that is in use, and 0 on the others.
    "symbols" is the input again, aligned with the estimate. With a Constellation, it is without what the carriers leak into each other.
    "noise" is one variance for each symbol, of the noise and the estimate's error together.
    "bin error" and "bin noise" give those two variances separately, for each bin.
    "report" is a dictionary of what has been learned, with warnings. A PACE Channel Monitor shows it.
    The variances are for a PACE Equalizer. To use an output, connect all the stream outputs above it too.

    Settings:
    Layout: the ID of a PACE Layout block, which says where the pilots are.
    Frame Tag: the key of a stream tag that marks the first symbol of each frame, such as packet_len. The pilot pattern restarts there. Leave it empty if the stream has no frames.
    Sample Rate: if you give it, the report also has seconds and hertz.
    Prefix Length: the cyclic prefix, in samples. Where the pilots cannot tell two delays apart, the one inside the prefix is preferred.
    Look-ahead: how many later symbols each estimate waits for. Waiting makes it more accurate.
    Delay Range: the earliest and the latest delay of any path, such as (0, 16), if you know them.
    Constellation: the ID of a Constellation Object, or a list of the data's points at the size at which they are sent. The data then serve as pilots too, which is more accurate and about three times the work.

file_format: 1
