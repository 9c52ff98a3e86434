# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Sets up the lit suites, the unit tests and the benchmark. A missing test tool
# never stops the configuration: check-hardened names it instead.

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
find_package(Lit)
find_package(GTest)
# The system's interpreter comes first: it is the one that has lit's modules.
find_program(HARDENED_PYTHON python3 HINTS /usr/bin NO_CMAKE_FIND_ROOT_PATH)

set(HARDENED_TEST_CFLAGS "" CACHE STRING
    "Extra compiler flags for the lit tests, such as a target")
set(HARDENED_TEST_PRELOAD "" CACHE STRING
    "Command that runs a program with the library {} preloaded")
list(JOIN CMAKE_CROSSCOMPILING_EMULATOR " " HARDENED_TEST_EMULATOR)

add_custom_target(hardened-test-deps)
foreach(target hardened_shared hardened_static hardened_static_cxx
               hardened-clang hardened-run)
  if(TARGET ${target})
    add_dependencies(hardened-test-deps ${target})
  endif()
endforeach()

file(GLOB subprojects CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     */CMakeLists.txt)
if(GTest_FOUND AND "unit/CMakeLists.txt" IN_LIST subprojects)
  add_subdirectory(unit EXCLUDE_FROM_ALL)
  get_directory_property(unit_targets DIRECTORY unit BUILDSYSTEM_TARGETS)
  add_dependencies(hardened-test-deps ${unit_targets})
endif()
if("bench/CMakeLists.txt" IN_LIST subprojects)
  add_subdirectory(bench)
endif()

# libFuzzer comes with clang, and the sanitizers do not run under an emulator.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND NOT CMAKE_CROSSCOMPILING)
  set(HARDENED_TEST_SANITIZERS TRUE)
endif()
add_custom_target(hardened-slow-test-deps)
add_subdirectory(model EXCLUDE_FROM_ALL)

configure_file(lit.site.cfg.py.in lit.site.cfg.py @ONLY)
configure_file(lit.unit.cfg.py.in unit/lit.site.cfg.py @ONLY)
configure_file(lit.tools.ini.in tools.ini @ONLY)

if(HARDENED_PYTHON)
  set(run_tests ${HARDENED_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/run.py
                --build-dir ${PROJECT_BINARY_DIR})
else()
  set(run_tests sh -c "echo 'error: the tests need python3' >&2 && false")
endif()

add_custom_target(check-hardened COMMAND ${run_tests} USES_TERMINAL VERBATIM)
add_dependencies(check-hardened hardened-test-deps)

add_test(NAME hardened-test-deps
         COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR}
                 --target hardened-test-deps)
add_test(NAME hardened COMMAND ${run_tests})
set_tests_properties(hardened-test-deps PROPERTIES FIXTURES_SETUP built)
set_tests_properties(hardened PROPERTIES FIXTURES_REQUIRED built)
