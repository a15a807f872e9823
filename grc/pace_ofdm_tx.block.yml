id: pace_ofdm_tx
label: PACE OFDM Transmitter
category: '[PACE]'
flags: [python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: cp_len
    label: Prefix Length
    dtype: int
    default: '16'
-   id: packet_len_key
    label: Packet Length Tag
    dtype: string
    default: packet_len
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: pace.layouts.gnuradio().occupied_carriers
    hide: part
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: pace.layouts.gnuradio().pilot_carriers
    hide: part
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: pace.layouts.gnuradio().pilot_symbols
    hide: part
-   id: sync_word1
    label: Sync Word 1
    dtype: raw
    default: None
    hide: part
-   id: sync_word2
    label: Sync Word 2
    dtype: raw
    default: None
    hide: part
-   id: bps_header
    label: Header Modulation
    dtype: int
    default: '1'
    options: ['1', '2', '3']
    option_labels: [BPSK, QPSK, 8PSK]
-   id: bps_payload
    label: Payload Modulation
    dtype: int
    default: '1'
    options: ['1', '2', '3', '4', '6', '8']
    option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM, 256-QAM]
-   id: scramble_bits
    label: Scramble Bits
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: rolloff
    label: Rolloff (samples)
    dtype: int
    default: '0'
    hide: part

inputs:
-   dtype: byte

outputs:
-   dtype: complex

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: >-
        pace.ofdm_tx(${fft_len}, ${cp_len}, ${packet_len_key},
        ${occupied_carriers}, ${pilot_carriers}, ${pilot_symbols},
        ${bps_header}, ${bps_payload}, ${sync_word1}, ${sync_word2},
        ${rolloff}, False, ${scramble_bits})

documentation: |-
    The stock OFDM Transmitter itself, with buffers for packets of up to 4091 bytes at any FFT length. You need it only to send QAM, or where the stock block stops with "buffer too small".

    Payload Modulation has more choices here. The other settings are those of the stock block. A sync word of None is the default one, and a Sync Word 2 of () means that there is no second word.

file_format: 1
