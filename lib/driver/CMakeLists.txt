# The commands: hardened-clang under all its names, and hardened-run.

add_library(hardened_driver_support STATIC installation.cpp process.cpp)
target_compile_features(hardened_driver_support PUBLIC cxx_std_17)
target_compile_options(hardened_driver_support PUBLIC ${HARDENED_WARNINGS})

add_executable(hardened-clang
  alloc_token.cpp archives.cpp command_line.cpp hardened_clang.cpp
  real_compiler.cpp response_file.cpp runtime_arguments.cpp sanitizer_set.cpp
  target.cpp)
target_compile_definitions(hardened-clang PRIVATE
  HARDENED_PROCESSOR="${CMAKE_SYSTEM_PROCESSOR}")

add_executable(hardened-run
  hardened_run.cpp process_status.cpp program_status.cpp)
target_compile_definitions(hardened-run PRIVATE
  HARDENED_VERSION="${PROJECT_VERSION}")

# The driver runs once per compilation, and loading shared libraries would take
# longer than all that it does. Some distributions ship the archives apart, so
# they may be missing. A static PIE that has a run path dies before main, and
# some toolchains add one to every link, so the check runs its program.
include(CheckCXXSourceRuns)
include(CMakePushCheckState)
if(NOT CMAKE_CROSSCOMPILING)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_FLAGS -fPIE)
  set(CMAKE_REQUIRED_LINK_OPTIONS -static-pie)
  check_cxx_source_runs("int main() {}" HARDENED_STATIC_PIE_RUNS)
  cmake_pop_check_state()
endif()
if(HARDENED_STATIC_PIE_RUNS)
  set_target_properties(hardened-clang PROPERTIES
    INSTALL_RPATH "" SKIP_BUILD_RPATH ON)
  target_compile_options(hardened_driver_support PUBLIC -fPIE)
  target_link_options(hardened-clang PRIVATE -static-pie LINKER:--gc-sections)
endif()

foreach(command hardened-clang hardened-run)
  target_link_libraries(${command} PRIVATE hardened_driver_support)
  set_target_properties(${command} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endforeach()

# Relative links, so that the tree can be moved and the driver always finds
# itself in bin/.
set(shadow_dir "${PROJECT_BINARY_DIR}/libexec/hardened-heap")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/bin" "${shadow_dir}")
foreach(name IN LISTS HARDENED_OTHER_NAMES)
  file(CREATE_LINK hardened-clang "${PROJECT_BINARY_DIR}/bin/${name}" SYMBOLIC)
endforeach()
foreach(name clang clang++)
  file(CREATE_LINK ../../bin/hardened-clang "${shadow_dir}/${name}" SYMBOLIC)
endforeach()
