id: pace_simulated_signal
label: PACE Simulated Signal
category: '[PACE]'
flags: [python, throttle]

parameters:
-   id: standard
    label: Standard
    dtype: enum
    default: wifi
    options: [gnuradio, wifi, lte, nr, dvbt]
    option_labels: [GNU Radio's packets, Wi-Fi, LTE, 5G NR, DVB-T]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 10e6
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '28'

outputs:
-   dtype: complex

asserts:
- >-
    ${ pace.companion.validate(lambda: pace.companion.simulated_signal(standard, sample_rate, snr_db)) }

templates:
    imports: from gnuradio import pace
    make: pace.companion.simulated_signal('${standard}', ${sample_rate}, ${snr_db})
    callbacks:
    - 'pace.companion.guarded(lambda: self.${id}.set_snr_db(${snr_db}))'

documentation: |-
    Stands in for a radio, so that a receiver can be tried without one. It repeats a short stretch of a standard's signal. That arrives by a direct path, a moving echo 9 dB down and a still echo 18 dB down, with white noise.

    It needs no Throttle. It gives at most 2.5 million samples a second, so a wider signal plays in slow motion.

    Settings:
    Standard: the stock OFDM Transmitter's packets in QPSK, Wi-Fi frames in 16-QAM, an LTE cell of 6 resource blocks, the SS/PBCH blocks of a 5G NR cell, or an 8 MHz DVB-T channel whose packets hold noise. Both cells have the ID 123.
    Sample Rate: at least 1.92e6 for LTE, 7.68e6 for 5G NR and 64e6/7 for DVB-T, and at most 32e6.
    SNR: that of a carrier, on average.

file_format: 1
