// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The loader finds our symbols before those of every library. A route moves our
// function behind the other libraries, directly in front of libc's:
//
//   program -> our symbol -> a library's definition, if any -> ours -> libc's
//
// The library's definition may be a wrapper, or have nothing but its name in
// common with libc's. So our symbol jumps to it with every register as it was.
// A wrapper finds libc's symbol with dlsym, and that is made to stand for our
// function.

#pragma once

#include "platform/exports.h"

namespace __hardened {

struct Route {
  uptr *detour;
  void (*ours)();
  uptr *libcs;  // Gets libc's definition, if there is one. May be null.
};

constexpr uptr kMostRoutes = 64;

// Part of start-up. `names` has one name for each route.
void SetRoutes(const char *names, const Route *routes, uptr count);

}  // namespace __hardened

// clang-format off
#if defined(__x86_64__)
#define HARDENED_JUMP(detour, ours)      \
  "endbr64\n"                            \
  "mov " detour "(%rip), %r11\n"         \
  "test %r11, %r11\n"                    \
  "jz " ours "\n"                        \
  "jmp *%r11\n"
#elif defined(__i386__)
#define HARDENED_JUMP(detour, ours)      \
  "endbr32\n"                            \
  "call 1f\n"                            \
  "1: .cfi_adjust_cfa_offset 4\n"        \
  "pop %ecx\n"                           \
  ".cfi_adjust_cfa_offset -4\n"          \
  "mov " detour " - 1b(%ecx), %ecx\n"    \
  "test %ecx, %ecx\n"                    \
  "jz " ours "\n"                        \
  "jmp *%ecx\n"
#else
#define HARDENED_JUMP(detour, ours)      \
  "hint 34\n" /* bti c */                \
  "adrp x16, " detour "\n"               \
  "ldr x16, [x16, :lo12:" detour "]\n"   \
  "cbnz x16, 1f\n"                       \
  "b " ours "\n"                         \
  "1: br x16\n"
#endif

// Exports `name`. What follows the macro is the body of our function.
#define HARDENED_DEFINE_ROUTED(type, name, ...)                               \
  extern "C" {                                                                \
  HARDENED_FROZEN __attribute__((used)) uptr hardened_detour_##name;          \
  __attribute__((used)) type hardened_##name(__VA_ARGS__);                    \
  }                                                                           \
  asm(".pushsection .text\n"                                                  \
      HARDENED_EXPORT_DIRECTIVE " " #name "\n"                                \
      ".type " #name ", %function\n"                                          \
      ".p2align 3\n"                                                          \
      #name ":\n"                                                             \
      ".cfi_startproc\n"                                                      \
      HARDENED_JUMP("hardened_detour_" #name, "hardened_" #name)              \
      ".cfi_endproc\n"                                                        \
      ".size " #name ", . - " #name "\n"                                      \
      ".popsection");                                                         \
  type hardened_##name(__VA_ARGS__)

#define HARDENED_ROUTE(name, libcs)                                           \
  {&hardened_detour_##name, reinterpret_cast<void (*)()>(hardened_##name), libcs}
// clang-format on
