// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/interference.h"

#include "estimation/adaptive/model/chance.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

using matrix = MatrixXcd;

//! Noise and channel that change together by more than this, in log power, have had a
//! step of gain. They agree within the second figure.
constexpr double smallest_gain_step = 0.3, step_agreement = 0.4;
//! Past this factor on the noise, earlier pilots are of another signal.
constexpr double other_signal_scale = 1e8;
//! A pilot with more than this many times the stated noise is a fault, and would spoil
//! the sums.
constexpr double wildest_residual = 1e6;
//! A covariance needs this many pilots for each antenna, and these more.
constexpr double pilots_per_antenna = 2, spare_pilots = 2;
//! Keeps a covariance invertible in single precision.
constexpr double loading = 1e-5;
//! The log-likelihood that a learned covariance must gain: for each of its values, once
//! more against chance, and for each pilot and antenna, since the stated noise is good to
//! 2 dB.
constexpr double value_price = 1, presence = 10, stated_slack = 0.08;
//! The estimate takes up some of a pilot's noise, but is not believed to take more than
//! this.
constexpr double least_residual_share = 0.25;
//! Stated noise up to this factor over the window's is taken for scatter.
constexpr double noise_scatter = 2;
//! Windows are compared on a few tiles at a time: on every pilot symbol at first, and
//! then on one in a few.
constexpr int64_t scored_tiles = 4, first_choices = 12, choice_interval = 4;
//! Comparisons that the choice rests on.
constexpr double score_memory = 24;
//! What a window too small for a covariance loses, for each pilot.
constexpr double invalid_score = -1e3;

//! Where each sum is in a tile's column.
struct fields {
    int antennas, ports;

    static constexpr int count = 0, weight = 1, noise = 2;
    int error() const { return noise + antennas; }
    int stated() const { return error() + antennas; }
    int products() const { return stated() + antennas; }
    int matches() const { return products() + 2 * antennas * antennas; }
    int overlaps() const { return matches() + 2 * antennas * ports; }
    int size() const { return overlaps() + 2 * ports * ports; }
};

Eigen::Map<Eigen::MatrixXcf> complex_at(float* values, int rows, int columns)
{
    return { reinterpret_cast<gr_complex*>(values), rows, columns };
}

matrix loaded(matrix covariance)
{
    for (Index i = 0; i < covariance.rows(); i++)
        covariance(i, i) =
            covariance(i, i).real() * (1 + loading) + std::numeric_limits<float>::min();
    return covariance;
}

//! Of the matrix that it whitens.
double log_determinant(const matrix& whitening)
{
    return -2 * whitening.diagonal().real().array().log().sum();
}

} // namespace

//! Weighted sums over some pilots.
struct interference_tracker::window {
    double count, weight;
    antenna_powers noise, error;
    antenna_powers stated; //!< the residuals' power, by the estimator's variances
    matrix products;       //!< of the residuals with each other
    matrix matches;        //!< and with each port's pilots
    matrix overlaps;       //!< of the ports' pilots, whose code a window may cut short

    bool is_enough() const
    {
        return count >= pilots_per_antenna * noise.size() + spare_pilots;
    }

    bool shows_interference() const
    {
        if (!is_enough())
            return false;
        // An antenna with nothing on it agrees with any model.
        const antenna_powers scale = (stated > 0).select(stated.rsqrt(), 0);
        matrix ratio =
            scale.matrix().asDiagonal() * products * scale.matrix().asDiagonal();
        ratio.diagonal().real() +=
            (stated > 0).select(antenna_powers::Zero(scale.size()), 1).matrix();
        const double antennas = scale.size();
        const double evidence =
            count * (ratio.trace().real() - log_determinant(whitening_of(loaded(ratio))) -
                     antennas);
        return evidence > value_price * square(antennas) + presence +
                              stated_slack * count * antennas;
    }

