find_package(GTest REQUIRED)
set(test_environment SPFW_BUILD=${PROJECT_BINARY_DIR} XDG_CACHE_HOME=${PROJECT_BINARY_DIR}/cache)

file(GLOB test_sources CONFIGURE_DEPENDS */*_test.cpp)
add_executable(spfw_tests ${test_sources})
target_link_libraries(spfw_tests PRIVATE spfw_core spfw_internal Eigen3::Eigen GTest::gmock_main)
target_compile_definitions(spfw_tests PRIVATE SPFW_HAS_CUDA=$<BOOL:${SPFW_HAS_CUDA}>)
target_compile_options(spfw_tests PRIVATE -O0)
target_precompile_headers(spfw_tests PRIVATE <gmock/gmock.h> <fmt/core.h> <random> <unordered_map>)

# Only so that it is linted; the tests build it against an installation.
add_library(example_functor OBJECT EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/functor.cpp)
target_link_libraries(example_functor PRIVATE spfw_internal)

foreach(part 0 1 2 3)
  add_test(NAME host_${part} COMMAND spfw_tests --gtest_brief=1 --gtest_filter=-*/gpu)
  set_tests_properties(host_${part} PROPERTIES ENVIRONMENT
    "${test_environment};GTEST_TOTAL_SHARDS=4;GTEST_SHARD_INDEX=${part}")
endforeach()

if(SPFW_HAS_CUDA)
  add_dependencies(spfw_tests spfw_cuda)
  add_subdirectory(gpusim)
  # Two halves, under two shuffled schedules and the search for races when simulated.
  foreach(half 0 1)
    add_test(NAME gpu_${half} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/on_gpu
      $<TARGET_FILE:spfw_tests> --gtest_brief=1 --gtest_filter=*/gpu)
    set_tests_properties(gpu_${half} PROPERTIES ENVIRONMENT
      "${test_environment};GPUSIM_SEED=1${half};GPUSIM_GLOBAL_RACES=1;GTEST_TOTAL_SHARDS=2;GTEST_SHARD_INDEX=${half}")
  endforeach()
endif()
