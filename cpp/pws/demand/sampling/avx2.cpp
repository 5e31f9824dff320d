#include "pws/runtime/instruction_set.hpp"

#ifdef PWS_X86_KERNELS
#define PWS_ISA avx2
#define PWS_TARGET "avx2"
#define PWS_WIDTH 4
#include "pws/demand/sampling/x86_inversion.hpp"
#endif
