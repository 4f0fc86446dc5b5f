# A project of its own, built against an installed spfw.
cmake_minimum_required(VERSION 3.25)
project(functor LANGUAGES CXX)

find_package(spfw 0.1 REQUIRED)
add_executable(functor functor.cpp)
target_link_libraries(functor PRIVATE spfw::spfw)
