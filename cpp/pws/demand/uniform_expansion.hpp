// A negative binomial's distribution function in a fixed number of steps, unless it is small or
// very lumpy: Temme's uniform expansion of the incomplete beta function.
//
// P(X >= k) is the beta integral with parameters k and r = mean / (vmr - 1), up to q. Take as its
// variable the u at which the integrand has fallen by exp(-u^2 / 2). It becomes the integral of
// f(u) times the normal density up to z, where z^2 / 2 is the deviance of k. With n = k + r,
// size = k r / n and g = (r - k) / (n sqrt(size)), f is u / s, where s s' = u (1 + g s - s^2 / n).
// The power series of f is then integrated term by term.
#pragma once

#include <array>

#include "pws/demand/negative_binomial.hpp"

namespace pws::PWS_ISA {

namespace expansion {

inline constexpr int kOrder = 11;

using Polynomial = std::array<double, kOrder / 2 + 1>;

// total += factor a b
constexpr void add_product(Polynomial& total, double factor, const Polynomial& a,
                           const Polynomial& b) {
  for (std::size_t i = 0; i < total.size(); ++i) {
    for (std::size_t j = 0; i + j < total.size(); ++j) total[i + j] += factor * a[i] * b[j];
  }
}

// f's term in u^j is g^(j % 2) / size^(j / 2) times kSeries[j], a polynomial in w = size / n.
inline constexpr auto kSeries = [] {
  // First in powers of 1 / n, with g = 1. The term of s in u^(j + 1) is s[j].
  constexpr Polynomial kOne{1}, kVariable{0, 1};
  std::array<Polynomial, kOrder + 1> s{kOne}, square{kOne}, f{kOne}, series{};
  for (int j = 1; j <= kOrder; ++j) {
    add_product(square[j], 2.0 / (j + 2), s[j - 1], kOne);
    if (j > 1) add_product(square[j], -2.0 / (j + 2), square[j - 2], kVariable);
    add_product(s[j], 0.5, square[j], kOne);
    for (int i = 1; i < j; ++i) add_product(s[j], -0.5, s[i], s[j - i]);
    for (int i = 1; i <= j; ++i) add_product(f[j], -1, s[i], f[j - i]);
  }
  // Then with g^2 size = 1 - 4 w.
  for (int j = 1; j <= kOrder; ++j) {
    for (int i = 0; i <= j / 2; ++i) {
      const Polynomial before = series[j];
      add_product(series[j], -4, before, kVariable);
      series[j][i] += f[j][i];
    }
  }
  return series;
}();

// P(Z > x) for a normal Z and x >= 0, to 4e-14, given exp(-x^2 / 2). This is Matta and Reichel's
// trapezoidal rule. A step of sqrt(log 2) makes its weights powers of two.
PWS_INLINE Lanes normal_tail(const Lanes& x, const Lanes& bell) {
  using std::numbers::ln2, std::numbers::pi;
  constexpr double kStep = 0.8325546111576977, kFirstWeight = 0.9170040432046712;  // 2^(-1/8)
  const Lanes square = x * x;
  Lanes top = 1.0, bottom = square + 0.25 * ln2;
  PWS_UNROLL for (int j = 1; j < 8; ++j) {
    const Lanes node = square + (j + 0.5) * (j + 0.5) * ln2;
    top = top * node + bottom * (1.0 / (1 << j * (j + 1) / 2));
    bottom *= node;
  }
  const Lanes pole = quick_exp2<10>(x * (-2 * pi / kStep / ln2));
  return bell * x * (kFirstWeight * kStep / pi) * (top / bottom) + pole / (1.0 + pole);
}

}  // namespace expansion

// Whether expand() is right to `tolerance`. Its error is under 2e-4 / size^6 from a size of 5 on.
PWS_INLINE bool can_expand(double k, double least_mean, double vmr, double tolerance) {
  const double size = k * least_mean / (k * (vmr - 1) + least_mean), cube = size * size * size;
  return size >= 5 && tolerance > 1e-12 && tolerance * cube * cube > 2e-4;
}

struct Expanded {
  Lanes at, below;  // P(X = k) and P(X < k)
};

inline Expanded expand(double k, const Lanes& mean, const Ratio<Lanes>& ratio) {
  using namespace expansion;
  const Lanes r = mean / ratio.excess, per_r = ratio.excess / mean, per_n = 1.0 / (r + k);
  const Lanes fall = deviance(k, mean, ratio, r, per_r), distance = sqrt(fall + fall);
  const Lanes per_size = per_r + 1 / k, root_size = sqrt(k * r * per_n);
  const Lanes w = k * r * per_n * per_n, step = (fall + fall) * per_size;

  // Each power's integral leaves one of two powers less, so the terms are summed from the top.
  Lanes carried[2] = {0.0, 0.0}, sums[2] = {0.0, 0.0};  // Of the even powers, and the odd.
  PWS_UNROLL for (int j = kOrder; j > 0; --j) {
    Lanes term = kSeries[j][j / 2];
    PWS_UNROLL for (int i = j / 2 - 1; i >= 0; --i) term = term * w + kSeries[j][i];
    const bool top = j + 2 > kOrder;
    carried[j % 2] = top ? term : term + (j + 1) * per_size * carried[j % 2];
    sums[j % 2] = top ? term : carried[j % 2] + step * sums[j % 2];
  }
  const Mask above = mean > k;
  const Lanes z = where(above, distance, -distance), g = (1 / k - per_r) * root_size;
  const Lanes bell = exp(-fall), normal = normal_tail(distance, bell);
  const Lanes density =
      bell * (std::numbers::inv_sqrtpi / std::numbers::sqrt2) / (1.0 + per_size * carried[0]);
  return {density * root_size * (1 / k),
          where(above, normal, 1.0 - normal) + density * (g * sums[1] + z * per_size * sums[0])};
}

}  // namespace pws::PWS_ISA
