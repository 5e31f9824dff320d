// A scenario as the core sees it: views of the caller's arrays, which have been checked.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <string>

#include "pws/model/open_days.hpp"
#include "pws/model/parameters.hpp"

namespace pws {

// Numbers over up to three axes, read in place. A stride of zero repeats a value along its axis.
class Field {
 public:
  enum class Type { kFloat32, kFloat64, kInt64, kBool };
  using Strides = std::array<std::ptrdiff_t, 3>;  // In bytes.

  Field(double constant = 0) : constant_(constant) {}
  Field(const void* data, Type type, Strides strides)
      : data_(static_cast<const char*>(data)), type_(type), strides_(strides) {}

  double operator()(std::int64_t i, std::int64_t j = 0, std::int64_t k = 0) const {
    if (!data_) return constant_;
    const void* cell = data_ + i * strides_[0] + j * strides_[1] + k * strides_[2];
    if (type_ == Type::kFloat32) return *static_cast<const float*>(cell);
    if (type_ == Type::kFloat64) return *static_cast<const double*>(cell);
    if (type_ == Type::kBool) return *static_cast<const bool*>(cell);
    return static_cast<double>(*static_cast<const std::int64_t*>(cell));
  }

  // The values at (i, j, k), (i, j + 1, k) and so on: much quicker than one at a time.
  void read(std::int64_t i, std::int64_t j, std::int64_t k, std::span<double> out) const;

  bool varies(int axis) const { return strides_[axis] != 0; }

 private:
  const char* data_ = nullptr;
  double constant_ = 0;
  Type type_ = Type::kFloat64;
  Strides strides_{};
};

inline constexpr int kDayAxis = 1, kRegionAxis = 2;

// The limits on input that the core relies on. Python refuses whatever is past them.
inline constexpr double kMostMean = 1e6, kMostVmr = 1e4;
inline constexpr double kLeastBackorderRatio = 1e-2, kMostBackorderRatio = 1e6;  // b / h0

inline constexpr double kNotGiven = std::numeric_limits<double>::quiet_NaN();

struct Catalogue {
  // The item's own order days, if it has any.
  std::span<const std::int64_t> calendar(std::int64_t item) const {
    if (calendar_offsets.empty()) return {};
    return calendar_days.first(calendar_offsets[item + 1]).subspan(calendar_offsets[item]);
  }

  // The closures of a primary, or of the supplier whose row is the item's `closer`.
  std::span<const Closure> closures_of(std::int64_t row) const {
    if (closures.empty()) return {};
    return closures.first(closure_offsets[row + 1]).subspan(closure_offsets[row]);
  }

  // Whether the parts of an item's demand change from day to day, and not just their sum.
  bool shares_vary() const { return region_share.varies(kDayAxis) || short_share.varies(kDayAxis); }
  bool mix_varies() const {
    return shares_vary() || vmr.varies(kDayAxis) || long_vmr.varies(kDayAxis);
  }

  std::int64_t items = 0;
  int days = 0;
  int regions = 0;
  Parameters parameters;

  // By primary and region.
  Field transit_days, holding_premium, short_window_days, grace_days, dispatch_lag_days, serves = 1;
  Field express_cost = kNotGiven, cross_ship_cost = kNotGiven;
  Field return_days = kNotGiven, return_cost = kNotGiven;
  Field min_short_fill_rate;  // 0 for none.

  // By item. With no `primary`, every item is in the network's first row.
  Field holding_cost, backorder_cost, lead_days, cycle_days, primary, first_order_day;
  Field case_pack = 1, min_order, transfer_pack = 1, lead_days_sd, leftover_days;
  Field target_cap = 0.98;
  Field lost_sale_cost = kNotGiven, fill_rate = kNotGiven, short_fill_rate = kNotGiven;
  Field min_level = kNotGiven, max_level = kNotGiven;

  // Read these through calendar().
  std::span<const std::int64_t> calendar_offsets, calendar_days;

  // The calendars, as pws.model.supply.calendars.Calendars describes them.
  bool has_calendars = false;
  int weekday = 0;
  Field dispatch_days = kEveryDay, work_days = kEveryDay, base_days = 1, base_day, closer;
  std::span<const std::int64_t> closure_offsets;
  std::span<const Closure> closures;

  // By item, day and region.
  Field mean, region_share = 1, short_share, vmr = 1, long_vmr = 1;
};

// An item that cannot be solved as given. The message continues the sentence "Item X ...".
class ItemError : public std::invalid_argument {
 public:
  ItemError(std::int64_t index, const std::string& message)
      : std::invalid_argument(message), item(index) {}

  std::int64_t item;
};

}  // namespace pws
