id: variable_pace_layout
label: PACE Layout
category: '[PACE]'
flags: [show_id, python, cpp]

parameters:
-   id: standard
    label: Standard
    dtype: enum
    default: custom
    options: [custom, selva, gnuradio, wifi, lte, nr, dvbt, file]
    option_labels: [Custom, Selva's example, GNU Radio default, 802.11a/g, LTE, 5G NR PDSCH, DVB-T,
        Saved file]
-   id: layout_file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if standard == 'file' else 'all' }
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
    hide: &custom ${ 'none' if standard == 'custom' else 'all' }
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: ([k for k in range(-24, 25) if k % 4],)
    hide: *custom
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: (list(range(-24, 25, 4)),)
    hide: *custom
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: ([1] * 13,)
    hide: *custom
-   id: sync_words
    label: Sync Words
    dtype: raw
    default: ()
    hide: ${ 'part' if standard == 'custom' else 'all' }
-   id: shifted
    label: Shifted
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if standard == 'custom' else 'all' }
-   id: n_prb
    label: Resource Blocks
    dtype: int
    default: '50'
    hide: &cellular ${ 'none' if standard in ('lte', 'nr') else 'all' }
-   id: cell_id
    label: Cell or Scrambling ID
    dtype: int
    default: '0'
    hide: *cellular
-   id: port
    label: Antenna Port
    dtype: int
    default: '0'
    hide: *cellular
-   id: cell_fft_len
    label: FFT Length (0 for usual)
    dtype: int
    default: '0'
    hide: ${ 'part' if standard in ('lte', 'nr') else 'all' }
-   id: prefix
    label: Cyclic Prefix
    dtype: string
    default: normal
    options: [normal, extended]
    option_labels: [Normal, Extended]
    hide: ${ 'part' if standard == 'lte' else 'all' }
-   id: config_type
    label: DM-RS Type
    dtype: int
    default: '1'
    options: ['1', '2']
    hide: &nr ${ 'none' if standard == 'nr' else 'all' }
-   id: dmrs_symbols
    label: DM-RS Symbols
    dtype: raw
    default: (2,)
    hide: *nr
-   id: scs_khz
    label: Carrier Spacing (kHz)
    dtype: int
    default: '30'
    options: ['15', '30', '60', '120']
    hide: *nr
-   id: mode
    label: Mode
    dtype: string
    default: 2k
    options: [2k, 8k]
    hide: ${ 'none' if standard == 'dvbt' else 'all' }
-   id: bundle_prb
    label: Precoder Bundle (0 for none)
    dtype: int
    default: '0'
    hide: *nr
-   id: phase_frequency_hz
    label: Phase Term's Carrier (Hz)
    dtype: real
    default: '0'
    hide: *nr
-   id: first_slot
    label: First Slot
    dtype: int
    default: '0'
    hide: &nr_more ${ 'part' if standard == 'nr' else 'all' }
-   id: carrier_prb
    label: Carrier's Blocks (0 to centre)
    dtype: int
    default: '0'
    hide: *nr_more
-   id: first_prb
    label: First Block
    dtype: int
    default: '0'
    hide: *nr_more
-   id: reference_prb
    label: Reference Block
    dtype: int
    default: '0'
    hide: *nr_more
-   id: boost_db
    label: DM-RS Boost (dB)
    dtype: real
    default: '0'
    hide: *nr_more
-   id: cdm_groups_without_data
    label: CDM Groups Without Data (0 for usual)
    dtype: int
    default: '0'
    hide: *nr_more
# Companion's C++ output takes a variable's type from the field of this name.
-   id: value
    label: Value
    dtype: string
    default: ''
    hide: all

value: >-
    ${ pace.companion.attempt(pace.Layout, fft_len, occupied_carriers, pilot_carriers,
    pilot_symbols, sync_words, shifted) if standard == 'custom'
    else pace.companion.attempt(pace.layouts.lte, n_prb, cell_id, port, cell_fft_len or None, prefix)
    if standard == 'lte'
    else pace.companion.attempt(pace.layouts.nr_dmrs, n_prb, config_type, dmrs_symbols, cell_id,
    port=port, scs_khz=scs_khz, fft_len=cell_fft_len or None, bundle_prb=bundle_prb or None,
    frequency_hz=phase_frequency_hz or None, first_slot=first_slot, carrier_prb=carrier_prb or None,
    first_prb=first_prb, reference_prb=reference_prb, boost_db=boost_db,
    cdm_groups_without_data=cdm_groups_without_data or None) if standard == 'nr'
    else pace.companion.attempt(pace.layouts.dvbt, mode) if standard == 'dvbt'
    else pace.companion.attempt(pace.Layout.load, layout_file) if standard == 'file'
    else getattr(pace.layouts, standard)() }

