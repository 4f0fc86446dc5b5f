#include "run/checkpoint_file.h"

#include <cerrno>
#include <filesystem>
#include <fstream>

#include "system/checksum.h"
#include "system/memory.h"
#include "system/output_file.h"

namespace spfw::detail {

template <class Archive>
void transfer(Archive& archive, Minimum& minimum) {
  transfer_all(archive, minimum.x, minimum.objective, minimum.fw_gap, minimum.chains);
}

template <class Archive>
void transfer(Archive& archive, SuspendedWave& wave) {
  transfer_all(archive, wave.iteration, wave.chains);
}

template <class Archive>
void transfer(Archive& archive, SearchState& state) {
  Outcome& outcome = state.outcome;
  transfer_all(archive, outcome.status, outcome.best, outcome.x, outcome.chains, outcome.iterations,
               outcome.evaluations, outcome.waves, outcome.ended, outcome.minima,
               outcome.chain_results, state.planned_end, state.finished, state.waves);
}

namespace {

constexpr std::string_view kMagic = "SPFWCKPT";
constexpr Index kFormat = 1;

CheckpointData parse(std::string_view bytes) {
  if (!bytes.starts_with(kMagic)) refuse("it is not a checkpoint, or its beginning is damaged");
  Reader body{bytes.substr(kMagic.size())};
  body.expect(2, sizeof(Index));
  Reader end{bytes.substr(bytes.size() - sizeof(Index))};
  bytes.remove_suffix(sizeof(Index));
  body.rest.remove_suffix(sizeof(Index));
  Index format = 0;
  Index crc = 0;
  transfer(body, format);
  transfer(end, crc);
  if (crc != crc_of(bytes)) refuse("it is damaged: its checksum is wrong");
  if (format != kFormat) refuse("it has format {}, which needs a later release of spfw", format);

  CheckpointData data;
  transfer_all(body, data.identity, data.searches);
  if (!body.rest.empty()) refuse("it is damaged: it goes on after its end");
  return data;
}

}  // namespace

CheckpointData read_checkpoint(const std::string& path) try {
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  if (error) refuse("{}", error.message());
  require_memory(2 * static_cast<double>(size), "reading it");
  std::string bytes(size, '\0');
  if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes)))
    refuse("{}", std::strerror(errno));
  return parse(bytes);
} catch (const InputError& error) {
  refuse("cannot resume from {}: {}", path, error.what());
}

void write_checkpoint(const std::string& path, CheckpointData& data) {
  OutputFile file(path);
  std::uint32_t crc = 0;
  Writer writer{[&](std::string_view bytes) {
    crc = crc_of(bytes, crc);
    file.write(bytes);
  }};
  Index format = kFormat;
  writer.sink(kMagic);
  transfer_all(writer, format, data.identity, data.searches);
  Index whole = crc;
  transfer(writer, whole);
  file.commit();
}

}  // namespace spfw::detail