    /*!
     * The estimator has treated each antenna alone, so the interference has put an error
     * into every direction. In the directions that are free of it, the residuals show
     * that error.
     */
    void describe(interference_tile& tile, const antenna_powers& units) const
    {
        const double antennas = noise.size(), ports = matches.cols();
        const double energy = overlaps.trace().real() / ports; // of a port's pilots
        const antenna_powers prior = error / weight / ports;
        const matrix doubt = prior.matrix().cast<wide_complex>().asDiagonal();
        const matrix whitening =
            whitening_of(loaded(doubt + products * (1 / (weight * energy))));
        const matrix gain = times(doubt, inner(whitening, whitening));
        const matrix correction = times(gain, matches) * (1 / energy),
                     adjoint = correction.adjoint(), overlap = times(matches, adjoint);
        const matrix left = products - overlap - overlap.adjoint() +
                            times(correction, times(overlaps, adjoint));
        // A covariance from few pilots fits their noise: the weights are worse, and look
        // better.
        const double inflation = square(count / (count - antennas + 1));
        const matrix covariance = loaded(left * (inflation / weight) +
                                         (ports + 1) * (doubt - times(gain, doubt)));
        const auto sizes = units.sqrt().matrix().asDiagonal();
        tile.covariance = (sizes * covariance * sizes).cast<gr_complex>();
        tile.correction = (sizes * correction).cast<gr_complex>();
        tile.noise = noise_scatter * units * noise / weight;
        tile.error = units * error / weight;
    }
};

interference_tracker::interference_tracker(const detector_spec& spec)
    : d_antennas(spec.antennas),
      d_ports(spec.ports),
      d_is_two_sided(spec.is_two_sided),
      d_bins(spec.bins),
      d_units(antenna_powers::Zero(d_antennas)),
      d_last_noise(d_units),
      d_last_power(d_units),
      d_tiles((d_bins.size() + tile_carriers - 1) / tile_carriers)
{
    d_scores.setZero();
}

void interference_tracker::follow_gain(const detector_inputs& in,
                                       size_t symbol,
                                       const detector_row& row)
{
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        double noise = 0, channel = 0;
        for (const int place : row.pilots) {
            noise += in.noise_variance.at(symbol, antenna)[d_bins[place]] /
                     double(row.pilots.size());
            for (int port = 0; port < d_ports; port++)
                channel += power(in.channel.at(symbol,
                                               antenna * d_ports + port)[d_bins[place]]) /
                           row.pilots.size();
        }
        if (!(noise > 0) || !std::isfinite(noise + channel))
            continue;
        double& unit = d_units[antenna];
        const double step = std::log(channel /
                                     std::exchange(d_last_power[antenna], channel)),
                     noise_step =
                         std::log(noise / std::exchange(d_last_noise[antenna], noise));
        if (std::abs(step) > smallest_gain_step &&
            std::abs(step - noise_step) < step_agreement)
            unit *= std::exp(step);
        if (!(noise < other_signal_scale * unit && noise > unit / other_signal_scale))
            unit = noise;
    }
}

