// The regions' side of a path on which the primary's decisions depend on their shelves.
#include <algorithm>

#include "pws/simulation/path.hpp"

namespace pws {

// Long orders are known only as far as the primary has decided on them.
std::int64_t Path::known_change(int r, int day) const {
  if (day > item_->regions[r].landing_day(decided_day_)) return 0;
  return received(1 + r)[day] - due(r, kLong)[day];
}

// A region whose transfer knows today's orders is served first, so that it is not sent what it has
// just lost.
bool Path::has_shipped(int r) const {
  const Region& region = item_->regions[r];
  if (!running()) return day_ < region.landing_day(end_day_);
  return decided_day_ == day_ || (region.transit_days() > 0 && region.lag_days() == 0);
}

bool Path::ship_due(bool after_transfers) {
  decided_day_ = after_transfers ? day_ : day_ - 1;
  bool any_short = false;
  for (int r = 0; r < step_.regions(); ++r) {
    const Region& region = item_->regions[r];
    if (after_transfers) {
      cells(kReceived, 1 + r)[region.landing_day(day_)] += step_.transfers[r];
      if (region.transit_days() == 0) step_.shelves[r] += step_.transfers[r];
    } else {
      step_.shelves[r] += received(1 + r)[day_] - due(r, kLong)[day_];
    }
    if (after_transfers == (region.transit_days() == 0 || region.lag_days() > 0)) {
      any_short |= ship_short_orders(r, after_transfers);
    }
    any_short |= item_->has_cross_shipping && step_.shelves[r] < 0;
  }
  return any_short;
}

// Returns whether the region missed any.
bool Path::ship_short_orders(int r, bool after_transfers) {
  const Region& region = item_->regions[r];
  const std::int64_t short_due = due(r, kShort)[day_], long_due = due(r, kLong)[day_];
  const std::int64_t net = step_.shelves[r] -= short_due;
  if (short_due == 0) return false;

  std::int64_t unfilled = 0;
  if (item_->unmet == Unmet::kLost && region.transit_days() > 0) {
    // Short orders may not take a unit that an accepted long order counts on.
    std::int64_t least = net, later_net = net;
    for (int later = day_ + 1; later <= region.landing_day(decided_day_); ++later) {
      least = std::min(least, later_net += known_change(r, later));
    }
    unfilled = std::clamp<std::int64_t>(-least, 0, short_due);
  } else if (net < 0) {
    unfilled = region.ships_first() == kShort ? missed_today({short_due, long_due}, -net).first
                                              : missed_today({long_due, short_due}, -net).last;
  }
  if (unfilled == 0) return false;
  const int leaves = std::max(day_ + after_transfers, region.leave_by(day_, kShort));
  const std::int64_t gone = step_.miss(r, day_, leaves, unfilled);
  forget_short(r, gone);
  return gone > 0;
}

// An order that nobody could serve is lost, or waits again.
void Path::settle(int r, const Missed& missed) {
  position_ -= missed.express + missed.cross_shipped;
  cells(kExpress, 1 + r)[day_] = missed.express;
  if (item_->loses_sales()) {
    cells(kShortLost, 1 + r)[day_] = missed.unserved();
  } else {
    step_.shelves[r] -= missed.unserved();
    forget_short(r, -missed.unserved());
  }
}

// Takes short orders that were due today off what the region is owed.
void Path::forget_short(int r, std::int64_t units) {
  position_ += units;
  const int leaves = item_->regions[r].leave_by(day_, kShort);
  if (leaves <= day_) {
    step_.positions[r] += units;
  } else if (running()) {
    cells(kLeaving, 1 + r)[leaves] -= units;
  }
}

// Loses the long orders that had to leave today, and for which neither the primary, the region nor
// another region that may cross-ship has a unit.
void Path::lose_long_orders() {
  std::int64_t unsent = std::max<std::int64_t>(step_.purchasing.net, 0);
  for (int r = 0; r < step_.regions(); ++r) {
    const int landing = item_->regions[r].landing_day(day_);
    std::int64_t& ordered = cells(kLongDue, 1 + r)[landing];
    if (ordered == 0) continue;
    std::int64_t net = step_.shelves[r];
    for (int day = day_ + 1; day <= landing; ++day) net += known_change(r, day);
    const std::int64_t missing = std::clamp<std::int64_t>(-net, 0, ordered);
    const std::int64_t units = std::max<std::int64_t>(missing - unsent, 0);
    unsent -= missing - units;
    std::int64_t rescued = 0;
    if (units > 0 && item_->has_cross_shipping) {
      step_.cross_shipping.open(step_, day_, day_ + 1, day_ + 1);
      rescued = step_.cross_shipping.rescue(r, units, item_->lost_sale_cost);
    }
    cells(kLongLost, 1 + r)[day_] = units - rescued;
    cells(kLongRescued, 1 + r)[day_] = rescued;
    ordered -= units;
    step_.positions[r] += units;
    position_ += units - rescued;
    if (landing == day_) step_.shelves[r] += units;
  }
}

void Path::record_shelves() {
  for (int r = 0; r < step_.regions(); ++r) cells(kNet, 1 + r)[day_] = step_.shelves[r];
  for (const auto& [from, to, units] : step_.cross_shipping.shipments) {
    cells(kCrossShipped, 1 + to)[day_] += units;
    cells(kGiven, 1 + from)[day_] += units;
  }
  for (int r = 0; item_->has_returns && running() && r < step_.regions(); ++r) {
    cells(kReturned, 1 + r)[day_] = step_.returns[r];
  }
}

// The days on which the last transfers land. The primary has had its next delivery by then, so it
// is taken to have any unit that is wanted by express. A region whose days have ended only gives.
void Path::serve_last_days() {
  constexpr std::int64_t kPlenty = std::int64_t{1} << 60;
  step_.purchasing.net = kPlenty;
  for (bool any = true; any; ++day_) {
    any = false;
    step_.cross_shipping.shipments.clear();
    for (int r = 0; r < step_.regions(); ++r) {
      if (!has_shipped(r)) continue;
      any = true;
      step_.shelves[r] += received(1 + r)[day_] - due(r, kLong)[day_];
      ship_short_orders(r, item_->regions[r].lag_days() > 0);
    }
    if (!any) break;
    step_.serve(day_, day_ + 1, *this);
    record_shelves();
  }
}

}  // namespace pws
