#include "pws/targets/regional_tables.hpp"

#include "pws/targets/kernel.hpp"

namespace pws {

struct RegionalTables::Scratch {
  DemandProfile profile;
  std::unique_ptr<Kernel> kernel = make_kernel();
};

void RegionalTables::fill(const Item& item, int first_day, int end_day, bool with_values) {
  // A copy of these tables must not work in the original's scratch memory.
  if (scratch_.use_count() != 1) scratch_ = std::make_shared<Scratch>();
  scratch_->profile.load(item, first_day, end_day + item.longest_exposure + kKernelOverrun);
  scratch_->kernel->attach(item, scratch_->profile);
  scratch_->kernel->tabulate(first_day, end_day, with_values, *this);
}

}  // namespace pws
