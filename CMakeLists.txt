cmake_minimum_required(VERSION 3.25)
project(spfw VERSION 0.1.0 LANGUAGES CXX)

option(SPFW_CUDA "Build the GPU back end if a CUDA Toolkit is found" ON)
option(SPFW_TESTS "Build the tests and the GPU simulator" OFF)
option(SPFW_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SPFW_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -g1")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(nlohmann_json REQUIRED)

find_package(PkgConfig REQUIRED)
find_package(TBB REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(Clp REQUIRED IMPORTED_TARGET clp)
pkg_check_modules(Sleef REQUIRED IMPORTED_TARGET sleef)

# What all of the project's own code is compiled with.
add_library(spfw_internal INTERFACE)
target_include_directories(spfw_internal INTERFACE . src include)
target_compile_definitions(spfw_internal INTERFACE SPFW_VERSION="${PROJECT_VERSION}")
target_link_libraries(spfw_internal INTERFACE fmt::fmt)
# A pass recomputes what another has computed, and must get the same bits: nothing is fused
# implicitly.
set(cxx_flags -Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off -fno-math-errno
  -fno-trapping-math)
if(SPFW_WERROR)
  list(APPEND cxx_flags -Werror)
endif()
target_compile_options(spfw_internal INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${cxx_flags}>")
if(SPFW_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${sanitizers}>")
  add_link_options(${sanitizers})
endif()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS
  src/formats/*.cpp src/model/*.cpp src/presolve/*.cpp src/problems/*.cpp
 src/solver/*.cpp src/system/*.cpp)
file(GLOB host_sources CONFIGURE_DEPENDS src/cpu/*.cpp)
add_library(spfw STATIC ${library_sources} ${host_sources} src/gpu/plugin.cpp)
add_library(spfw::spfw ALIAS spfw)
target_compile_features(spfw PUBLIC cxx_std_20)
target_include_directories(spfw PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(spfw PRIVATE
  spfw_internal PkgConfig::Clp PkgConfig::Sleef TBB::tbb ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_precompile_headers(spfw PRIVATE <algorithm> <chrono> <cmath> <functional> <map> <memory>
  <numeric> <optional> <span> <string> <unordered_map> <variant> <vector> <fmt/core.h>)
include(cmake/Simd.cmake)
include(cmake/Embed.cmake)
foreach(number RANGE 1 18)
  list(APPEND problems paper${number} ${PROJECT_SOURCE_DIR}/problems/paper${number}.mod)
endforeach()
spfw_embed(spfw embedded_problems ${problems})

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(spfw_cli ${cli_sources})
set_target_properties(spfw_cli PROPERTIES OUTPUT_NAME spfw)
target_link_libraries(spfw_cli PRIVATE spfw spfw_internal CLI11::CLI11 nlohmann_json::nlohmann_json)
# Nothing in these is hot, and optimising their libraries' templates takes most of a minute.
set_source_files_properties(src/cli/main.cpp src/cli/bench_command.cpp src/cli/print_result.cpp
  PROPERTIES COMPILE_OPTIONS -O0)

include(cmake/Cuda.cmake)

if(SPFW_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
