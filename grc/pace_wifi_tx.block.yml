id: pace_wifi_tx
label: PACE Wi-Fi Transmitter
category: '[PACE]'
flags: [python]

parameters:
-   id: mbps
    label: Rate (Mb/s)
    dtype: int
    default: '6'
    options: ['6', '9', '12', '18', '24', '36', '48', '54']

inputs:
-   id: frames
    domain: message

outputs:
-   dtype: complex

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.wifi_tx(${mbps})
    callbacks:
    - 'pace.companion.guarded(lambda: self.${id}.set_mbps(${mbps}))'

documentation: |-
    Sends Wi-Fi frames of 802.11a, g and p. Each input message (a PDU) is a MAC frame of up to 4091 bytes, to which the block adds the checksum, the FCS.

    Each frame becomes a burst of samples with a mean power of -19 dB, followed by 320 zeros. The tag "packet_len" gives the length of both together, for a radio that sends bursts. Between frames there is no output.

    Settings:
    Rate: the bit rate when the samples are sent at 20 MS/s. At 10 MS/s, for 802.11p, the true rate is half of it.

file_format: 1
