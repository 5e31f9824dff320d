// Eight numbers worked on at once. Code built on this header is compiled once for each instruction
// set, into a namespace of its own. The count of lanes is the same for all, and so are the results.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#ifdef PWS_AVX2
#define PWS_ISA avx2
#else
#define PWS_ISA portable
#endif

#ifdef __GNUC__
#define PWS_INLINE [[gnu::always_inline]] inline
#define PWS_EACH(i) _Pragma("GCC unroll 8") for (int i = 0; i < kParts; ++i)
#else
#define PWS_INLINE inline
#define PWS_EACH(i) for (int i = 0; i < kParts; ++i)
#endif

namespace pws::PWS_ISA {

inline constexpr int kLanes = 8;

#ifdef __GNUC__
#ifdef PWS_AVX2
inline constexpr int kWidth = 4;
#else
inline constexpr int kWidth = 2;
#endif
using Register = double __attribute__((vector_size(8 * kWidth)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kWidth)));
#define PWS_BITS(x) (Bits)(x)
#define PWS_REAL(x) (Register)(x)
#define PWS_TRUTH(x) (Bits)(x)
#else
inline constexpr int kWidth = 1;
using Register = double;
using Bits = std::uint64_t;
#define PWS_BITS(x) std::bit_cast<Bits>(x)
#define PWS_REAL(x) std::bit_cast<Register>(x)
#define PWS_TRUTH(x) ((x) ? ~Bits{} : Bits{})
#endif

inline constexpr int kParts = kLanes / kWidth;

struct Mask {
  Bits part[kParts];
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
#define PWS_PAIR (const Lanes& a, const Lanes& b)

PWS_LANEWISE(Lanes, operator+ PWS_PAIR, a.part[i] + b.part[i])
PWS_LANEWISE(Lanes, operator- PWS_PAIR, a.part[i] - b.part[i])
PWS_LANEWISE(Lanes, operator* PWS_PAIR, a.part[i] * b.part[i])
PWS_LANEWISE(Lanes, operator/ PWS_PAIR, a.part[i] / b.part[i])
PWS_LANEWISE(Lanes, operator-(const Lanes & a), -a.part[i])
PWS_LANEWISE(Mask, operator<PWS_PAIR, PWS_TRUTH(a.part[i] < b.part[i]))
PWS_LANEWISE(Mask, operator> PWS_PAIR, PWS_TRUTH(a.part[i] > b.part[i]))
PWS_LANEWISE(Mask, operator!= PWS_PAIR, PWS_TRUTH(a.part[i] != b.part[i]))
PWS_LANEWISE(Mask, operator&(const Mask & a, const Mask & b), a.part[i] & b.part[i])
PWS_LANEWISE(Lanes, abs(const Lanes& a), PWS_REAL(PWS_BITS(a.part[i]) & (~std::uint64_t{} >> 1)))

// `a` where the mask holds, and elsewhere zero or `b`.
PWS_LANEWISE(Lanes, where(const Mask& mask, const Lanes& a),
             PWS_REAL(mask.part[i] & PWS_BITS(a.part[i])))
PWS_LANEWISE(Lanes, where(const Mask& mask, const Lanes& a, const Lanes& b),
             PWS_REAL((mask.part[i] & PWS_BITS(a.part[i])) | (~mask.part[i] & PWS_BITS(b.part[i]))))

// Compilers do not reliably find these four instructions by themselves.
#if defined(PWS_AVX2)
#define PWS_X86(name) _mm256_##name##_pd
#elif defined(__SSE2__) && defined(__GNUC__)
#define PWS_X86(name) _mm_##name##_pd
#endif

#ifdef PWS_X86
PWS_LANEWISE(Lanes, min PWS_PAIR, PWS_X86(min)(a.part[i], b.part[i]))
PWS_LANEWISE(Lanes, max PWS_PAIR, PWS_X86(max)(a.part[i], b.part[i]))
PWS_LANEWISE(Lanes, sqrt(const Lanes& a), PWS_X86(sqrt)(a.part[i]))

PWS_INLINE bool any(const Mask& mask) {
  Bits joined{};
  PWS_EACH(i) joined |= mask.part[i];
  return PWS_X86(movemask)(PWS_REAL(joined)) != 0;
}
#else
PWS_INLINE Lanes min PWS_PAIR { return where(a < b, a, b); }
PWS_INLINE Lanes max PWS_PAIR { return where(a > b, a, b); }

PWS_INLINE Lanes sqrt(const Lanes& a) {
  double roots[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) roots[lane] = std::sqrt(a[lane]);
  return Lanes::load(roots);
}

PWS_INLINE bool any(const Mask& mask) {
  std::uint64_t words[kLanes], joined = 0;
  std::memcpy(words, mask.part, sizeof words);
  for (const std::uint64_t word : words) joined |= word;
  return joined != 0;
}
#endif

PWS_INLINE Lanes& operator+=(Lanes& a, const Lanes& b) { return a = a + b; }
PWS_INLINE Lanes& operator-=(Lanes& a, const Lanes& b) { return a = a - b; }
PWS_INLINE Lanes& operator*=(Lanes& a, const Lanes& b) { return a = a * b; }

// The same words for a plain double, so that one template serves both.
PWS_INLINE double min(double a, double b) { return a < b ? a : b; }
PWS_INLINE double max(double a, double b) { return a > b ? a : b; }
PWS_INLINE double where(bool mask, double a, double b = 0) { return mask ? a : b; }
PWS_INLINE bool any(bool mask) { return mask; }
PWS_INLINE double least(double a) { return a; }
PWS_INLINE double most(double a) { return a; }
using std::abs;
using std::sqrt;

PWS_INLINE double sum(const Lanes& a) {
  return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
}

PWS_INLINE double most(const Lanes& a) {
  return max(max(max(a[0], a[4]), max(a[2], a[6])), max(max(a[1], a[5]), max(a[3], a[7])));
}

PWS_INLINE double least(const Lanes& a) { return -most(-a); }

}  // namespace pws::PWS_ISA
