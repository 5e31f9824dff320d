#pragma once

#include <cstdint>

namespace pws {

// The primary's stock after today's delivery.
struct Supply {
  std::int64_t on_hand = 0;
  std::int64_t on_order = 0;  // Bought and not yet delivered, today's purchase included.
  int delivery_day = -1;      // Of the next delivery. Negative means as the item's calendar has it.
};

}  // namespace pws
