#include "pws/runtime/instruction_set.hpp"

#ifdef PWS_X86_KERNELS
#define PWS_ISA avx2
#define PWS_TARGET "avx2"
#define PWS_WIDTH 4
#include "pws/builds/x86.hpp"
#endif
