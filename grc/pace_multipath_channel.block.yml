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
    option_labels: [Listed, Random (Selva's paper), EPA, EVA, ETU, TDL-A, TDL-B, TDL-C]
-   id: paths
    label: (Delay, Gain) Pairs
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
- ${ 1 <= fft_len <= 65536 }
- ${ 0 <= cp_len <= 65536 }
- ${ delay_spread >= 0 and delay_offset >= 0 and redraw_every >= 0 and seed >= 0 }
- ${ sample_rate > 0 and doppler_hz >= 0 }
- ${ snr_db >= -100 }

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
    Passes samples through paths with true fractional delays, and adds white noise. A path of delay 0 changes nothing, and tags stay in place.

    "response" is the true channel, one vector for each OFDM symbol, counted from the first sample.

    Paths: your own (delay in samples, complex gain) pairs, or a random model of mean power 1.
    EPA to TDL-C: 3GPP's profiles, fading with the classical Doppler spectrum. RMS Delay Spread stretches one; None leaves TDL at 100 ns.
    Redraw Every: OFDM symbols between independent draws; 0 keeps the first.
    SNR: the noise power is 10^(-SNR/10). That is a unit carrier's SNR when both FFTs are scaled by 1/sqrt(FFT Length).

    A fractional delay rings for 32 samples to each side. Keep paths that far inside the prefix where interference between symbols must be negligible.

file_format: 1
