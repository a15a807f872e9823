id: pace_channel_estimator
label: PACE Channel Estimator
category: '[PACE]'
flags: [python]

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
    option_labels: [PE, ML (tapped delay line), Linear]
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
- ${ isinstance(layout, pace.Layout) }
- ${ 0 <= delay_spread <= layout.fft_len }
- ${ abs(delay_offset) <= layout.fft_len }
- ${ snr_db >= -100 }
- ${ doppler is None or (0 <= doppler <= 0.5 and method == 'pe') }
- ${ 0 <= lookahead <= (0 if doppler is None else 256) }
- ${ 0 <= tolerance_db <= 10 }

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

documentation: |-
    Estimates the channel of every OFDM symbol from its pilots, for a channel whose delays and SNR you know. Otherwise use the PACE Adaptive Estimator.

    The input is symbols after the FFT, sync words included. "estimate" is the channel on every bin in use, and 0 elsewhere. "symbols" is the input, aligned with it.

    Layout: the ID of a PACE Layout block.
    Delay Spread, Delay Offset: all paths lie from the offset to offset + spread, in samples. The offset may be negative. A window that is too short is far worse than one that is too long.
    SNR: channel power over noise power for a carrier of unit power. float('inf') gives the paper's PEInf.
    Method: PE, or ML and Linear for comparison.
    Doppler: None estimates each symbol alone. A number filters over time too: the largest shift in Hz times the symbol's duration.
    Look-ahead: later symbols that an estimate may wait for. It needs a Doppler.
    Tolerance: how much more error than exact PE is allowed in return for speed. 0 is exact.
    Frame Tag: the key of a tag that restarts the pilot pattern, such as packet_len.

    Every setting but the tag and the FFT length can change while the flowgraph runs.

file_format: 1
