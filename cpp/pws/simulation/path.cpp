#include "pws/simulation/path.hpp"

#include <algorithm>

#include "pws/operations/fulfilment.hpp"

namespace pws {

void Path::open(const Item& item, const Stock& stock, int first_day, int end_day) {
  item_ = &item;
  first_day_ = first_day;
  end_day_ = end_day;
  const int last_booked = end_day + item.longest_exposure;
  int width = 0;
  for (const Region& region : item.regions) {
    for (const DemandClass kind : kClasses)
      width = std::max(width, region.due_day(last_booked, kind) + 1);
  }
  width_ = width;
  opening_ = stock.net;
  cells_.resize((item.only_waits() ? kExpress : kLedgers) * opening_.size() * width_);
  std::fill(cells(kReceived, 0), cells(kNet, 0), 0);
  if (!item.only_waits()) {
    std::fill(cells(kExpress, 0), cells(kLedgers, 0), 0);
    regional_net_.assign(opening_.begin() + 1, opening_.end());
    express_wanted_.assign(item.regions.size(), 0);
    express_sent_.resize(item.regions.size());
  }
  after_transfers_.assign(item.longest_lag > 0 ? item.regions.size() * width_ : 0, 0);
  days_.resize(end_day);
  positions_.resize(item.regions.size());
  shipments_.resize(item.regions.size());

  purchasing_.open(item, stock);
  position_ = stock.system_position();
  stock.regional_positions(item, first_day, positions_);
  // Nothing reads the last column but `close`.
  const auto column = [&](int day) { return std::min(day, width - 1); };
  for (const Transfer& transfer : stock.transfers) {
    cells(kReceived, 1 + transfer.region)[column(transfer.arrival_day)] += transfer.units;
  }
  for (const auto& [units, region, due_day, kind] : stock.orders) {
    cells(due_ledger(kind), 1 + region)[column(due_day)] += units;
    const int leaves = item.regions[region].leave_by(due_day, kind);
    if (leaves > first_day) cells(kLeaving, 1 + region)[column(leaves)] += units;
  }
  for (const CustomerOrder& order : stock.unseen) {
    cells(kLeaving, 1 + order.region)[column(order.leave_day(item))] += order.units;
  }
}

void Path::book(int region, DemandClass kind, Row units) {
  const Region& rules = item_->regions[region];
  std::int64_t* const placed = cells(kLeaving, kPrimary) + first_day_;
  std::int64_t* const row = item_->ships_after_transfers(region, kind)
                                ? &after_transfers_[region * width_]
                                : cells(kLeaving, 1 + region);
  std::int64_t* const leaving = row + rules.leave_day(first_day_, kind);
  std::int64_t* const due = cells(due_ledger(kind), 1 + region) + rules.due_day(first_day_, kind);
  for (std::size_t i = 0; i < units.size(); ++i) {
    const std::int64_t ordered = units[i];
    placed[i] += ordered;
    leaving[i] += ordered;
    due[i] += ordered;
  }
}

void Path::start(const Policy& policy, const Supplier& supplier) {
  policy_ = policy;
  supplier_ = supplier;
  day_ = first_day_;
  aim_at(0);
}

// The order after the last planned one matters only if it can come early. It repeats the level.
void Path::aim_at(int cycle) {
  cycle_ = cycle;
  const bool any = cycle < item_->cycles() + item_->lead_time_varies();
  next_order_day_ = any ? item_->order_days[cycle] : end_day_;
}

std::int64_t Path::need() const {
  if (!is_order_day()) return 0;
  const std::int64_t level = policy_.levels[std::min(cycle_, item_->cycles() - 1)];
  return policy_.textbook ? level - position_ : purchasing_.need(cycle_, level, position_);
}

inline void Path::run_day(std::int64_t purchase) {
  const Item& item = *item_;
  const int day = day_;
  const std::size_t regions = positions_.size(), width = width_;
  std::int64_t* const positions = positions_.data();
  const std::int64_t* const shipments = shipments_.data();
  if (is_order_day()) aim_at(cycle_ + 1);
  if (purchase > 0) {
    purchasing_.place(purchase, day, supplier_.arrival(item, day));
    cells(kDispatched, kPrimary)[day] = purchase;
    position_ += purchase;
  }
  cells(kReceived, kPrimary)[day] = purchasing_.receive(day);

  position_ -= cells(kLeaving, kPrimary)[day];
  const std::int64_t* const leaving = cells(kLeaving, 1) + day;
  std::int64_t system = purchasing_.net;
  for (std::size_t r = 0; r < regions; ++r) {
    positions[r] -= leaving[r * width];
    system += positions[r];
  }
  if (!item.only_waits()) serve_regions(false);

  const Supply supply = purchasing_.supply(day);
  purchasing_.net -= policy_.allocator
                         ? policy_.allocator->allocate(day, supply, positions_, shipments_)
                         : share_out(supply.on_hand);
  std::int64_t* const sent = cells(kDispatched, 1) + day;
  for (std::size_t r = 0; r < regions; ++r) {
    sent[r * width] = shipments[r];
    positions[r] += shipments[r];
  }
  if (!after_transfers_.empty()) system -= run_evening(day);
  if (!item.only_waits()) serve_regions(true);
  cells(kNet, kPrimary)[day] = purchasing_.net;
  days_[day] = {system < 0, policy_.allocator && policy_.allocator->imbalanced(day, positions_)};
  ++day_;
}

// Up to the policy's own targets. A region for which no transfer leaves counts as full.
std::int64_t Path::share_out(std::int64_t on_hand) {
  const auto targets = policy_.targets.subspan(day_ * positions_.size(), positions_.size());
  counted_ = positions_;
  for (std::size_t r = 0; r < counted_.size(); ++r) {
    if (!item_->regions[r].dispatches(day_)) counted_[r] = targets[r];
  }
  return fair_.allocate(day_, on_hand, item_->transfer_pack, targets, counted_, shipments_);
}

void Path::step(std::int64_t purchase) { run_day(purchase); }

void Path::finish() {
  for (int region = 0; region < std::ssize(positions_); ++region) {
    item_->only_waits() ? run_region(region) : serve_last_days(region);
  }
}

void Path::run(const Policy& policy, const Supplier& supplier) {
  start(policy, supplier);
  while (running()) {
    run_day(!policy.purchases.empty() ? policy.purchases[day_]
            : is_order_day()          ? item_->purchase_quantity(need())
                                      : 0);
  }
  finish();
}

// Sees and ships the orders that come after the day's transfers, and returns their units.
std::int64_t Path::run_evening(int day) {
  std::int64_t ordered = 0;
  for (std::size_t r = 0; r < positions_.size(); ++r) {
    ordered += after_transfers_[r * width_ + day];
    positions_[r] -= after_transfers_[r * width_ + day];
  }
  before_evening_ = positions_;
  purchasing_.net -=
      ship_colocated(*item_, day, purchasing_.supply(day).on_hand, positions_, fair_);
  for (int r = 0; r < std::ssize(positions_); ++r)
    cells(kDispatched, 1 + r)[day] += positions_[r] - before_evening_[r];
  return ordered;
}

void Path::run_region(int region) {
  const RegionTimeline timeline = item_->regions[region];
  const Row dispatched = sent(region), short_due = due(region, kShort),
            long_due = due(region, kLong);
  std::int64_t* const received = cells(kReceived, 1 + region);
  std::int64_t* const net = cells(kNet, 1 + region);
  std::int64_t stock = opening_[1 + region];
  const int first = first_day_, end = end_day_;
  for (int day = first; day < end; ++day) received[timeline.landing_day(day)] += dispatched[day];
  for (int day = first; day < timeline.landing_day(end); ++day) {
    stock += received[day] - short_due[day] - long_due[day];
    net[day] = stock;
  }
}

void Path::close(Stock& stock) const {
  stock.clear(*item_);
  for (int w = 0; w < std::ssize(stock.net); ++w) stock.net[w] = net(w)[end_day_ - 1];
  stock.purchases.assign(purchasing_.outstanding().begin(), purchasing_.outstanding().end());
  for (int r = 0; r < std::ssize(positions_); ++r) {
    for (int day = end_day_; day < static_cast<int>(width_); ++day) {
      if (received(1 + r)[day] > 0) stock.transfers.push_back({received(1 + r)[day], r, day});
      for (const DemandClass kind : kClasses) {
        if (due(r, kind)[day] > 0) stock.orders.push_back({due(r, kind)[day], r, day, kind});
      }
    }
    const Region& region = item_->regions[r];
    for (int day = end_day_ + 1; day < region.seen_day(end_day_); ++day) {
      // Of what leaves on this day, all but the long orders may have fallen due already.
      const int due_day = region.due_day(region.placed_day(day, kShort), kShort);
      const std::int64_t units = row(kLeaving, 1 + r)[day] - due(r, kLong)[region.landing_day(day)];
      if (due_day < end_day_ && units > 0) stock.unseen.push_back({units, r, due_day, kShort});
    }
  }
}

}  // namespace pws
