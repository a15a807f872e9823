// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/symbol_refiner.h"

#include "kernel/require.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

constexpr int most_rounds = 5;
//! Over the noise.
constexpr float faint_leak = 0.25f;
//! With fewer known cells for each mode, wrong decisions can pass for the pilots' error.
constexpr double firm_cells = 4;

//! From sums of matched values and of precisions.
PACE_WIDE_VECTORS void normalise(joint_cells& cells)
{
    constexpr float least_precision = 1e-6f, largest_value = 1e4f;
    PACE_EACH_CARRIER (i, cells.noises.size()) {
        cells.noises[i] = 1 / (cells.noises[i] + least_precision);
        const gr_complex value = cells.values[i] * cells.noises[i];
        const bool is_sound = squared(value) < largest_value * largest_value;
        cells.values.real[i] = is_sound ? value.real() : 0;
        cells.values.imag[i] = is_sound ? value.imag() : 0;
    }
}

} // namespace

symbol_refiner::symbol_refiner(const array_spec& spec)
    : d_grid(spec.all_ports),
      d_points(spec.constellation),
      d_is_data(d_grid.band.width()),
      d_cells(d_grid.band.width()),
      d_mode_excess(d_grid.spec.n_sync_words + d_grid.spec.cycle)
{
    require(spec.ports() == 1 && !spec.is_mixed(),
            "a constellation needs one port with pilots of its own");
    for (int antenna = 0; antenna < spec.antennas; antenna++)
        d_links.emplace_back(d_grid, d_points);
}

size_t symbol_refiner::kind_of(size_t row) const
{
    const size_t words = d_grid.spec.n_sync_words;
    return row < words ? row : words + (row - words) % d_grid.spec.cycle;
}

void symbol_refiner::variances_of(const pilot_estimate& pilots, ArrayXf& into) const
{
    constexpr float least_variance = 1e-12f;
    const float of_phase = d_phase_excess[d_grid.comb_of(pilots.row) >= 0].value();
    const float shown = d_mode_excess[kind_of(pilots.row)].value();
    const float claimed = shown > 0 ? pilots.uncertainty
                                    : std::max(pilots.uncertainty, pilots.shown_by_data);
    into = pilots.variance +
           std::max({ shown, doubt_beyond_phase(claimed, of_phase), least_variance });
}

void symbol_refiner::decide()
{
    for (std::vector<float>* each :
         { &d_cells.values.real, &d_cells.values.imag, &d_cells.noises })
        std::fill(each->begin(), each->end(), 0.0f);
    for (const link_refiner* link : d_heard)
        link->add_to(d_cells);
    normalise(d_cells);
    d_points.decide(d_cells.values, d_cells.noises, d_fit.empty_share(), d_cells.points);
}

//! Whether the link's usual SNR keeps the points apart. Below that the data tell little,
//! and any flaw in their model would outweigh it.
bool symbol_refiner::can_decide()
{
    constexpr double kept = 1 - 1.0 / 32;
    d_snr_sum =
        kept * d_snr_sum +
        ArrayXf::Map(d_cells.noises.data(), d_cells.noises.size()).inverse().mean();
    d_snr_count = kept * d_snr_count + 1;
    // Squared distances over the noise. With less, the census loses accuracy on some
    // links.
    constexpr double least_snr = 6, between_points = 3.5, from_empty = 8,
                     few_empty = 0.15;
    const double snr = d_snr_sum / d_snr_count;
    return snr * d_points.mean_power() > least_snr &&
           snr * d_points.least_distance() > between_points &&
           (d_fit.empty_share() < few_empty ||
            snr * d_points.weakest_power() > from_empty);
}

