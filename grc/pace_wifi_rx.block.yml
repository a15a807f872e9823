id: pace_wifi_rx
label: PACE Wi-Fi Receiver
category: '[PACE]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 20e6

inputs:
-   dtype: complex

outputs:
-   id: frames
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.wifi_rx(${sample_rate})

documentation: |-
    Decodes Wi-Fi frames of 802.11a, g and p, and of 802.11n with one stream in 20 MHz. For other OFDM frames, such as 802.11ac, it gives the channel alone.

    Outputs:
    "frames" is a message (a PDU) with the bytes of each MAC frame whose checksum, the FCS, is right. The FCS is removed.
    "channel" is a message for each frame, with the channel on 64 carriers and DC in the middle. Its dictionary has the time, SNR, carrier offset, rate and sender.
    "status" counts what was heard, and warns of silence and clipping.

    Settings:
    Sample Rate: it must equal the channel's width, which is 20e6, or 10e6 or 5e6 for 802.11p. Resample a faster signal first.

file_format: 1
