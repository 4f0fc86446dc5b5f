#include "run/cluster.h"

#include <cstdlib>

#include "engines/list.h"
#include "run/backends.h"
#include "run/defined_variables.h"
#include "run/split_backend.h"
#include "solver/warm_up.h"
#include "system/shared_library.h"

namespace spfw::detail {

template <class Archive>
void transfer(Archive& archive, Suspended& suspended) {
  transfer_all(archive, suspended.chains, suspended.memory);
}

template <class Archive>
void transfer(Archive& archive, SearchBox& box) {
  transfer_all(archive, box.lower, box.upper, box.anchor, box.open, box.radius);
}

namespace {

constexpr const char* kHowToRunApart = "set SPFW_MPI=0 for each to solve its own problem";

enum class Order {
  kOpen,
  kMakeBatch,
  kStart,
  kAdvance,
  kResume,
  kStanding,
  kChains,
  kPoint,
  kSuspend,
  kDismiss
};

template <class... Values>
void send(Wire& wire, int to, Values... values) {
  std::string message;
  Writer writer{[&](std::string_view bytes) { message += bytes; }};
  transfer_all(writer, values...);
  wire.send(to, message);
}

// Another process, as the leader sees it.
struct Peer {
  Wire& wire;
  int rank;

  template <class Reply, class... Values>
  [[nodiscard]] Reply ask(Order request, Values... values) const {
    send(wire, rank, request, std::move(values)...);
    return receive<Reply>();
  }

  template <class Reply>
  [[nodiscard]] Reply receive() const {
    const std::string message = wire.receive(rank);
    Reader reader{message};
    return take<Reply>(reader);
  }
};

class RemoteBatch final : public Batch {
 public:
  RemoteBatch(Peer peer, const Task& task, Index chains)
      : peer_(peer),
        capacity_(peer.ask<Index>(Order::kMakeBatch, task.box ? *task.box : SearchBox(), chains)) {}

  [[nodiscard]] Index capacity() const override { return capacity_; }

  // The peer has the plan, so it needs only the chains' numbers.
  void start(std::span<const Chain> chains, const StopSignal& stop) override {
    send(peer_.wire, peer_.rank, Order::kStart, static_cast<Index>(chains.front().index),
         Index{std::ssize(chains)}, stop.remaining());
  }
  void advance(Index first, Index last, const StopSignal& stop) override {
    send(peer_.wire, peer_.rank, Order::kAdvance, first, last, stop.remaining());
  }
  void resume(const Suspended& suspended) override {
    send(peer_.wire, peer_.rank, Order::kResume, suspended);
  }

  Standing standing() override { return peer_.ask<Standing>(Order::kStanding); }
  std::vector<Chain> chains() override { return peer_.ask<std::vector<Chain>>(Order::kChains); }
  std::vector<double> point(Index slot) override {
    return peer_.ask<std::vector<double>>(Order::kPoint, slot);
  }
  Suspended suspend() override { return peer_.ask<Suspended>(Order::kSuspend); }

 private:
  Peer peer_;
  Index capacity_;
};

// Only a split's first part is asked what it is and how to fill it.
class RemoteBackend final : public Backend {
 public:
  explicit RemoteBackend(Peer peer) : peer_(peer), hardware_(peer.receive<std::string>()) {}

  [[nodiscard]] Device device() const override { return Device::kAuto; }
  [[nodiscard]] std::string hardware() const override { return hardware_; }
  [[nodiscard]] Index chains_to_fill(const Task& /*task*/) const override { return 1; }

  std::unique_ptr<Batch> make_batch(const Task& task, Index chains) override {
    return std::make_unique<RemoteBatch>(peer_, task, chains);
  }

 private:
  Peer peer_;
  std::string hardware_;
};

class Server {
 public:
  Server(Wire& wire, const Model& model, const Options& options)
      : wire_(wire), defined_(model, options), model_(defined_.model()), options_(options) {}

