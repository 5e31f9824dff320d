// What a plan's levels will bring under the default policy, worked out without simulation.
#pragma once

#include "pws/planning/service/position.hpp"
#include "pws/planning/service/regional_projection.hpp"

namespace pws {

struct Service {
  Units due, late;
  Units always_late;  // The part of `late` that no level would prevent.

  // 1 where nothing is due.
  Units fill_rates() const;
};

// Holds one item at a time, and keeps its memory for the next.
class Projection {
 public:
  // The item must stay in place until the next call. Its costs may change between plans.
  void load_item(const Item& item);
  void load_plan(int first_cycle, std::span<const CyclePlan> plans);

  // Adds the part of plans[k], as it would be with a level `extra` units higher.
  void add_service(int k, double extra, Service& service) const;

  // The fill rates of a plan that was loaded with all of its cycles.
  Units fill_rates() const {
    Service service;
    for (int cycle = 0; cycle < item_->cycles(); ++cycle) add_service(cycle, 0, service);
    return service.fill_rates();
  }

  // Adds the part of plans[k] in the units on hand each evening, and sets the chance of stock at
  // the primary on each day that it covers. Returns the days short that one more unit would save.
  double add_stock(int k, std::span<double> by_day, std::vector<double>& in_stock);

 private:
  // The demand up to the eve of a delivery, with scratch memory for its distribution.
  struct Eve {
    Cumulants wanted;
    Approximation spread;
  };

  struct ProjectedCycle {
    int cycle = 0;
    double days = 0;
    PositionAfterOrder position;
    RegionalProjection regions;
    Eve opening, closing;                        // The eves of this delivery and the next.
    std::vector<std::pair<double, Units>> late;  // For each `extra` that has been asked about.
  };

  struct ProjectedDay {
    Cumulants wanted;  // X, and the mean of the short demand that the regions must then cover.
    double arrived = 0, replaced = 0;  // The chances that this order, and the next, are in.
  };

  // The backlog, and the demand so far that has met a low and an empty primary.
  struct Evening {
    Units backlog;
    double low = 0, empty = 0;
  };

  void load_days(int cycle);
  void load_ends(ProjectedCycle& stage);
  static Evening evening(const ProjectedCycle& stage, Eve& eve, double extra);
  static Units late(ProjectedCycle& stage, double extra);

  const Item* item_ = nullptr;
  DemandProfile profile_;
  mutable std::vector<ProjectedCycle> stages_;  // Mutable, since they cache answers.
  int eve_ = 0;                     // The day before the earliest on which the order can arrive.
  std::vector<ProjectedDay> days_;  // From then on.
  std::vector<double> exposed_, ratios_, means_;
  std::vector<Term> terms_;
};

}  // namespace pws
