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
      d_slots(lookahead + 1)
{
    for (group& each : d_groups)
        each.turn.cosine += 1;
    fading_filter::reset_covariance();
}

const fading_filter::symmetric& fading_filter::stationary()
{
    static const symmetric made = [] {
        symmetric all;
        for (int i = 0; i < order; i++) {
            for (int j = i; j < order; j++)
                all(i, j) = lanes{ } + low_pass().covariance(i, j);
        }
        return all;
    }();
    return made;
}

void fading_filter::reset_covariance()
{
    for (marked& each : d_marks) {
        for (int i = 0; i < order; i++)
            each.with_state[i] = lanes{ };
    }
    d_is_current = false;
    for (group& each : d_groups) {
        for (int i = 0; i < order; i++)
            each.real[i] = each.imag[i] = lanes{ };
        each.covariance = stationary();
    }
}

const fading_filter::transition& fading_filter::over(int64_t symbols)
{
    transition& step = d_transitions[symbols % d_transitions.size()];
    if (step.symbols == symbols)
        return step;
    step.symbols = symbols;
    const auto all = [&](auto test) {
        return std::all_of(d_spectra.begin(), d_spectra.end(), test);
    };
    const bool are_alike = all(
        [&](const doppler_spectrum& each) { return each.has_shape_of(d_spectra[0]); });
    step.groups.resize(are_alike ? 1 : d_groups.size());
    const doppler_spectrum* last = nullptr;
    wide_complex poles[pairs];
    for (size_t mode = 0; mode < width * step.groups.size(); mode++) {
        const doppler_spectrum& own = d_spectra[std::min(mode, d_spectra.size() - 1)];
        for (int i = 0; i < pairs; i++) {
            if (!last || !own.has_shape_of(*last))
                poles[i] =
                    std::exp((low_pass().poles[i] * two_pi * own.spread - own.roughness) *
                             double(symbols));
            step.groups[mode / width].poles[i].cosine[mode % width] = poles[i].real();
            step.groups[mode / width].poles[i].sine[mode % width] = poles[i].imag();
        }
        last = &own;
    }
    // The noise that is added makes up for the damping.
    const symmetric& covariance = stationary();
    for (group_transition& each : step.groups) {
        lanes real[order] = { }, imag[order] = { };
        each.added = covariance;
        rotate(real, imag, each.added, each.poles);
        for (int i = 0; i < order; i++) {
            for (int j = i; j < order; j++)
                each.added(i, j) = covariance(i, j) - each.added(i, j);
            each.added(i, i) += least_variance;
        }
    }
    if (all([](const doppler_spectrum& each) { return each.shift == 0; }))
        return step;
    step.turns.resize(d_groups.size());
    for (size_t mode = 0; mode < d_spectra.size(); mode++) {
        const wide_complex turn =
            std::polar(1.0, wrapped(two_pi * d_spectra[mode].shift * symbols));
        step.turns[mode / width].cosine[mode % width] = turn.real();
        step.turns[mode / width].sine[mode % width] = turn.imag();
    }
    return step;
}

PACE_WIDE_VECTORS void fading_filter::advance_groups(const transition& steps)
{
    for (size_t n = 0; n < d_groups.size(); n++) {
        const group_transition& step = steps.of(n);
        group& each = d_groups[n];
        rotate(each.real, each.imag, each.covariance, step.poles);
        _Pragma("GCC unroll 21") for (size_t i = 0; i < std::size(step.added.upper); i++)
            each.covariance.upper[i] += step.added.upper[i];
    }
    for (size_t n = 0; n < steps.turns.size(); n++) {
        phasor& turn = d_groups[n].turn;
        rotate(turn.cosine, turn.sine, steps.turns[n]);
        // A step of Newton's keeps rounding from changing its size.
        const lanes scale =
            1.5 - 0.5 * (turn.cosine * turn.cosine + turn.sine * turn.sine);
        turn.cosine *= scale;
        turn.sine *= scale;
    }
    for (size_t age = 0; age < d_waiting; age++) {
        marked* const marks = mark_at(age);
        for (size_t n = 0; n < d_groups.size(); n++) {
            lanes* const shared = marks[n].with_state;
            PACE_UNROLLED
            for (int i = 0; i < order; i += 2)
                rotate(shared[i], shared[i + 1], steps.of(n).poles[i / 2]);
        }
    }
    d_is_current = false;
}

