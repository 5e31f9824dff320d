#include "pws/operations/cross_shipping.hpp"

#include "pws/demand/quick_cumulative.hpp"

namespace pws {

void CrossShipping::open(Warehouses& now, int day, int first_unseen_day, int leave_day) {
  now_ = &now;
  day_ = day;
  first_unseen_day_ = first_unseen_day;
  const std::int64_t free = now.free_stock();
  primary_has_stock_ = free > 0;
  leave_day_ = free >= 0 && now.purchasing.net > 0
                   ? leave_day
                   : std::max(leave_day, now.purchasing.next_delivery(now.day));
}

// The first day on which a transfer that has not yet left can reach the region.
int CrossShipping::restocked_day(int region) const {
  const Region& rules = now_->item->regions[region];
  return rules.landing_day(rules.next_dispatch(leave_day_));
}

// What is still to be ordered from the region's shelf for `day`.
TermSum CrossShipping::unseen_demand(int region, int day) const {
  const Item& item = *now_->item;
  TermSum demand;
  if (day >= first_unseen_day_) demand.add(item.demand(item.forecast_day(day), region, kShort));
  if (day > item.regions[region].landing_day(day_)) {
    demand.add(item.demand(item.forecast_day(day), region, kLong));
  }
  return demand;
}

// The chance that all the shelves together have run out by `day`. It is none once a new transfer
// can have reached one of them.
double CrossShipping::all_out(int day) {
  for (int next = day_ + static_cast<int>(all_out_.size()); next <= day; ++next) {
    bool restocked = false;
    for (int r = 0; r < now_->regions(); ++r) {
      const bool supplied = next >= restocked_day(r);
      restocked |= supplied && now_->item->regions[r].transit_days() > 0;
      if (supplied) continue;
      if (next > day_) all_cover_ += now_->known_change(r, next);
      all_demand_ += unseen_demand(r, next);
    }
    all_out_.push_back(restocked ? 0 : quick_tail(static_cast<double>(all_cover_), all_demand_));
  }
  return all_out_[day - day_];
}

// What the region loses without the `unit`-th unit on its shelf: the shortage to expect until a
// transfer can replace it, less the holding of a unit that it would not sell for long. If the
// primary or the other shelves will still be able to serve its customers, a shortage costs no more
// than that.
double CrossShipping::worth(int region, std::int64_t unit) {
  const Item& item = *now_->item;
  const Region& rules = item.regions[region];
  TermSum demand;
  std::int64_t cover = unit - 1;
  double days = 0, likeliest = 0, unserved_days = 0, unserved = 0;
  for (int day = day_, end = restocked_day(region); day < end; ++day) {
    if (day > day_) cover += now_->known_change(region, day);
    demand += unseen_demand(region, day);
    const double needed = quick_tail(static_cast<double>(cover), demand);
    const double nowhere = needed > 0 ? std::min(needed, all_out(day)) : 0;
    unserved_days += nowhere;
    unserved = std::max(unserved, nowhere);
    days += needed;
    likeliest = std::max(likeliest, needed);
  }
  double cost = item.shortage_cost(days, likeliest);
  if (likeliest > 0 && primary_has_stock_) cost = std::min(cost, rules.express_cost * likeliest);
  if (likeliest > unserved) {
    const double served = rules.cross_ship_cost * (likeliest - unserved);
    cost = std::min(cost, served + item.shortage_cost(unserved_days, unserved));
  }

  const std::int64_t above = now_->positions[region] - (now_->shelves[region] - unit) -
                             now_->booked[region] - now_->target(region);
  if (above < item.transfer_pack) return cost;
  sell_off_.load(item, region, day_, above);
  return cost - sell_off_.saving(above);
}

// `alternative(n)` is what the n-th unit served would otherwise cost, and never rises. Units are
// taken in lots that halve, each from the region where the last unit of the lot is worth least.
template <class Alternative>
std::int64_t CrossShipping::serve(int region, std::int64_t units, Alternative alternative) {
  Warehouses& now = *now_;
  const double price = now.item->regions[region].cross_ship_cost;
  if (price == kNotOffered || units <= 0) return 0;
  std::int64_t served = 0;
  all_out_.clear();
  all_demand_ = {};
  all_cover_ = 0;
  for (int r = 0; r < now.regions(); ++r)
    all_cover_ += day_ < restocked_day(r) ? now.shelves[r] : 0;
  for (std::int64_t lot = units; lot > 0 && served < units;) {
    lot = std::min(lot, (units - served + 1) / 2);
    int giver = -1;
    std::pair<double, std::int64_t> least;  // Of equal worths, the fuller shelf gives.
    for (int r = 0; r < now.regions(); ++r) {
      const std::int64_t shelf = now.shelves[r];
      if (r == region || shelf < lot) continue;
      const std::pair offer(worth(r, shelf - lot + 1), -shelf);
      if (giver < 0 || offer < least) std::tie(giver, least) = std::pair(r, offer);
    }
    if (giver < 0 || price + least.first >= alternative(served + lot)) {
      lot /= 2;
      continue;
    }
    now.shelves[giver] -= lot;
    now.positions[giver] -= lot;
    served += lot;
    const auto same = [&](const CrossShipment& s) { return s.from == giver && s.to == region; };
    auto line = std::ranges::find_if(shipments, same);
    if (line == shipments.end()) line = shipments.insert(line, {giver, region});
    line->units += lot;
  }
  return served;
}

std::int64_t CrossShipping::rescue(int region, std::int64_t units, double alternative) {
  return serve(region, units, [&](std::int64_t) { return alternative; });
}

std::int64_t CrossShipping::relieve(int region) {
  const std::int64_t shelf = now_->shelves[region];
  const auto waiting = [&](std::int64_t n) {
    int day = day_ + 1;
    const int end = restocked_day(region);
    for (std::int64_t net = shelf + n; day < end; ++day) {
      if ((net += now_->known_change(region, day)) > 0) break;
    }
    return now_->item->late_cost() * (day - day_);
  };
  const std::int64_t served = serve(region, -shelf, waiting);
  now_->shelves[region] += served;
  now_->positions[region] += served;
  return served;
}

}  // namespace pws
