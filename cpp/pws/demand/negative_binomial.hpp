// One negative binomial's probability, tails and loss. V is double or Lanes; k is a whole number.
#pragma once

#include <numbers>

#include "pws/runtime/simd/elementary.hpp"

namespace pws::PWS_ISA {

// What depends on the variance-to-mean ratio alone.
template <class V>
struct Ratio {
  explicit Ratio(const V& ratio = 1.0)
      : vmr(ratio),
        // The floor makes Poisson an ordinary case, at an error of 1e-20 in the variance.
        excess(max(ratio - 1.0, V(1e-20))),
        inverse(1.0 / ratio),
        decay(excess * inverse),
        log_zero(where(ratio > 1.0, -log(ratio) / excess, V(-1.0))) {}

  V vmr, excess, inverse;
  V decay;     // q: far out, each probability is this share of the one before.
  V log_zero;  // log P(X = 0) for each unit of mean.
};

// log(x!) less Stirling's formula for it.
template <class V>
PWS_INLINE V stirling_error(const V& x) {
  const auto small = x < 10.0;
  const V shifted = x + where(small, V(10.0));
  const V u = 1.0 / shifted, z = u * u, z2 = z * z;
  const V series =
      u * ((1.0 / 12 - z * (1.0 / 360)) +
           z2 * ((1.0 / 1260 - z * (1.0 / 1680)) + z2 * (1.0 / 1188 - z * (691.0 / 360360))));
  if (!any(small)) return series;
  V product = 1.0;
  for (double j = 1; j < 10; ++j) product *= 1.0 - j * u;
  return series + where(small, (x + 0.5) * log(shifted / x) - 10.0 - log(product));
}

// How far k > 0 lies from the mean, on the scale of log P(X = k). r is the mean over ratio.excess.
template <class V>
PWS_INLINE V deviance(double k, const V& mean, const Ratio<V>& ratio, const V& r, const V& per_r) {
  const V n = r + k, gap = (k - mean) * ratio.inverse;
  return k * log_gap<V>(gap * (-1 / k), n * ratio.decay * (1 / k)) +
         r * log_gap<V>(gap * per_r, n * ratio.inverse * per_r);
}

// P(X = k), in Loader's saddle-point form: differences of log-gammas would lose digits.
template <class V>
V probability(double k, const V& mean, const Ratio<V>& ratio) {
  if (k == 0) return exp(mean * ratio.log_zero);
  const V m = max(mean, V(1e-250));
  const V r = m / ratio.excess, n = r + k, per_r = 1.0 / r;
  const V fall = deviance(k, m, ratio, r, per_r);
  const V correction = stirling_error(n) - stirling_error(k) - stirling_error(r);
  return where(mean > 0.0, exp(correction - fall) / sqrt(2 * std::numbers::pi * k * n * per_r));
}

template <class V>
struct Tails {
  V cumulative;  // P(X <= k)
  V tail;        // P(X > k)
};

// From `p` = P(X = k), by DiDonato and Morris's continued fraction for the incomplete beta
// function, taken on the side away from the mean. It stops within `tolerance` or 1e-14 relative.
// The steps grow as the cube root of the mean and the square root of the ratio, never as a tail's
// length.
template <class V>
Tails<V> tails(double k, const V& mean, const Ratio<V>& ratio, const V& p, double tolerance) {
  const auto lower = mean > k + 1;
  const V r = mean / ratio.excess;
  const V a = where(lower, r, V(k + 1)), b = where(lower, V(k + 1), r);
  const V x = where(lower, ratio.inverse, ratio.decay);
  const V lead = abs(k + 1 - mean) * ratio.inverse + 1.0;
  const V front = p * (mean * ratio.inverse + ratio.decay * k);

  V inverse = 1.0 / (a + 1.0);
  V top = 1.0, top_before = 0.0, bottom = a * lead * inverse, bottom_before = 1.0, change = 1.0;
  V side;
  for (double m = 1;;) {
    for (int step = 0; step < 4; ++step, ++m) {
      const V scaled = x * inverse, part = m * (b - m) * scaled, rising = a + (m - 1);
      const V numerator = rising * (rising + b) * scaled * part;
      inverse = 1.0 / (a + (2 * m + 1));
      const V denominator = m + part + (a + m) * (lead + m * (2.0 - x)) * inverse;
      const V next_top = denominator * top + numerator * top_before;
      const V next_bottom = denominator * bottom + numerator * bottom_before;
      top_before = top;
      top = next_top;
      bottom_before = bottom;
      bottom = next_bottom;
      change *= numerator;
    }
    const V scale = 1.0 / bottom;
    top *= scale;
    top_before *= scale;
    bottom = 1.0;
    bottom_before *= scale;
    change = abs(change * scale * scale);
    side = front * top;
    // The steps still to come add up to less than m times the last one.
    if (!any(front * change * m > bottom_before * (tolerance + 1e-14 * side))) break;
  }
  return {where(lower, side, 1.0 - side), where(lower, 1.0 - side, side)};
}

// E max(X - k, 0), from P(X = k) and P(X > k).
template <class V>
PWS_INLINE V loss_from(double k, const V& mean, const Ratio<V>& ratio, const V& p, const V& tail) {
  return (mean - k) * tail + p * (mean + (ratio.vmr - 1.0) * k);
}

}  // namespace pws::PWS_ISA