void interference_tracker::add(const detector_inputs& in,
                               size_t symbol,
                               const detector_row& row)
{
    follow_gain(in, symbol, row);
    pilot_symbol made;
    if (d_symbols.size() > 2 * longest_reach) {
        made = std::move(d_symbols.front());
        d_symbols.pop_front();
    }
    const fields at{ d_antennas, d_ports };
    made.units = d_units;
    made.sums.setZero(at.size(), d_tiles.size());
    made.residuals.resize(d_antennas, row.pilots.size());
    made.weights.setZero(row.pilots.size());
    made.first_pilots.assign(d_tiles.size() + 1, row.pilots.size());
    const antenna_powers scale = (d_units > 0).select(d_units.inverse(), 0),
                         root = scale.sqrt();
    for (int n = row.pilots.size() - 1; n >= 0; n--) {
        const int bin = d_bins[row.pilots[n]], tile = row.pilots[n] / tile_carriers;
        const gr_complex* const sent = &row.values[n * d_ports];
        made.first_pilots[tile] = n;
        gr_complex* const residual = made.residuals.col(n).data();
        float noise[max_antennas] = { }, error[max_antennas] = { },
              stated[max_antennas] = { };
        double level = 0, size = 0;
        for (int antenna = 0; antenna < d_antennas; antenna++) {
            gr_complex left = in.symbols.at(symbol, antenna)[bin];
            double errors = 0, taken = 0;
            for (int port = 0; port < d_ports; port++) {
                const size_t pair = antenna * d_ports + port;
                left -= product(in.channel.at(symbol, pair)[bin], sent[port]);
                errors += in.error_variance.at(symbol, pair)[bin];
                taken += in.error_variance.at(symbol, pair)[bin] * power(sent[port]);
            }
            residual[antenna] = 0;
            if (!std::isfinite(power(left)) || scale[antenna] == 0)
                continue;
            residual[antenna] = left * float(root[antenna]);
            noise[antenna] = in.noise_variance.at(symbol, antenna)[bin] * scale[antenna];
            error[antenna] = errors * scale[antenna];
            stated[antenna] = std::max(noise[antenna] - taken * scale[antenna],
                                       least_residual_share * noise[antenna]);
            level += noise[antenna] / d_antennas;
            size += power(residual[antenna]) + error[antenna];
        }
        // One weight for all antennas leaves an interferer's direction as it is.
        if (!(size < wildest_residual * level && level > 1 / other_signal_scale &&
              level < other_signal_scale))
            continue;
        const float weight = made.weights[n] = 1 / level;
        float* const sums = made.sums.col(tile).data();
        sums[at.count]++;
        sums[at.weight] += weight;
        auto products = complex_at(sums + at.products(), d_antennas, d_antennas),
             matches = complex_at(sums + at.matches(), d_antennas, d_ports);
        auto overlaps = complex_at(sums + at.overlaps(), d_ports, d_ports);
        for (int port = 0; port < d_ports; port++) {
            if (sent[port] == 0.0f)
                continue;
            for (int other = 0; other < d_ports; other++)
                overlaps(port, other) +=
                    weight * product(sent[port], std::conj(sent[other]));
        }
        for (int i = 0; i < d_antennas; i++) {
            sums[at.noise + i] += weight * noise[i];
            sums[at.error() + i] += weight * error[i];
            sums[at.stated() + i] += weight * stated[i];
            const gr_complex weighted = weight * residual[i];
            for (int j = 0; j <= i; j++)
                products(i, j) += product(weighted, std::conj(residual[j]));
            for (int port = 0; port < d_ports; port++)
                matches(i, port) += product(weighted, std::conj(sent[port]));
        }
    }
    for (size_t tile = d_tiles.size(); tile-- > 0;)
        made.first_pilots[tile] =
            std::min(made.first_pilots[tile], made.first_pilots[tile + 1]);
    d_symbols.push_back(std::move(made));
}

//! Those beyond one reach and within the other.
void interference_tracker::add_rows(Eigen::MatrixXf& sums,
                                    size_t centre,
                                    int from_reach,
                                    int to_reach) const
{
    const int stretch = d_is_two_sided ? 1 : 2;
    for (size_t n = 0; n < d_symbols.size(); n++) {
        const int distance = std::abs(int(n) - int(centre));
        if (distance > stretch * from_reach && distance <= stretch * to_reach)
            sums += d_symbols[n].sums;
    }
}

