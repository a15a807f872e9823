// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/fading_filter.h"

#include <algorithm>

namespace gr::pace {
namespace {

constexpr int order = fading_filter::order, pairs = order / 2;
//! More ripple steepens the edge, but starves the slow paths in its dips.
constexpr double ripple_db = 1.5;

struct chebyshev {
    wide_complex poles[pairs]; //!< one of each pair, for an edge at 1 radian
    Eigen::Matrix<double, order, order>
        covariance; //!< of the state, for a mode of unit power
};

chebyshev make_chebyshev()
{
    chebyshev made;
    const double spread =
        std::asinh(1 / std::sqrt(std::pow(10, ripple_db / 10) - 1)) / order;
    wide_complex all[order], residues[pairs];
    for (int i = 0; i < order; i++) {
        const double angle = M_PI * (2 * i + 1) / (2 * order);
        all[i] = { -std::sinh(spread) * std::sin(angle),
                   std::cosh(spread) * std::cos(angle) };
    }
    for (int i = 0; i < pairs; i++) {
        made.poles[i] = all[i];
        residues[i] = 1;
        for (int other = 0; other < order; other++)
            residues[i] /= other == i ? 1 : all[i] - all[other];
    }
    double power = 0;
    for (int i = 0; i < pairs; i++) {
        for (int j = 0; j < pairs; j++) {
            const wide_complex mixed =
                -residues[i] * std::conj(residues[j]) / (all[i] + std::conj(all[j]));
            const wide_complex plain = -residues[i] * residues[j] / (all[i] + all[j]);
            made.covariance.block<2, 2>(2 * i, 2 * j) << (mixed + plain).real(),
                (plain - mixed).imag(), (plain + mixed).imag(), (mixed - plain).real();
            power += (mixed + plain).real();
        }
    }
    made.covariance /= power;
    return made;
}

const chebyshev& low_pass()
{
    static const chebyshev made = make_chebyshev();
    return made;
}

} // namespace

fading_filter::fading_filter(std::vector<doppler_spectrum> spectra, int lookahead)
    : d_spectra(std::move(spectra)),
      d_groups((d_spectra.size() + width - 1) / width),
      d_now{ VectorXcd(d_spectra.size()), ArrayXd(d_spectra.size()) },
      d_marks(d_groups.size() * (lookahead + 1)),
      d_mark_times(lookahead + 1),
      d_slots(lookahead + 1)
{
    for (size_t mode = 0; mode < d_spectra.size(); mode++) {
        if (d_spectra[mode].shift)
            d_shifted.push_back(mode);
    }
    fading_filter::reset_covariance();
}

void fading_filter::reset_covariance()
{
    for (marked& each : d_marks)
        std::fill_n(each.with_state, order, lanes::Zero());
    d_is_current = false;
    for (group& each : d_groups) {
        for (int i = 0; i < order; i++) {
            each.real[i] = each.imag[i] = 0;
            for (int j = 0; j < order; j++)
                each.covariance[i][j] = low_pass().covariance(i, j);
        }
    }
}

const fading_filter::transition& fading_filter::over(int64_t symbols)
{
    transition& step = d_transitions[symbols % d_transitions.size()];
    if (step.symbols == symbols)
        return step;
    step.symbols = symbols;
    const bool are_alike = std::all_of(
        d_spectra.begin(), d_spectra.end(), [&](const doppler_spectrum& each) {
            return each.has_shape_of(d_spectra[0]);
        });
    step.groups.resize(are_alike ? 1 : d_groups.size());
    Eigen::Matrix<double, order, order> rotation, added;
    rotation.setZero();
    const doppler_spectrum* last = nullptr;
    for (size_t mode = 0; mode < width * step.groups.size(); mode++) {
        const doppler_spectrum& own = d_spectra[std::min(mode, d_spectra.size() - 1)];
        if (!last || !own.has_shape_of(*last)) {
            for (int i = 0; i < pairs; i++) {
                const wide_complex pole =
                    std::exp((low_pass().poles[i] * two_pi * own.spread - own.roughness) *
                             double(symbols));
                rotation.block<2, 2>(2 * i, 2 * i) << pole.real(), -pole.imag(),
                    pole.imag(), pole.real();
            }
            added = low_pass().covariance -
                    rotation * low_pass().covariance * rotation.transpose();
            added.diagonal().array() += least_variance;
        }
        last = &own;
        group_transition& to = step.groups[mode / width];
        for (int i = 0; i < order; i++) {
            (i % 2 ? to.sines : to.cosines)[i / 2][mode % width] = rotation(i, i - i % 2);
            for (int j = 0; j < order; j++)
                to.added[i][j][mode % width] = added(i, j);
        }
    }
    return step;
}

void fading_filter::modulate(VectorXcd& modes, int64_t time) const
{
    for (const Index mode : d_shifted)
        modes[mode] = product(
            modes[mode], std::polar(1.0, wrapped(two_pi * d_spectra[mode].shift * time)));
}

void fading_filter::advance(int64_t symbols)
{
    if (symbols == 0)
        return;
    d_time += symbols;
    const transition& steps = over(symbols);
    for (size_t n = 0; n < d_groups.size(); n++) {
        const group_transition& step = steps.of(n);
        group& each = d_groups[n];
        auto& covariance = each.covariance;
        for (int i = 0; i < order; i += 2) {
            const lanes &cosine = step.cosines[i / 2], &sine = step.sines[i / 2];
            rotate(each.real[i], each.real[i + 1], cosine, sine);
            rotate(each.imag[i], each.imag[i + 1], cosine, sine);
            for (int j = i; j < order; j += 2) {
                lanes block[2][2] = { { covariance[i][j], covariance[i][j + 1] },
                                      { covariance[i + 1][j],
                                        covariance[i + 1][j + 1] } };
                for (int k = 0; k < 2; k++)
                    rotate(block[0][k], block[1][k], cosine, sine);
                for (int k = 0; k < 2; k++) {
                    rotate(
                        block[k][0], block[k][1], step.cosines[j / 2], step.sines[j / 2]);
                    for (int l = 0; l < 2; l++)
                        covariance[j + l][i + k] = covariance[i + k][j + l] =
                            block[k][l] + step.added[i + k][j + l];
                }
            }
        }
    }
    for (size_t age = 0; age < d_waiting; age++) {
        marked* const marks = mark_at(age);
        for (size_t n = 0; n < d_groups.size(); n++) {
            for (int i = 0; i < order; i += 2)
                rotate(marks[n].with_state[i],
                       marks[n].with_state[i + 1],
                       steps.of(n).cosines[i / 2],
                       steps.of(n).sines[i / 2]);
        }
    }
    d_is_current = false;
}

void fading_filter::inflate(const ArrayXd& variances)
{
    for (Index mode = 0; mode < variances.size(); mode++) {
        for (int i = 0; i < order; i++) {
            for (int j = 0; j < order; j++)
                d_groups[mode / width].covariance[i][j][mode % width] +=
                    variances[mode] * low_pass().covariance(i, j);
        }
    }
    d_is_current = false;
}

const mode_belief& fading_filter::now()
{
    if (d_is_current)
        return d_now;
    Index mode = 0;
    for (group& each : d_groups) {
        for (int i = 0; i < order; i++)
            each.with_mode[i] = mode_of(each.covariance[i]);
        const lanes real = mode_of(each.real), imag = mode_of(each.imag),
                    variance = mode_of(each.with_mode).max(least_variance);
        for (int lane = 0; lane < width && mode < d_now.mean.size(); lane++, mode++) {
            d_now.mean[mode] = { real[lane], imag[lane] };
            d_now.variance[mode] = variance[lane];
        }
    }
    modulate(d_now.mean, d_time);
    d_is_current = true;
    return d_now;
}

void fading_filter::observe(const VectorXcd& shift, const ArrayXd& variance)
{
    now();
    modulate(d_unmodulated = shift, -d_time);
    for (size_t n = 0; n < d_groups.size(); n++) {
        correction made{ lanes::Zero(), lanes::Zero(), lanes::Zero() };
        auto& [pull_real, pull_imag, gain] = made;
        for (Index lane = 0, mode = n * width; lane < width && mode < shift.size();
             lane++, mode++) {
            const double precision = 1 / d_now.variance[mode];
            pull_real[lane] = d_unmodulated[mode].real() * precision;
            pull_imag[lane] = d_unmodulated[mode].imag() * precision;
            gain[lane] = (1 - variance[mode] * precision) * precision;
        }
        group& each = d_groups[n];
        before_correction(each, made);
        for (int i = 0; i < order; i++) {
            each.real[i] += each.with_mode[i] * pull_real;
            each.imag[i] += each.with_mode[i] * pull_imag;
            const lanes scaled = each.with_mode[i] * gain;
            for (int j = i; j < order; j++)
                each.covariance[j][i] = each.covariance[i][j] -=
                    scaled * each.with_mode[j];
        }
        for (size_t age = 0; age < d_waiting; age++) {
            marked& earlier = mark_at(age)[n];
            const lanes shared = mode_of(earlier.with_state), scaled = shared * gain;
            earlier.real += shared * pull_real;
            earlier.imag += shared * pull_imag;
            earlier.variance -= scaled * shared;
            for (int i = 0; i < order; i++)
                earlier.with_state[i] -= scaled * each.with_mode[i];
        }
    }
    d_is_current = false;
}

void fading_filter::mark()
{
    d_mark_times[(d_oldest + d_waiting) % d_slots] = d_time;
    marked* to = mark_at(d_waiting++);
    for (const group& each : d_groups) {
        for (int i = 0; i < order; i++)
            to->with_state[i] = mode_of(each.covariance[i]);
        to->real = mode_of(each.real);
        to->imag = mode_of(each.imag);
        to->variance = mode_of(to->with_state);
        to++;
    }
}

void fading_filter::take_oldest(mode_belief& into)
{
    const marked* const oldest = mark_at(0);
    into.mean.resize(d_now.mean.size());
    into.variance.resize(d_now.mean.size());
    for (Index mode = 0; mode < into.mean.size(); mode++) {
        const marked& each = oldest[mode / width];
        into.mean[mode] = { each.real[mode % width], each.imag[mode % width] };
        into.variance[mode] = std::max(each.variance[mode % width], least_variance);
    }
    modulate(into.mean, d_mark_times[d_oldest]);
    d_oldest = (d_oldest + 1) % d_slots;
    d_waiting--;
}

} // namespace gr::pace
