// The wire over MPI. MPI's default error handler ends the job, so no call here can fail.
#include <mpi.h>

#include <algorithm>
#include <cstdint>

#include "run/wire.h"

namespace spfw::detail {
namespace {

constexpr std::int64_t kLongestPiece = 1 << 30;  // MPI counts in int.

class MpiWire final : public Wire {
 public:
  MpiWire() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &neighbours_.rank);
    MPI_Comm_size(machine, &neighbours_.count);
    MPI_Comm_free(&machine);
  }
  MpiWire(const MpiWire&) = delete;
  MpiWire& operator=(const MpiWire&) = delete;
  ~MpiWire() override { MPI_Finalize(); }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] Neighbours neighbours() const override { return neighbours_; }

  void send(int to, std::string_view message) override {
    const std::int64_t size = std::ssize(message);
    MPI_Send(&size, 1, MPI_INT64_T, to, 0, MPI_COMM_WORLD);
    for (std::int64_t first = 0; first < size; first += kLongestPiece) {
      MPI_Send(&message[first], piece(size - first), MPI_BYTE, to, 0, MPI_COMM_WORLD);
    }
  }

  std::string receive(int from) override {
    std::int64_t size = 0;
    MPI_Recv(&size, 1, MPI_INT64_T, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    std::string message(size, '\0');
    for (std::int64_t first = 0; first < size; first += kLongestPiece) {
      MPI_Recv(&message[first], piece(size - first), MPI_BYTE, from, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
    }
    return message;
  }

  void abort(int exit_code) override { MPI_Abort(MPI_COMM_WORLD, exit_code); }

 private:
  static int piece(std::int64_t left) { return static_cast<int>(std::min(left, kLongestPiece)); }

  int rank_ = 0;
  int size_ = 1;
  Neighbours neighbours_;
};

}  // namespace

extern "C" __attribute__((visibility("default"))) Wire* spfw_new_wire() { return new MpiWire(); }

}  // namespace spfw::detail
