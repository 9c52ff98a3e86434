# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Builds for musl on Debian, with clang and musl-tools. Debian has no C++
# library for musl, so only hardened_shared and hardened_static can be built.
#
# Debian has no sysroot for musl either. One is made of links, in sysroot/ of
# the build directory; it serves for compiling programs too.

set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR x86_64)
set(CMAKE_C_COMPILER clang)
set(CMAKE_CXX_COMPILER clang++)
set(CMAKE_C_COMPILER_TARGET x86_64-linux-musl)
set(CMAKE_CXX_COMPILER_TARGET x86_64-linux-musl)

function(hardened_link_into folder)
  file(MAKE_DIRECTORY "${folder}")
  file(GLOB paths ${ARGN})
  foreach(path IN LISTS paths)
    get_filename_component(name "${path}" NAME)
    file(CREATE_LINK "${path}" "${folder}/${name}" SYMBOLIC)
  endforeach()
endfunction()

function(hardened_make_musl_sysroot root)
  if(NOT EXISTS /usr/lib/x86_64-linux-musl/libc.a)
    message(FATAL_ERROR "musl was not found. Install Debian's musl-tools.")
  endif()
  execute_process(COMMAND ${CMAKE_C_COMPILER} -print-libgcc-file-name
    OUTPUT_VARIABLE libgcc OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND_ERROR_IS_FATAL ANY)
  get_filename_component(gcc "${libgcc}" DIRECTORY)
  get_filename_component(version "${gcc}" NAME)
  # Without a GCC of the target's own, clang would take the machine's.
  set(own_gcc "${root}/usr/lib/gcc/x86_64-unknown-linux-musl/${version}")
  hardened_link_into("${own_gcc}" "${gcc}/crt*.o" "${libgcc}")
  hardened_link_into("${root}/usr/lib" /usr/lib/x86_64-linux-musl/*)
  hardened_link_into("${root}/usr/include" /usr/include/x86_64-linux-musl/*
    /usr/include/linux /usr/include/asm-generic
    /usr/include/x86_64-linux-gnu/asm)
  # clang always links these, and Debian's need glibc.
  foreach(name libgcc_eh.a libgcc_s.a libstdc++.a)
    file(CONFIGURE OUTPUT "${own_gcc}/${name}" CONTENT "!<arch>\n")
  endforeach()
endfunction()

# CMake reads this file again for each trial compilation, in another directory.
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES CMAKE_SYSROOT)
if(NOT CMAKE_SYSROOT)
  set(CMAKE_SYSROOT "${CMAKE_BINARY_DIR}/sysroot")
  hardened_make_musl_sysroot("${CMAKE_SYSROOT}")
endif()
