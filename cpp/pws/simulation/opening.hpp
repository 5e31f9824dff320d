#pragma once

#include <cstdint>

#include "pws/model/item.hpp"
#include "pws/simulation/path.hpp"
#include "pws/simulation/random.hpp"
#include "pws/simulation/stock.hpp"

namespace pws {

// The stock on the morning of `day`, no later than the first order, of an item that has long been
// bought up to `level`. Earlier cycles are drawn like the first one, so the pipeline is full and
// packs have left their usual excess: a short run starts neither rich nor poor.
void open_at_level(const Item& item, std::int64_t level, int day, const Supplier& supplier, Key key,
                   Stock& stock);

}  // namespace pws