  // Returns whether more may follow.
  bool answer(Reader reader) {
    switch (take<Order>(reader)) {
      case Order::kOpen: open(); break;
      case Order::kMakeBatch: make_batch(reader); break;
      case Order::kStart: start(reader); break;
      case Order::kAdvance: advance(reader); break;
      case Order::kResume: batch_->resume(take<Suspended>(reader)); break;
      case Order::kStanding: send(wire_, 0, batch_->standing()); break;
      case Order::kChains: send(wire_, 0, batch_->chains()); break;
      case Order::kPoint: send(wire_, 0, batch_->point(take<Index>(reader))); break;
      case Order::kSuspend: send(wire_, 0, batch_->suspend()); break;
      case Order::kDismiss: return false;
    }
    return true;
  }

 private:
  void open() {
    preparation_ =
        std::make_unique<Preparation>(model_, options_, all_engines(), warnings_, never_);
    warm_up(*preparation_, all_engines(), std::bind_front(open_on_host, options_));
    prepared_ = preparation_->first();
    backend_ = open_backend_for(*prepared_.task, options_, wire_.neighbours(), true, warnings_);
    send(wire_, 0, identify(model_, options_));
    send(wire_, 0, backend_->hardware());
  }

  void make_batch(Reader& reader) {
    batch_.reset();
    if (auto box = take<SearchBox>(reader); prepared_.task->box && box != *prepared_.task->box)
      prepared_ = preparation_->within(std::move(box));
    batch_ = backend_->make_batch(*prepared_.task, take<Index>(reader));
    send(wire_, 0, batch_->capacity());
  }

  void start(Reader& reader) {
    auto index = take<Index>(reader);
    std::vector<Chain> chains(take<Index>(reader));
    for (Chain& chain : chains) chain = prepared_.plan.chain(index++);
    batch_->start(chains, StopSignal(take<double>(reader)));
  }

  void advance(Reader& reader) {
    const auto first = take<Index>(reader);
    const auto last = take<Index>(reader);
    batch_->advance(first, last, StopSignal(take<double>(reader)));
  }

  Wire& wire_;
  DefinedVariables defined_;
  const Model& model_;
  const Options& options_;
  StopSignal never_;
  std::vector<std::string> warnings_;  // The leader has the same.
  std::unique_ptr<Preparation> preparation_;
  Prepared prepared_;
  std::unique_ptr<Backend> backend_;
  std::unique_ptr<Batch> batch_;
};

// As Open MPI, MPICH and Slurm tell it.
int launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const char* count = std::getenv(name)) return std::atoi(count);
  }
  const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  return tasks != nullptr && std::getenv("PMIX_RANK") != nullptr ? std::atoi(tasks) : 1;
}

}  // namespace

std::unique_ptr<Wire> join_job() {
  const int processes = launched_processes();
  const char* sharing = std::getenv("SPFW_MPI");
  if (processes <= 1 || (sharing != nullptr && sharing == std::string_view("0"))) return nullptr;
  const SharedLibrary plugin(
      "libspfw_mpi.so", plugin_folders(),
      fmt::format("this is one of several MPI processes ({}), but spfw was built without MPI or "
                  "cannot load it",
                  kHowToRunApart));
  std::unique_ptr<Wire> wire(plugin.find<decltype(spfw_new_wire)>("spfw_new_wire")());
  if (wire->size() != processes)
    throw DeviceError(
        fmt::format("the launcher belongs to another MPI than the one that spfw was built with; {}",
                    kHowToRunApart));
  return wire;
}

std::unique_ptr<Backend> lead(Wire& wire, const Identity& identity, std::unique_ptr<Backend> own) {
  for (int rank = 1; rank < wire.size(); ++rank) send(wire, rank, Order::kOpen);

  std::vector<std::unique_ptr<Backend>> parts;
  parts.push_back(std::move(own));
  for (int rank = 1; rank < wire.size(); ++rank) {
    const Peer peer{wire, rank};
    if (const std::string what = difference(peer.receive<Identity>(), identity); !what.empty()) {
      refuse("rank {} was given another problem or search ({}); {}", rank, what, kHowToRunApart);
    }
    parts.push_back(std::make_unique<RemoteBackend>(peer));
  }
  return split_over(std::move(parts));
}

void serve(Wire& wire, const Model& model, const Options& options) {
  Server server(wire, model, options);
  while (server.answer({wire.receive(0)})) {
  }
}

void dismiss(Wire& wire) {
  for (int rank = 1; rank < wire.size(); ++rank) send(wire, rank, Order::kDismiss);
}

}  // namespace spfw::detail
