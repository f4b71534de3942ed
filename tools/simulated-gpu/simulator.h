// A CUDA device for a CPU-only libtorch. docs/simulated-gpu.md says what it can and cannot show.
#pragma once

#include <ATen/core/Tensor.h>

#include <cstdint>
#include <map>
#include <mutex>
#include <string>

namespace simulator {

constexpr int MostDevices = 8;

// One allocation of device memory. Its real bytes are in an ordinary storage, which only the simulator can reach.
struct Block {
  c10::Storage hidden;
  int64_t bytes;
  c10::DeviceIndex device;
};

// The layout that SimulatedGpu.cs reads.
struct Counts {
  int64_t launches, bytes, synchronisations, peak;
};

struct State {
  // Autograd runs on threads of its own, and freeing a tensor may happen within an operator.
  std::recursive_mutex lock;
  int devices;
  int64_t memory;
  int64_t live[MostDevices] = {};
  int64_t peaks[MostDevices] = {};
  Counts counts = {};

  // How often each operator was launched.
  std::map<std::string, int64_t> launched;

  // The operator that runs out of memory, once it has been launched this many more times.
  std::string failing;
  int64_t launchesToFailure = 0;

  // Whether results only get their shapes, and hold zeros.
  bool shapesOnly = false;
};

// Never destroyed, because .NET frees tensors while the process exits.
State& state();

// Makes device memory of a storage on the host. It throws as CUDA does if the device is full.
c10::Storage adopt(c10::Storage hidden, c10::DeviceIndex device);

Block& blockOf(const c10::Storage& storage);

// Follows a hidden storage that an operator has resized.
void resized(const c10::Storage& storage);

[[noreturn]] void runOutOfMemory(int64_t bytes, int device);

c10::DeviceIndex currentDevice();

}  // namespace simulator
