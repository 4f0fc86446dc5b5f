#pragma once

#include "formats/nl_stream.h"
#include "model/graph.h"

namespace spfw::detail {

// Reads one expression, of any depth. `values` holds the variables, then the defined ones, which
// are null until they are read.
NodePtr read_nl_expression(NlStream& stream, const std::vector<NodePtr>& values);

}  // namespace spfw::detail
