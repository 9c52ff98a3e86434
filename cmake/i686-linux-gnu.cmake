# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Cross-compiles for 32-bit x86 with Debian's g++-i686-linux-gnu. An x86-64
# machine runs the results itself, with Debian's libc6-i386.

set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR i686)
set(CMAKE_C_COMPILER i686-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER i686-linux-gnu-g++)
