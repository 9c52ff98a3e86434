# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# The programs that are built on the model: its own test, the fault test, and,
# on instrumented copies of the components, the sanitizer runs and the fuzzers.

find_package(Threads REQUIRED)
set(runtime ${PROJECT_SOURCE_DIR}/lib/hardened)

add_library(model_flags INTERFACE)
target_include_directories(model_flags INTERFACE Inputs ${runtime})
# sanitizer_common's placement new would clash with the one in <new>.
target_compile_definitions(model_flags INTERFACE SANITIZER_PLACEMENT_NEW_H)
target_compile_options(model_flags INTERFACE ${HARDENED_WARNINGS} -O1
  -fno-builtin -fno-strict-aliasing -fsized-deallocation)
target_link_libraries(model_flags INTERFACE hardened_sanitizer_common
  Threads::Threads ${CMAKE_DL_LIBS})
target_link_options(model_flags INTERFACE LINKER:--gc-sections)

# The lit tests link this, through the flag and against the shared library.
add_library(model_test STATIC Inputs/model_test.cpp Inputs/bugs.cpp
            Inputs/model.cpp Inputs/exported_heap.cpp)
target_include_directories(model_test PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(model_test PRIVATE model_flags)
set_target_properties(model_test PROPERTIES POSITION_INDEPENDENT_CODE ON)

set(on_components Inputs/model.cpp Inputs/component_heap.cpp)
add_executable(faults ../faults/Inputs/faults.cpp ${on_components}
  $<TARGET_OBJECTS:hardened_components> $<TARGET_OBJECTS:hardened_frozen>)
target_link_libraries(faults PRIVATE model_flags)
foreach(call 13internal_mmapEPvmiiiy 17internal_mprotectEPvmi
        15internal_munmapEPvm 15internal_mremapEPvmmiS0_ 16internal_madviseEmmi)
  target_link_options(faults PRIVATE LINKER:--wrap=_ZN17__hardened_common${call})
endforeach()
add_dependencies(hardened-test-deps model_test faults)

if(NOT HARDENED_TEST_SANITIZERS)
  return()
endif()

# platform/frozen.cpp goes last in every link; see there.
file(GLOB components CONFIGURE_DEPENDS ${runtime}/*/*.cpp)
list(FILTER components EXCLUDE REGEX
     "/((api|interpose|secret)/[^/]*|copies/checked_[^/]*|platform/frozen\\.cpp)$")
set_source_files_properties(${components} PROPERTIES
                            COMPILE_OPTIONS -USANITIZER_PLACEMENT_NEW_H)

# Makes the object library `name`, of the components and the model.
function(instrument name)
  add_library(${name} OBJECT ${components} ${on_components})
  target_link_libraries(${name} PUBLIC model_flags)
  target_compile_options(${name} PUBLIC -g1 ${ARGN} -fno-sanitize-recover=all
                         PRIVATE -fno-exceptions -fno-rtti -ffunction-sections)
  # Both copies of sanitizer_common define its C interface. The tool's is first.
  target_link_options(${name} PUBLIC ${ARGN} LINKER:--allow-multiple-definition)
  # The linters read each file once, with the flags of the real build.
  set_target_properties(${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endfunction()

function(instrumented_program name objects)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE ${objects}
                        $<TARGET_OBJECTS:hardened_frozen>)
  add_dependencies(${name} hardened_frozen)
endfunction()

instrument(with_ubsan -fsanitize=undefined,fuzzer-no-link
           -fno-sanitize=vptr,function)
instrumented_program(model-ubsan with_ubsan
                     Inputs/model_test.cpp Inputs/bugs.cpp)
foreach(input options operations)
  instrumented_program(${input}-fuzzer with_ubsan
                       ../fuzz/Inputs/${input}_fuzzer.cpp)
  target_link_options(${input}-fuzzer PRIVATE -fsanitize=fuzzer)
endforeach()
target_link_options(options-fuzzer PRIVATE
                    LINKER:--wrap=_ZN10__hardened8ReadFileEPKcPcm
  LINKER:--wrap=_ZN17__hardened_common17LowLevelAllocator8AllocateEm)
add_dependencies(hardened-test-deps
                 model-ubsan options-fuzzer operations-fuzzer)

instrument(with_tsan -fsanitize=thread)
instrumented_program(model-tsan with_tsan Inputs/model_test.cpp Inputs/bugs.cpp)
add_dependencies(hardened-slow-test-deps model-tsan)
