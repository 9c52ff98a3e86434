# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Finds the source of LLVM's sanitizer_common and builds it as the static
# library hardened_sanitizer_common. hardened_runtime_flags has the flags that
# it and the runtime share.

set(COMPILER_RT_SOURCE_DIR "" CACHE PATH
    "compiler-rt in an LLVM checkout; by default GCC's copy is unpacked")

# GCC's source package holds LLVM's sanitizer sources under libsanitizer/.
function(hardened_unpack_gcc_sanitizers destination)
  file(GLOB tarballs /usr/src/gcc-*/gcc-[0-9]*.tar.*)
  if(NOT tarballs)
    message(FATAL_ERROR
      "HardenedHeap is built on LLVM's sanitizer_common, whose source was not "
      "found. Install Debian's or Ubuntu's gcc-12-source (or a later one), or "
      "pass -DCOMPILER_RT_SOURCE_DIR=<LLVM checkout>/compiler-rt.")
  endif()
  list(SORT tarballs COMPARE NATURAL)
  list(GET tarballs -1 tarball)
  file(TIMESTAMP ${tarball} modified)
  set(stamp "${destination}/unpacked-from")
  if(EXISTS "${stamp}")
    file(READ "${stamp}" unpacked)
    if(unpacked STREQUAL "${tarball} ${modified}")
      return()
    endif()
  endif()

  message(STATUS "Unpacking sanitizer_common from ${tarball}")
  file(REMOVE_RECURSE "${destination}")
  file(MAKE_DIRECTORY "${destination}")
  execute_process(
    COMMAND tar --extract --file ${tarball} --touch --no-same-owner
            --strip-components=2 --wildcards --no-wildcards-match-slash
            */libsanitizer/sanitizer_common */libsanitizer/interception
            */libsanitizer/include
    WORKING_DIRECTORY "${destination}"
    RESULT_VARIABLE status ERROR_VARIABLE complaint)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "Cannot unpack ${tarball}: ${status} ${complaint}")
  endif()
  file(WRITE "${stamp}" "${tarball} ${modified}")
endfunction()

if(COMPILER_RT_SOURCE_DIR)
  set(sanitizer_root "${COMPILER_RT_SOURCE_DIR}/lib")
else()
  set(sanitizer_root "${PROJECT_BINARY_DIR}/libsanitizer")
  hardened_unpack_gcc_sanitizers("${sanitizer_root}")
endif()
if(NOT EXISTS "${sanitizer_root}/sanitizer_common/sanitizer_common.h")
  message(FATAL_ERROR
    "There is no sanitizer_common in ${sanitizer_root}. COMPILER_RT_SOURCE_DIR "
    "must name the folder compiler-rt of an LLVM checkout.")
endif()

# Sets `result` to whether a header of sanitizer_common matches `pattern`.
function(hardened_sanitizer_has result header pattern)
  set(path "${sanitizer_root}/sanitizer_common/sanitizer_${header}.h")
  set(lines "")
  if(EXISTS "${path}")
    file(STRINGS "${path}" lines REGEX "${pattern}")
  endif()
  string(COMPARE NOTEQUAL "${lines}" "" found)
  set(${result} ${found} PARENT_SCOPE)
endfunction()

# The stack depot got this form in October 2021.
hardened_sanitizer_has(is_recent stackdepotbase "TwoLevelMap<Node")
if(NOT is_recent)
  message(FATAL_ERROR
    "The sanitizer_common in ${sanitizer_root} is too old. HardenedHeap needs "
    "that of GCC 12, of LLVM 14, or a later one. Install gcc-12-source, or "
    "pass -DCOMPILER_RT_SOURCE_DIR=<LLVM checkout>/compiler-rt.")
endif()

add_library(hardened_runtime_flags INTERFACE)
hardened_sanitizer_has(found stacktrace_printer "class FormattedStackTrace")
if(found)
  target_compile_definitions(hardened_runtime_flags INTERFACE
    HARDENED_HAS_PRINTER_CLASS)
endif()
hardened_sanitizer_has(found common "^void UnmapOrDie.*raw_report")
target_compile_definitions(hardened_runtime_flags INTERFACE
  "HARDENED_UNMAP_FLAG=$<${found}:$<COMMA>bool>")
target_include_directories(hardened_runtime_flags SYSTEM INTERFACE
  "${sanitizer_root}")
# Under a namespace of its own, our copy can be linked beside another
# sanitizer's. The canonical calls, such as openat, are
# those that sandboxes allow.
target_compile_definitions(hardened_runtime_flags INTERFACE
  __sanitizer=__hardened_common HAVE_RPC_XDR_H=0
  SANITIZER_COMMON_NO_REDEFINE_BUILTINS
  SANITIZER_USES_CANONICAL_LINUX_SYSCALLS=1)
# The runtime is optimised and uninstrumented whatever the project around it
# asks for. Exceptions from a new-handler unwind through it.
set(HARDENED_RUNTIME_OPTIONS
  -O2 -fPIC -fno-builtin -fno-exceptions -fno-rtti -fno-threadsafe-statics
  -fasynchronous-unwind-tables -fvisibility=hidden -ffunction-sections
  -fdata-sections -fno-lto -fno-sanitize=all -fno-strict-aliasing
  "-ffile-prefix-map=${PROJECT_SOURCE_DIR}=."
  "-ffile-prefix-map=${PROJECT_BINARY_DIR}=.")

# Older 32-bit code aligns its stack to 4 bytes only.
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  list(APPEND HARDENED_RUNTIME_OPTIONS -msse2 -mstackrealign)
  target_compile_definitions(hardened_runtime_flags INTERFACE
    _FILE_OFFSET_BITS=64)
endif()

# Files for other systems compile to nothing, and the linker takes only what we
# call. These are left out because they replace a part of the rest, belong to
# other tools, or, for termination, are replaced by us.
file(GLOB sanitizer_sources "${sanitizer_root}/sanitizer_common/sanitizer_*.cpp")
list(FILTER sanitizer_sources EXCLUDE REGEX
  "/sanitizer_[^/]*(termination|nolibc|coverage|_win|deadlock|platform_limits)[^/]*$")
add_library(hardened_sanitizer_common STATIC EXCLUDE_FROM_ALL
  ${sanitizer_sources})
target_link_libraries(hardened_sanitizer_common PUBLIC hardened_runtime_flags)
target_compile_options(hardened_sanitizer_common PRIVATE
  ${HARDENED_RUNTIME_OPTIONS} -Os -w -g0
  -include "${PROJECT_SOURCE_DIR}/lib/hardened/report/hooks.h")
set_target_properties(hardened_sanitizer_common PROPERTIES
  EXPORT_COMPILE_COMMANDS OFF)
