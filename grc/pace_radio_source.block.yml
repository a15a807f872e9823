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
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part

outputs:
-   dtype: complex
    multiplicity: ${ max(1, min(antennas, 8)) }

asserts:
- >-
    ${ pace.companion.validate(lambda: (pace.checks.real('frequency', frequency, 0, 1e12, 'Hz'),
    pace.checks.real('sample_rate', sample_rate, 1, 1e12, 'Hz'),
    pace.checks.integer('antennas', antennas, 1, 8))) }

templates:
    imports: from gnuradio import pace
    make: >-
        pace.companion.radio(${device}, ${frequency}, ${sample_rate}, ${gain}, ${antenna},
        transmits=False, antennas=${antennas})

documentation: |-
    Receives samples with any SoapySDR or UHD radio. The settings are checked against what the radio can do, and printed at the start. To change them while running, use the stock Soapy or UHD source.

    Device: rtlsdr, hackrf, airspy, pluto, lime, bladerf, sdrplay or uhd, then any key=value pairs after commas. Empty takes the first radio that SoapySDR finds, and never the sound card.

    Sample Rate: that of the output. If the radio lacks it, or its filter needs more room as a HackRF's does, the radio runs faster and this block resamples.

    Gain: automatic gain is turned off. Too much gain clips the samples, which lowers the SNR. Above 51 dB a HackRF turns on its amplifier, which a strong signal can destroy.

    Antenna: the name of the radio's socket. Empty keeps the driver's choice.

    Antennas: how many of the radio's channels to open, such as 2 on a B210, a LimeSDR or a bladeRF 2.0. Each has an output, and all have the same settings.

file_format: 1
