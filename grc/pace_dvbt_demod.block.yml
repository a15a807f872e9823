id: pace_dvbt_demod
label: PACE DVB-T Demodulator
category: '[PACE]'
flags: [python]

parameters:
-   id: mode
    label: Mode
    dtype: string
    default: 2k
    options: [2k, 8k]
-   id: guard
    label: Guard Interval
    dtype: string
    default: 1/32
    options: [1/32, 1/16, 1/8, 1/4]
-   id: constellation
    label: Constellation
    dtype: string
    default: 64qam
    options: [qpsk, 16qam, 64qam]
    option_labels: [QPSK, 16-QAM, 64-QAM]

inputs:
-   dtype: complex

outputs:
-   label: cells
    dtype: complex
    vlen: ${ 6048 if mode == '8k' else 1512 }
-   label: estimate
    dtype: complex
    vlen: ${ 8192 if mode == '8k' else 2048 }
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.dvbt_demod(${mode}, ${guard}, ${constellation})

documentation: |-
    Turns DVB-T television samples into equalized data cells, even with strong echoes within the guard interval. It takes the place of three stock blocks: OFDM Symbol Acquisition, FFT and Demod Reference Signals. If you only want the transport stream, the PACE DVB-T Receiver is simpler and more sensitive.

    The input is baseband samples at the standard's own rate, which is 64e6/7 for an 8 MHz channel. The settings must match the signal; "gr-pace estimate --standard dvbt" finds them.

    Outputs:
    "cells" goes to the stock DVB-T Demap block. After each lock, it begins at the start of a superframe.
    "estimate" is the channel of the same symbols.
    "status" is a dictionary for each frame. It says whether the block is locked, gives the modulation error ratio (MER) and the signal's own parameters, and names any that disagree with the settings.

file_format: 1
