// SPDX-License-Identifier: GPL-3.0-or-later
// Spoils layouts' files, and sets up for whatever still loads: layout_fuzz TRIALS FILE...
#include "expect.h"
#include "layouts/layout_file.h"
#include "setup/detector_setup.h"
#include "setup/estimator_setup.h"
#include "setup/modulator_setup.h"
#include "setup/synchroniser_setup.h"

#include <algorithm>
#include <fstream>
#include <random>
#include <sstream>

using namespace gr::pace;

namespace {

// clang-format off
const char* const odd_values[] = {
    "0", "1", "-1", "2", "7", "14", "-0", "2.5", "1e-12", "1e12", "1e308", "1e999", "300", "65536",
    "2147483648", "true", "false", "null", "[]", "[[]]", "[1, [2]]", "{}", "{\"a\": 1}", "\"\"", "\"j\"",
    "\"()\"", "\"1e+j\"", "\"1 - 2i\"", "\"..\"", "\"1..\"", "\"-3..3\"", "\"..step\"", "\"0..9 step 0\"",
    "\"1..1 step 99999999999\"", "\"-999999999..999999999\"", "\"\\ud800\"", "\"\\u0000\"", "\"\\",
    "\"\xe2\x88\x92\"", "\xef\xbb\xbf", "\xff\xfe", "\xf0\x9f" };
// clang-format on

std::minstd_rand engine;

size_t below(size_t count) { return engine() % count; }

//! Replaces a number or a string, which keeps the syntax often enough to get past it.
void replace_a_value(std::string& text)
{
    const size_t end = text.find_first_of(",]\n", below(text.size()));
    const size_t first = text.find_last_of(",[:", end - 1) + 1;
    if (end != text.npos && first <= end)
        text.replace(first, end - first, odd_values[below(std::size(odd_values))]);
}

//! As UTF-16 or UTF-32, in either order.
std::string widened(const std::string& text)
{
    const size_t width = 2 << below(2), place = below(2) * (width - 1);
    std::string wide(text.size() * width, '\0');
    for (size_t n = 0; n < text.size(); n++)
        wide[n * width + place] = text[n];
    return wide;
}

void spoil(std::string& text)
{
    if (text.empty())
        return;
    const size_t at = below(text.size());
    switch (below(12)) {
    case 0:
        text.resize(at);
        break;
    case 1:
        text.erase(at, below(20));
        break;
    case 2:
        text.insert(at, text.substr(below(text.size()), below(40)));
        break;
    case 3:
        text[at] = char(engine());
        break;
    case 4:
        text = widened(text);
        break;
    default:
        replace_a_value(text);
    }
}

//! False if it is refused, which must be in one short line of ASCII that has a remedy.
template <typename Attempt>
bool passes(const Attempt& attempt)
{
    try {
        attempt();
        return true;
    } catch (const std::invalid_argument& fault) {
        const std::string message = fault.what();
        EXPECT(message.find("; ") != message.npos && message.size() < 400);
        EXPECT(std::all_of(message.begin(), message.end(), [](char each) {
            return uint8_t(each) >= 0x20 && uint8_t(each) < 0x80;
        }));
        return false;
    }
}

void set_up(const std::vector<layout::sptr>& layouts)
{
    const port_set ports(layouts);
    passes([&] {
        const array_spec spec = estimator_setup(ports).spec(1, { });
        EXPECT(spec.ports() == ports.size());
        for (const std::vector<gr_complex>& weights : spec.mix) {
            for (const gr_complex weight : weights)
                EXPECT(std::isfinite(std::abs(weight)));
        }
    });
    EXPECT(int(detector_spec_of(ports, 1, false, false).rows.size()) == ports.rows);
    const framed_signal signal =
        framed_signal::of(ports, { int(below(5)) }, below(2) * below(30));
    passes([&] {
        const waveform_spec spec = sync_spec_of(signal, 1);
        EXPECT(std::isfinite(spec.own_line) && std::isfinite(spec.own_image));
    });
    EXPECT(int(modulator_spec_of(signal, 0).data_bins.size()) == ports.rows);
}

} // namespace

int main(int count, char** arguments)
{
    if (count < 3)
        return 2;
    std::vector<std::string> samples;
    std::vector<layout::sptr> originals;
    for (int i = 2; i < count; i++) {
        std::ostringstream text;
        text << std::ifstream(arguments[i], std::ios::binary).rdbuf();
        samples.push_back(text.str());
        originals.push_back(layout::load(arguments[i]));
    }
    const int trials = std::stoi(arguments[1]);
    int loaded = 0;
    for (int seed = 0; seed < trials; seed++) {
        engine.seed(std::mt19937(seed)());
        const size_t sample = below(samples.size());
        std::string text = samples[sample];
        for (size_t faults = 1 + below(3); faults > 0; faults--)
            spoil(text);
        // With no spare room after it, so that the sanitizer sees any read past the end.
        const std::vector<char> bytes(text.begin(), text.end());
        std::vector<layout::sptr> layouts;
        if (!passes([&] {
                layouts = { decode_layout({ bytes.data(), bytes.size() }).made };
            }))
            continue;
        loaded++;
        // A second port that is nearly the first is the hardest to tell from it.
        if (below(8) == 0)
            layouts.push_back(originals[sample]);
        passes([&] { set_up(layouts); });
    }
    std::printf("loaded %d of %d spoiled files\n", loaded, trials);
    EXPECT(loaded > trials / 20 && loaded < trials / 2);
    return failures != 0;
}