bool symbol_refiner::refine(std::vector<link_symbol>& antennas)
{
    const size_t row = antennas[0].pilots->row;
    float* const is_data = d_is_data.data();
    const uint8_t* const of_bins = &d_grid.spec.is_data[row * d_grid.spec.fft_len];
    for (int carrier = d_grid.band.first; carrier < d_grid.band.end; carrier++)
        is_data[carrier - d_grid.band.first] = of_bins[d_grid.bin_of(carrier)];
    const bool has_data = std::count(d_is_data.begin(), d_is_data.end(), 1.0f);
    d_heard.clear();
    for (size_t n = 0; n < antennas.size(); n++) {
        if (!antennas[n].pilots->modes)
            continue;
        antennas[n].phase_variance =
            has_data ? d_phase_excess[d_grid.comb_of(row) >= 0].value() : 0;
        link_refiner& link = *d_heard.emplace_back(&d_links[n]);
        link.begin(antennas[n], 1 + d_fit.gain());
        link.find_phase(is_data);
    }
    if (d_heard.empty())
        return false;

    const auto cancel = [&] {
        float left = 0;
        for (link_refiner* link : d_heard)
            left = std::max(left, link->cancel(d_cells, is_data));
        return left;
    };
    decide();
    // Cleaner cells give surer points, which cancel better.
    float left = INFINITY;
    for (int round = 0; round < most_rounds && left > faint_leak; round++) {
        if ((left = cancel()) > 0)
            decide();
    }
    fit_sums sums;
    const bool is_clear = has_data && can_decide();
    for (int round = 0; has_data && round < most_rounds; round++) {
        if (round)
            decide();
        sums = { };
        for (link_refiner* link : d_heard)
            link->score(d_cells, is_data, sums);
        if (!is_clear) {
            // Which cells are empty must still be learned.
            sums = { sums.cells, sums.empty };
            break;
        }
        bool has_moved = false;
        for (link_refiner* link : d_heard)
            has_moved |= sums.information > 0 && link->climb(d_fit, round == 0);
        if (round == 0 || left > faint_leak)
            left = cancel();
        if (!has_moved)
            break;
    }

    const bool fits = d_fit.add(sums), is_tried = sums.information > 0;
    const bool has_pilots = d_grid.comb_of(row) >= 0,
               is_near_pilots = std::exchange(d_had_pilots, has_pilots) || has_pilots;
    for (size_t n = 0; n < antennas.size(); n++) {
        link_symbol& own = antennas[n];
        if (!own.pilots->modes)
            continue;
        if (fits)
            d_links[n].conclude(d_fit);
        if (is_near_pilots && std::isfinite(own.phase_noise))
            d_fit.add_turn(own.phase_news, d_points.turning_symmetry().squarings);
        if (has_data)
            learn_excess(own, fits && sums.certainty > firm_cells * d_links[n].freedom());

        using result = link_refiner::result;
        result kind = fits       ? result::posterior
                      : is_tried ? result::doubted_prior
                                 : result::prior;
        // The common phase needs no decisions.
        if (!d_fit.is_trusted() || (has_data && !is_clear))
            kind = own.phase_variance > 0 && !d_fit.is_refuted() ? result::doubted_prior
                                                                 : result::pilots;
        d_links[n].finish(kind, d_cells, is_data);
    }
    return fits || !is_tried;
}

void symbol_refiner::learn_excess(const link_symbol& symbol, bool is_firm)
{
    const int comb = d_grid.comb_of(symbol.pilots->row);
    if (std::isfinite(symbol.phase_noise) && (is_firm || comb < 0))
        d_phase_excess[comb >= 0].add(square(symbol.phase_news) - symbol.phase_noise,
                                      std::sqrt(2) * symbol.phase_noise);
    else
        d_phase_excess[comb >= 0].add_nothing();

    excess_variance& of_modes = d_mode_excess[kind_of(symbol.pilots->row)];
    // Nothing may overrule pilots that span the band.
    if (!is_firm || (comb >= 0 && d_grid.is_dense(comb)))
        return of_modes.add_nothing();
    // A step of Newton's method on the likelihood of the evidence.
    const auto& [pull, information] = symbol.evidence;
    double excess = 0, weights = 0, precision = 0;
    for (Index m = 0; m < pull.size(); m++) {
        const double own = information[m], claimed = symbol.pilots->variance[m],
                     spread = square(1 + own * symbol.variances[m]);
        excess += (power(pull[m]) - own * (1 + own * claimed)) / spread;
        weights += own * own / spread;
        precision += square(own / (1 + own * claimed));
    }
    of_modes.add(excess / weights, 1 / std::sqrt(precision));
}

} // namespace gr::pace
