# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Finds LLVM's test runner and its checker, and sets Lit_FOUND, LIT_SCRIPT and
# FILECHECK_EXECUTABLE. Set the last two to choose another copy.
#
# Debian keeps both off PATH, in llvm-N-tools. The oldest version is preferred,
# so that the tests keep to what every supported version understands.

set(lit_hints)
foreach(version RANGE 14 30)
  list(APPEND lit_hints /usr/lib/llvm-${version}/bin
       /usr/lib/llvm-${version}/build/utils/lit)
endforeach()

find_program(LIT_SCRIPT NAMES lit.py lit llvm-lit NAMES_PER_DIR
             HINTS ${lit_hints} NO_CMAKE_FIND_ROOT_PATH DOC "LLVM's lit")
find_program(FILECHECK_EXECUTABLE FileCheck
             HINTS ${lit_hints} NO_CMAKE_FIND_ROOT_PATH DOC "LLVM's FileCheck")

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(Lit REQUIRED_VARS LIT_SCRIPT
                                                    FILECHECK_EXECUTABLE)
