// Demand distribution functions to a point or two, many at a time.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "pws/demand/term.hpp"

namespace pws {

// The mean of a negative binomial's lumps, (vmr - 1) / ln vmr, by Simpson's rule.
template <class Real>
Real lump_size(Real vmr) {
  return (1 + 4 * std::sqrt(vmr) + vmr) * (Real{1} / 6);
}

// Questions of the form P(D <= units), laid out for vector instructions. The answers use only
// arithmetic and square roots, so every platform makes the same decisions.
template <int kSize>
class QuickCumulative {
 public:
  void ask(int i, float units, float mean, float vmr, float lumps_a_unit) {
    units_[i] = units;
    mean_[i] = mean;
    vmr_[i] = vmr;
    lumps_[i] = mean * lumps_a_unit;
  }

  // The chance of no demand is taken apart, as it dominates slow and lumpy items. The rest is
  // matched to a gamma law, whose fourth root is nearly normal, and that to a logistic curve.
  void answer() {
    for (int i = 0; i < kSize; ++i) {
      const float odds_of_any = growth(lumps_[i]);
      const float excess = mean_[i] / odds_of_any, given_any = mean_[i] + excess;
      const float deviation = std::sqrt(given_any * std::abs(vmr_[i] - excess) + 1.0f / 12);
      const float centre = given_any - 0.5f, inverse = 1 / (centre * deviation);
      const float root = std::sqrt(std::sqrt(units_[i] * deviation * inverse));
      const float normal =
          (4 * (root - 1) * centre * centre + 0.375f * deviation * deviation) * inverse;
      const float odds = growth(std::abs(normal) * (1.6f + 0.07f * normal * normal));
      const float weight = if_positive(units_[i], 1 + if_positive(normal, odds));
      chance_[i] = (2 + odds + odds_of_any * weight) / ((1 + odds_of_any) * (2 + odds));
    }
  }

  float operator[](int i) const { return chance_[i]; }

 private:
  // Choices are made on the bits, since a compiler will not vectorise a comparison that may trap.
  static std::int32_t bits(float x) { return std::bit_cast<std::int32_t>(x); }

  static float if_positive(float test, float value) {
    return std::bit_cast<float>(bits(value) & -static_cast<std::int32_t>(bits(test) > 0));
  }

  // About exp(y) - 1 for y >= 0, levelling off before it can overflow.
  static float growth(float y) {
    const float eighth = y * (1.0f / 8 + y * (1.0f / 128));
    float grown = std::bit_cast<float>(std::min(bits(eighth), bits(16)));
    for (int i = 0; i < 3; ++i) grown *= 2 + grown;
    return grown;
  }

  alignas(64) float units_[kSize], mean_[kSize], vmr_[kSize], lumps_[kSize], chance_[kSize];
};

// P(D > units) for one sum. A chance that is too small for the approximation counts as none.
inline double quick_tail(double units, const TermSum& demand) {
  constexpr double kLeastChance = 1e-3;
  if (units < 0) return 1;
  if (demand.mean < kLeastChance) return 0;
  QuickCumulative<1> chance;
  const auto vmr = static_cast<float>(demand.vmr());
  chance.ask(0, static_cast<float>(units), static_cast<float>(demand.mean), vmr,
             1 / lump_size(vmr));
  chance.answer();
  return 1 - chance[0] < kLeastChance ? 0 : 1 - chance[0];
}

}  // namespace pws
