// One vector register: all that differs between instruction sets. PWS_WIDTH, the doubles that it
// holds, is set by the files that build for AVX2 and AVX-512.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#ifndef PWS_WIDTH
#define PWS_ISA portable
#ifdef __GNUC__
#define PWS_WIDTH 2
#else
#define PWS_WIDTH 1
#endif
#endif

#ifdef __GNUC__
#define PWS_INLINE [[gnu::always_inline]] inline
#define PWS_UNROLL _Pragma("GCC unroll 16")
#define PWS_UNROLL_TWICE _Pragma("GCC unroll 2")
#else
#define PWS_INLINE inline
#define PWS_UNROLL
#define PWS_UNROLL_TWICE
#endif

namespace pws::PWS_ISA {

inline constexpr int kWidth = PWS_WIDTH;

// A plain double has the same words as a register, so that one template serves both.
using std::abs;
using std::sqrt;
PWS_INLINE double min(double a, double b) { return a < b ? a : b; }
PWS_INLINE double max(double a, double b) { return a > b ? a : b; }
PWS_INLINE double where(bool truth, double a, double b = 0) { return truth ? a : b; }
PWS_INLINE bool any(bool truth) { return truth; }

#if PWS_WIDTH == 1
using Register = double;
using Bits = std::uint64_t;
using Truth = bool;
PWS_INLINE Bits to_bits(Register a) { return std::bit_cast<Bits>(a); }
PWS_INLINE Register from_bits(Bits a) { return std::bit_cast<Register>(a); }
PWS_INLINE Truth less(Register a, Register b) { return a < b; }
PWS_INLINE Truth differ(Register a, Register b) { return a != b; }
#else
using Register = double __attribute__((vector_size(8 * kWidth)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kWidth)));
PWS_INLINE Bits to_bits(Register a) { return (Bits)a; }
PWS_INLINE Register from_bits(Bits a) { return (Register)a; }

#if PWS_WIDTH == 8
using Truth = __mmask8;
PWS_INLINE Truth less(Register a, Register b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
PWS_INLINE Truth differ(Register a, Register b) { return _mm512_cmp_pd_mask(a, b, _CMP_NEQ_UQ); }
PWS_INLINE Register where(Truth t, Register a, Register b) { return _mm512_mask_blend_pd(t, b, a); }
PWS_INLINE Register min(Register a, Register b) { return _mm512_maskz_min_pd(255, a, b); }
PWS_INLINE Register max(Register a, Register b) { return _mm512_maskz_max_pd(255, a, b); }
PWS_INLINE Register sqrt(Register a) { return _mm512_maskz_sqrt_pd(255, a); }
#else
using Truth = Bits;
PWS_INLINE Truth less(Register a, Register b) { return (Truth)(a < b); }
PWS_INLINE Truth differ(Register a, Register b) { return (Truth)(a != b); }
PWS_INLINE Register where(Truth t, Register a, Register b) {
  return from_bits((t & to_bits(a)) | (~t & to_bits(b)));
}

// Compilers do not reliably find these four instructions by themselves.
#if PWS_WIDTH == 4
PWS_INLINE Register min(Register a, Register b) { return _mm256_min_pd(a, b); }
PWS_INLINE Register max(Register a, Register b) { return _mm256_max_pd(a, b); }
PWS_INLINE Register sqrt(Register a) { return _mm256_sqrt_pd(a); }
PWS_INLINE bool any(Truth t) { return _mm256_movemask_pd(from_bits(t)) != 0; }
#elif defined(__SSE2__)
PWS_INLINE Register min(Register a, Register b) { return _mm_min_pd(a, b); }
PWS_INLINE Register max(Register a, Register b) { return _mm_max_pd(a, b); }
PWS_INLINE Register sqrt(Register a) { return _mm_sqrt_pd(a); }
PWS_INLINE bool any(Truth t) { return _mm_movemask_pd(from_bits(t)) != 0; }
#else
PWS_INLINE Register min(Register a, Register b) { return where(less(a, b), a, b); }
PWS_INLINE Register max(Register a, Register b) { return where(less(b, a), a, b); }
PWS_INLINE Register sqrt(Register a) { return Register{std::sqrt(a[0]), std::sqrt(a[1])}; }
PWS_INLINE bool any(Truth t) { return (t[0] | t[1]) != 0; }
#endif
#endif
#endif

}  // namespace pws::PWS_ISA
