# The GPU back end: the plug-in libspfw_cuda.so, and its compiler spfw_nvrtc. Sets SPFW_HAS_CUDA.
set(SPFW_HAS_CUDA OFF)
if(SPFW_CUDA)
  find_package(CUDAToolkit 12.1 QUIET)
  if(CUDAToolkit_FOUND AND CUDAToolkit_NVCC_EXECUTABLE)
    set(SPFW_HAS_CUDA ON)
  else()
    message(STATUS "No CUDA Toolkit 12.1 or newer was found: building without the GPU back end")
  endif()
endif()
set_property(SOURCE src/gpu/plugin.cpp PROPERTY COMPILE_DEFINITIONS
  SPFW_CUDA_MAJOR=$<IF:$<BOOL:${SPFW_HAS_CUDA}>,${CUDAToolkit_VERSION_MAJOR},0>
  SPFW_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}")
if(NOT SPFW_HAS_CUDA)
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
set(CMAKE_CUDA_ARCHITECTURES OFF)
set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)
enable_language(CUDA)
# CMake learned this flag only in 3.25.2.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)

# One PTX, which every device from Turing on can compile, left as plain text so that it can be
# read. As on the host, nothing is fused implicitly.
add_library(spfw_cuda_flags INTERFACE)
target_compile_options(spfw_cuda_flags INTERFACE
  "$<$<COMPILE_LANGUAGE:CUDA>:--fmad=false;--no-compress>"
  "$<$<COMPILE_LANGUAGE:CUDA>:--generate-code=arch=compute_75,code=compute_75>")
target_link_libraries(spfw_cuda_flags INTERFACE spfw_internal CUDA::cudart)

file(GLOB gpu_sources CONFIGURE_DEPENDS src/gpu/*.c* src/engines/gpu/*.cpp src/engines/*/gpu/*.c*)
list(FILTER gpu_sources EXCLUDE REGEX "/plugin.cpp$")
add_library(spfw_cuda MODULE ${gpu_sources})
target_link_libraries(spfw_cuda PRIVATE spfw_core spfw_cuda_flags)
# Machine code too, since a driver older than the toolkit refuses its PTX. That of the first device
# of a generation runs on the rest.
set(SPFW_GPUS "75|[89]0|[1-9][0-9]0" CACHE STRING "A pattern of the capabilities that get machine code")
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE devices)
string(REGEX MATCHALL "sm_(${SPFW_GPUS})" devices ${devices})
list(JOIN devices "," devices)
target_compile_options(spfw_cuda PRIVATE
  "$<$<COMPILE_LANGUAGE:CUDA>:--generate-code=arch=compute_75,code=[${devices}]>")

add_executable(spfw_nvrtc src/gpu/nvrtc/main.cpp)
target_link_libraries(spfw_nvrtc PRIVATE spfw_core spfw_internal CUDA::toolkit)
target_link_options(spfw_nvrtc PRIVATE LINKER:--as-needed)
add_dependencies(spfw_cuda spfw_nvrtc)
add_dependencies(spfw_cli spfw_cuda)
list(APPEND spfw_plugins spfw_cuda spfw_nvrtc)

file(GLOB_RECURSE kernel_headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  kernels/*.h kernels/*.cuh src/*.h src/*.cuh)
list(FILTER kernel_headers INCLUDE REGEX "kernels/")
list(TRANSFORM kernel_headers REPLACE "^.+$" "\\0;${PROJECT_SOURCE_DIR}/\\0")
list(TRANSFORM kernel_headers REPLACE "^src/(.+)$" "\\1")
find_file(SPFW_PHILOX_HEADER curand_philox4x32_x.h PATHS ${CUDAToolkit_INCLUDE_DIRS} REQUIRED)
spfw_embed(spfw_nvrtc embedded_headers ${kernel_headers}
  curand_philox4x32_x.h ${SPFW_PHILOX_HEADER}
  nv/target ${PROJECT_SOURCE_DIR}/kernels/cuda/nv_target.h)
