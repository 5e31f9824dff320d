// What an allocation can see ahead: the demand and the deliveries to come.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

// The primary's stock after today's delivery.
struct Supply {
  std::int64_t on_hand = 0;
  std::int64_t on_order = 0;  // Bought and not yet delivered, today's purchase included.
  int delivery_day = -1;      // The next delivery's day, or negative to follow the calendar.

  // Where a lot outlasts a cycle, the calendar does not say which delivery brings one. Then these
  // are the next delivery's units, and the day of the one after it, if that has been ordered.
  std::int64_t delivery_units = 0;
  int following_day = -1;
};

// Expected demand, summed over days.
struct Flow {
  double mean = 0, variance = 0;  // For the units that must leave the primary.
  double short_mean = 0;          // For the short orders that are placed.
};

// The days from today until three deliveries.
struct Deliveries {
  int next = 0;  // The next one on the calendar.
  int after_next = 0;
  int unplaced = 0;  // That of the first order still to be placed.
};

Deliveries deliveries(const Item& item, int day);

class Outlook {
 public:
  // Sums every day that an allocation on first_day ... end_day-1 looks at.
  void load(const Item& item, int first_day, int end_day);

  const Deliveries& deliveries_after(int day) const { return deliveries_[day - first_day_]; }

  // The demand on days day+1 ... day+days. Row r is region r, and the row after the last is all.
  Flow over(int row, int day, int days) const {
    const Flow* sums = from(row, day);
    const Flow& scale = rows_[row].scale;
    return {scale.mean * (sums[days].mean - sums->mean),
            scale.variance * (sums[days].variance - sums->variance),
            scale.short_mean * (sums[days].short_mean - sums->short_mean)};
  }

 private:
  struct Curve {
    Flow scale;
    std::size_t offset = 0;
  };

  const Flow* from(int row, int day) const {
    return sums_.data() + rows_[row].offset + (day - first_day_);
  }

  void sum_one_curve(const Item& item, int days);
  void sum_each_region(const Item& item, int days);

  int first_day_ = 0;
  std::vector<Deliveries> deliveries_;
  std::vector<Curve> rows_;
  std::vector<Flow> sums_;
};

}  // namespace pws
