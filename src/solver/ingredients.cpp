#include "solver/ingredients.h"

unsigned spfw::detail::omitted_ingredients() { return 0; }
