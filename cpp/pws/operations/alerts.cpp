#include "pws/operations/alerts.hpp"

#include <algorithm>

#include "pws/demand/distribution.hpp"
#include "pws/model/shortage.hpp"

namespace pws {

void Alerts::find(const Situation& now) {
  const Item& item = *now.step.item;
  splits_.resize(item.regions.size());
  std::int64_t usable = now.position;
  for (int r = 0; r < std::ssize(splits_); ++r) {
    splits_[r] = surplus_.split(now.step, r, now.step.positions[r], now.level);
    usable -= splits_[r].unneeded - splits_[r].movable;
  }
  find_run_outs(now);
  for (int r = 0; r < std::ssize(splits_); ++r) find_stranded(now, r, usable);
  find_excess(now);
}

// Each warehouse's shortage up to the first day that an order placed from today on can reach.
void Alerts::find_run_outs(const Situation& now) {
  const Item& item = *now.step.item;
  const auto order = std::ranges::lower_bound(item.order_days, now.step.day);
  const int end =
      order == item.order_days.end() ? item.days : std::min(item.arrival_of(*order), item.days);
  shortages_.assign(1 + item.regions.size(), {item.index, Alert::kRunOut, kPrimary, end});
  if (may_run_out(now, end)) add_primary_shortages(now, end);
  for (int r = 0; r < std::ssize(item.regions); ++r) add_shelf_shortage(now, r);

  // Shares of less than a unit are listed only where no warehouse has more.
  const double most = std::ranges::max(shortages_, {}, &Alert::units).units;
  for (int warehouse = 0; Alert alert : shortages_) {
    alert.warehouse = warehouse++;
    if (alert.units == 0 || alert.units < std::min(most, 1.0)) continue;
    alert.cost = item.shortage_cost(alert.cost, alert.units);
    found.push_back(alert);
  }
}

// A shortage is not likely unless the mean demand passes the primary's own stock. Most items stop
// here.
bool Alerts::may_run_out(const Situation& now, int end) const {
  double mean = static_cast<double>(now.step.purchasing.net - now.step.free_stock());
  for (const CustomerOrder& order : now.stock.orders) mean += static_cast<double>(order.units);
  for (int day = now.step.day; day < end; ++day) {
    if (day >= now.first_unseen_day) mean += now.step.item->mean(day);
    if (mean > static_cast<double>(now.step.purchasing.supply_by(day))) return true;
  }
  return false;
}

// A region draws on the primary once its demand has passed its position. What the primary then
// lacks is shared among those that draw. Until all days are in, a shortage's `cost` holds
// unit-days.
void Alerts::add_primary_shortages(const Situation& now, int end) {
  const DayStep& step = now.step;
  const Item& item = *step.item;
  leaving_.assign(item.regions.size(), {});
  // While no region holds much above its target, their stock counts as one, and a shortage that
  // is still to come is the primary's alone.
  bool uneven = false;
  for (int r = 0; r < step.regions(); ++r) {
    const auto above = static_cast<double>(step.positions[r] - step.target(r) - item.transfer_pack);
    uneven |= splits_[r].unneeded > 0 || above > item.mean(step.day);
  }
  for (int day = step.day; day < end; ++day) {
    std::int64_t units = step.purchasing.supply_by(day);
    for (const Booking& booking : now.reserved)
      units += booking.leave_day > day ? booking.units : 0;
    draws_.assign(shortages_.size(), 0);
    draws_[kPrimary] = static_cast<double>(std::max<std::int64_t>(-units, 0));
    double drawn = draws_[kPrimary];
    TermSum drawing;
    for (int r = 0; r < step.regions(); ++r) {
      const Region& region = item.regions[r];
      for (const DemandClass kind : kClasses) {
        const int placed = region.placed_day(day, kind);
        if (placed >= now.first_unseen_day) leaving_[r].add(item.demand(placed, r, kind));
      }
      std::int64_t position = step.positions[r];
      for (const CustomerOrder& order : now.stock.orders) {
        const int leaves = order.leave_day(item);
        if (order.region == r && step.day < leaves && leaves <= day) position -= order.units;
      }
      const double draw = std::max(leaving_[r].mean - static_cast<double>(position), 0.0);
      if (draw == 0 && uneven) {
        if (!splits_[r].returned || day > region.return_day(step.day)) units += splits_[r].movable;
        continue;
      }
      const bool own = region.transit_days() > 0 && (uneven || step.positions[r] < 0);
      draws_[own ? 1 + r : kPrimary] += draw;
      drawn += draw;
      drawing += leaving_[r];
      units += position;
    }
    // Days on which a shortage is not likely are left out of the cost too.
    if (drawing.mean <= static_cast<double>(units)) continue;
    const Distribution demand(drawing.term());
    const bool begun = std::ranges::min(shortages_, {}, &Alert::day).day < end;
    if (units >= 0 && !begun && demand.tail(units) < kLikelyShortage) continue;
    const double late = units < 0 ? drawing.mean - static_cast<double>(units) : demand.loss(units);
    for (std::size_t w = 0; w < draws_.size(); ++w) add(w, day, late * (draws_[w] / drawn));
  }
}

// What a region will lack before today's transfer lands, whatever the primary holds. Less than a
// day of the item's demand is the usual run of things, which the targets allow for.
void Alerts::add_shelf_shortage(const Situation& now, int r) {
  const DayStep& step = now.step;
  const Item& item = *step.item;
  if (shortages_[1 + r].day == step.day) return;  // These days are counted already.
  double net = static_cast<double>(step.shelves[r]);
  const int end = std::min(item.regions[r].landing_day(step.day), item.days);
  for (int day = step.day; day < end; ++day) {
    if (day > step.day) net += static_cast<double>(step.known_change(r, day));
    const bool pooled = ships_express(item, item.regions[r]) && step.purchasing.net > 0;
    const int placed = day - item.regions[r].due_day(0, kShort);
    if (placed >= now.first_unseen_day && !pooled) net -= item.demand(placed, r, kShort).mean;
    if (-net > std::max(item.mean(day), 1.0)) add(1 + r, day, -net);
  }
}

void Alerts::add(std::size_t warehouse, int day, double late) {
  if (late <= 0) return;
  Alert& alert = shortages_[warehouse];
  alert.day = std::min(alert.day, day);
  alert.units = std::max(alert.units, late);
  alert.cost += late;
}

// Where returns are offered, pws makes those that pay. Elsewhere somebody could move the stock by
// hand, which is worth the trouble if the other regions lack it now and would use much of it.
void Alerts::find_stranded(const Situation& now, int r, std::int64_t usable) {
  const Item& item = *now.step.item;
  const std::int64_t idle = splits_[r].unneeded - splits_[r].movable;
  if (idle == 0 || usable >= now.level || item.regions[r].return_cost < kNotOffered) return;
  const std::int64_t above = now.step.positions[r] - now.step.booked[r] - now.step.target(r);
  sell_off_.load(item, r, now.step.day, above);
  const auto wanted = static_cast<std::int64_t>(sell_off_.others(sell_off_.days_until(above)));
  const std::int64_t units = std::min({idle, wanted + now.level - usable, now.step.shelves[r]});
  const double cost = units > 0 ? sell_off_.saving(above, units) : 0;
  const auto level = static_cast<double>(now.level);
  if (cost < item.holding_cost * (kStrandedDays * level + kStrandedUnits * kYearDays)) return;
  found.push_back(
      {item.index, Alert::kStranded, 1 + r, now.step.day, static_cast<double>(units), cost});
}

void Alerts::find_excess(const Situation& now) {
  const Item& item = *now.step.item;
  const std::int64_t level = std::max<std::int64_t>(now.level, 0);
  std::int64_t position = now.position;
  for (const Surplus::Split& split : splits_) position -= split.unneeded;
  if (position < kExcessFactor * level + item.purchase_quantity(1)) return;
  // The cost is that of holding the units until they sell, up to the end of the forecast.
  const auto units = static_cast<double>(now.position - level);
  double left = units, held = 0;
  for (int day = now.step.day; day < item.days && (left -= item.mean(day)) > 0; ++day) held += left;
  found.push_back(
      {item.index, Alert::kExcess, kPrimary, now.step.day, units, item.holding_cost * held});
}

}  // namespace pws
