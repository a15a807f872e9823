id: pace_dvbt_rx
label: PACE DVB-T Receiver
category: '[PACE]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 64e6 / 7
-   id: priority
    label: Hierarchical Stream
    dtype: string
    default: high
    options: [high, low]
    option_labels: [High priority, Low priority]
    hide: part

inputs:
-   dtype: complex

outputs:
-   label: stream
    dtype: byte
-   id: channel
    domain: message
    optional: true
-   id: points
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.dvbt_rx(${sample_rate}, ${priority})

documentation: |-
    Turns DVB-T television samples into the MPEG transport stream, which a video player can show. It finds the mode, the guard interval and the channel's width by itself, and reads the other parameters from the signal.

    Outputs:
    "stream" is packets of 188 bytes. A packet that could not be corrected has its transport error flag set.
    "channel" and "points" are messages (PDUs) with the channel and the equalized data of every 17th symbol, for a PACE Channel Monitor.
    "status" is a dictionary for each frame, with the signal's parameters and error rates. If the block cannot lock, it names the likely cause.

    Settings:
    Sample Rate: that of the input. Any rate that holds the whole signal will do, such as 10e6 for an 8 MHz channel.
    Hierarchical Stream: a hierarchical signal carries two streams, and this chooses one. Other signals ignore it.

file_format: 1
