id: pace_radio_sink
label: PACE Radio Sink
category: '[PACE]'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: ''
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '0'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 2e6
-   id: gain
    label: Gain (dB)
    dtype: real
    default: '20'
-   id: antenna
    label: Antenna
    dtype: string
    default: ''
    hide: part

inputs:
-   dtype: complex

asserts:
- >-
    ${ pace.companion.validate(lambda: (pace.checks.real('frequency', frequency, 0, 1e12, 'Hz'),
    pace.checks.real('sample_rate', sample_rate, 1, 1e12, 'Hz'))) }

templates:
    imports: from gnuradio import pace
    make: >-
        pace.companion.radio(${device}, ${frequency}, ${sample_rate}, ${gain}, ${antenna},
        transmits=True)

documentation: |-
    Sends samples with any SoapySDR or UHD radio. It refuses to start until it has a frequency: choose one on which you may transmit. Keep samples within a magnitude of 1. If the input ends, the flowgraph runs on until the last sample has left the radio's queue.

    The settings are checked against what the radio can do, and printed at the start. To change them while running, use the stock Soapy or UHD sink.

    Device: hackrf, pluto, lime, bladerf or uhd, then any key=value pairs after commas. Empty takes the first that SoapySDR finds.

    Sample Rate: that of the input. If the radio lacks it, the radio runs at its next higher one and this block resamples.

    Gain: the default is a low power. Above 23 dB a HackRF turns on its amplifier, which needs an antenna or a load. A Pluto has full power at 89, and takes a negative number as an attenuation: -10 is the same as 79.

    Antenna: empty keeps the driver's choice.

file_format: 1
