// Elementary functions for lanes, each right to a few units in the last place unless it says so.
#pragma once

#include <array>
#include <numbers>

#include "pws/runtime/simd/lanes.hpp"

namespace pws::PWS_ISA {

using std::exp;
using std::log;

inline constexpr double kLog2High = 0x1.62e42feep-1, kLog2Low = 0x1.a39ef35793c76p-33;

// Adding this to a number leaves the biased exponent of the nearest power of two in the low bits.
inline constexpr double kExponentRounder = 0x1.8p52 + 1023;

PWS_INLINE Lanes power_of_two(const Lanes& rounded) {
  Lanes power;
  PWS_EACH(i) power.part[i] = from_bits(to_bits(rounded.part[i]) << 52);
  return power;
}

// For x up to 700. Below -690 it gives zero, which keeps slow subnormal numbers out.
PWS_INLINE Lanes exp(const Lanes& x) {
  const Lanes rounded = x * 1.4426950408889634 + kExponentRounder;
  const Lanes twos = rounded - kExponentRounder;
  const Lanes r = (x - twos * kLog2High) - twos * kLog2Low;
  const Lanes r2 = r * r, r4 = r2 * r2;
  // Taylor's series, in groups that do not wait for each other.
  const Lanes low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Lanes middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Lanes high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600);
  const Lanes series = (1.0 + r) + r2 * (low + r4 * (middle + r4 * high));
  return where(x > -690.0, series * power_of_two(rounded));
}

// log(1 + t) - 2s, where s = t / (2 + t), for 1 + t between the square roots of 1/2 and 2.
template <class V>
PWS_INLINE V log_series(const V& s) {
  const V z = s * s, z2 = z * z, z4 = z2 * z2;
  const V low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
  const V middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
  return s * z * (low + z4 * (middle + z4 * (2.0 / 19)));
}

// Writes a positive x as 2^twos times the result, which is between the roots of 1/2 and 2.
PWS_INLINE Lanes reduce(const Lanes& x, Lanes& twos) {
  constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
  Lanes fraction;
  PWS_EACH(i) {
    const Bits exponent = (to_bits(x.part[i]) + (kOne - kRootHalf)) >> 52;
    twos.part[i] = from_bits(exponent | 0x4330000000000000) - (0x1p52 + 1023);
    fraction.part[i] = from_bits(to_bits(x.part[i]) - (exponent << 52) + kOne);
  }
  return fraction;
}

PWS_INLINE double reduce(double x, double& twos) {
  int exponent;
  std::frexp(x * 1.4142135623730951, &exponent);
  twos = exponent - 1;
  return std::ldexp(x, 1 - exponent);
}

PWS_INLINE Lanes log(const Lanes& x) {
  Lanes twos;
  const Lanes t = reduce(x, twos) - 1.0;
  const Lanes s = t / (2.0 + t);
  return twos * kLog2High + ((s + s) + (log_series(s) + twos * kLog2Low));
}

// t - log(1 + t), with all its digits for small t. The caller gives 1 + t as `x` too, because
// forming either from the other would lose digits.
template <class V>
PWS_INLINE V log_gap(const V& t, const V& x) {
  V twos;
  const V fraction = reduce(x, twos);
  const auto far = twos != 0.0;
  const V u = where(far, fraction - 1.0, t);
  const V s = u / (2.0 + u);
  return (u * s - log_series(s)) + ((t - u) - twos * kLog2High - twos * kLog2Low);
}

// log(1 + t) for t >= 0. The second factor undoes the rounding of the sum.
PWS_INLINE Lanes log1p(const Lanes& t) {
  const Lanes x = 1.0 + t;
  return where(x > 1.0, log(x) * (t / (x - 1.0)), t);
}

// The first kKept terms of a power series, corrected for the rest so as to be about as good as any
// polynomial of that degree from -radius to radius (Chebyshev's economisation).
template <std::size_t kKept, std::size_t kAll>
constexpr std::array<double, kKept> economised(std::array<double, kAll> series, double radius) {
  for (std::size_t n = kAll - 1; n >= kKept; --n) {
    double term = series[n];
    for (std::size_t k = 1; 2 * k <= n; ++k) {
      const auto above = static_cast<double>((n - 2 * k + 2) * (n - 2 * k + 1));
      term *= -radius * radius * above / static_cast<double>(4 * k * (n - k));
      series[n - 2 * k] -= term;
    }
  }
  std::array<double, kKept> kept{};
  for (std::size_t n = 0; n < kKept; ++n) kept[n] = series[n];
  return kept;
}

// The series of exp(scale x), and with `sine` that of sin(scale x).
constexpr std::array<double, 18> exponential_series(double scale, bool sine) {
  std::array<double, 18> series{};
  double term = 1;
  for (std::size_t n = 0; n < series.size(); term *= scale / static_cast<double>(++n))
    series[n] = !sine || n % 4 == 1 ? term : n % 4 == 3 ? -term : 0;
  return series;
}

// 2^x for x up to 0, but never under 2^-200. It is right to 2e-14 with 10 terms, and in full
// with 11.
template <int kTerms>
PWS_INLINE Lanes quick_exp2(const Lanes& x) {
  constexpr auto c = economised<kTerms>(exponential_series(std::numbers::ln2, false), 0.5);
  const Lanes held = max(x, -200.0), rounded = held + kExponentRounder;
  const Lanes r = held - (rounded - kExponentRounder), z = r * r;
  Lanes sums[2];  // Of the even powers, and the odd.
  PWS_UNROLL for (int n = kTerms - 1; n >= 0; --n) sums[n % 2] =
      n + 2 >= kTerms ? Lanes(c[n]) : c[n] + z * sums[n % 2];
  return (sums[0] + r * sums[1]) * power_of_two(rounded);
}

// The direction of an angle in whole turns, right to 1e-14, comes in two steps. The first gives
// twice the sine of a quarter of the angle, and the second doubles that quarter twice.
struct Direction {
  Lanes cosine, sine;
};

PWS_INLINE Lanes twice_quarter_sine(const Lanes& turns) {
  constexpr auto c = economised<14>(exponential_series(std::numbers::pi / 2, true), 0.5);
  constexpr double kRounder = 0x1.8p52;
  const Lanes x = turns - ((turns + kRounder) - kRounder), z = x * x;
  Lanes series = 2 * c[13];
  PWS_UNROLL for (int n = 11; n > 0; n -= 2) series = 2 * c[n] + z * series;
  return x * series;
}

PWS_INLINE Direction direction_from(const Lanes& quarter) {
  const Lanes square = quarter * quarter, twice_cosine_squared = 2.0 - 0.5 * square;
  return {1.0 - square * twice_cosine_squared,
          quarter * sqrt(0.5 * twice_cosine_squared) * (2.0 - square)};
}

PWS_INLINE Direction direction(const Lanes& turns) {
  return direction_from(twice_quarter_sine(turns));
}

// The angle of the point (x, y), for x > 0. It is halved three times, for a short series.
PWS_INLINE Lanes angle(const Lanes& x, const Lanes& y) {
  Lanes side = x;
  for (int halving = 0; halving < 3; ++halving) side += sqrt(side * side + y * y);
  const Lanes tangent = y / side, z = tangent * tangent;
  Lanes series = 0.0;
  PWS_UNROLL for (int odd = 21; odd > 0; odd -= 2) series = 8.0 / odd - z * series;
  return tangent * series;
}

}  // namespace pws::PWS_ISA
