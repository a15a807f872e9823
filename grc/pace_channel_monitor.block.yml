id: pace_channel_monitor
label: PACE Channel Monitor
category: '[PACE]'
flags: [python, need_qt_gui]

parameters:
-   id: inputs
    label: Inputs
    dtype: enum
    default: streams
    options: [streams, truth, messages]
    option_labels: [Streams, Streams and true response, Messages]
    hide: part
-   id: layout
    label: Layout
    dtype: raw
    default: pace.layouts.selva()
    hide: ${ 'all' if inputs == 'messages' else 'none' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'all' if inputs == 'messages' else 'part' if antennas == 1 else 'none' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: estimate
    dtype: complex
    vlen: &pairs >-
        ${ antennas * (sum(each.fft_len for each in layout) if isinstance(layout, (list, tuple))
        else getattr(layout, 'fft_len', None) or int(layout or 1)) }
    hide: &no_streams ${ inputs == 'messages' }
    optional: true
-   label: symbols
    dtype: complex
    vlen: >-
        ${ antennas * (layout[0].fft_len if isinstance(layout, (list, tuple))
        else getattr(layout, 'fft_len', None) or int(layout or 1)) }
    hide: *no_streams
    optional: true
-   label: response
    dtype: complex
    vlen: *pairs
    hide: ${ inputs != 'truth' }
    optional: true
-   id: channel
    domain: message
    hide: &no_messages ${ inputs != 'messages' }
    optional: true
-   id: points
    domain: message
    hide: *no_messages
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- >-
    ${ pace.companion.validate(lambda: pace.channel_monitor(None if inputs == 'messages' else layout,
    sample_rate, antennas=antennas)) }

templates:
    imports: from gnuradio import pace
    make: |-
        % if inputs == 'messages':
        pace.channel_monitor(None, ${sample_rate})
        % else:
        pace.channel_monitor(${layout}, ${sample_rate}, antennas=${antennas})
        % endif
        ${gui_hint() % ('self.%s.widget()' % id)}

documentation: |-
    Shows a channel's response, its delay profile and the constellation. Above them it gives the SNR, the modulation error ratio (MER), the delay spread, the Doppler shift and any warnings. A figure that is unknown or stale says so. The block takes a sample of what passes, so it never holds the stream up.

    Inputs, which are all optional:
    "estimate" and "symbols" take those outputs of an estimator. The monitor equalizes the symbols itself.
    "response" takes the true response of a PACE Multipath Channel, and draws it over the estimate.
    "channel" and "points" take those messages of the packet, Wi-Fi, 5G NR and DVB-T receivers.
    "report" takes an estimator's "report", a receiver's "status", or one of each.
    To use a stream, connect the streams above it too.

    Settings:
    Inputs: Streams for an estimator or the LTE Demodulator, and Messages for a receiver.
    Layout: that of the estimator, or a MIMO estimator's list. If there is none, give the FFT's length.
    Antennas: those of a MIMO estimator.
    Sample Rate: with it, the axes are in hertz and microseconds. The LTE, 5G NR and DVB-T receivers need none.
    GUI Hint: the place in the window, as row, column, height, width. Empty puts it below the other widgets.

    The mouse wheel zooms a plot, and the button in its corner goes back.

file_format: 1
