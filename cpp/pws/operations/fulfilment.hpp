// Step 5 of a day: what ships to customers.
#pragma once

#include <algorithm>

#include "pws/allocation/fair_share.hpp"
#include "pws/model/shortage.hpp"

namespace pws {

// Under a dispatch lag, co-located regions ship the day's orders from what the transfers left.
// Raises their `positions` towards zero, and returns the units taken from `on_hand`.
inline std::int64_t ship_colocated(const Item& item, int day, std::int64_t on_hand,
                                   std::span<std::int64_t> positions, FairShare& fair) {
  const auto goal = [&](int r) { return item.regions[r].transit_days() == 0 ? 0 : positions[r]; };
  return on_hand - fair.raise(day, on_hand, positions, goal);
}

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

// In what follows, `net` is a region's stock on hand less late once today's orders are due, and
// `change(day)` is what is known to arrive on a later day, less the long orders then due.

// The least that the region will have up to `last_day`. Short orders may take no more than this if
// the long orders that it has accepted are to be on time.
template <class Change>
std::int64_t least_net(int day, int last_day, std::int64_t net, Change change) {
  std::int64_t least = net;
  while (++day <= last_day) least = std::min(least, net += change(day));
  return least;
}

// When a transfer lands that leaves on the first dispatch day from `day` on.
inline int next_landing(const RegionTimeline& region, int day) {
  while (!region.dispatches(day)) ++day;
  return region.landing_day(day);
}

// Of a region's `unfilled` units, those for which express is cheaper than losing them, or than
// their wait. A transfer for them would land on `landing_day`.
template <class Change>
std::int64_t worth_express(const Item& item, int region, int day, int landing_day,
                           std::int64_t unfilled, std::int64_t net, Change change) {
  const double price = item.regions[region].express_cost;
  if (item.loses_sales()) return ships_express(item, item.regions[region]) ? unfilled : 0;
  for (int waited = 1; day + waited <= landing_day; ++waited) {
    unfilled = std::clamp<std::int64_t>(-net, 0, unfilled);
    if (price < item.backorder_cost * waited) return unfilled;
    net += change(day + waited);
  }
  return 0;
}

// Shares out what the primary does not owe to the regions, as the `sent` part of what is `wanted`
// by express. The `positions` must not count the wanted units as owed. Returns the units sent.
inline std::int64_t ship_express(int day, std::int64_t on_hand,
                                 std::span<const std::int64_t> positions,
                                 std::span<const std::int64_t> wanted, std::span<std::int64_t> sent,
                                 FairShare& fair) {
  for (const std::int64_t position : positions) on_hand += std::min<std::int64_t>(position, 0);
  std::ranges::fill(sent, 0);
  if (on_hand <= 0) return 0;
  return on_hand - fair.raise(day, on_hand, sent, [&](int r) { return wanted[r]; });
}

}  // namespace pws
