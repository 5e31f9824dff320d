// Elementary functions for lanes, each right to a few units in the last place unless it says so.
#pragma once

#include <numbers>

#include "pws/runtime/simd/lanes.hpp"

namespace pws::PWS_ISA {

using std::exp;
using std::log;

inline constexpr double kLog2High = 0x1.62e42feep-1, kLog2Low = 0x1.a39ef35793c76p-33;

// For x up to 700. Below -690 it gives zero, which keeps slow subnormal numbers out.
PWS_INLINE Lanes exp(const Lanes& x) {
  // Adding this leaves the biased exponent of the result in the low bits.
  constexpr double kRounder = 0x1.8p52 + 1023;
  const Lanes rounded = x * 1.4426950408889634 + kRounder;
  const Lanes twos = rounded - kRounder;
  const Lanes r = (x - twos * kLog2High) - twos * kLog2Low;
  const Lanes r2 = r * r, r4 = r2 * r2;
  // Taylor's series, in groups that do not wait for each other.
  const Lanes low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Lanes middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Lanes high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600);
  const Lanes series = (1.0 + r) + r2 * (low + r4 * (middle + r4 * high));
  Lanes power;
  PWS_EACH(i) power.part[i] = from_bits(to_bits(rounded.part[i]) << 52);
  return where(x > -690.0, series * power);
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

struct Direction {
  Lanes cosine, sine;
};

// For an angle in whole turns, right to 1e-14. A quarter of the angle is doubled twice.
PWS_INLINE Direction direction(const Lanes& turns) {
  constexpr double kRounder = 0x1.8p52;
  const Lanes x = (turns - ((turns + kRounder) - kRounder)) * (std::numbers::pi / 2);
  const Lanes z = x * x, z2 = z * z;
  const Lanes low = (2.0 - z * (2.0 / 6)) + z2 * (2.0 / 120 - z * (2.0 / 5040));
  const Lanes high =
      (2.0 / 362880 - z * (2.0 / 39916800)) + z2 * (2.0 / 6227020800 - z * (2.0 / 1307674368000));
  // Each of these three is twice a sine or cosine: of a quarter of the angle, and then of half.
  const Lanes quarter = x * (low + z2 * z2 * high), square = quarter * quarter;
  const Lanes sine = quarter * sqrt(4.0 - square), cosine = 2.0 - square;
  return {1.0 - 0.5 * sine * sine, 0.5 * sine * cosine};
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
