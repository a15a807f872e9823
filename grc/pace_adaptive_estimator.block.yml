id: pace_adaptive_estimator
label: PACE Adaptive Estimator
category: '[PACE]'
flags: [python]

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
-   id: report
    domain: message
    optional: true

asserts:
- ${ isinstance(layout, pace.Layout) }
- ${ sample_rate is None or sample_rate > 0 }
- ${ cp_len >= 0 }

templates:
    imports: from gnuradio import pace
    make: pace.adaptive_estimator(${layout}, ${frame_tag}, ${sample_rate}, ${cp_len})

documentation: |-
    Estimates the channel of every OFDM symbol, and learns all that it needs from the pilots: the noise, the delay profile and how fast the channel changes. It follows common phase and timing drift, and has no latency.

    The input is symbols after the FFT, sync words included. "estimate" is the channel on every bin in use, and 0 elsewhere. "symbols" is the input, aligned with it. "noise" is the variance of noise and estimation error together, for the PACE Equalizer; connect "symbols" too if you use it. "report" is a dictionary of what it has learned; a Message Debug block prints it.

    Layout: the ID of a PACE Layout block.
    Frame Tag: the key of a tag that restarts the pilot pattern, such as packet_len.
    Sample Rate, Prefix Length: only so that reports can be in seconds and hertz too.

file_format: 1
