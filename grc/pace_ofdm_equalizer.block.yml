id: variable_pace_ofdm_equalizer
label: PACE OFDM Equalizer
category: '[PACE]'
flags: [show_id, python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: cp_len
    label: Prefix Length
    dtype: int
    default: '16'
-   id: constellation
    label: Constellation
    dtype: raw
    default: digital.constellation_bpsk()
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: pace.layouts.gnuradio().occupied_carriers
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: pace.layouts.gnuradio().pilot_carriers
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: pace.layouts.gnuradio().pilot_symbols
-   id: symbols_skipped
    label: Symbols Skipped
    dtype: int
    default: '0'
-   id: input_is_shifted
    label: Shifted
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

value: >-
    ${ pace.companion.attempt(pace.ofdm_equalizer, fft_len, constellation, occupied_carriers,
    pilot_carriers, pilot_symbols, symbols_skipped, cp_len=cp_len,
    input_is_shifted=input_is_shifted) }

asserts:
- ${ pace.companion.validate() }

templates:
    imports: |-
        from gnuradio import digital
        from gnuradio import pace
    var_make: >-
        self.${id} = ${id} = pace.ofdm_equalizer(${fft_len}, ${constellation},
        ${occupied_carriers}, ${pilot_carriers}, ${pilot_symbols}, ${symbols_skipped},
        **{'cp_len': ${cp_len}, 'input_is_shifted': ${input_is_shifted}})

documentation: |-
    A more accurate equalizer for the stock OFDM Frame Equalizer block, in place of an ofdm_equalizer_simpledfe variable. Type this block's ID into that block's Equalizer field. Make one for the header and another for the payload.

    It takes the noise out of the sync word's channel estimate, follows the drift of phase and clock, and refines the estimate from the data. Its output is the noisy points, not decisions.

    Settings:
    Prefix Length: the cyclic prefix, in samples. No path's delay is taken to be longer.
    Constellation: the one that was sent. With None, only the pilots are followed.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: as in the transmitter's carrier allocator. The defaults are those of the OFDM Transmitter block, but GNU Radio's examples have others. It warns if the pilots do not match.
    Symbols Skipped: 0 for the header. For the payload, give the header's length in symbols.

file_format: 1
