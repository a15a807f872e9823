id: pace_multipath_channel
label: PACE Multipath Channel
category: '[PACE]'
flags: [python]

parameters:
-   id: model
    label: Paths
    dtype: enum
    default: listed
    options: [listed, selva, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C]
    option_labels: [Listed, Random, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C]
-   id: paths
    label: Listed Paths
    dtype: raw
    default: '[(0, 1), (2.5, 0.5j)]'
    hide: ${ 'none' if model == 'listed' else 'all' }
-   id: delay_spread
    label: Delay Spread (samples)
    dtype: real
    default: '8'
    hide: ${ 'none' if model == 'selva' else 'all' }
-   id: delay_offset
    label: Delay Offset (samples)
    dtype: real
    default: '0'
    hide: ${ 'all' if model == 'listed' else 'none' }
-   id: redraw_every
    label: Redraw Every (symbols)
    dtype: int
    default: '1'
    hide: ${ 'none' if model == 'selva' else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '7.68e6'
    hide: &fading ${ 'all' if model in ('listed', 'selva') else 'none' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '70'
    hide: *fading
-   id: rms_delay_spread_s
    label: RMS Delay Spread (s)
    dtype: raw
    default: None
    hide: ${ 'all' if model in ('listed', 'selva') else 'part' }
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '512'
-   id: cp_len
    label: Prefix Length
    dtype: int
    default: '32'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '30'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: shifted
    label: Shifted Response
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   dtype: complex

outputs:
-   dtype: complex
-   label: response
    dtype: complex
    vlen: ${ fft_len }
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: |-
        % if model == 'listed':
        pace.multipath_channel(${paths}, \
        % elif model == 'selva':
        pace.multipath_channel(pace.channel_models.selva(${delay_spread}, ${delay_offset}, ${redraw_every}), \
        % else:
        pace.multipath_channel(pace.channel_models.tapped_delay_line('${model}', ${sample_rate}, ${doppler_hz}, ${rms_delay_spread_s}, ${delay_offset}), \
        % endif
        ${fft_len}, ${cp_len}, ${snr_db}, ${seed}, ${shifted})
    callbacks:
    - 'pace.companion.guarded(lambda: self.${id}.set_snr_db(${snr_db}))'
    - |-
        % if model == 'listed':
        pace.companion.guarded(lambda: self.${id}.set_paths(${paths}))\
        % elif model == 'selva':
        pace.companion.guarded(lambda: self.${id}.set_paths(pace.channel_models.selva(${delay_spread}, ${delay_offset}, ${redraw_every})))\
        % else:
        pace.companion.guarded(lambda: self.${id}.set_paths(pace.channel_models.tapped_delay_line('${model}', ${sample_rate}, ${doppler_hz}, ${rms_delay_spread_s}, ${delay_offset})))\
        % endif

documentation: |-
    Simulates a radio channel. It adds up delayed copies of the input, the paths, and then white noise. A delay need not be a whole number of samples. A single path of delay 0 and gain 1 changes nothing, and tags stay in place.

    The output "response" is the true channel, to compare an estimate with. It has one vector for each OFDM symbol, counted from the first sample.

    Paths:
    Listed: your own paths, each as (delay, gain) or (delay, gain, Doppler shift). The delay is in samples, and the gain is complex. The shift is in cycles a symbol, which is hertz times (FFT Length + Prefix Length) / sample rate. [(0, 1), (8, 0.3, 0.001)] has an echo whose phase turns once in 1000 symbols.
    Random: about ten fading paths, from Delay Offset to Delay Offset plus Delay Spread, as in J. Selva's example. They are drawn anew after Redraw Every symbols; 0 keeps the first draw.
    EPA, EVA, ETU and TDL: the test channels of 3GPP, the body behind LTE and 5G. The first three stand for a pedestrian, a vehicle and a city. They fade with the classical Doppler spectrum. RMS Delay Spread stretches their delays; None keeps their own, or 100 ns for TDL.
    The random channels have a mean power of 1.

    The noise power is 10^(-SNR/10). SNR is then that of a carrier of unit power, if both FFTs are scaled by 1/sqrt(FFT Length).

    A fractional delay spreads over 32 samples to each side. If symbols must not interfere with each other at all, keep the paths that far inside the prefix.

file_format: 1