asserts:
- ${ pace.companion.validate(n_id='cell_id', fft_len='cell_fft_len', frequency_hz='phase_frequency_hz') }

templates:
    imports: from gnuradio import pace
    # Keyword names are quoted, or Companion would take them for variables of the same name.
    var_make: |-
        % if standard == 'custom':
        self.${id} = ${id} = pace.Layout(${fft_len}, ${occupied_carriers}, ${pilot_carriers}, ${pilot_symbols}, ${sync_words}, ${shifted})
        % elif standard == 'lte':
        self.${id} = ${id} = pace.layouts.lte(${n_prb}, ${cell_id}, ${port}, (${cell_fft_len}) or None, ${prefix})
        % elif standard == 'nr':
        self.${id} = ${id} = pace.layouts.nr_dmrs(${n_prb}, ${config_type}, ${dmrs_symbols}, ${cell_id}, **{'port': ${port}, 'scs_khz': ${scs_khz}, 'fft_len': (${cell_fft_len}) or None, 'bundle_prb': (${bundle_prb}) or None, 'frequency_hz': (${phase_frequency_hz}) or None, 'first_slot': ${first_slot}, 'carrier_prb': (${carrier_prb}) or None, 'first_prb': ${first_prb}, 'reference_prb': ${reference_prb}, 'boost_db': ${boost_db}, 'cdm_groups_without_data': (${cdm_groups_without_data}) or None})
        % elif standard == 'dvbt':
        self.${id} = ${id} = pace.layouts.dvbt(${mode})
        % elif standard == 'file':
        self.${id} = ${id} = pace.Layout.load(${layout_file})
        % else:
        self.${id} = ${id} = pace.layouts.${standard}()
        % endif

cpp_templates:
    includes: ['#include <gnuradio/pace/layout.h>']
    var_make: |-
        <%! from gnuradio.pace.blocks import cpp_code as cpp %>\
        ${cpp.layout_variable(id, layout_file if standard == 'file' else None)}
    packages: [gnuradio-pace]
    link: ['gnuradio::gnuradio-pace']

documentation: |-
    Says which carriers of an OFDM signal hold data, and which hold pilots, whose values the receiver knows. Type this block's ID into the Layout field of the other PACE blocks. Stock blocks can share its settings, as ID.fft_len, ID.occupied_carriers, ID.pilot_carriers, ID.pilot_symbols and ID.sync_words.

    Choose a standard, Custom, or Saved file. "Selva's example" is the signal on which J. Selva published the estimator: 433 of 512 carriers, with a pilot on every 16th.

    Custom:
    The fields are those of the stock OFDM Carrier Allocator. Each holds one list for each symbol, and starts again when its lists run out. Carriers are numbered from DC, which is 0, so the lower half is negative.
    Sync Words: whole symbols that open each frame. Their bins that are not 0 count as pilots.
    Shifted: whether DC is in the middle of the vector.

    Saved file:
    File: a JSON file from Layout.save, as gr-pace's option --layout takes. The flowgraph reads it again at each start, so give its whole path.

    LTE and 5G NR:
    Resource Blocks: the bandwidth, in blocks of 12 carriers. LTE at 10 MHz has 50.
    Cyclic Prefix: most LTE cells have the normal one, with 14 symbols in a subframe. The extended one leaves 12.
    DM-RS Type, DM-RS Symbols: the pattern of NR's pilots, the demodulation reference signal, and which of a slot's 14 symbols carry them.
    Precoder Bundle: give this if the base station may change its precoder with each slot and after every so many resource blocks.
    Phase Term's Carrier: NR turns each symbol by a phase that depends on the transmitter's frequency (TS 38.211, 5.4). Give that frequency if the phase is still in your symbols, and otherwise 0.
    These last two need the PACE Adaptive Estimator.
    First Slot: the number, within its frame, of the slot that the symbols begin with.
    Carrier's Blocks, First Block: the carrier's width, and where in it the allocation begins. With a width of 0, the allocation is centred on DC.
    Reference Block: where the pilots' sequence starts. That is point A, usually block 0, but for SIB1 the lowest block of CORESET 0.
    DM-RS Boost: the pilots' power over the data's. It is 3 dB if type 1's DM-RS symbols carry no data.
    CDM Groups Without Data: how many of the pilots' combs carry no data. With 0, a boost of 3 dB means 2 and one of 4.77 dB means 3.

file_format: 1
