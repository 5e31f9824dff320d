#include "pws/correction/pool_control.hpp"

#include <numeric>
#include <utility>

namespace pws {

void PoolControlVariate::open(const Item& item, std::span<const Path::Row> orders,
                              const Supplier& supplier, std::int64_t opening_position,
                              std::int64_t lot) {
  item_ = &item;
  orders_ = orders;
  opening_position_ = opening_position;
  lot_ = lot;
  queues_.clear();
  for (std::size_t row = 0; row < orders.size(); ++row) {
    const int wait = item.regions[row / 2].wait_days(kClasses[row % 2]);
    auto queue = std::ranges::find(queues_, wait, &Queue::wait);
    if (queue == queues_.end()) {
      queue = queues_.insert(queue, {wait, std::vector<std::int64_t>(orders[row].size() + 1)});
    }
    std::int64_t* const sums = queue->before.data() + 1;
    for (std::size_t day = 0; day < orders[row].size(); ++day) sums[day] += orders[row][day];
  }
  for (Queue& queue : queues_) {
    std::partial_sum(queue.before.begin(), queue.before.end(), queue.before.begin());
  }
  arrivals_.clear();
  for (int arrival = item.arrival_day(0); const int ordered : item.order_days) {
    arrival = std::max(arrival, supplier.arrival(item, ordered));
    arrivals_.push_back(std::min(arrival, item.arrival_day(item.cycles())));
  }
}

Lateness PoolControlVariate::of(int cycle, std::int64_t level, std::int64_t position,
                                const OrderControlVariate& order_control) {
  const int origin = item_->order_days[0], ordered = item_->order_days[cycle];
  std::int64_t placed = 0;
  for (const Queue& queue : queues_) placed += queue.before[ordered - origin];
  position += ((opening_position_ - placed - level) % lot_ + lot_) % lot_;
  const auto evening_stock = [&](int day) {
    std::int64_t left = position + placed;
    for (const Queue& queue : queues_) {
      left -= queue.before[std::max(day + 1 - queue.wait, ordered) - origin];
    }
    return left;
  };
  const auto owed = [](std::int64_t stock) { return static_cast<double>(stock < 0 ? -stock : 0); };
  const int first = arrivals_[cycle];
  std::int64_t stock = evening_stock(first - 1);
  Lateness late{-owed(stock), 0};
  stocks_.clear();
  for (int day = first; day < arrivals_[cycle + 1]; ++day) {
    stocks_.push_back(std::exchange(stock, evening_stock(day)));
    late.unit_days += owed(stock);
  }
  late.units += owed(stock);
  for (int row = 0; row < std::ssize(orders_); ++row) {
    const Lateness surprise =
        order_control.at_pool(orders_[row], row / 2, kClasses[row % 2], ordered, first, stocks_);
    late = {late.units - surprise.units, late.unit_days - surprise.unit_days};
  }
  return late;
}

}  // namespace pws