void fading_filter::advance(int64_t symbols)
{
    if (symbols)
        advance_groups(over(symbols));
}

void fading_filter::inflate(const ArrayXd& variances)
{
    const symmetric& covariance = stationary();
    for (Index first = 0; first < variances.size(); first += width) {
        lanes added{ };
        for (int lane = 0; lane < width && first + lane < variances.size(); lane++)
            added[lane] = variances[first + lane];
        for (int i = 0; i < order; i++) {
            for (int j = i; j < order; j++)
                d_groups[first / width].covariance(i, j) += added * covariance(i, j);
        }
        d_is_current = false;
    }
}

PACE_WIDE_VECTORS void fading_filter::refresh()
{
    for (size_t n = 0; n < d_groups.size(); n++) {
        const marked own = mark_of(d_groups[n]);
        PACE_UNROLLED
        for (int i = 0; i < order; i++)
            d_groups[n].with_mode[i] = own.with_state[i];
        write(own.mode, own.turn, n, d_now);
    }
    d_is_current = true;
}

PACE_WIDE_VECTORS void fading_filter::observe_groups(const VectorXcd& shift,
                                                     const ArrayXd& variance)
{
    for (size_t n = 0; n < d_groups.size(); n++) {
        const Index last = shift.size() - 1, a = n * width, b = std::min(a + 1, last),
                    c = std::min(a + 2, last), d = std::min(a + 3, last);
        const ArrayXd& prior = d_now.variance;
        const lanes precision = 1 / lanes{ prior[a], prior[b], prior[c], prior[d] },
                    left{ variance[a], variance[b], variance[c], variance[d] },
                    real{
                        shift[a].real(), shift[b].real(), shift[c].real(), shift[d].real()
                    },
                    imag{
                        shift[a].imag(), shift[b].imag(), shift[c].imag(), shift[d].imag()
                    };
        const lanes is_used =
            lanes{ 0, 1, 2, 3 } + double(a) <= double(last) ? lanes{ } + 1 : lanes{ };
        group& each = d_groups[n];
        correction made{ real * precision * is_used,
                         imag * precision * is_used,
                         (1 - left * precision) * precision * is_used };
        rotate(made.pull_imag, made.pull_real, each.turn);
        each.last = made;
        PACE_UNROLLED
        for (int i = 0; i < order; i++) {
            each.real[i] += each.with_mode[i] * made.pull_real;
            each.imag[i] += each.with_mode[i] * made.pull_imag;
            const lanes scaled = each.with_mode[i] * made.gain;
            PACE_UNROLLED
            for (int j = i; j < order; j++)
                each.covariance(i, j) -= scaled * each.with_mode[j];
        }
        for (size_t age = 0; age < d_waiting; age++) {
            marked& earlier = mark_at(age)[n];
            lanes* const with_state = earlier.with_state;
            const lanes shared = with_state[0] + with_state[2] + with_state[4],
                        scaled = shared * made.gain;
            earlier.mode.real += shared * made.pull_real;
            earlier.mode.imag += shared * made.pull_imag;
            earlier.mode.variance -= scaled * shared;
            PACE_UNROLLED
            for (int i = 0; i < order; i++)
                with_state[i] -= scaled * each.with_mode[i];
        }
    }
    d_is_current = false;
}

void fading_filter::observe(const VectorXcd& shift, const ArrayXd& variance)
{
    now();
    observe_groups(shift, variance);
}

PACE_WIDE_VECTORS void fading_filter::mark_groups()
{
    marked* to = mark_at(d_waiting++);
    for (const group& each : d_groups)
        *to++ = mark_of(each);
}

void fading_filter::mark() { mark_groups(); }

void fading_filter::take_oldest(mode_belief& into)
{
    const marked* const oldest = mark_at(0);
    into.mean.resize(d_spectra.size());
    into.variance.resize(d_spectra.size());
    for (size_t n = 0; n < d_groups.size(); n++)
        write(oldest[n].mode, oldest[n].turn, n, into);
    d_oldest = (d_oldest + 1) % d_slots;
    d_waiting--;
}

} // namespace gr::pace
