id: pace_radio_source
label: PACE Radio Source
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
    default: '30'
-   id: antenna
    label: Antenna
    dtype: string
    default: ''
    hide: part

outputs:
-   dtype: complex

asserts:
- >-
    ${ pace.companion.validate(lambda: (pace.checks.real('frequency', frequency, 0, 1e12, 'Hz'),
    pace.checks.real('sample_rate', sample_rate, 1, 1e12, 'Hz'))) }

templates:
    imports: from gnuradio import pace
    make: >-
        pace.companion.radio(${device}, ${frequency}, ${sample_rate}, ${gain}, ${antenna},
        transmits=False)

documentation: |-
    Receives samples with any SoapySDR or UHD radio. The settings are checked against what the radio can do, and printed at the start. To change them while running, use the stock Soapy or UHD source.

    Device: rtlsdr, hackrf, airspy, pluto, lime, bladerf or uhd, then any key=value pairs after commas. Empty takes the first that SoapySDR finds.

    Sample Rate: that of the output. If the radio lacks it, the radio runs at its next higher one and this block resamples.

    Gain: automatic gain is turned off. Too much gain clips the samples, which lowers the SNR. Above 51 dB a HackRF turns on its amplifier, which a strong signal can destroy.

    Antenna: empty keeps the driver's choice.

file_format: 1
