// Makes a stage of a written formula: its derivatives, and the parts that threads take.
#pragma once

#include "compile/element_writer.h"

namespace spfw::detail {

// Terms have no output. None if it has too many second derivatives.
std::optional<Stage> make_stage(ElementWriter&& writer, ProgramBuilder::Value value, Index output,
                                std::optional<Positions> segments, bool with_curvatures);

}  // namespace spfw::detail
