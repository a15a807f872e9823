id: pace_lte_demod
label: PACE LTE Demodulator
category: '[PACE]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 1.92e6
-   id: cell_id
    label: Cell ID
    dtype: raw
    default: None

inputs:
-   dtype: complex

outputs:
-   label: symbols
    dtype: complex
    vlen: &fft_len >-
        ${ min(2048, round(sample_rate / 15e3)
        if abs(sample_rate - 15e3 * round(sample_rate / 15e3)) <= 1e-6 * sample_rate
        else 32 * int(sample_rate / 480e3 + 1)) }
    optional: true
-   label: estimate
    dtype: complex
    vlen: *fft_len
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.lte_demod(${sample_rate}, ${cell_id})

documentation: |-
    Finds an LTE cell anywhere in the band of its input, follows it, and estimates its channel. Nothing comes out while there is no cell.

    Outputs:
    "symbols" is the cell's OFDM symbols after the FFT, with its centre in the middle. Their length is the sample rate over 15 kHz, such as 128 at 1.92e6. If that is not whole it is the next multiple of 32, and it is at most 2048.
    "estimate" is the channel of antenna port 0 in each of those symbols. To use it alone, connect "symbols" to a Null Sink.
    "status" is a dictionary with the cell's ID, its SNR and any warnings, ten times a second.

    Settings:
    Sample Rate: that of the input, from 1.3e6 up. An RTL-SDR at 1.92e6 shows the middle 1.08 MHz of a cell.
    Cell ID: the cell to follow, from 0 to 503. None takes the strongest.

file_format: 1
