#include "pws/targets/kernel.hpp"

#include <cstdlib>

namespace pws {

std::vector<InstructionSet> instruction_sets() {
  std::vector<InstructionSet> sets{{"portable", &portable::make_kernel}};
#ifdef PWS_X86_KERNELS
  if (__builtin_cpu_supports("avx2")) sets.push_back({"avx2", &avx2::make_kernel});
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    sets.push_back({"avx512", &avx512::make_kernel});
  }
#endif
  return sets;
}

InstructionSet chosen_instruction_set() {
  // Read once: the environment is not safe to read while another thread changes it.
  static const InstructionSet chosen = [] {
    const std::vector<InstructionSet> sets = instruction_sets();
    const char* const wanted = std::getenv("PWS_ISA");
    for (const InstructionSet& set : sets) {
      if (wanted && set.name == wanted) return set;
    }
    return sets.back();
  }();
  return chosen;
}

}  // namespace pws
