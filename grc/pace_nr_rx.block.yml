id: pace_nr_rx
label: PACE 5G NR Receiver
category: '[PACE]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 10e6
-   id: cell_id
    label: Cell ID
    dtype: raw
    default: None
-   id: frequency
    label: Frequency (Hz)
    dtype: raw
    default: None

inputs:
-   dtype: complex

outputs:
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
    make: pace.nr_rx(${sample_rate}, ${cell_id}, ${frequency})

documentation: |-
    Finds a 5G NR cell's SS/PBCH blocks anywhere in the band of its input, reads their MIB, and estimates the channel of each beam.

    Outputs:
    "channel" is a message (a PDU) for each block whose CRC is good, with the channel on 256 carriers and the block's centre in the middle. Its dictionary has the cell, beam, time, power and SNR.
    "status" is a dictionary with the cell's ID, its beams, its MIB, other cells and any warnings, ten times a second.

    Settings:
    Sample Rate: that of the input. It takes 3.6e6 for carriers 15 kHz apart, and 7.2e6 for 30 kHz.
    Cell ID: the cell to follow, from 0 to 1007. None takes the strongest.
    Frequency: what the radio is tuned to, or None. With it, a weak cell is found sooner.

file_format: 1
