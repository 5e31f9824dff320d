#include "pws/runtime/instruction_set.hpp"

#include <cstdlib>
#include <string_view>

namespace pws {

InstructionSet instruction_set() {
  // Read once: the environment is not safe to read while another thread changes it.
  static const InstructionSet chosen = [] {
    InstructionSet widest = kPortable;
#ifdef PWS_X86_KERNELS
    if (__builtin_cpu_supports("avx2")) widest = kAvx2;
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) widest = kAvx512;
#endif
    const char* const wanted = std::getenv("PWS_ISA");
    for (int set = 0; wanted && set < widest; ++set) {
      if (std::string_view(wanted) == kInstructionSetNames[set]) return InstructionSet(set);
    }
    return widest;
  }();
  return chosen;
}

}  // namespace pws
