#include "pws/simulation/path.hpp"

#include <algorithm>

namespace pws {

void Path::open(const Item& item, const Stock& stock, int first_day, int end_day,
                const Policy& policy, const Supplier& supplier) {
  item_ = &item;
  policy_ = policy;
  supplier_ = supplier;
  day_ = first_day_ = first_day;
  end_day_ = end_day;
  const int last_booked = end_day + item.longest_exposure;
  int width = 0;
  for (const Region& region : item.regions) {
    for (const DemandClass kind : kClasses)
      width = std::max(width, region.due_day(last_booked, kind) + 1);
  }
  width_ = width;
  opening_ = stock.net;
  cells_.resize((item.tracks_shelves() ? kLedgers : kExpress) * opening_.size() * width_);
  std::fill(cells(kReceived, 0), cells(kNet, 0), 0);
  if (item.tracks_shelves()) std::fill(cells(kExpress, 0), cells(kLedgers, 0), 0);
  after_transfers_.assign(item.longest_lag > 0 ? item.regions.size() * width_ : 0, 0);
  days_.resize(end_day);
  aim_at(0);

  step_.open(item, stock, first_day, policy.sharing);
  step_.known_change = [this](int region, int day) { return known_change(region, day); };
  position_ = stock.system_position();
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

// The order after the last planned one matters only if it can come early. It repeats the level.
void Path::aim_at(int cycle) {
  cycle_ = cycle;
  const bool any = cycle < item_->cycles() + item_->lead_time_varies();
  next_order_day_ = any ? item_->order_days[cycle] : end_day_;
}

std::int64_t Path::need() {
  if (!is_order_day()) return 0;
  const std::int64_t level = policy_.levels[std::min(cycle_, item_->cycles() - 1)];
  if (!policy_.sharing.allocator) return level - position_;
  seen_ = step_.positions;
  for (int r = 0; r < step_.regions(); ++r) seen_[r] -= row(kLeaving, 1 + r)[day_];
  return step_.need(cycle_, level, position_, seen_, policy_.counts_all);
}

inline void Path::see_orders() {
  position_ -= cells(kLeaving, kPrimary)[day_];
  const std::int64_t* const leaving = cells(kLeaving, 1) + day_;
  const std::size_t width = width_;
  std::int64_t stock = step_.purchasing.net;
  for (std::size_t r = 0; std::int64_t& position : step_.positions) {
    stock += position -= leaving[r++ * width];
  }
  system_stock_ = stock;
}

inline bool Path::see_late_orders() {
  if (after_transfers_.empty()) return false;
  for (std::size_t r = 0; r < step_.positions.size(); ++r) {
    system_stock_ -= after_transfers_[r * width_ + day_];
    step_.positions[r] -= after_transfers_[r * width_ + day_];
  }
  return true;
}

inline void Path::run_day(std::int64_t purchase) {
  const int day = day_;
  if (is_order_day()) aim_at(cycle_ + 1);
  position_ += purchase;
  step_.run(day, purchase, purchase > 0 ? supplier_.arrival(*item_, day) : day, *this);

  if (item_->unmet == Unmet::kLost) lose_long_orders();
  if (item_->tracks_shelves()) record_shelves();
  std::int64_t* const dispatched = cells(kDispatched, kPrimary) + day;
  const std::size_t width = width_;
  dispatched[0] = purchase;
  for (std::size_t r = 0; const std::int64_t units : step_.transfers)
    dispatched[++r * width] = units;
  cells(kReceived, kPrimary)[day] = step_.received;
  cells(kNet, kPrimary)[day] = step_.purchasing.net;
  days_[day] = {system_stock_ < 0, policy_.counts_imbalance && step_.imbalanced()};
  ++day_;
}

void Path::step(std::int64_t purchase) { run_day(purchase); }

void Path::finish() {
  if (item_->tracks_shelves()) return serve_last_days();
  for (int region = 0; region < step_.regions(); ++region) run_region(region);
}

void Path::run() {
  while (running()) run_day(is_order_day() ? item_->purchase_quantity(need()) : 0);
  finish();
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
  stock.purchases.assign(step_.purchasing.outstanding().begin(),
                         step_.purchasing.outstanding().end());
  for (int r = 0; r < std::ssize(item_->regions); ++r) {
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
