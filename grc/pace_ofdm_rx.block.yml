id: pace_ofdm_rx
label: PACE OFDM Receiver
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
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: part

inputs:
-   dtype: complex

outputs:
-   dtype: byte
-   id: channel
    domain: message
    optional: true
-   id: points
    domain: message
    optional: true
-   id: soft_bits
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: >-
        pace.ofdm_rx(${fft_len}, ${cp_len}, 'frame_' + ${packet_len_key}, ${packet_len_key},
        'packet_num', ${occupied_carriers}, ${pilot_carriers}, ${pilot_symbols},
        ${bps_header}, ${bps_payload}, ${sync_word1}, ${sync_word2},
        False, ${scramble_bits}, **{'sample_rate': ${sample_rate}})

documentation: |-
    Takes the place of the stock OFDM Receiver. It needs less SNR, and cancels DC and spurs. The transmitter stays as it is. Packets of up to 4091 bytes need no buffer settings.

    If no packets come, connect "status" to a PACE Channel Monitor. It counts what was lost, and names the likely cause.

    Messages for each packet:
    "channel" is the channel estimate, with DC in the middle. Its dictionary has the packet's SNR, first sample, time and carrier offset, and says whether its CRC was right. To log the estimates, connect it to PDU to Tagged Stream (complex) and a File Sink.
    "points" is the equalized payload, for a PACE Channel Monitor, or a Constellation Sink of type Complex Message.
    "soft_bits" is a log-likelihood ratio for each bit, for a decoder of your own.

    Settings:
    Sample Rate: it is only used to work out each packet's time, if the source gives the tag rx_time but not rx_rate.
    The other settings are those of the stock block. A sync word of None is the default one, and a Sync Word 2 of () means that there is no second word.

file_format: 1
