// The regions' side of a path on which orders may be lost or sent express.
#include <algorithm>
#include <utility>

#include "pws/simulation/path.hpp"

namespace pws {

// For each later day, what is known to arrive in the region less the long orders then due.
auto Path::known_changes(int region) const {
  return
      [in = received(1 + region), out = due(region, kLong)](int day) { return in[day] - out[day]; };
}

// A region whose transfer knows today's orders is served first, so that it is not sent what it has
// just lost.
bool Path::ship_due(bool after_transfers) {
  bool any_express = false;
  for (int r = 0; r < std::ssize(item_->regions); ++r) {
    const Region& region = item_->regions[r];
    if (after_transfers) cells(kReceived, 1 + r)[region.landing_day(day_)] += step_.transfers[r];
    if (after_transfers != (region.transit_days() == 0 || region.lag_days() > 0)) continue;
    serve(r, day_, after_transfers);
    const std::int64_t wanted = step_.express_wanted[r];
    if (const std::int64_t gone = lost(r, kShort)[day_] + wanted) forget_short(r, gone);
    any_express |= wanted > 0;
  }
  return any_express;
}

// An order that could not go express after all is lost, or waits again.
void Path::settle_express() {
  for (int r = 0; r < std::ssize(item_->regions); ++r) {
    const std::int64_t sent = step_.express_sent[r];
    const std::int64_t refused = std::exchange(step_.express_wanted[r], 0) - sent;
    position_ -= sent;
    cells(kExpress, 1 + r)[day_] += sent;
    if (item_->loses_sales()) {
      cells(kShortLost, 1 + r)[day_] += refused;
    } else {
      regional_net_[r] -= refused;
      forget_short(r, -refused);
    }
  }
}

// Ships what is due. The short units that are lost, or wanted by express, leave the region's net.
void Path::serve(int r, int day, bool after_transfers) {
  const Item& item = *item_;
  const Region& region = item.regions[r];
  const std::int64_t short_due = due(r, kShort)[day], long_due = due(r, kLong)[day];
  std::int64_t& net = regional_net_[r];
  net += received(1 + r)[day] - short_due - long_due;
  if (short_due == 0) return;

  // The primary has decided on the long orders that had to leave by this day.
  const int decided = std::min(after_transfers ? day : day - 1, end_day_ - 1);
  std::int64_t unfilled = 0;
  if (item.unmet == Unmet::kLost && region.transit_days() > 0) {
    // Short orders may not take a unit that an accepted long order counts on.
    std::int64_t least = net, later_net = net;
    for (int later = day + 1; later <= region.landing_day(decided); ++later) {
      least = std::min(least, later_net += known_changes(r)(later));
    }
    unfilled = std::clamp<std::int64_t>(-least, 0, short_due);
  } else if (net < 0) {
    unfilled = region.ships_first() == kShort ? missed_today({short_due, long_due}, -net).first
                                              : missed_today({long_due, short_due}, -net).last;
  }
  if (unfilled == 0) return;

  const auto change = [&, known = known_changes(r)](int later) {
    return later <= region.landing_day(decided) ? known(later) : 0;
  };
  const int leaves = std::max(day + after_transfers, region.leave_by(day, kShort));
  step_.express_wanted[r] = worth_express(item, r, day, leaves, unfilled, net, change);
  const std::int64_t gone = item.loses_sales() ? unfilled : step_.express_wanted[r];
  cells(kShortLost, 1 + r)[day] = gone - step_.express_wanted[r];
  net += gone;
}

// Takes short orders that were due today off what the region is owed.
void Path::forget_short(int r, std::int64_t units) {
  position_ += units;
  const int leaves = item_->regions[r].leave_by(day_, kShort);
  if (leaves > day_) {
    cells(kLeaving, 1 + r)[leaves] -= units;
  } else {
    step_.positions[r] += units;
  }
}

// Loses the long orders that had to leave today, and for which neither the primary nor the region
// has a unit.
void Path::lose_long_orders() {
  std::int64_t unsent = std::max<std::int64_t>(step_.purchasing.net, 0);
  for (int r = 0; r < std::ssize(step_.positions); ++r) {
    const int landing = item_->regions[r].landing_day(day_);
    std::int64_t& ordered = cells(kLongDue, 1 + r)[landing];
    if (ordered == 0) continue;
    std::int64_t net = regional_net_[r];
    for (int day = day_ + 1; day <= landing; ++day) net += known_changes(r)(day);
    const std::int64_t missing = std::clamp<std::int64_t>(-net, 0, ordered);
    const std::int64_t units = std::max<std::int64_t>(missing - unsent, 0);
    unsent -= missing - units;
    cells(kLongLost, 1 + r)[day_] = units;
    ordered -= units;
    step_.positions[r] += units;
    position_ += units;
    if (landing == day_) regional_net_[r] += units;
  }
}

// The days on which the last transfers land. The primary has had its next delivery by then, so it
// is taken to have any unit that is wanted by express.
void Path::serve_last_days(int r) {
  const Region& region = item_->regions[r];
  for (int day = end_day_; day < region.landing_day(end_day_); ++day) {
    serve(r, day, region.lag_days() > 0);
    cells(kExpress, 1 + r)[day] = std::exchange(step_.express_wanted[r], 0);
    cells(kNet, 1 + r)[day] = regional_net_[r];
  }
}

}  // namespace pws
