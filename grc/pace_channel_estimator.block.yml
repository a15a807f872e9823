id: pace_channel_estimator
label: PACE Channel Estimator
category: '[PACE]'
flags: [python, cpp]

parameters:
-   id: layout
    label: Layout
    dtype: raw
    default: pace.layouts.selva()
-   id: delay_spread
    label: Delay Spread (samples)
    dtype: real
    default: '8'
-   id: delay_offset
    label: Delay Offset (samples)
    dtype: real
    default: '0'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '20'
-   id: method
    label: Method
    dtype: string
    default: pe
    options: [pe, ml, linear]
    option_labels: [Selva's (PE), Maximum likelihood (ML), Linear]
-   id: doppler
    label: Doppler (cycles/symbol)
    dtype: raw
    default: None
    hide: ${ 'part' if doppler is None else 'none' }
-   id: lookahead
    label: Look-ahead (symbols)
    dtype: int
    default: '0'
    hide: ${ 'none' if lookahead else 'part' }
-   id: tolerance_db
    label: Tolerance (dB)
    dtype: real
    default: '0.1'
    hide: part
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: ''
    hide: ${ 'none' if frame_tag else 'part' }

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

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: >-
        pace.channel_estimator(pace.design(${layout}, ${delay_spread}, ${snr_db}, ${delay_offset},
        ${method}, **{'doppler': ${doppler}, 'lookahead': ${lookahead}, 'tolerance_db': ${tolerance_db}}), ${frame_tag})
    callbacks:
    - >-
        pace.companion.guarded(lambda: self.${id}.set_weights(pace.design(${layout},
        ${delay_spread}, ${snr_db}, ${delay_offset},
        ${method}, **{'doppler': ${doppler}, 'lookahead': ${lookahead}, 'tolerance_db': ${tolerance_db}})))

cpp_templates:
    includes: ['#include <gnuradio/pace/channel_estimator.h>']
    declarations: gr::pace::channel_estimator::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        this->${id} = gr::pace::channel_estimator::make(${cpp.weights(layout, delay_spread, snr_db, delay_offset, method, doppler=doppler, lookahead=lookahead, tolerance_db=tolerance_db)}, ${cpp.text(frame_tag)});
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Estimates the channel of every OFDM symbol from its pilots, with fixed weights that are designed for the delays and the SNR that you give. If you do not know those, use the PACE Adaptive Estimator, which learns them.

    The input is OFDM symbols after the FFT, with any sync words still in place.

    Outputs:
    "estimate" is the channel's complex gain on each FFT bin that is in use, and 0 on the others.
    "symbols" is the input again, aligned with the estimate.

    Settings:
    Layout: the ID of a PACE Layout block, which says where the pilots are.
    Delay Spread, Delay Offset: every path must have a delay between the offset and the offset plus the spread. The offset may be negative. A spread that is too short is far worse than one that is too long.
    SNR: the channel's power over the noise power, for a carrier of unit power. If unsure, choose a high one; float('inf') assumes that there is no noise.
    Method: keep PE, J. Selva's "proposed estimator", which has the least error if every delay in that range is equally likely. The other two are for comparison: ML is a maximum-likelihood fit of taps one sample apart, and Linear draws straight lines between pilots.
    Doppler: with None, each symbol is estimated alone. To use earlier symbols too, give the largest Doppler shift in hertz times a symbol's duration in seconds.
    Look-ahead: how many later symbols an estimate may wait for. It needs a Doppler.
    Tolerance: how much extra error is allowed in return for speed. With 0 the weights are exact.
    Frame Tag: the key of a stream tag that marks the first symbol of each frame, such as packet_len. The pilot pattern restarts there. Leave it empty if the stream has no frames.

    Every setting can change while the flowgraph runs, except for the tag and the layout's FFT length.

file_format: 1
