// The regions' side of a path on which orders may be lost or sent express.
#include <algorithm>
#include <utility>

#include "pws/operations/fulfilment.hpp"
#include "pws/simulation/path.hpp"

namespace pws {

auto Path::known_changes(int region) const {
  return
      [in = received(1 + region), out = due(region, kLong)](int day) { return in[day] - out[day]; };
}

// A region whose transfer knows today's orders is served first, so that it is not sent what it has
// just lost.
void Path::serve_regions(bool after_transfers) {
  const Item& item = *item_;
  const int day = day_, regions = static_cast<int>(positions_.size());
  bool any_express = false;
  for (int r = 0; r < regions; ++r) {
    const Region& region = item.regions[r];
    if (after_transfers) cells(kReceived, 1 + r)[region.landing_day(day)] += sent(r)[day];
    if (after_transfers != (region.transit_days() == 0 || region.lag_days() > 0)) continue;
    serve(r, day, after_transfers);
    if (const std::int64_t gone = lost(r, kShort)[day] + express_wanted_[r]) forget_short(r, gone);
    any_express |= express_wanted_[r] > 0;
  }
  if (any_express) {
    const std::int64_t on_hand = std::max<std::int64_t>(purchasing_.net, 0);
    const std::int64_t units =
        ship_express(day, on_hand, positions_, express_wanted_, express_sent_, fair_);
    purchasing_.net -= units;
    position_ -= units;
    for (int r = 0; r < regions; ++r) {
      const std::int64_t refused = std::exchange(express_wanted_[r], 0) - express_sent_[r];
      cells(kExpress, 1 + r)[day] += express_sent_[r];
      if (item.loses_sales()) {
        cells(kShortLost, 1 + r)[day] += refused;
      } else {
        regional_net_[r] -= refused;
        forget_short(r, -refused);
      }
    }
  }
  if (!after_transfers) return;
  if (item.unmet == Unmet::kLost) lose_long_orders();
  for (int r = 0; r < regions; ++r) cells(kNet, 1 + r)[day] = regional_net_[r];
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
    const std::int64_t least = least_net(day, region.landing_day(decided), net, known_changes(r));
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
  express_wanted_[r] =
      worth_express(item, r, day, next_landing(region, leaves), unfilled, net, change);
  const std::int64_t gone = item.loses_sales() ? unfilled : express_wanted_[r];
  cells(kShortLost, 1 + r)[day] = gone - express_wanted_[r];
  net += gone;
}

// Takes short orders that were due today off what the region is owed.
void Path::forget_short(int r, std::int64_t units) {
  position_ += units;
  const int leaves = item_->regions[r].leave_by(day_, kShort);
  if (leaves > day_) {
    cells(kLeaving, 1 + r)[leaves] -= units;
  } else {
    positions_[r] += units;
  }
}

// Those that had to leave today, and for which neither the primary nor the region has a unit.
void Path::lose_long_orders() {
  std::int64_t unsent = std::max<std::int64_t>(purchasing_.net, 0);
  for (int r = 0; r < std::ssize(positions_); ++r) {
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
    positions_[r] += units;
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
    cells(kExpress, 1 + r)[day] = std::exchange(express_wanted_[r], 0);
    cells(kNet, 1 + r)[day] = regional_net_[r];
  }
}

}  // namespace pws
