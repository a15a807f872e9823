id: pace_equalizer
label: PACE Equalizer
category: '[PACE]'
flags: [python, cpp]

parameters:
-   id: layout
    label: Layout
    dtype: raw
    default: pace.layouts.selva()
-   id: method
    label: Method
    dtype: string
    default: zf
    options: [zf, mmse]
    option_labels: [Zero forcing, MMSE]
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0'

inputs:
-   label: symbols
    dtype: complex
    vlen: &fft_len ${ getattr(layout, 'fft_len', 1) }
-   label: estimate
    dtype: complex
    vlen: *fft_len
-   label: noise
    dtype: float
    optional: true
-   label: bin error
    dtype: float
    vlen: *fft_len
    optional: true
-   label: bin noise
    dtype: float
    vlen: *fft_len
    optional: true

outputs:
-   label: symbols
    dtype: complex
    vlen: *fft_len
-   label: variance
    dtype: float
    vlen: *fft_len
    optional: true

asserts:
- ${ pace.companion.validate() }

templates:
    imports: from gnuradio import pace
    make: pace.equalizer(${layout}, ${method}, ${noise_variance})
    callbacks:
    - 'pace.companion.guarded(lambda: self.${id}.set_noise_variance(${noise_variance}))'

cpp_templates:
    includes: ['#include <gnuradio/pace/equalizer.h>']
    declarations: gr::pace::equalizer::sptr ${id};
    make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        this->${id} = gr::pace::equalizer::make(${cpp.layout(layout)}->active(), gr::pace::equalizer_method::${'mmse' if method().strip().lower() == 'mmse' else 'zero_forcing'}, ${cpp.number(noise_variance)});
    callbacks:
    - <%! from gnuradio.pace.blocks import cpp_code as cpp %>set_noise_variance(${cpp.number(noise_variance)})
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Divides the channel out of OFDM symbols. It makes no decisions, so the output is the noisy constellation points. Connect each input to an estimator's output of the same name.

    Only "symbols" and "estimate" are needed. The PACE Adaptive Estimator's "noise" takes the place of Noise Variance. If you connect its "bin error" and "bin noise" too, a jammed carrier is marked as unreliable.

    The output "variance" is the variance of each point's error, for a PACE Soft Demapper. An unused bin, a channel of 0 or a NaN gives the point 0 with a variance of 1e30.

    Settings:
    Layout: the ID of the PACE Layout block that the estimator has.
    Method: zero forcing simply divides by the estimate. MMSE (minimum mean squared error) amplifies less noise in fades, and assumes that the points have unit power.
    Noise Variance: the noise power in one bin of the input, in the input's units. MMSE and the "variance" output need it.

file_format: 1
