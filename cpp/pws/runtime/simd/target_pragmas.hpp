// Code between PWS_BEGIN_TARGET and PWS_END_TARGET is compiled for the instruction set PWS_TARGET.
// Include everything shared with other files before it: the linker keeps one copy of an inline
// function, and that must run anywhere.
#pragma once

#define PWS_PRAGMA_TEXT(text) _Pragma(#text)
#define PWS_PRAGMA(text) PWS_PRAGMA_TEXT(text)

#ifdef __clang__
#define PWS_BEGIN_TARGET \
  PWS_PRAGMA(clang attribute push(__attribute__((target(PWS_TARGET))), apply_to = function))
#define PWS_END_TARGET PWS_PRAGMA(clang attribute pop)
#else
#define PWS_BEGIN_TARGET PWS_PRAGMA(GCC target(PWS_TARGET))
#define PWS_END_TARGET
#endif
