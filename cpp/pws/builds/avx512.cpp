#include "pws/runtime/instruction_set.hpp"

#ifdef PWS_X86_KERNELS
#define PWS_ISA avx512
#define PWS_TARGET PWS_AVX512_FEATURES
#define PWS_WIDTH 8
#include "pws/builds/x86.hpp"
#endif
