cmake_minimum_required(VERSION 3.22)
project(spfw VERSION 0.3.0 LANGUAGES CXX)

option(SPFW_CUDA "Build the GPU back end if a CUDA Toolkit is found" ON)
option(SPFW_MPI "Build the MPI plug-in if MPI is found" ON)
option(SPFW_AVX512 "Build the CPU back end for AVX-512 too, on x86" ON)
option(SPFW_PYTHON "Build the Python package" OFF)
option(SPFW_TESTS "Build the tests and the GPU simulator" OFF)
option(SPFW_BENCH "Build the benchmarks' own programs, which need NLopt and pagmo" OFF)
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

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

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

# The library with its internals, for the project's own programs and plug-ins.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/api/*.cpp src/formats/*.cpp src/model/*.cpp
  src/presolve/*.cpp src/problems/*.cpp src/proof/*.cpp src/report/*.cpp src/run/*.cpp src/solver/*.cpp
  src/system/*.cpp)
file(GLOB host_sources CONFIGURE_DEPENDS src/compile/*.cpp src/numerics/*.cpp src/sets/*.cpp
  src/cpu/*.cpp src/lanes/*.cpp src/many/*.cpp src/engines/*.cpp src/engines/*/*.cpp)
list(FILTER host_sources EXCLUDE REGEX "/(simd|gpu)/[^/]*$")
add_library(spfw_core STATIC ${library_sources} ${host_sources} src/gpu/plugin.cpp)
target_link_libraries(spfw_core PRIVATE
  spfw_internal Eigen3::Eigen PkgConfig::Clp PkgConfig::Sleef TBB::tbb ZLIB::ZLIB BZip2::BZip2 ${CMAKE_DL_LIBS})
target_precompile_headers(spfw_core PRIVATE <algorithm> <chrono> <cmath> <functional> <map> <memory>
  <numeric> <optional> <span> <string> <unordered_map> <variant> <vector> <fmt/core.h>)
file(RELATIVE_PATH libraries_from_programs
  ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_source_files_properties(src/system/shared_library.cpp PROPERTIES
  COMPILE_DEFINITIONS SPFW_LIBRARIES_FROM_PROGRAMS="${libraries_from_programs}")
# Their loops are worth vectorising. GCC 12 can crash on a header precompiled at another level.
set_source_files_properties(src/presolve/dense_program.cpp src/presolve/projection.cpp
  src/numerics/quasi_newton.cpp src/sets/box_with_rows.cpp src/sets/balls.cpp
  src/engines/patches/runner.cpp PROPERTIES
  COMPILE_OPTIONS -O3 SKIP_PRECOMPILE_HEADERS ON)
include(cmake/Simd.cmake)
include(cmake/Embed.cmake)
foreach(number RANGE 1 18)
  list(APPEND problems paper${number} ${PROJECT_SOURCE_DIR}/problems/paper${number}.mod)
endforeach()
spfw_embed(spfw_core embedded_problems ${problems})
spfw_embed(spfw_core embedded_styles report.css ${PROJECT_SOURCE_DIR}/src/report/report.css)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(spfw_cli ${cli_sources})
set_target_properties(spfw_cli PROPERTIES OUTPUT_NAME spfw)
target_link_libraries(spfw_cli PRIVATE
  spfw_core spfw_internal CLI11::CLI11 nlohmann_json::nlohmann_json)
# Nothing in these is hot, and optimising their libraries' templates takes most of a minute.
set_source_files_properties(src/cli/main.cpp src/cli/bench_command.cpp src/cli/print_result.cpp
  src/cli/verify.cpp  PROPERTIES COMPILE_OPTIONS -O0)

include(cmake/Cuda.cmake)
include(cmake/Mpi.cmake)
if(SPFW_PYTHON)
  add_subdirectory(python)
endif()
if(NOT SKBUILD)
  include(cmake/Install.cmake)
endif()

if(SPFW_BENCH OR SPFW_TESTS)
  add_subdirectory(bench)
endif()
if(SPFW_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
