# Writes OUTPUT, which defines embedded_headers(): HEADERS, and cuRAND's PHILOX from the Toolkit.
set(entries "")
function(embed name text)
  set(entries "${entries}    {\"${name}\", R\"embedded(${text})embedded\"},\n" PARENT_SCOPE)
endfunction()

foreach(header IN LISTS HEADERS)
  file(READ ${header} text)
  embed(${header} "${text}")
endforeach()
file(READ ${PHILOX} text)
embed(curand_philox4x32_x.h "${text}")
# All that cuRAND's header asks of this one: to tell device code from host code.
embed(nv/target "#ifndef NV_IF_ELSE_TARGET\n#define NV_IF_ELSE_TARGET(is_host, host, code) {code}\n#endif")

file(WRITE ${OUTPUT} "#include \"gpu/embedded_headers.h\"

std::span<const spfw::detail::EmbeddedHeader> spfw::detail::embedded_headers() {
  static constexpr EmbeddedHeader kHeaders[] = {
${entries}  };
  return kHeaders;
}
")
