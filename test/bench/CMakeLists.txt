# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The benchmark's own programs. Only bench-secrets links the runtime: run.py
# preloads each allocator into the others. It looks for them all in this folder
# of the build tree.

find_package(Threads REQUIRED)

add_executable(bench-measure EXCLUDE_FROM_ALL measure.cpp)
add_executable(bench-patterns EXCLUDE_FROM_ALL
  patterns/buffers.cpp
  patterns/main.cpp
  patterns/objects.cpp
  patterns/threads.cpp)
target_link_libraries(bench-patterns PRIVATE Threads::Threads)
add_executable(bench-worst EXCLUDE_FROM_ALL
  worst/buffers.cpp
  worst/calls.cpp
  worst/copies.cpp
  worst/gauges.cpp
  worst/main.cpp
  worst/pauses.cpp
  worst/processes.cpp)
target_link_libraries(bench-worst PRIVATE Threads::Threads)
add_executable(bench-secrets EXCLUDE_FROM_ALL secrets.cpp)
target_link_libraries(bench-secrets PRIVATE hardened_shared ${CMAKE_DL_LIBS})
target_include_directories(bench-secrets PRIVATE ${PROJECT_SOURCE_DIR}/include)

foreach(program bench-measure bench-patterns bench-secrets bench-worst)
  # Optimised in every build type, so that figures stay comparable.
  target_compile_options(${program} PRIVATE ${HARDENED_WARNINGS} -O2)
  target_compile_features(${program} PRIVATE cxx_std_17)
  set_target_properties(${program} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()

add_custom_target(hardened-bench)
add_dependencies(hardened-bench
  bench-measure bench-patterns bench-secrets bench-worst)
