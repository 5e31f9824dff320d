// Step 5 of a day: what a region ships to its customers.
#pragma once

#include <algorithm>
#include <cstdint>

namespace pws {

// Units by their turn: see RegionTimeline::ships_first.
struct ByTurn {
  std::int64_t first = 0, last = 0;
};

// Which of the units due today are among those that are `late` in the evening. A region ships its
// oldest orders first, so the late units are the last in the queue.
inline ByTurn missed_today(ByTurn due, std::int64_t late) {
  const std::int64_t last = std::min(due.last, late);
  return {std::min(due.first, late - last), last};
}

}  // namespace pws
