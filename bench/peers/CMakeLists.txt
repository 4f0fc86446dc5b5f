# The comparison's two programs. No peer is linked into the product.
find_package(NLopt REQUIRED PATHS /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/cmake/nlopt_cxx)
find_package(Pagmo REQUIRED)

add_executable(export_problem export_problem.cpp)
target_link_libraries(export_problem PRIVATE spfw_core spfw_internal)

add_executable(native_peer native_peer.cpp)
target_link_libraries(native_peer PRIVATE spfw_internal ${NLOPT_LIBRARIES} Pagmo::pagmo
  ${CMAKE_DL_LIBS})
