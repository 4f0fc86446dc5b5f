# spfw_embed(TARGET FUNCTION NAME PATH [NAME PATH...]) defines one of the functions of
# src/system/embedded_files.h, to return these files. The same file is the script that does so.
function(spfw_embed target function)
  set(output ${PROJECT_BINARY_DIR}/generated/${function}.cpp)
  set(paths ${ARGN})
  list(FILTER paths INCLUDE REGEX "^/")
  add_custom_command(OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} "-DFILES=${ARGN}" -DFUNCTION=${function} -DOUTPUT=${output}
            -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    DEPENDS ${paths} ${CMAKE_CURRENT_FUNCTION_LIST_FILE} VERBATIM)
  target_sources(${target} PRIVATE ${output})
endfunction()

if(NOT CMAKE_SCRIPT_MODE_FILE)
  return()
endif()

set(entries "")
while(FILES)
  list(POP_FRONT FILES name path)
  file(READ ${path} text)
  string(APPEND entries "    {\"${name}\", R\"embedded(${text})embedded\"},\n")
endwhile()
file(WRITE ${OUTPUT} "#include \"system/embedded_files.h\"

std::span<const spfw::detail::EmbeddedFile> spfw::detail::${FUNCTION}() {
  static constexpr EmbeddedFile kFiles[] = {
${entries}  };
  return kFiles;
}
")
