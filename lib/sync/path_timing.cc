// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/path_timing.h"

#include "kernel/phase_ramp.h"
#include "sync/vector_math.h"

#include <cmath>

namespace gr::pace {
namespace {

//! Over the mean of the profile's quietest quarter. Noise seldom passes it.
constexpr float noise_margin = 9;
//! A path with less of the power does not pull the strongest to the prefix's very edge.
constexpr double centring_pull = 1e-3;
//! Of the strongest path's power, and above the taper's sidelobes.
constexpr float least_first_path = 0.1;

//! Hann's first, in amplitude.
constexpr float taper_sidelobe = 0.03;
//! The sidelobes of several paths, and a radio's filters, seldom add up to more.
constexpr float sidelobe_margin = 2;
//! Of the main lobe, the part that is above that margin.
constexpr double visible_lobe = 0.85;
//! Noise passes for an earlier path about once in e^this packets, were its power known.
constexpr double false_path_exponent = 10;
//! Over the noise. A delay with more is left out of the noise's mean.
constexpr float quiet_limit = 5;

//! The mean of the quarter that has least. Infinite if there are under four values.
float quietest_quarter(const std::vector<float>& profile)
{
    const int quarter = profile.size() / 4;
    float least = INFINITY;
    for (int n = 0; n < 4 && quarter > 0; n++) {
        const auto first = profile.begin() + n * quarter;
        least = std::min(least, std::accumulate(first, first + quarter, 0.0f) / quarter);
    }
    return least;
}

} // namespace

path_timing::path_timing(const std::vector<std::vector<gr_complex>>& words, int cp_len)
    : d_size(words[0].size()),
      d_cp_len(cp_len),
      d_comb(words),
      d_main_lobe(2.0 * d_size / (d_comb.width - 1 + 2 * d_comb.step)),
      d_inverse(d_size),
      d_taper(d_size),
      d_profile(d_size / d_comb.step),
      d_hole_response(d_size, 1.0f),
      d_response(d_profile.size())
{
    std::vector<float> heights(d_size);
    for (int n = 0; n < d_comb.width; n += d_comb.step) {
        float power = 0;
        for (const std::vector<gr_complex>& word : words)
            power += squared(word[d_comb.first + n]);
        // Hann's, as the sidelobes of a plain band would hide weak paths.
        const double height =
            std::sin(M_PI * (n + d_comb.step) / (d_comb.width - 1 + 2 * d_comb.step));
        if (power > 0)
            d_taper[d_comb.first + n] = height * height / power;
        else
            d_holes.push_back(d_comb.first + n);
        heights[d_comb.first + n] = height * height;
    }
    // A lone hole is measured and filled, but several leave sidelobes.
    if (d_holes.size() == 1) {
        fill_turning(d_hole_response.data(), d_size, 0, double(d_holes[0]) / d_size);
    } else {
        for (const int hole : d_holes)
            heights[hole] = 0;
    }
    d_sidelobe = highest_sidelobe(heights);
}

float path_timing::highest_sidelobe(const std::vector<float>& heights)
{
    std::copy(heights.begin(), heights.end(), d_inverse.get_inbuf());
    d_inverse.execute();
    const gr_complex* const response = d_inverse.get_outbuf();
    float highest = taper_sidelobe;
    for (size_t delay = std::ceil(d_main_lobe); delay <= d_profile.size() / 2; delay++)
        highest = std::max(highest, std::abs(response[delay] / response[0]));
    return highest;
}

path_timing::delays path_timing::measure(const std::vector<gr_complex>& matched,
                                         int strongest)
{
    find_profile(matched, strongest);
    const int size = d_profile.size(), middle = size / 2;
    const auto at = [&](int n) { return n >= 0 && n < size ? d_profile[n] : 0.0f; };

    // A path interferes in step with its distance outside the prefix. Moving on costs the
    // power that is early, and gains the power that is late.
    int move = std::max(middle - d_cp_len, -d_cp_len);
    double total = 0, moment = 0, early = 0, late = 0;
    for (int n = 0; n < size; n++) {
        total += d_profile[n];
        moment += n * d_profile[n];
        early += n <= move ? d_profile[n] : 0;
        late += n > move + d_cp_len ? d_profile[n] : 0;
    }
    const double centred = (total > 0 ? moment / total : middle) - 0.5 * (d_cp_len + 1);
    const double pull = 2 * centring_pull * total / d_cp_len;
    while (move < middle && early - late + pull * (move - centred) < 0) {
        move++;
        early += at(move);
        late -= at(move + d_cp_len);
    }

    int first = std::max(middle - d_cp_len, 0);
    while (first < middle &&
           !(at(first) > least_first_path * at(middle) && at(first) >= at(first + 1)))
        first++;
    return { strongest + first - middle, strongest + move - middle };
}

//! With the noise taken off.
void path_timing::find_profile(const std::vector<gr_complex>& matched, int strongest)
{
    gr_complex* const taps = d_inverse.get_inbuf();
    PACE_EACH_CARRIER (i, d_size)
        taps[i] = matched[i] * d_taper[i];
    // A hole would spread a floor over every delay.
    const int step = d_comb.step;
    const gr_complex turn = std::polar<float>(0.5, -2 * M_PI * strongest * step / d_size);
    for (const int hole : d_holes)
        taps[hole] = product(taps[hole - step], turn) +
                     product(taps[hole + step], std::conj(turn));
    d_inverse.execute();
    const int size = d_profile.size();
    for (int n = 0, delay = wrapped(strongest - size / 2, d_size); n < size;
         n++, delay = delay + 1 < d_size ? delay + 1 : 0)
        d_profile[n] = squared(d_inverse.get_outbuf()[delay]);
    const float floor =
        std::min(d_profile[size / 2] / 2, noise_margin * quietest_quarter(d_profile));
    for (float& power : d_profile)
        power = std::max(power - floor, 0.0f);
}

int path_timing::earliest_path(int strongest)
{
    const int size = d_profile.size(), middle = size / 2;
    const int reach = std::lround(visible_lobe * d_main_lobe);
    // Any earlier, and it could be a late path that has wrapped around.
    const int lead = std::min({ d_cp_len + reach, size - d_cp_len - reach - 1, middle });
    if (lead < 1 || size < 4)
        return strongest;
    const float noise = denoise_profile(strongest);
    const float sidelobe = d_sidelobe * std::sqrt(d_profile[middle]);
    const float least = std::max<float>(
        sidelobe_margin * sidelobe,
        sidelobe / 2 + std::sqrt((false_path_exponent + std::log(lead)) * noise));

    int edge = middle - lead;
    while (edge < middle && !(d_profile[edge] > least * least))
        edge++;
    int peak = edge;
    while (peak < middle && d_profile[peak + 1] > d_profile[peak])
        peak++;
    // A rise that is too long for one path hides a weaker one on its slope.
    return strongest - middle + (peak - edge > reach ? edge + reach / 2 : peak);
}

//! Fills the profile anew, without the floor that is left of a lone hole. Returns the
//! noise's power, from the delays that have no path.
float path_timing::denoise_profile(int strongest)
{
    const int size = d_profile.size();
    for (int n = 0, delay = wrapped(strongest - size / 2, d_size); n < size;
         n++, delay = delay + 1 < d_size ? delay + 1 : 0) {
        d_response[n] =
            product(d_inverse.get_outbuf()[delay], std::conj(d_hole_response[delay]));
        d_profile[n] = squared(d_response[n]);
    }
    float noise = quietest_quarter(d_profile);
    for (int round = 0; round < 3; round++) {
        float count = 0, real = 0, imag = 0, total = 0;
        PACE_EACH_CARRIER (i, size) {
            const float is_quiet = d_profile[i] <= quiet_limit * noise ? 1 : 0;
            count += is_quiet;
            real += is_quiet * d_response[i].real();
            imag += is_quiet * d_response[i].imag();
            total += is_quiet * d_profile[i];
        }
        if (count == 0)
            break;
        const gr_complex floor = d_holes.size() == 1 ? gr_complex(real, imag) / count : 0;
        noise = std::max(total / count - squared(floor), 0.0f);
        PACE_EACH_CARRIER (i, size) {
            d_response[i] -= floor;
            d_profile[i] = squared(d_response[i]);
        }
    }
    return noise;
}

} // namespace gr::pace
