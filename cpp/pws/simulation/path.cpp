#include "pws/simulation/path.hpp"

#include <algorithm>

namespace pws {

void Path::open(const Item& item, const Stock& stock, int first_day, int end_day) {
  item_ = &item, first_day_ = first_day, end_day_ = end_day;
  int reach = 0;
  for (const Region& region : item.regions) {
    reach = std::max({reach, promise_days(region, kShort), promise_days(region, kLong)});
  }
  const int width = end_day + item.longest_exposure + reach + 1;
  width_ = width;
  opening_ = stock.net;
  cells_.resize(kLedgers * opening_.size() * width_);
  std::fill(cells(kReceived, 0), cells(kNet, 0), 0);
  days_.resize(end_day);
  positions_.resize(item.regions.size()), shipments_.resize(item.regions.size());

  primary_.open(item, stock);
  position_ = stock.system_position();
  stock.regional_positions(item, first_day, positions_);
  // Nothing reads the last column but `close`.
  const auto column = [&](int day) { return std::min(day, width - 1); };
  for (const Transfer& transfer : stock.transfers) {
    cells(kReceived, 1 + transfer.region)[column(transfer.arrival_day)] += transfer.units;
  }
  for (const auto& [units, region, due_day, kind] : stock.orders) {
    cells(kind == kShort ? kShortDue : kLongDue, 1 + region)[column(due_day)] += units;
    const int leaves = due_day - item.regions[region].transit_days;
    if (leaves > first_day) cells(kLeaving, 1 + region)[column(leaves)] += units;
  }
}

void Path::book(int region, DemandClass kind, Row units) {
  const Region& rules = item_->regions[region];
  std::int64_t* const placed = cells(kLeaving, kPrimary) + first_day_;
  std::int64_t* const leaving = cells(kLeaving, 1 + region) + first_day_ + wait_days(rules, kind);
  std::int64_t* const due = cells(kind == kShort ? kShortDue : kLongDue, 1 + region) + first_day_ +
                            promise_days(rules, kind);
  for (std::size_t i = 0; i < units.size(); ++i) {
    const std::int64_t ordered = units[i];
    placed[i] += ordered, leaving[i] += ordered, due[i] += ordered;
  }
}

void Path::run(const Policy& policy, const Supplier& supplier) {
  run_primary(policy, supplier);
  for (int region = 0; region < std::ssize(positions_); ++region) run_region(region);
}

void Path::run_primary(const Policy& policy, const Supplier& supplier) {
  const Item& item = *item_;
  const std::size_t regions = positions_.size(), width = width_;
  std::int64_t* const positions = positions_.data();
  const std::int64_t* const shipments = shipments_.data();
  const std::int64_t* const placed = cells(kLeaving, kPrimary);
  const std::int64_t* const leaving = cells(kLeaving, 1);
  std::int64_t* const sent = cells(kDispatched, 1);
  std::int64_t* const received = cells(kReceived, kPrimary);
  std::int64_t* const net = cells(kNet, kPrimary);
  // The order after the last planned one matters only if it can come early. It repeats the level.
  const int orders = item.cycles() + (item.lead_days_sd > 0);
  int cycle = 0;
  for (int day = first_day_; day < end_day_; ++day) {
    if (cycle < orders && day == item.order_days[cycle]) {
      const std::int64_t level = policy.levels[std::min(cycle, item.cycles() - 1)];
      const std::int64_t units = primary_.quantity(cycle++, level, position_);
      primary_.place(units, day, supplier.lead_days(day));
      cells(kDispatched, kPrimary)[day] = units, position_ += units;
    }
    received[day] = primary_.receive(day);

    position_ -= placed[day];
    std::int64_t system = primary_.net;
    for (std::size_t r = 0; r < regions; ++r) system += positions[r] -= leaving[r * width + day];

    const Supply supply = primary_.supply(day);
    primary_.net -= policy.allocator
                        ? policy.allocator->allocate(day, supply, positions_, shipments_)
                        : fair_.allocate(day, supply.on_hand, item.transfer_pack,
                                         policy.targets.subspan(day * regions, regions), positions_,
                                         shipments_);
    for (std::size_t r = 0; r < regions; ++r) positions[r] += sent[r * width + day] = shipments[r];
    net[day] = primary_.net;
    days_[day] = {system < 0, policy.allocator && policy.allocator->imbalanced(day, positions_)};
  }
}

void Path::run_region(int region) {
  const int transit = item_->regions[region].transit_days;
  const Row dispatched = sent(region), short_due = due(region, kShort),
            long_due = due(region, kLong);
  std::int64_t* const received = cells(kReceived, 1 + region);
  std::int64_t* const net = cells(kNet, 1 + region);
  std::int64_t stock = opening_[1 + region];
  const int first = first_day_, end = end_day_;
  for (int day = first; day < end; ++day) received[day + transit] += dispatched[day];
  for (int day = first; day < end + transit; ++day) {
    net[day] = stock += received[day] - short_due[day] - long_due[day];
  }
}

void Path::close(Stock& stock) const {
  stock.clear(*item_);
  for (int w = 0; w < std::ssize(stock.net); ++w) stock.net[w] = net(w)[end_day_ - 1];
  stock.purchases.assign(primary_.outstanding().begin(), primary_.outstanding().end());
  for (int r = 0; r < std::ssize(positions_); ++r) {
    for (int day = end_day_; day < static_cast<int>(width_); ++day) {
      if (received(1 + r)[day] > 0) stock.transfers.push_back({received(1 + r)[day], r, day});
      for (const DemandClass kind : kClasses) {
        if (due(r, kind)[day] > 0) stock.orders.push_back({due(r, kind)[day], r, day, kind});
      }
    }
  }
}

}  // namespace pws
