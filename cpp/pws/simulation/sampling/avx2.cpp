#include "pws/planning/kernel.hpp"

#ifdef PWS_X86_KERNELS
#define PWS_ISA avx2
#define PWS_TARGET "avx2"
#define PWS_WIDTH 4
#include "pws/simulation/sampling/targeted.hpp"
#endif
