// SPDX-License-Identifier: GPL-3.0-or-later
// Each stage of the adaptive estimator alone, on inputs whose truth is known.
#include "allocations.h"
#include "estimation/adaptive/adaptive_stream.h"
#include "estimation/adaptive/channel_tracker.h"
#include "estimation/adaptive/check/lasting_miss.h"
#include "estimation/adaptive/model/fading_smoother.h"
#include "estimation/data_aided/error_filter.h"
#include "estimation/data_aided/excess_variance.h"
#include "estimation/data_aided/soft_slicer.h"
#include "expect.h"

#include <random>

using namespace gr::pace;

namespace {

constexpr int fft_len = 256, half_band = 100, period = 5;
constexpr double noise = 1e-3;
std::mt19937 engine(1);

wide_complex gaussian(double power)
{
    std::normal_distribution<double> normal;
    return std::sqrt(power / 2) * wide_complex{ normal(engine), normal(engine) };
}

gr_complex qpsk() { return std::polar<float>(1, M_PI / 2 * (engine() % 4)); }

//! A pilot on every fourth carrier, whose values change with each symbol.
adaptive_spec comb_spec()
{
    adaptive_spec spec;
    spec.fft_len = fft_len;
    spec.resolvable_spread = fft_len / 4;
    spec.history_rows = 256;
    spec.rows.resize(period);
    spec.is_data.resize(period * fft_len);
    for (int carrier = -half_band; carrier <= half_band; carrier++) {
        spec.carriers.push_back(carrier);
        for (int row = 0; row < period; row++) {
            spec.rows[row].filter = 0;
            if (carrier % 4) {
                spec.is_data[row * fft_len + carrier + fft_len / 2] = 1;
            } else {
                spec.rows[row].bins.push_back(carrier + fft_len / 2);
                spec.rows[row].values.push_back(qpsk());
            }
        }
    }
    return spec;
}

const pilot_grid& grid()
{
    static const pilot_grid made(comb_spec());
    return made;
}

struct path {
    double delay;
    wide_complex gain;
};
const std::vector<path> two_paths{ { 2, 0.8 }, { 9.5, { 0, 0.6 } } };

wide_complex response(const std::vector<path>& paths, int carrier)
{
    wide_complex sum = 0;
    for (const auto& [delay, gain] : paths)
        sum += gain * std::polar(1.0, -two_pi * carrier * delay / fft_len);
    return sum;
}

received_symbol
pilots_of(const std::vector<path>& paths, int64_t time = 0, double level = noise)
{
    received_symbol made;
    made.time = time;
    made.comb = 0;
    made.pilots = std::make_shared<const ArrayXcf>(
        grid().pilot_carriers.unaryExpr([&](int carrier) {
            return gr_complex(response(paths, carrier) + gaussian(level));
        }));
    return made;
}

std::vector<gr_complex> whole_symbol(const std::vector<path>& paths, size_t row)
{
    std::vector<gr_complex> bins(fft_len);
    std::generate(bins.begin(), bins.end(), qpsk);
    const symbol_pilots& pilots = grid().spec.rows[row % period];
    for (size_t i = 0; i < pilots.bins.size(); i++)
        bins[pilots.bins[i]] = pilots.values[i];
    for (int bin = 0; bin < fft_len; bin++)
        bins[bin] = wide_complex(bins[bin]) * response(paths, bin - fft_len / 2) +
                    gaussian(noise);
    return bins;
}

std::shared_ptr<link_model> told_model()
{
    auto model = std::make_shared<link_model>();
    channel_statistics& told = model->statistics;
    told.paths = told.prior = { Eigen::Array2d(2, 9.5), Eigen::Array2d(0.64, 0.36) };
    told.passband.setOnes(grid().band.width());
    told.noise_shape.setOnes(grid().pilot_carriers.size());
    told.noise = noise;
    model->modes = std::make_shared<delay_modes>(grid(), told, 1);
    model->dynamics.of_modes.assign(model->modes->size(),
                                    model->dynamics.spectrum = { 1e-4, 1e-8 });
    return model;
}

link_filter settled_filter()
{
    link_filter filter(grid(), told_model(), 0, { }, link_filter::reach::causal, noise);
    for (int time = 0; time < 50; time++)
        filter.step(pilots_of(two_paths, time), false);
    return filter;
}

void test_framing()
{
    adaptive_spec spec = comb_spec();
    framing packets(spec);
    EXPECT(packets.next(frame_place::goes_on) == boundary::none && packets.row() == 0);
    EXPECT(packets.next(frame_place::goes_on) == boundary::none && packets.row() == 1);
    EXPECT(packets.next(frame_place::starts_frame) == boundary::packet &&
           packets.row() == 0);
    packets.skip(6);
    EXPECT(packets.row() == 1);

    spec.precoder.slot_len = 2;
    framing slots(spec);
    EXPECT(slots.next(frame_place::goes_on) == boundary::slot &&
           slots.next(frame_place::goes_on) == boundary::none);
    spec.precoder.bundle_blocks = 2;
    EXPECT(slots.next(frame_place::goes_on) == boundary::precoder);
    EXPECT(slots.next(frame_place::starts_grid) == boundary::grid && slots.row() == 0);
}

//! Returns the mean squared error on a mode that fades, and the mean of what it claims.
std::pair<double, double>
follow(fading_filter& filter, double shift, std::vector<mode_belief>& beliefs)
{
    constexpr int count = 4000, waves = 200;
    constexpr double spread = 0.01, variance = 0.05;
    engine.seed(2);
    const ArrayXd shifts = shift + ArrayXd::LinSpaced(waves, -spread, spread);
    const ArrayXcd gains =
        ArrayXcd::NullaryExpr(waves, [] { return gaussian(1.0 / waves); });
    std::vector<wide_complex> truth;
    for (int time = 0; time < count; time++) {
        truth.push_back((gains * (shifts * wide_complex(0, two_pi * time)).exp()).sum());
        filter.advance(1);
        const mode_belief prior = filter.now();
        const ArrayXd gain = prior.variance / (prior.variance + variance);
        filter.observe((truth.back() + gaussian(variance) - prior.mean.array()) * gain,
                       variance * gain);
        filter.mark();
    }
    double error = 0, claimed = 0;
    for (const wide_complex own : truth) {
        filter.take_oldest(beliefs.emplace_back());
        error += std::norm(beliefs.back().mean[0] - own) / count;
        claimed += beliefs.back().variance[0] / count;
    }
    return { error, claimed };
}

void test_fading_filter()
{
    for (const double shift : { 0.0, 0.07 }) {
        // A filter that keeps every mark is a smoother too, by another algorithm.
        fading_filter waiting({ { 0.01, 1e-8, shift } }, 4000);
        fading_smoother smoother({ { 0.01, 1e-8, shift } });
        std::vector<mode_belief> forwards, backwards;
        follow(waiting, shift, forwards);
        const auto [error, claimed] = follow(smoother, shift, backwards);
        // An ideal low-pass filter lets in the noise within its band.
        EXPECT(error < 1.5 * 0.05 * 0.02);
        EXPECT(error < 1.4 * claimed && claimed < 1.4 * error);
        for (const size_t time : { 0, 1234, 3999 })
            EXPECT(std::abs(forwards[time].mean[0] - backwards[time].mean[0]) < 1e-6);
    }
}

void test_phase_tracker()
{
    phase_tracker tracker({ 0, 0, 1e-3, 0 });
    double truth = 0, phase = 0;
    int steps = 0;
    for (int n = 0; n < 100; n++) {
        truth += n < 50 ? 0 : 4 * 0.03;
        phase += tracker.advance(4);
        const phase_tracker::correction made =
            tracker.follow(truth - phase + gaussian(2e-5).real(), 1e-5);
        phase += made.phase;
        steps += made.is_cfo_step;
    }
    EXPECT(steps == 1);
    EXPECT(std::abs(tracker.cfo() - 0.03) < 1e-4);
}

void test_noise_tracker()
{
    noise_tracker tracker(1, 400);
    for (int n = 0; n < 3; n++)
        EXPECT(!tracker.add(100, 50, true));
    for (int n = 0; n < 20; n++)
        EXPECT(!tracker.add(1, 50, false));
    EXPECT(tracker.level() == 1);
    int changes = 0;
    for (int n = 0; n < 10; n++)
        changes += tracker.add(4, 50, true);
    EXPECT(changes == 1 && std::abs(tracker.level() - 4) < 1e-9);
}

verdict verdict_on(const std::vector<path>& paths, double level = noise)
{
    return settled_filter().step(pilots_of(paths, 50, level), false)->found;
}

void test_screen()
{
    const verdict calm = verdict_on(two_paths);
    EXPECT(calm.kind == finding::regular && !calm.steps.count() && !calm.is_disturbed());

    const verdict louder = verdict_on({ { 2, 2.4 }, { 9.5, { 0, 1.8 } } }, 9 * noise);
    EXPECT(louder.steps.gain && louder.steps.count() == 1 && !louder.is_disturbed());
    EXPECT(std::abs(louder.change.log_gain - std::log(3)) < 0.02);

    const verdict later = verdict_on({ { 9, 0.8 }, { 16.5, { 0, 0.6 } } });
    EXPECT(later.kind == finding::regular && later.steps.delay &&
           later.change.delay == 7);

    const verdict impulse = verdict_on(two_paths, 100 * noise);
    EXPECT(impulse.kind == finding::regular && impulse.noise > 50 * noise &&
           !impulse.shows_new_paths);

    const verdict echo = verdict_on({ two_paths[0], two_paths[1], { 25, 0.2 } });
    EXPECT(echo.shows_new_paths && !echo.steps.count());

    EXPECT(verdict_on({ }).kind == finding::gap);
    EXPECT(verdict_on({ two_paths[0], { 9.5, { 0, 0.5 } } }).kind == finding::change);
    EXPECT(verdict_on({ { 2, { 0, 0.3 } }, { 9.5, { 0, -0.9 } } }).kind ==
           finding::new_channel);
}

void test_pattern_search()
{
    for (const int lost : { 0, 1, 3 }) {
        pattern_search search(grid());
        framing place(grid().spec);
        std::optional<int> found;
        for (int time = 0; time < 8 && !found; time++) {
            place.next(frame_place::goes_on);
            found = search.take({ whole_symbol(two_paths, time + lost).data() }, place);
        }
        EXPECT(found == lost);
    }
    pattern_search search(grid());
    framing place(grid().spec);
    for (int time = 0; time < 3000; time++) {
        place.next(frame_place::goes_on);
        EXPECT(!search.take({ whole_symbol({ }, time).data() }, place));
    }
}

void test_learner()
{
    constexpr double shift = 0.06;
    pilot_symbols history(200);
    for (int time = 0; time < 200; time++) {
        pilot_symbol& own = history[time];
        static_cast<received_symbol&>(own) = pilots_of(
            { { 2, 0.95 }, { 20.3, std::polar(0.3, two_pi * shift * time) } }, time);
        own.values = *own.pilots;
        own.noise = noise;
    }
    const std::vector<kept_symbol> none;
    const auto model = statistics_learner(grid()).learn(
        { { grid(), history, none, ArrayXd::Ones(grid().pilot_carriers.size()) } },
        learning_aim::follow)[0];
    const path_set& paths = model->statistics.paths;
    const std::vector<Index> strongest = ascending(-paths.powers);
    EXPECT(std::abs(paths.delays[strongest[0]] - 2) < 0.02);
    EXPECT(std::abs(paths.delays[strongest[1]] - 20.3) < 0.02);
    EXPECT(std::abs(model->statistics.noise / noise - 1) < 0.1);
    const std::vector<Index> modes = ascending(-model->modes->powers());
    const doppler_spectrum &still = model->dynamics.of_modes[modes[0]],
                           &moving = model->dynamics.of_modes[modes[1]];
    EXPECT(std::abs(moving.shift - still.shift - shift) < 1e-3 &&
           moving.spread < shift / 10);
}

void test_residual_check()
{
    // Of an echo, and of as much white noise, what the third symbol says it has missed.
    for (const bool is_echo : { true, false }) {
        link_filter filter = settled_filter();
        residual_check check(grid());
        symbol_estimate estimate;
        for (int time = 50; time < 53; time++) {
            filter.step(is_echo
                            ? pilots_of({ two_paths[0], two_paths[1], { 25, 0.2 } }, time)
                            : pilots_of(two_paths, time, 0.04),
                        true);
            filter.give(estimate);
            check.correct(estimate);
        }
        EXPECT(bool(estimate.safe_modes) == is_echo);
        if (!estimate.safe_modes)
            continue;
        Eigen::VectorXcf modes = (estimate.missed.mean * std::sqrt(estimate.missed_power))
                                     .cast<gr_complex>(),
                         bins(fft_len);
        gr_complex *const from = modes.data(), *const to = bins.data();
        estimate.safe_modes->expand(&from, &to, 1);
        double error = 0;
        for (const int carrier : grid().spec.carriers)
            error += std::norm(wide_complex(bins[carrier + fft_len / 2]) -
                               response({ { 25, 0.2 } }, carrier));
        EXPECT(error / grid().carriers.size() < 2 * noise);
    }
}

void test_lasting_miss()
{
    // An error 15 dB under the noise in symbols 40 to 59, in the strongest mode.
    link_filter filter(
        grid(), told_model(), 0, { }, link_filter::reach::two_sided, noise);
    for (int time = 0; time < 200; time++)
        filter.step(pilots_of(two_paths, time), true);
    std::deque<symbol_estimate> estimates(200);
    for (symbol_estimate& each : estimates)
        filter.give(each);
    Index strongest;
    const double error = noise / 30,
                 size = std::sqrt(
                     error / estimates[0].model->modes->powers().maxCoeff(&strongest));
    for (int time = 40; time < 60; time++)
        estimates[time].belief.mean[strongest] += size;
    add_lasting_misses(grid(), estimates.begin(), estimates.end());
    EXPECT(estimates[50].error() > error / 2 && estimates[50].error() < 4 * error);
    EXPECT(estimates[150].error() < error / 5);
}

void test_lasting_share()
{
    constexpr int cells = 2000, looks = 32;
    for (const double share : { 0.0, 0.8 }) {
        ArrayXd powers = ArrayXd::Zero(cells);
        for (double& each : powers) {
            const wide_complex lasting = gaussian(share);
            for (int look = 0; look < looks; look++)
                each += std::norm(lasting + gaussian(1 - share));
        }
        EXPECT(std::abs(lasting_share(powers, looks, cells, 0.5) - share) < 0.21);
    }
}

void test_trace()
{
    link_tracker link(grid());
    std::vector<int64_t> gaps;
    link.trace = [&](const received_symbol& symbol, const verdict& found) {
        if (found.kind == finding::gap)
            gaps.push_back(symbol.time);
    };
    for (int time = 0; time < 20; time++) {
        link.take(whole_symbol(time == 12 ? std::vector<path>() : two_paths, time).data(),
                  frame_place::goes_on);
        if (time == 0)
            link.adopt(told_model(), update_reason::due);
        link.pass();
    }
    EXPECT(gaps == std::vector<int64_t>{ 12 });
}

//! Against Bayes' rule, on a grid and off one.
void test_soft_slicer()
{
    constexpr float variance = 0.4f, empty_share = 0.2f;
    for (const float turn : { 0.0f, 0.3f }) {
        std::vector<gr_complex> points;
        for (int n = 0; n < 16; n++)
            points.push_back(gr_complex(n % 4 * 2 - 3, n / 4 * 2 - 3) *
                             std::polar(1.0f, turn));
        carrier_values values(100);
        for (size_t i = 0; i < 100; i++)
            values.set(i, gr_complex(gaussian(10)));
        soft_points found(100);
        soft_slicer(points).decide(
            values, std::vector(100, variance), empty_share, found);
        for (size_t i = 0; i < 100; i++) {
            double total = empty_share * std::exp(-power(values[i]) / variance),
                   energy = 0;
            wide_complex sum = 0;
            for (const gr_complex point : points) {
                const double odds = (1 - empty_share) / 16 *
                                    std::exp(-power(values[i] - point) / variance);
                total += odds;
                sum += odds * wide_complex(point);
                energy += odds * power(point);
            }
            EXPECT(std::abs(sum / total - wide_complex(found.mean[i])) < 2e-3);
            EXPECT(std::abs(energy / total - std::norm(sum / total) - found.variance[i]) <
                   2e-3);
        }
    }
}

//! It finds the errors' memory, and knows how well it predicts them.
void test_error_filter()
{
    for (const double correlation : { 0.0, 0.98 }) {
        constexpr int modes = 20;
        constexpr float variance = 1e-3f;
        error_filter filter;
        ArrayXcf errors = ArrayXcf::Zero(modes);
        error_evidence evidence{ errors, ArrayXf::Constant(modes, 1 / variance) };
        error_belief belief;
        double missed = 0, claimed = 0;
        for (int time = 0; time < 1000; time++) {
            for (int m = 0; m < modes; m++) {
                errors[m] = float(correlation) * errors[m] +
                            gr_complex(gaussian(variance * (1 - square(correlation))));
                evidence.pull[m] =
                    (errors[m] + gr_complex(gaussian(variance))) / variance;
            }
            filter.advance(ArrayXf::Constant(modes, variance), time == 0);
            filter.predict(belief);
            filter.observe(evidence);
            missed += (belief.mean - errors).abs2().mean() / variance / 1000;
            claimed += belief.variance.mean() / variance / 1000;
        }
        EXPECT(std::abs(missed / claimed - 1) < 0.1);
        EXPECT(correlation ? missed < 0.25 : missed > 0.95);
    }
}

void test_excess_variance()
{
    excess_variance excess;
    for (int n = 0; n < 64; n++) {
        excess.add(n % 8 ? 1e-3 * gaussian(2).real() : 1, 2e-3);
        EXPECT(excess.value() == 0);
    }
    for (int n = 0; n < 64; n++)
        excess.add(0.05 + 1e-3 * gaussian(2).real(), 1e-3);
    EXPECT(std::abs(excess.value() - 0.05) < 1e-3);
}

//! Between two learnings, only the symbols that bring a report may go to the heap.
void test_allocations()
{
#ifdef COUNTS_ALLOCATIONS
    constexpr int antennas = 2, settling = 1300, counted = 1500;
    for (const bool uses_data : { false, true }) {
        array_spec spec(grid().spec, antennas);
        if (uses_data)
            spec.constellation = { 1, { 0, 1 }, -1, { 0, -1 } };
        bool has_reported = false;
        const auto note = [&](const channel_report&) { has_reported = true; };
        adaptive_stream stream(spec, { note, note });
        std::vector<gr_complex> channel(antennas * fft_len);
        std::vector<float> errors(channel.size()), noises(channel.size());
        const estimate_outputs out{ interleaved(channel.data(), antennas, fft_len),
                                    interleaved(errors.data(), antennas, fft_len),
                                    interleaved(noises.data(), antennas, fft_len) };
        int allocating = 0, reporting = 0;
        for (int time = 0; time < settling + counted; time++) {
            const std::vector<gr_complex> bins = whole_symbol(two_paths, time);
            const std::vector<const gr_complex*> in(antennas, bins.data());
            const long before = allocations;
            stream.estimate(in, 1, 0, { }, out);
            if (std::exchange(has_reported, false))
                reporting += time >= settling;
            else
                allocating += time >= settling && allocations > before;
        }
        std::printf("%d of %d symbols allocate\n", allocating, counted);
        // The pool still grows a little, when a rare event needs a size that is new.
        EXPECT(allocating < counted / 100 && reporting < counted / 100);
    }
#endif
}

} // namespace

int main()
{
    for (const auto test : { test_framing,
                             test_fading_filter,
                             test_phase_tracker,
                             test_noise_tracker,
                             test_screen,
                             test_pattern_search,
                             test_learner,
                             test_residual_check,
                             test_lasting_miss,
                             test_lasting_share,
                             test_trace,
                             test_soft_slicer,
                             test_error_filter,
                             test_excess_variance,
                             test_allocations })
        test();
    std::printf("%d failures\n", failures);
    return failures != 0;
}
