// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/weights.h>

#include <cstdint>

namespace gr::pace {

//! NR's precoder may change with each slot, and from one bundle of carriers to the next.
struct precoding {
    int slot_len = 0;      //!< symbols; 0 for a signal without slots
    int block_origin = 0;  //!< the carrier that resource blocks are counted from
    int bundle_blocks = 0; //!< resource blocks that share a precoder; 0 if not declared
};

//! One symbol's cells that are summed, with weights, into pilots.
struct despread_cells {
    std::vector<int> bins, targets;
    std::vector<gr_complex> weights;
};

//! The pilots of one channel, and how to follow it. port_spec makes it of a layout.
struct adaptive_spec {
    int fft_len = 0;
    bool shifted = true;
    //! Each symbol's pilots in order of carrier: the sync words, then a period. Rows with
    //! the same positions and powers have the same `filter`, counted from 0.
    std::vector<symbol_pilots> rows;
    int n_sync_words = 0;
    int cycle = 1;                //!< symbols after which the pilots' positions repeat
    std::vector<int> carriers;    //!< to estimate, ascending
    std::vector<uint8_t> is_data; //!< for each row and bin
    //! For each row, a phase that the transmitter gives the whole symbol; may be empty.
    std::vector<double> row_cycles;
    double resolvable_spread = 0; //!< samples, by the densest symbol's pilots
    double cp_len = 0;
    std::optional<std::pair<double, double>> delay_range;
    precoding precoder;
    int lookahead = 0;
    int history_rows = 0; //!< pilot symbols to learn from

    //! A port that may share the pilots, under a cover code, looks this many samples
    //! late. 0 if there is none.
    double partner_delay = 0;
    //! For each row; empty where the pilots are read as they are. A row with pilots ends
    //! the sums.
    std::vector<despread_cells> despreading;
    //! How far such a pilot is from the middle of its cells, in symbols and in carriers.
    std::pair<double, double> despreading_offset;
};

/*!
 * Antennas and ports. Ports that share pilots under a cover code are seen as virtual
 * ports: sums of them, each with cells of its own. A link is an antenna and a virtual
 * port.
 */
struct array_spec {
    //! With one port.
    explicit array_spec(const adaptive_spec& port, int antennas = 1)
        : all_ports(port),
          virtual_ports{ port },
          mix{ { 1 } },
          antennas(antennas)
    {
    }

    adaptive_spec all_ports; //!< every pilot and carrier
    std::vector<adaptive_spec> virtual_ports;
    //! Each port as a sum of the virtual ones. The last `partners` were not asked for,
    //! and count as interference.
    std::vector<std::vector<gr_complex>> mix;
    int partners = 0;
    int antennas;
    //! The data's points, as they are sent. With none, only the pilots are used.
    std::vector<gr_complex> constellation;

    int ports() const { return mix.size() - partners; }
    //! Whether the virtual ports are anything but the ports themselves.
    bool is_mixed() const
    {
        bool differs = mix.size() != virtual_ports.size();
        for (size_t port = 0; port < mix.size(); port++) {
            for (size_t n = 0; n < mix[port].size(); n++)
                differs |= mix[port][n] != float(n == port);
        }
        return differs;
    }
};

} // namespace gr::pace
