#include "pws/simulation/group.hpp"

namespace pws {

void GroupRun::run(const BuyingTerms& terms, std::int64_t group, std::span<Member> members) {
  int day = std::numeric_limits<int>::max();
  for (const Member& member : members) day = std::min(day, member.path->day());
  for (bool running = true; running; ++day) {
    if (members.size() > 100) checkpoint();
    buy(terms, group, members, day);
    running = false;
    for (std::size_t k = 0; k < members.size(); ++k) {
      Path& path = *members[k].path;
      if (path.running() && path.day() == day) path.step(purchases_[k]);
      running |= path.running();
    }
  }
  for (const Member& member : members) member.path->finish();
}

void GroupRun::buy(const BuyingTerms& terms, std::int64_t group, std::span<Member> members,
                   int day) {
  purchases_.assign(members.size(), 0);
  const auto is_on = [&](const Path& path) { return path.running() && path.day() == day; };
  const auto is_due = [&](const Member& m) { return is_on(*m.path) && m.path->is_order_day(); };
  if (std::ranges::none_of(members, is_due)) return;

  requests_.clear();
  requesting_.clear();
  for (std::size_t k = 0; k < members.size(); ++k) {
    const Item& item = *members[k].item;
    const Path& path = *members[k].path;
    const bool due = is_due(members[k]);
    if (!due && !(is_on(path) && may_fill(item, day))) continue;
    const std::int64_t level = members[k].levels[item.cycle_on(day)];
    requests_.push_back({&item, level, due ? level - path.need() : path.position(), due});
    requesting_.push_back(k);
  }
  const auto lines = buyer_.decide(terms, group, day, requests_);
  const auto value = [&](std::size_t row) {
    const std::int64_t units = lines[row].units;
    return static_cast<double>(units) * terms.price(requests_[row].item->index, units);
  };
  double whole = 0;
  for (std::size_t row = 0; row < lines.size(); ++row) whole += value(row);
  for (std::size_t row = 0; row < lines.size(); ++row) {
    Member& member = members[requesting_[row]];
    const std::int64_t units = purchases_[requesting_[row]] = lines[row].units;
    if (units == 0 || day >= member.item->order_days.back()) continue;
    member.order_cost += terms.order_cost[group] * value(row) / whole;
    member.discount +=
        static_cast<double>(units) * terms.unit_cost[member.item->index] - value(row);
  }
}

std::size_t GroupSimulator::load(std::int64_t index) {
  const BuyingTerms& terms = experiment_.terms;
  group_ = terms.group_of(index);
  const auto items = terms.bought_with(index);
  members_.clear();
  for (const std::int64_t other : items) {
    if (simulators_.size() == members_.size()) simulators_.emplace_back(experiment_);
    if (items.size() > 100) checkpoint();
    const Item& item = simulators_[members_.size()].load(other);
    members_.push_back({&item, nullptr, experiment_.plan.of(experiment_.plan.levels, item)});
  }
  return std::ranges::find(items, index) - items.begin();
}

std::span<const Member> GroupSimulator::run(std::int64_t number) {
  const bool alone = group_ == BuyingTerms::kNoGroup;
  for (std::size_t k = 0; k < members_.size(); ++k) {
    Path& path = alone ? simulators_[k].run(number) : simulators_[k].start(number);
    members_[k] = {members_[k].item, &path, members_[k].levels};
  }
  if (!alone) run_.run(experiment_.terms, group_, members_);
  return members_;
}

}  // namespace pws
