#pragma once

#include <algorithm>
#include <cstdint>

#include "pws/model/item.hpp"

namespace pws {

// What is bought when the position is `need` below the level. Any need is rounded up: the level
// has been set lower to allow for that, so that the position ends where the expected cost is least.
inline std::int64_t purchase_quantity(const Item& item, std::int64_t need) {
  if (need <= 0) return 0;
  const std::int64_t wanted = std::max(need, item.min_order);
  if (item.case_pack == 1) return wanted;
  return (wanted + item.case_pack - 1) / item.case_pack * item.case_pack;
}

}  // namespace pws
