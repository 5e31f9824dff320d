// Merges falling runs of rows, each lane on its own. Batcher's bitonic network does it with no
// branch on the values, so that all the lanes move together.
#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "pws/parallel.hpp"
#include "pws/simd/lanes.hpp"

namespace pws::PWS_ISA {

PWS_INLINE void order(Lanes& first, Lanes& second) {
  const Lanes a = first, b = second;
  first = max(a, b);
  second = min(a, b);
}

// Sorts a bitonic run that lies after `edge` (kSide = 1) or before it (-1). Rows beyond its far
// end would never move, so any length will do.
template <int kSide>
PWS_INLINE void sort_bitonic(Lanes* edge, std::int64_t count) {
  const auto widest = std::bit_floor(static_cast<std::uint64_t>(count - 1));
  for (auto gap = static_cast<std::int64_t>(widest); gap > 0; gap /= 2) {
    if (count > 1 << 12) checkpoint();
    for (std::int64_t i = gap; i < count; i = (i + 1) | gap) {
      kSide > 0 ? order(edge[i - gap], edge[i]) : order(edge[-1 - i], edge[-1 - i + gap]);
    }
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
      for (std::int64_t i = 0; i < std::min(before, after); ++i) order(edge[-1 - i], edge[i]);
      sort_bitonic<-1>(edge, before);
      sort_bitonic<1>(edge, after);
    }
  }
}

}  // namespace pws::PWS_ISA
