// With this in place of the library's definition, the program leaves out what SPFW_OMIT names.
#include <cstdlib>
#include <string>

#include "solver/ingredients.h"

unsigned spfw::detail::omitted_ingredients() {
  const char* bits = std::getenv("SPFW_OMIT");
  return bits != nullptr ? std::stoul(bits) : 0;
}
