#include "pws/targets/kernel.hpp"

#ifdef PWS_X86_KERNELS
#define PWS_ISA avx512
#define PWS_TARGET "avx512f,avx512dq,avx512vl"
#define PWS_WIDTH 8
#include "pws/demand/sampling/wide_build.hpp"
#endif
