#include "pws/simulation/simulator.hpp"

#include "pws/parallel.hpp"
#include "pws/simulation/opening.hpp"

namespace pws {

Path::Row Orders::read(const Item& item, int region, DemandClass kind, int first, int end,
                       std::vector<std::int64_t>& scratch) const {
  scratch.resize(end - first);
  for (int day = first; day < end; ++day) {
    scratch[day - first] = static_cast<std::int64_t>(units[kind](item.index, day, region));
  }
  return scratch;
}

const Item& Simulator::load(std::int64_t index) {
  item_.load(*experiment_.catalogue, index);
  check_demand(item_);
  lead_time_.load(item_);
  allocator_.load(item_, experiment_.allocation, first_day(), end_day());
  if (experiment_.stock) experiment_.stock->read(item_, 0, opening_);
  if (experiment_.replay) return item_;

  const int first = first_day(), end = end_day() + item_.longest_exposure;
  samplers_.resize(2 * item_.regions.size());
  terms_.resize(end - first);
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (int day = first; day < end; ++day) terms_[day - first] = item_.short_demand(day, r);
    samplers_[2 * r + kShort].load(first, terms_);
    for (int day = first; day < end; ++day) terms_[day - first] = item_.long_demand(day, r);
    samplers_[2 * r + kLong].load(first, terms_);
  }
  return item_;
}

RunKeys Simulator::keys(std::int64_t number) const {
  return {experiment_.seed, Key{experiment_.name_keys[item_.index]}, number};
}

Path::Row Simulator::demand(const RunKeys& keys, int region, DemandClass kind) {
  const int row = 2 * region + kind;
  if (!experiment_.replay) return samplers_[row].draw(keys.demand[row], units_);
  const int end = end_day() + item_.longest_exposure;
  return experiment_.replay->read(item_, region, kind, first_day(), end, units_);
}

const Path& Simulator::run(std::int64_t number) {
  checkpoint();
  const RunKeys run_keys = keys(number);
  const auto levels = experiment_.plan.of(experiment_.plan.levels, item_);
  const Supplier supplier{lead_time_, run_keys.lead_time};
  if (!experiment_.stock)
    open_at_level(item_, levels[0], first_day(), supplier, run_keys.opening, opening_);
  path_.open(item_, opening_, first_day(), end_day());
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) path_.book(r, kind, demand(run_keys, r, kind));
  }
  path_.run({levels, &allocator_, {}}, supplier);
  return path_;
}

}  // namespace pws
