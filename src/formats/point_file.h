// Points as text: what --solution writes and --x0 reads.
#pragma once

#include <vector>

#include "formats/text_file.h"
#include "model/model.h"
#include "system/output_file.h"

namespace spfw::detail {

// CSV with the header "name,value" and round-trip precision.
void write_point(OutputFile& file, const Model& model, const std::vector<double>& x);

// A row or a column of numbers, or names and values; docs/formats.md has the rules.
std::vector<double> read_point(const TextFile& file, const Model& model);

}  // namespace spfw::detail
