// Merges falling runs of rows, each lane on its own. Batcher's bitonic network does it with no
// branch on the values, so that all the lanes move together.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <utility>

#include "pws/runtime/parallel.hpp"
#include "pws/runtime/simd/lanes.hpp"

namespace pws::PWS_ISA {

template <class Value>
PWS_INLINE void order(Value& first, Value& second) {
  const Value a = first, b = second;
  first = max(a, b);
  second = min(a, b);
}

// A bitonic run lies just after `edge` (kSide = 1) or just before it (-1). Rows beyond its far end
// would never move, so the network for a power of two serves any length.
template <int kSide, class Value>
PWS_INLINE void order_apart(Value* edge, std::int64_t far, std::int64_t gap) {
  if constexpr (kSide > 0) order(edge[far - gap], edge[far]);
  if constexpr (kSide < 0) order(edge[-1 - far], edge[-1 - far + gap]);
}

inline constexpr int kShortRun = 16;

// Unrolled for each length, so that the rows stay in registers and nothing is mispredicted.
template <int kSide, int kCount>
void sort_short_bitonic(Lanes* edge) {
  Lanes* const rows = kSide > 0 ? edge : edge - kCount;
  for (int part = 0; part < kParts; ++part) {
    Register held[kCount];
    PWS_UNROLL for (int i = 0; i < kCount; ++i) held[i] = rows[i].part[part];
    PWS_UNROLL for (int power = 3; power >= 0; --power) {
      PWS_UNROLL for (int far = 1; far < kCount; ++far) {
        if (far >> power & 1) order_apart<kSide>(kSide > 0 ? held : held + kCount, far, 1 << power);
      }
    }
    PWS_UNROLL for (int i = 0; i < kCount; ++i) rows[i].part[part] = held[i];
  }
}

template <int kSide, int... kIndex>
constexpr auto short_sorts(std::integer_sequence<int, kIndex...>) {
  return std::array{&sort_short_bitonic<kSide, kIndex + 1>...};
}

template <int kSide>
PWS_INLINE void sort_bitonic(Lanes* edge, std::int64_t count) {
  static constexpr auto kSorts = short_sorts<kSide>(std::make_integer_sequence<int, kShortRun>());
  if (count <= kShortRun) return kSorts[count - 1](edge);
  const auto widest = std::bit_floor(static_cast<std::uint64_t>(count - 1));
  for (auto gap = static_cast<std::int64_t>(widest); gap >= kShortRun; gap /= 2) {
    if (count > 1 << 12) checkpoint();
    for (std::int64_t start = gap; start < count; start += 2 * gap) {
      for (std::int64_t far = start; far < std::min(start + gap, count); ++far)
        order_apart<kSide>(edge, far, gap);
    }
  }
  for (std::int64_t done = 0; done < count - 1; done += kShortRun) {
    kSorts[std::min<std::int64_t>(count - done, kShortRun) - 1](edge + kSide * done);
  }
}

// Run i is rows[starts[i] ... starts[i+1]), and none is empty.
inline void merge_runs(Lanes* rows, std::span<const std::int64_t> starts) {
  const std::size_t runs = starts.size() - 1;
  for (std::size_t width = 1; width < runs; width *= 2) {
    for (std::size_t run = 0; run + width < runs; run += 2 * width) {
      const std::int64_t middle = starts[run + width];
      const std::int64_t before = middle - starts[run];
      const std::int64_t after = starts[std::min(run + 2 * width, runs)] - middle;
      Lanes* const edge = rows + middle;
      const Lanes* const end = edge + std::min(before, after);
      for (Lanes *low = edge, *high = edge; high != end; ++high) order(*--low, *high);
      sort_bitonic<-1>(edge, before);
      sort_bitonic<1>(edge, after);
    }
  }
}

}  // namespace pws::PWS_ISA
