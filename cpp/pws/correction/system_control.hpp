// A control variate: how often a run's demand strained the whole system, less what was expected.
//
// Most of a short simulation's noise is in how often the system ran low. That depends on the demand
// alone, whose law is known. So it serves as a control variate.
#pragma once

#include <array>

#include "pws/demand/approximation.hpp"
#include "pws/model/item.hpp"

namespace pws {

class SystemControlVariate {
 public:
  // A day's strain is the demand since its order, less what a case pack added to that order. Each
  // band of strain counts the days that passed it, and those inside it in part.
  static constexpr int kBands = 3;
  using Days = std::array<double, kBands>;

  // The bands lie around the strain that `share` of the days pass.
  void load(const Item& item, double share);

  // Takes a run: the orders placed on each day from the first order day, and the opening position.
  void open(std::span<const std::int64_t> placed, std::int64_t position);

  // The cycle's days in each band, less those expected.
  Days of(int cycle, std::int64_t level) const;

 private:
  struct CycleBands {
    std::array<double, kBands + 1> edges{};
    Days expected{};
  };

  void load_days(int cycle);
  double excess(double strain) const;
  double edge_passed_by(double share) const;

  const Item* item_ = nullptr;
  std::vector<Cumulants> daily_;      // By day from the first order day, as are the next.
  std::vector<std::int64_t> before_;  // The run's orders on earlier days.
  std::vector<Approximation> days_;   // The demand up to each covered day of one cycle.
  Cumulants whole_;                   // The demand up to the last of those days.
  std::vector<CycleBands> cycles_;    // Empty if the demand's law is not known well enough.
  std::int64_t position_ = 0;
};

}  // namespace pws
