# Compiles the simd/ folders once for each instruction set; a run chooses among them.
#
# Each copy is linked into one object whose only global symbols are its entry points. Otherwise the
# linker could keep the AVX-512 copy of an inline function that other code calls too.
file(GLOB simd_sources CONFIGURE_DEPENDS src/compile/simd/*.cpp src/lanes/simd/*.cpp
  src/engines/simd/*.cpp src/engines/*/simd/*.cpp)

function(spfw_add_instruction_set name)
  set(objects spfw_simd_${name})
  add_library(${objects} OBJECT ${simd_sources})
  target_link_libraries(${objects} PRIVATE spfw_internal hwy::hwy PkgConfig::Sleef Eigen3::Eigen)
  target_compile_definitions(${objects} PRIVATE HWY_COMPILE_ONLY_STATIC SPFW_SIMD_ENTRY=${objects}
    SPFW_SIMD_EVALUATOR=${objects}_evaluator SPFW_SIMD_MULTIPLY=${objects}_multiply
    SPFW_SIMD_DESCENTS=${objects}_descents)
  target_compile_options(${objects} PRIVATE ${ARGN} $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique -fvect-cost-model=dynamic>)
  set(sealed ${PROJECT_BINARY_DIR}/simd/${name}.o)
  add_custom_command(OUTPUT ${sealed}
    COMMAND ${CMAKE_COMMAND} -E make_directory ${PROJECT_BINARY_DIR}/simd
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation $<TARGET_OBJECTS:${objects}> -o ${sealed}
    COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=${objects}* ${sealed}
    DEPENDS ${objects} $<TARGET_OBJECTS:${objects}>
    COMMAND_EXPAND_LISTS VERBATIM)
  target_sources(spfw_core PRIVATE ${sealed})
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx2 -maes -mpclmul -mavx2 -mfma -mbmi -mbmi2 -mf16c)
  spfw_add_instruction_set(avx2 ${avx2})
  # The copies have one source, so the slow sanitized build checks just one of them.
  if(SPFW_SANITIZE OR NOT SPFW_AVX512)
    target_compile_definitions(spfw_core PRIVATE SPFW_ONLY_AVX2)
  else()
    spfw_add_instruction_set(avx512 ${avx2} -mavx512f -mavx512vl -mavx512dq -mavx512bw -mtune=skylake-avx512)
  endif()
else()
  # Highway asks for the AES instructions, though none is used here.
  spfw_add_instruction_set(neon -march=armv8-a+crypto)
endif()
