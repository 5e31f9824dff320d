// What any policy must pay beyond F because stock cannot flow back from a region.
//
// Within a cycle the system's stock w falls with demand whatever the policy does. So the one
// constraint that ties the regions together, that their positions sum to at most w, can be given a
// price that depends on the day and on w. Each region then solves a dynamic program of its own, in
// w and its position z, in which z falls only by its own demand. Any prices give a lower bound.
// These clear the market on each day, from the last day back. docs/bound.md has the equations.
//
// All that the program carries is at least zero. So days, stocks and demands that are left out for
// speed weaken the bound, and never make it wrong.
#pragma once

#include "pws/planning/cycle.hpp"

namespace pws {

class Stranding {
 public:
  // The program knows nothing of the future, so neither may a policy: every order leaves as soon as
  // the transfers can see it, and they see all regions' equally late. Nor may deliveries be late.
  static bool applies(const Item& item);

  // Works back from the last day of a cycle whose myopic level has been found, for at most about
  // `allowance` multiplications. `cost` is F at that level.
  void load(const Cycle& cycle, double cost, double allowance);

  // What must be added to F(level).
  double cost_at(std::int64_t level);

 private:
  // Values for the system stocks first ... first+count-1. Stock 0 stands for any debt too.
  struct Band {
    std::int64_t first = 0, count = 0;
  };

  struct Probabilities {
    void load(std::span<const Term> terms, double rarity);
    std::int64_t last() const { return first + std::ssize(values) - 1; }

    std::int64_t first = 0;
    std::vector<double> values;
  };

  // A region that holds stock. Its last position stands for any higher one too.
  struct Stocked {
    int region = 0, positions = 0, next_positions = 0;
    std::vector<double> costs;  // G, by position.
    Probabilities own, others;  // For the demand that leaves on the next day.
    // By position and then stock: the cost to go beyond that of an empty region.
    std::vector<double> excess, next_excess;
  };

  void load_demand(const DemandProfile& profile, int day);
  double prepare(int day, double tolerance);
  void load_costs(Stocked& stocked, int day, double tolerance);
  void expect(const Probabilities& demand, const double* next, Band to, double* means);
  void carry(Stocked& stocked);
  void clear_market();
  void allocate();
  double mean_over_stock(std::span<const Term> demand, Band band, std::span<const double> values,
                         std::int64_t level);

  const Item* item_ = nullptr;
  int order_day_ = 0;
  double rarity_ = 0;
  std::int64_t room_ = 0;  // The sum of the regions' last positions.
  std::vector<Stocked> stocked_;
  Probabilities all_;
  Band band_, next_band_, best_band_;
  std::vector<double> added_, next_added_, best_added_;  // By stock, with all regions empty.
  std::vector<Term> demand_, best_demand_, terms_;
  std::vector<double> balanced_gains_, prices_, gains_, padded_, shifted_, ratios_, means_;
};

}  // namespace pws
