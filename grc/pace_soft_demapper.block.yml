id: pace_soft_demapper
label: PACE Soft Demapper
category: '[PACE]'
flags: [python]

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
    make: pace.soft_demapper(${constellation}, ${layout}, ${frame_tag}, ${noise_variance})
    callbacks:
    - 'pace.companion.guarded(lambda: self.${id}.set_noise_variance(${noise_variance}))'

documentation: |-
    Turns equalized points and their variances into soft bits. A soft bit is an exact log-likelihood ratio: it is positive for a 1, and the larger the surer. Each point's highest bit comes first. The output goes straight into an FEC Extended Decoder.

    Settings:
    Constellation: the ID of a Constellation Object. A point's bits are its place in the list of points, as for the Constellation Encoder. A Symbol Map is not applied.
    Layout: with None, the inputs are plain streams. With the ID of a PACE Layout block, they are an equalizer's vectors, and only the data carriers give bits. After a PACE MIMO Equalizer, give the same list of layouts as it has.
    Frame Tag: the key of a stream tag that marks the first symbol of each frame, where the layout restarts.
    Noise Variance: the variance of every point, if the input "variance" is not connected.

file_format: 1