interference_tracker::window interference_tracker::window_at(const Eigen::MatrixXf& sums,
                                                             Index first,
                                                             Index last,
                                                             int width) const
{
    const fields at{ d_antennas, d_ports };
    constexpr int most_fields = fields::noise +
                                max_antennas * (3 + 2 * max_antennas + 2 * max_ports) +
                                2 * max_ports * max_ports;
    Eigen::Matrix<float, Eigen::Dynamic, 1, 0, most_fields> all;
    all.setZero(at.size());
    for (Index tile = std::max<Index>(first - width, 0);
         tile <= std::min(last + width, sums.cols() - 1);
         tile++)
        all += sums.col(tile);
    const auto powers = [&](int field) {
        return all.segment(field, d_antennas).cast<double>();
    };
    const matrix lower =
        complex_at(&all[at.products()], d_antennas, d_antennas).cast<wide_complex>();
    return { all[at.count],
             all[at.weight],
             powers(at.noise),
             powers(at.error()),
             powers(at.stated()),
             lower.selfadjointView<Eigen::Lower>(),
             complex_at(&all[at.matches()], d_antennas, d_ports).cast<wide_complex>(),
             complex_at(&all[at.overlaps()], d_ports, d_ports).cast<wide_complex>() };
}

//! By each pilot's likelihood under the covariance of all the others.
void interference_tracker::choose_window(size_t centre)
{
    const pilot_symbol& own = d_symbols[centre];
    d_scores *= 1 - 1 / score_memory;
    Eigen::MatrixXf sums = own.sums;
    for (size_t reach = 0; reach < reaches.size(); reach++) {
        add_rows(sums, centre, reach ? reaches[reach - 1] : 0, reaches[reach]);
        for (int64_t n = 0; n < scored_tiles; n++) {
            const int tile =
                d_interfered[(d_choices + n * d_interfered.size() / scored_tiles) %
                             d_interfered.size()];
            for (size_t width = 0; width < widths.size(); width++) {
                const window seen = window_at(sums, tile, tile, widths[width]);
                // An antenna with nothing on it must favour no window.
                matrix products = seen.products;
                products.diagonal().real() +=
                    (seen.stated > 0)
                        .select(antenna_powers::Zero(d_antennas), seen.weight)
                        .matrix();
                const matrix whitening = whitening_of(loaded(products));
                const double determinant = log_determinant(whitening);
                for (int pilot = own.first_pilots[tile];
                     pilot < own.first_pilots[tile + 1];
                     pilot++) {
                    const double weight = own.weights[pilot],
                                 others = seen.weight - weight;
                    if (weight == 0)
                        continue;
                    const matrix whitened =
                        times(whitening, own.residuals.col(pilot).cast<wide_complex>());
                    const double distance = whitened.squaredNorm(),
                                 kept = 1 - weight * distance;
                    const double score = d_antennas * std::log(others) - determinant -
                                         std::log(kept) - others * distance / kept;

                    d_scores(width, reach) += seen.is_enough() && std::isfinite(score)
                                                  ? std::max(score, invalid_score)
                                                  : invalid_score;
                }
            }
        }
    }
    d_choices++;
    if (d_scores.maxCoeff() > d_scores(d_width, d_reach))
        d_scores.maxCoeff(&d_width, &d_reach);
}

void interference_tracker::settle(size_t age)
{
    const size_t centre = d_symbols.size() - 1 - age;
    if (!d_interfered.empty() &&
        (d_choices < first_choices || d_settled % choice_interval == 0))
        choose_window(centre);
    d_settled++;

    Eigen::MatrixXf sums = d_symbols[centre].sums;
    add_rows(sums, centre, 0, reaches[d_reach]);
    d_stride = std::max(widths[d_width] / 2, 1);
    d_interfered.clear();
    for (Index first = 0; first < sums.cols(); first += d_stride) {
        window seen = window_at(sums, first, first + d_stride - 1, widths[d_width]);
        for (size_t wider = d_width + 1; !seen.is_enough() && wider < widths.size();
             wider++)
            seen = window_at(sums, first, first + d_stride - 1, widths[wider]);
        interference_tile& tile = d_tiles[first / d_stride];
        if ((tile.is_learned = seen.shows_interference())) {
            seen.describe(tile, d_symbols[centre].units);
            d_interfered.push_back(first);
        }
    }
}

} // namespace gr::pace
