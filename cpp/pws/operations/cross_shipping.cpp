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

// What the region loses without the `unit`-th unit on its shelf: the shortage to expect until a
// transfer can replace it, less the holding of a unit that it would not sell for long. If the
// primary or the other shelves will still be able to serve its customers, a shortage costs no more
// than that.
double CrossShipping::worth(int region, std::int64_t unit) {
  const Item& item = *now_->item;
  const Region& rules = item.regions[region];
  TermSum demand;
  std::int64_t cover = unit - 1;
  double days = 0, likeliest = 0;
  for (int day = day_, end = restocked_day(region); day < end; ++day) {
    if (day > day_) cover += now_->known_change(region, day);
    if (day >= first_unseen_day_) demand.add(item.demand(item.forecast_day(day), region, kShort));
    if (day > rules.landing_day(day_))
      demand.add(item.demand(item.forecast_day(day), region, kLong));
    const double needed = quick_tail(static_cast<double>(cover), demand);
    days += needed;
    likeliest = std::max(likeliest, needed);
  }
  double cost = item.shortage_cost(days, likeliest);
  if (likeliest > 0 && primary_has_stock_) cost = std::min(cost, rules.express_cost * likeliest);
  if (likeliest > 0 && rules.cross_ship_cost * likeliest < cost) {
    double spare = -item.mean(item.forecast_day(day_)) * std::max(leave_day_ - day_ - 1, 0);
    for (int r = 0; r < now_->regions(); ++r) {
      if (r != region) spare += static_cast<double>(std::max<std::int64_t>(now_->shelves[r], 0));
    }
    if (spare > 1e-4) cost = rules.cross_ship_cost * likeliest;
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
  std::int64_t served = 0;
  for (std::int64_t lot = units; price < kNotOffered && lot > 0 && served < units;) {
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
