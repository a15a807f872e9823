// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/demapper.h"
#include "kernel/packed_weights.h"
#include "layouts/arguments.h"
#include "layouts/port_set.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/pace/equalizer.h>
#include <gnuradio/pace/soft_demapper.h>

#include <algorithm>
#include <atomic>
#include <cfloat>

namespace gr::pace {
namespace {

//! Cells that are demapped at a time, and stay in the cache.
constexpr int cells_per_call = 4096;
//! Wide enough for any decoder's fixed point.
constexpr float least_scale = 1e-6, largest_scale = 1e6;

//! The cells of each input item that carry data: for the sync words, then a period.
struct demapped_cells {
    int item_len = 1;
    std::vector<std::vector<int>> rows{ { 0 } };
    int n_sync_words = 0;
};

class soft_demapper_impl : public soft_demapper
{
public:
    soft_demapper_impl(const std::vector<gr_complex>& constellation,
                       demapped_cells cells,
                       const soft_demapper_options& options);

    void set_noise_variance(float variance) override
    {
        check_real("noise_variance", variance, 0, equalizer::erased_variance);
        d_noise_variance = variance;
    }

    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void demap(int items, const gr_complex* symbols, const float* variances);

    const demapper d_demapper;
    const demapped_cells d_cells;
    const pmt::pmt_t d_frame_tag;
    const float d_scale;
    std::atomic<float> d_noise_variance;
    uint64_t d_position = 0;
    std::vector<tag_t> d_tags;
    std::vector<gr_complex> d_symbols; //!< that do not make a whole value yet
    std::vector<float> d_variances;
    // One item may have more bits than the output's buffer holds.
    std::vector<float> d_bits;
    size_t d_sent = 0;
};

soft_demapper_impl::soft_demapper_impl(const std::vector<gr_complex>& constellation,
                                       demapped_cells cells,
                                       const soft_demapper_options& options)
    : block(
          "soft_demapper",
          io_signature::make2(
              1, 2, cells.item_len * sizeof(gr_complex), cells.item_len * sizeof(float)),
          io_signature::make(1, 1, sizeof(float))),
      d_demapper(constellation, options.dimensionality),
      d_cells(std::move(cells)),
      d_frame_tag(options.frame_tag.empty() ? nullptr : pmt::intern(options.frame_tag)),
      d_scale(options.scale)
{
    set_noise_variance(options.noise_variance);
    set_tag_propagation_policy(TPP_DONT);
}

void soft_demapper_impl::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), d_sent == d_bits.size());
}

void soft_demapper_impl::demap(int items,
                               const gr_complex* symbols,
                               const float* variances)
{
    const size_t dimensions = d_demapper.dimensions(), bits = d_demapper.bits();
    const float usual = d_noise_variance;
    get_tags_in_range(d_tags, 0, nitems_read(0), nitems_read(0) + items);
    auto tag = d_tags.begin();
    for (int n = 0; n < items; n++) {
        for (; tag != d_tags.end() && tag->offset == nitems_read(0) + n; tag++) {
            d_position = tag->key == d_frame_tag ? 0 : d_position;
            add_item_tag(0,
                         nitems_written(0) + d_symbols.size() / dimensions * bits,
                         tag->key,
                         tag->value,
                         tag->srcid);
        }
        const size_t first = size_t(n) * d_cells.item_len, rows = d_cells.rows.size();
        for (const int bin :
             d_cells
                 .rows[rows > 1 ? row_at(d_position++, d_cells.n_sync_words, rows) : 0]) {
            d_symbols.push_back(symbols[first + bin]);
            d_variances.push_back(variances ? variances[first + bin] : usual);
        }
    }
    const size_t values = d_symbols.size() / dimensions;
    d_bits.resize(values * bits);
    d_sent = 0;
    d_demapper.demap(d_symbols.data(), d_variances.data(), values, d_bits.data());
    d_symbols.erase(d_symbols.begin(), d_symbols.begin() + values * dimensions);
    d_variances.erase(d_variances.begin(), d_variances.begin() + values * dimensions);
}

int soft_demapper_impl::general_work(int room,
                                     gr_vector_int& available,
                                     gr_vector_const_void_star& inputs,
                                     gr_vector_void_star& outputs)
{
    if (d_sent == d_bits.size()) {
        const int items = std::min(*std::min_element(available.begin(), available.end()),
                                   std::max(cells_per_call / d_cells.item_len, 1));
        demap(items,
              static_cast<const gr_complex*>(inputs[0]),
              inputs.size() > 1 ? static_cast<const float*>(inputs[1]) : nullptr);
        consume_each(items);
    }
    const size_t count = std::min<size_t>(room, d_bits.size() - d_sent);
    const float* const first = d_bits.data() + d_sent;
    std::transform(first,
                   first + count,
                   static_cast<float*>(outputs[0]),
                   [scale = d_scale](float ratio) {
                       return std::min(std::max(ratio * scale, -FLT_MAX), FLT_MAX);
                   });
    d_sent += count;
    return count;
}

} // namespace

soft_demapper::sptr soft_demapper::make(const std::vector<gr_complex>& constellation,
                                        const std::vector<layout::sptr>& layouts,
                                        const soft_demapper_options& options)
{
    check_real("scale", options.scale, least_scale, largest_scale);
    check_integer("dimensionality",
                  options.dimensionality,
                  1,
                  std::max<size_t>(constellation.size(), 1));
    demapped_cells cells;
    if (!layouts.empty()) {
        const port_set ports(layouts);
        cells = { ports.fft_len, ports.data_bins(), ports.n_sync_words };
    } else if (!options.frame_tag.empty()) {
        refuse("frame_tag",
               "'" + options.frame_tag + "'",
               "give a layout for it to restart");
    }
    return gnuradio::make_block_sptr<soft_demapper_impl>(
        constellation, std::move(cells), options);
}

} // namespace gr::pace
