#pragma once

#include <algorithm>
#include <vector>

#include "pws/runtime/simd/lanes.hpp"

namespace pws::PWS_ISA {

// A table with a lane for each day. It keeps its memory from one use to the next.
class Rows {
 public:
  // Makes rows 0 ... count-1 safe to write, keeping what they hold.
  PWS_INLINE Lanes* reserve(std::int64_t count) {
    if (count > std::ssize(rows_)) [[unlikely]] {
      rows_.resize(static_cast<std::size_t>(count + count / 2));
    }
    return rows_.data();
  }

  PWS_INLINE Lanes* data() { return rows_.data(); }

  // Gives back the memory of a table too large to keep just in case, and says if it did.
  PWS_INLINE bool release_if_large() {
    if (rows_.size() <= 1 << 14) return false;
    rows_ = std::vector<Lanes>();
    return true;
  }

 private:
  std::vector<Lanes> rows_;
};

}  // namespace pws::PWS_ISA
