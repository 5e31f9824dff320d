// An item's demand over a stretch of days, laid out for the kernel.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

class DemandProfile {
 public:
  // A value for each day: `scale` times a stored series.
  struct Series {
    double scale = 0;
    std::size_t offset = 0;
  };

  // Demand that shares a wait at the primary and, on each day, a ratio.
  struct Stream {
    const RegionTimeline* timeline = nullptr;  // That of any one of its regions.
    DemandClass kind = kShort;
    Series mean;
    double vmr = 1;  // 0 where it varies by day.
    Series daily_vmr;
  };

  void load(const Item& item, int first_day, int end_day);

  // The unscaled values from `day` on.
  const double* from(const Series& series, int day) const {
    return values_.data() + series.offset + (day - first_day_);
  }

  // What the region's own stock must cover. Its `timeline` says which days to sum.
  const Stream& short_demand(int region) const { return short_demand_[region]; }

  // X: the demand placed from `order_day` on that must have left the primary by each of `days`
  // days from `first_day`. Gives each distinct ratio, and for each a row of `days` means.
  void leaving(int order_day, int first_day, int last_day, int days, std::vector<double>& ratios,
               std::vector<double>& means) const;

  // All the demand placed on days first_day ... end_day-1.
  void placed(int first_day, int end_day, std::vector<Term>& terms) const;

  double largest_vmr() const { return largest_vmr_; }

 private:
  Series store(const Item& item, const Field& field, int region);
  std::array<Series, 2> class_means(const Item& item, int region);
  Stream stream(const Item& item, int region, DemandClass kind, const Series& mean);
  Stream summed_exposure(const Item& item, int region);
  void merge(const Stream& stream);

  int first_day_ = 0, days_ = 0;
  double largest_vmr_ = 1;
  std::vector<double> values_;
  std::vector<Stream> short_demand_, streams_;
};

}  // namespace pws
