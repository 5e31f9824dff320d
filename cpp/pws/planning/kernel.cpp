#include "pws/planning/kernel.hpp"

#include <cstdlib>

namespace pws {

std::string_view instruction_set() {
#ifdef PWS_HAS_AVX2
  static const bool use_avx2 = [] {
    const char* const wanted = std::getenv("PWS_ISA");
    return __builtin_cpu_supports("avx2") && !(wanted && std::string_view(wanted) == "portable");
  }();
  if (use_avx2) return "avx2";
#endif
  return "portable";
}

std::unique_ptr<Kernel> make_kernel() {
#ifdef PWS_HAS_AVX2
  if (instruction_set() == "avx2") return avx2::make_kernel();
#endif
  return portable::make_kernel();
}

}  // namespace pws
