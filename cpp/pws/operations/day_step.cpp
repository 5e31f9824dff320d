#include "pws/operations/day_step.hpp"

#include "pws/model/shortage.hpp"

namespace pws {

void DayStep::open(const Item& source, const Stock& stock, int first_day, Sharing rule) {
  item = &source;
  sharing = rule;
  day = first_day;
  purchasing.open(source, stock);
  for (auto* column : {&positions, &booked, &transfers, &returns, &replacing_}) {
    column->assign(source.regions.size(), 0);
  }
  missed_.assign(source.regions.size(), {});
  shelves.assign(stock.net.begin() + 1, stock.net.end());
  stock.regional_positions(source, day, positions);
}

std::int64_t DayStep::need(int cycle, std::int64_t level, std::int64_t position,
                           std::span<const std::int64_t> seen, bool counts_all) {
  day = item->order_days[cycle];
  unusable = 0;
  std::int64_t returned_in_time = 0;
  for (int r = 0; r < regions(); ++r) {
    const Surplus::Split split = surplus_.split(*this, r, seen[r], level);
    unusable += split.unneeded - split.in_time;
    replacing_[r] = split.returned ? split.movable : 0;
    returned_in_time += split.returned ? split.in_time : 0;
  }
  if (item->has_returns) {
    lacking_ = purchasing.need(cycle, level, position - unusable - returned_in_time);
  }
  if (counts_all) unusable = 0;
  return purchasing.need(cycle, level, position - unusable);
}

std::int64_t DayStep::miss(int r, int due_day, int leave_day, std::int64_t unfilled) {
  const Region& region = item->regions[r];
  Missed& missed = missed_[r];
  if (item->loses_sales()) {
    missed = {unfilled, ships_express(*item, region) ? unfilled : 0};
  } else {
    // Express takes the units that would otherwise wait long enough to cost more.
    const int landing = region.landing_day(region.next_dispatch(leave_day));
    std::int64_t net = shelves[r];
    for (int waited = 1; region.express_cost < kNotOffered && due_day + waited <= landing;
         ++waited) {
      unfilled = std::clamp<std::int64_t>(-net, 0, unfilled);
      if (region.express_cost < item->backorder_cost * waited) {
        missed = {unfilled, unfilled};
        break;
      }
      net += known_change(r, due_day + waited);
    }
  }
  shelves[r] += missed.units;
  return missed.units;
}

// Express shares out what the primary does not owe to the regions.
void DayStep::serve_missed() {
  for (int r = 0; item->has_cross_shipping && r < regions(); ++r) {
    const Region& region = item->regions[r];
    Missed& missed = missed_[r];
    if (missed.express_wanted == 0 || region.cross_ship_cost >= region.express_cost) continue;
    missed.cross_shipped = cross_shipping.rescue(r, missed.express_wanted, region.express_cost);
    missed.express_wanted -= missed.cross_shipped;
  }
  if (const std::int64_t free = item->has_express ? free_stock() : 0; free > 0) {
    scratch_.assign(regions(), 0);
    const auto wanted = [&](int r) { return missed_[r].express_wanted; };
    purchasing.net -= free - fair_.raise(day, free, scratch_, wanted);
    for (int r = 0; r < regions(); ++r) missed_[r].express = scratch_[r];
  }
  for (int r = 0; item->has_cross_shipping && item->loses_sales() && r < regions(); ++r) {
    missed_[r].cross_shipped +=
        cross_shipping.rescue(r, missed_[r].unserved(), item->lost_sale_cost);
  }
}

// A textbook's policy makes no returns. Each return counts as on order when the next is weighed.
void DayStep::send_returns(std::int64_t purchase) {
  lacking_ -= purchase;
  for (int r = 0; sharing.allocator && r < regions(); ++r) {
    const std::int64_t units = returns[r] =
        surplus_.to_return(*this, r, std::exchange(replacing_[r], 0), lacking_);
    if (units == 0) continue;
    shelves[r] -= units;
    positions[r] -= units;
    lacking_ -= units;
    purchasing.expect(Purchase::reported(*item, units, item->regions[r].return_day(day), day));
    received += purchasing.receive(day);
  }
}

void DayStep::transfer() {
  if (sharing.allocator) {
    sharing.allocator->allocate(day, purchasing.supply(day), positions, transfers);
  } else {
    share_up_to_targets();
  }
  for (int r = 0; r < regions(); ++r) {
    if (returns[r] > 0) transfers[r] = 0;  // No lorry need pass another with the same goods.
    positions[r] += transfers[r];
    purchasing.net -= transfers[r];
  }
}

// The units owed go first, and then the gaps to the targets, to the nearest whole pack. Nothing
// goes to a region for which no transfer leaves today.
void DayStep::share_up_to_targets() {
  const std::int64_t pack = item->transfer_pack;
  const auto position = [&](int r) {
    return item->regions[r].dispatches(day) ? positions[r] : target(r);
  };
  std::ranges::fill(transfers, 0);
  const auto owed = [&](int r) { return -position(r); };
  const std::int64_t left = fair_.raise(day, on_hand(), transfers, owed);
  scratch_.assign(regions(), 0);
  fair_.raise(day, left / pack, scratch_,
              [&](int r) { return (target(r) - position(r) - transfers[r] + pack / 2) / pack; });
  for (int r = 0; r < regions(); ++r) transfers[r] += scratch_[r] * pack;
}

// Under a dispatch lag, co-located regions ship the day's orders from what the transfers left.
void DayStep::ship_colocated() {
  scratch_ = positions;
  const auto goal = [&](int r) { return item->regions[r].transit_days() == 0 ? 0 : scratch_[r]; };
  const std::int64_t stock = on_hand();
  purchasing.net -= stock - fair_.raise(day, stock, positions, goal);
  for (int r = 0; r < regions(); ++r) transfers[r] += positions[r] - scratch_[r];
}

}  // namespace pws
