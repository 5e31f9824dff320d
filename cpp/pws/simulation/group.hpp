// Runs in which a supplier's items are bought together, and so keep step day by day.
#pragma once

#include <deque>

#include "pws/buying/buyer.hpp"
#include "pws/simulation/simulator.hpp"

namespace pws {

// An item's path, which has been started.
struct Member {
  const Item* item;
  Path* path;
  std::span<const std::int64_t> levels;

  // Of the purchases for its planned cycles: its part of the orders' cost, by value, and what its
  // breaks took off the price.
  double order_cost = 0, discount = 0;
};

class GroupRun {
 public:
  // Takes the paths of all the group's items to their ends.
  void run(const BuyingTerms& terms, std::int64_t group, std::span<Member> members);

 private:
  void buy(const BuyingTerms& terms, std::int64_t group, std::span<Member> members, int day);

  Buyer buyer_;
  std::vector<Request> requests_;
  std::vector<std::size_t> requesting_;
  std::vector<std::int64_t> purchases_;  // By member.
};

// Holds an item and all that are bought with it, and keeps its memory for the next.
class GroupSimulator {
 public:
  explicit GroupSimulator(const Experiment& experiment) : experiment_(experiment) {}

  // Returns the item's place among them.
  std::size_t load(std::int64_t index);
  std::size_t size() const { return members_.size(); }
  Simulator& operator[](std::size_t k) { return simulators_[k]; }

  std::span<const Member> run(std::int64_t number);

 private:
  const Experiment& experiment_;
  std::int64_t group_ = BuyingTerms::kNoGroup;
  std::deque<Simulator> simulators_;  // They point into themselves, and must not move.
  std::vector<Member> members_;
  GroupRun run_;
};

}  // namespace pws
