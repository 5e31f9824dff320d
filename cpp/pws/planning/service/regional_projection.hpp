// How well the regions' own stock serves their customers in one cycle, under hold-back.
//
// While the primary has stock it refills the regions daily, and each is late now and then by
// chance. As it runs low it lets them run down. Once it is out, each region lives on what it has.
#pragma once

#include "pws/demand/approximation.hpp"
#include "pws/model/item.hpp"

namespace pws {

// Units of both classes, and the short ones among them.
struct Units {
  double all = 0, short_class = 0;

  Units operator+(const Units& other) const {
    return {all + other.all, short_class + other.short_class};
  }
  Units operator-(const Units& other) const { return *this + other * -1; }
  Units operator*(double factor) const { return {all * factor, short_class * factor}; }
  Units& operator+=(const Units& other) { return *this = *this + other; }
};

class RegionalProjection {
 public:
  // The regions at one set of positions.
  struct Phase {
    double safety_stock = 0;  // The positions, less the short demand that they must cover.
    Units backlog;            // Units late on an evening.
    Units missed;             // Units that become late on a day.
  };

  // For demand as it is on average over days first ... end-1.
  void load(const Item& item, int first, int end);

  // The backlog once the primary has fallen this far short of keeping the regions at `last`.
  Units backlog(const Excess& shortfall) const;

  Units daily;              // Demand a day.
  Phase usual;              // The regions while the primary has plenty.
  Phase last;               // The regions when it sends its last unit.
  double low = 0;           // Hold-back sets in with this many more units in the system than then.
  double mean_transit = 0;  // Averaged over the regions' stock.

 private:
  // A region's position after allocation: with chance `stocked` it is even over one transfer pack
  // from `least` up, and otherwise it is zero.
  struct Holding {
    double least = 0, stocked = 1;
  };

  struct RegionDemand {
    Term short_daily, long_daily;
    int exposure = 0;
    Holding last;
    double long_first = 0;  // 1 where long orders are shipped first, and otherwise -1.

    double rate() const { return short_daily.mean + long_daily.mean; }
    Term exposed(int days) const { return {short_daily.mean * days, short_daily.vmr}; }
  };

  Units split(const RegionDemand& own, const Excess& backlog) const;
  void load_demand(const Item& item, int first, int end);
  Holding refill(const Approximation& exposed, double chance, double target) const;
  double mean(Holding holding) const { return holding.stocked * (holding.least + (pack_ - 1) / 2); }
  Excess over(const Approximation& demand, Holding holding) const;
  void add(Phase& phase, const RegionDemand& own, const Approximation& exposed,
           const Approximation& earlier, Holding holding) const;

  const ServiceParameters* fitted_ = nullptr;
  std::vector<RegionDemand> demands_;
  double vmr_ = 1, pack_ = 1;
};

}  // namespace pws
