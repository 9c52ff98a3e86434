# Uses both targets, from REPOSITORY if that is set, or else from the package.

cmake_minimum_required(VERSION 3.21)
project(Consumer ${LANGUAGES})

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(HardenedHeap GIT_REPOSITORY "${REPOSITORY}" GIT_TAG main)
  FetchContent_MakeAvailable(HardenedHeap)
  foreach(setting CMAKE_BUILD_TYPE CMAKE_CXX_STANDARD CMAKE_C_FLAGS
                  CMAKE_CXX_FLAGS CMAKE_PROJECT_VERSION HARDENED_WERROR)
    if(${setting})
      message(FATAL_ERROR "${setting} was forced on the parent")
    endif()
  endforeach()
  if(TARGET check-hardened OR TARGET hardened-clang)
    message(FATAL_ERROR "The parent got more than the runtime")
  endif()
else()
  find_package(HardenedHeap REQUIRED)
  # Another part of a project may ask again.
  find_package(HardenedHeap ${HardenedHeap_VERSION} REQUIRED)
endif()

add_library(notes SHARED ../project/notes.c)
add_library(notes_static SHARED ../project/notes.c)
target_link_libraries(notes_static PRIVATE HardenedHeap::static)

foreach(kind static shared)
  add_executable(c_${kind} ../project/app.c)
  target_link_libraries(c_${kind} PRIVATE notes HardenedHeap::${kind})
  if("CXX" IN_LIST LANGUAGES)
    # The target arrives twice: directly, and through a library.
    add_library(inner_${kind} STATIC ../project/notes.c)
    target_link_libraries(inner_${kind} PRIVATE HardenedHeap::${kind})
    add_executable(cxx_${kind} sized.cpp)
    target_link_libraries(cxx_${kind} PRIVATE HardenedHeap::${kind} inner_${kind})
  endif()
endforeach()
