// Eight numbers worked on at once. Code built on this header is compiled once for each instruction
// set, into a namespace of its own. The count of lanes is the same for all, and so are the results.
#pragma once

#include <cstring>

#include "pws/runtime/simd/register.hpp"

#define PWS_EACH(i) PWS_UNROLL for (int i = 0; i < kParts; ++i)

namespace pws::PWS_ISA {

inline constexpr int kLanes = 8, kParts = kLanes / kWidth;

struct Mask {
  Truth part[kParts];
};

struct alignas(64) Lanes {
  Register part[kParts];

  Lanes() {}  // Left unset, so that growing a table writes nothing.
  Lanes(double value) { PWS_EACH(i) part[i] = value - Register{}; }

  PWS_INLINE static Lanes load(const double* values) {
    Lanes result;
    PWS_EACH(i) std::memcpy(&result.part[i], values + i * kWidth, sizeof(Register));
    return result;
  }

  PWS_INLINE double operator[](int lane) const {
    double value;
    std::memcpy(&value, reinterpret_cast<const char*>(part) + lane * sizeof value, sizeof value);
    return value;
  }
};

#define PWS_LANEWISE(Result, signature, expression) \
  PWS_INLINE Result signature {                     \
    Result result;                                  \
    PWS_EACH(i) result.part[i] = (expression);      \
    return result;                                  \
  }

// clang-format off
PWS_LANEWISE(Lanes, operator+(const Lanes& a, const Lanes& b), a.part[i] + b.part[i])
PWS_LANEWISE(Lanes, operator-(const Lanes& a, const Lanes& b), a.part[i] - b.part[i])
PWS_LANEWISE(Lanes, operator*(const Lanes& a, const Lanes& b), a.part[i] * b.part[i])
PWS_LANEWISE(Lanes, operator/(const Lanes& a, const Lanes& b), a.part[i] / b.part[i])
PWS_LANEWISE(Lanes, operator-(const Lanes& a), -a.part[i])
PWS_LANEWISE(Lanes, min(const Lanes& a, const Lanes& b), min(a.part[i], b.part[i]))
PWS_LANEWISE(Lanes, max(const Lanes& a, const Lanes& b), max(a.part[i], b.part[i]))
PWS_LANEWISE(Lanes, sqrt(const Lanes& a), sqrt(a.part[i]))
PWS_LANEWISE(Mask, operator<(const Lanes& a, const Lanes& b), less(a.part[i], b.part[i]))
PWS_LANEWISE(Mask, operator>(const Lanes& a, const Lanes& b), less(b.part[i], a.part[i]))
PWS_LANEWISE(Mask, operator!=(const Lanes& a, const Lanes& b), differ(a.part[i], b.part[i]))
PWS_LANEWISE(Mask, operator&(const Mask& a, const Mask& b), a.part[i] & b.part[i])
PWS_LANEWISE(Lanes, where(const Mask& mask, const Lanes& a, const Lanes& b = 0.0),
             where(mask.part[i], a.part[i], b.part[i]))
// clang-format on

PWS_INLINE bool any(const Mask& mask) {
  Truth joined = mask.part[0];
  PWS_EACH(i) joined |= mask.part[i];
  return any(joined);
}

PWS_INLINE Lanes abs(const Lanes& a) { return max(a, -a); }
PWS_INLINE Lanes& operator+=(Lanes& a, const Lanes& b) { return a = a + b; }
PWS_INLINE Lanes& operator-=(Lanes& a, const Lanes& b) { return a = a - b; }
PWS_INLINE Lanes& operator*=(Lanes& a, const Lanes& b) { return a = a * b; }

// Joins each lane to the one four on, then two on, then one: the same order for any register.
template <bool kSum>
PWS_INLINE double fold(const Lanes& a) {
  Lanes parts = a;
  PWS_UNROLL for (int half = kParts / 2; half > 0; half /= 2) {
    PWS_UNROLL for (int i = 0; i < half; ++i) {
      const Register x = parts.part[i], y = parts.part[i + half];
      parts.part[i] = kSum ? x + y : max(x, y);
    }
  }
  double rest[kWidth];
  std::memcpy(rest, &parts.part[0], sizeof rest);
  PWS_UNROLL for (int half = kWidth / 2; half > 0; half /= 2) {
    PWS_UNROLL for (int i = 0; i < half; ++i) rest[i] =
        kSum ? rest[i] + rest[i + half] : max(rest[i], rest[i + half]);
  }
  return rest[0];
}

PWS_INLINE double sum(const Lanes& a) { return fold<true>(a); }
PWS_INLINE double most(const Lanes& a) { return fold<false>(a); }
PWS_INLINE double least(const Lanes& a) { return -most(-a); }
PWS_INLINE double most(double a) { return a; }
PWS_INLINE double least(double a) { return a; }

}  // namespace pws::PWS_ISA
