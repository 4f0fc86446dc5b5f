add_executable(spfw_ablation ablation.cpp $<TARGET_OBJECTS:spfw_cli>)
target_link_libraries(spfw_ablation PRIVATE spfw_core spfw_internal)

add_subdirectory(peers)
