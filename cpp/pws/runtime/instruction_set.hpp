// Which build of the vector code runs. All give the same results, bit for bit.
#pragma once

#if defined(__x86_64__) && defined(__GNUC__)
#define PWS_X86_KERNELS
#define PWS_AVX512_FEATURES "avx512f,avx512dq,avx512vl"
// The variant of `name` for the chosen instruction set.
#define PWS_CHOSEN(name) std::array{portable::name, avx2::name, avx512::name}[instruction_set()]
#else
#define PWS_CHOSEN(name) portable::name
#endif

#include <array>

namespace pws {

enum InstructionSet { kPortable, kAvx2, kAvx512 };
inline constexpr std::array kInstructionSetNames{"portable", "avx2", "avx512"};

// The widest that this processor can run, unless the environment variable PWS_ISA names another.
InstructionSet instruction_set();

}  // namespace pws
