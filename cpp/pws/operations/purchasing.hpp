// The primary's purchases: what a level asks for, what is on order, and what arrives.
#pragma once

#include "pws/allocation/outlook.hpp"
#include "pws/operations/arrival_stock.hpp"

namespace pws {

class Purchasing {
 public:
  void open(const Item& item, const Stock& stock);

  // What is needed on a cycle's order day at this system position, before it is rounded to packs or
  // raised to a minimum. It is negative above the level.
  std::int64_t need(int cycle, std::int64_t level, std::int64_t position) const;

  // The units on order that come too late to serve the cycle, which `need` leaves out.
  std::int64_t too_late(int cycle) const;

  // Records a purchase. It arrives no sooner than the one placed before it.
  void place(std::int64_t units, int day, int arrival_day) {
    expect({units, item_->arrival_of(day), std::max(last_arrival_, arrival_day)});
  }
  void expect(const Purchase& purchase);

  // After today's delivery: the net stock with all that is expected by `day`, and the next day
  // after `day` on which anything is, even if it has still to be ordered.
  std::int64_t supply_by(int day) const;
  int next_delivery(int day) const;

  // Takes in what arrives by `day`, and returns how much that was.
  std::int64_t receive(int day) {
    received_day_ = day;
    std::int64_t units = 0;
    for (; next_ < purchases_.size() && purchases_[next_].arrival_day <= day; ++next_) {
      units += purchases_[next_].units;
    }
    net += units;
    on_order_ -= units;
    return units;
  }

  // What the allocation has to work with.
  Supply supply(int day) const {
    if (lots_outlast_cycles_) return supply_in_lots(day);
    return {std::max<std::int64_t>(net, 0), on_order_,
            day < last_off_calendar_ ? delivery_day(day) : -1};
  }

  // Bought and not yet received, in order of arrival.
  std::span<const Purchase> outstanding() const { return std::span(purchases_).subspan(next_); }

  std::int64_t net = 0;  // On hand, less what the primary itself owes.

 private:
  // What is overdue is expected tomorrow.
  int expected_day(const Purchase& purchase) const {
    return item_->receiving_day(std::max(purchase.due_day, received_day_ + 1));
  }
  int delivery_day(int day) const;
  Supply supply_in_lots(int day) const;

  const Item* item_ = nullptr;
  std::vector<Purchase> purchases_;
  std::size_t next_ = 0;
  std::int64_t on_order_ = 0;
  int last_due_ = 0, last_off_calendar_ = 0, last_arrival_ = 0, received_day_ = 0;
  bool lots_outlast_cycles_ = false;
  mutable ArrivalStock arrival_stock_;  // Keeps only what it can work out again.
};

}  // namespace pws
